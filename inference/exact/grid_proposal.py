"""Independence Metropolis in one or two dimensions: a grid proposes, and the exact density decides (Tierney 1994)."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from gwbayes.data.checks import Floats, Ints

Density = Callable[[Floats], Floats]  # From a row for each coordinate to the log density of each column.

_SEARCH_POINTS, _POINTS = 22, (256, 52)  # Along an axis: while the posterior is sought, and with 1 or 2 axes.
_DEPTH = 16.0  # The grid covers the points within this many nats of the mode.
_EDGE_MASS = 1e-4  # With more in its outermost cells, the grid does not hold the posterior.
_BURN_IN, _LEAST_ACCEPTANCE = 10, 0.5


def draw_points(
    rng: np.random.Generator, density: Density, box: Floats, shape: tuple[int, int], wall: float = np.inf
) -> tuple[Floats, Floats] | None:
    """Points by coordinate, chain and draw, and their log density; None if the grid misses them or is too coarse.

    `box` has the lowest and the highest value of each coordinate. The second may have mass right up to `wall`. A
    coarse grid costs a few refusals and no accuracy.
    """
    for refinement in (1, 4):
        narrow, size = (
            _narrowed(density, box, refinement * _SEARCH_POINTS),
            refinement * _POINTS[box.shape[1] - 1],
        )
        if narrow is not None and (drawn := _draw(rng, density, narrow, size, shape, wall)):
            return drawn
    return None


def _draw(
    rng: np.random.Generator, density: Density, box: Floats, size: int, shape: tuple[int, int], wall: float
) -> tuple[Floats, Floats] | None:
    (centres, steps), (chains, draws) = _cells(box, size), shape
    log_densities = density(centres).reshape((size,) * len(centres))
    weights = np.exp(log_densities - log_densities.max())
    inner = slice(1, -1), slice(1, None if box[1, -1] == wall else -1)
    if not weights[inner[: len(centres)]].sum() > (1 - _EDGE_MASS) * weights.sum():
        return None
    # A cell may hold mass though its centre has none, as at the end of a prior's support.
    weights = (
        weights + np.where(log_densities > -np.inf, 0.05, 1) * ndimage.maximum_filter(weights, 3)
    ).ravel()
    cells = rng.choice(len(weights), chains * (_BURN_IN + draws), p=weights / weights.sum())
    points = centres[:, cells] + steps[:, None] * (rng.random((len(centres), len(cells))) - 0.5)
    exact = density(points)
    kept = _metropolis(rng, exact - np.log(weights[cells]), _BURN_IN + draws).reshape(chains, -1)
    if np.mean(np.diff(kept) > 0) < _LEAST_ACCEPTANCE:
        return None
    kept = kept[:, _BURN_IN:]
    return points[:, kept], exact[kept]


def _cells(box: Floats, size: int) -> tuple[Floats, Floats]:
    """The centres of `size` cells along each axis, and their widths."""
    steps = (box[1] - box[0]) / size
    axes = box[0][:, None] + steps[:, None] * (np.arange(size) + 0.5)
    return np.stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]), steps


def _narrowed(density: Density, box: Floats, size: int) -> Floats | None:
    """Shrink the box around the mode until that gains little."""
    while True:
        centres, steps = _cells(box, size)
        log_densities = density(centres)
        if not (inside := centres[:, log_densities > log_densities.max() - _DEPTH]).size:
            return None
        narrower = np.clip([inside.min(axis=1) - 1.5 * steps, inside.max(axis=1) + 1.5 * steps], *box)
        if (np.diff(narrower, axis=0) > 0.7 * np.diff(box, axis=0)).all() or steps.min() < 1e-9:
            return narrower
        box = narrower


def _metropolis(rng: np.random.Generator, log_ratios: Floats, length: int) -> Ints:
    """The proposal that is held after each is offered. A new chain begins every `length`."""
    offers, ratios = (log_ratios + rng.standard_exponential(len(log_ratios))).tolist(), log_ratios.tolist()
    kept = [0]
    for i in range(1, len(offers)):
        kept.append(i if i % length == 0 or offers[i] > ratios[kept[-1]] else kept[-1])
    return np.array(kept)
