"""Counts that are revised downward, which the hazard model leaves out."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.nowcasting.triangle import Triangle


def before_corrections(triangle: Triangle) -> Floats:
    """Return the factor by which each row's share is larger for the downward corrections that are still to come.

    It is the chain-ladder estimate: the growth of the reports without corrections, over their growth with them.
    """
    if (triangle.cells >= 0).all():
        return np.ones(triangle.rows)
    gross = _growth(triangle, triangle.cells.clip(min=0))
    net = _growth(triangle, triangle.cells)
    by_age = np.append(np.cumprod((gross / net)[::-1])[::-1], 1)
    ages = np.arange(triangle.rows)[::-1]
    return by_age[ages.clip(max=triangle.longest)]


def _growth(triangle: Triangle, cells: Floats) -> Floats:
    """Return the factor by which the rows have grown at each delay from 1 on."""
    so_far = cells.cumsum(axis=1).clip(min=0)
    shown = triangle.shows_delay[:, 1:]
    after = (so_far[:, 1:] * shown).sum(axis=0)
    before = (so_far[:, :-1] * shown).sum(axis=0)
    return ((after + 1) / (before + 1)).clip(min=0.5)
