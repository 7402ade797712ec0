"""Geometric offspring with an unknown mean."""

from dataclasses import dataclass
from typing import ClassVar

from gwbayes.models.priors.parametric import ParametricPrior


@dataclass(frozen=True, repr=False)
class Geometric(ParametricPrior):
    """Geometric offspring: individual rates are exponential, and q = min(1, 1 / m).

    Parameters
    ----------
    mean
        A PyMC prior on m, such as ``pm.Gamma.dist(2, 2)``. By default LogNormal(0, 1), so P(m > 1) = 1/2.
    """

    label: ClassVar[str] = "geometric"
    fixed_dispersion: ClassVar[float] = 1.0
