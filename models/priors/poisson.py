"""Poisson offspring with an unknown mean."""

import math
from dataclasses import dataclass
from typing import ClassVar

from gwbayes.models.priors.parametric import ParametricPrior


@dataclass(frozen=True, repr=False)
class Poisson(ParametricPrior):
    """Poisson offspring: every case is equally infectious.

    Parameters
    ----------
    mean
        A PyMC prior on m, such as ``pm.Gamma.dist(2, 2)``. By default LogNormal(0, 1), so P(m > 1) = 1/2.
    """

    label: ClassVar[str] = "poisson"
    fixed_dispersion: ClassVar[float] = math.inf
