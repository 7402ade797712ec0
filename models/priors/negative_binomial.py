"""Negative binomial offspring, the field's standard model of superspreading (Lloyd-Smith et al. 2005)."""

from dataclasses import dataclass
from typing import ClassVar

from pytensor.tensor import TensorVariable

from gwbayes.models.distributions.parameter_priors import DISPERSION_PRIOR, ParameterPrior
from gwbayes.models.priors.parametric import ParametricPrior


@dataclass(frozen=True, repr=False)
class NegativeBinomial(ParametricPrior):
    """Negative binomial offspring, with variance m + m^2 / dispersion.

    Parameters
    ----------
    mean
        A PyMC prior on m, such as ``pm.Gamma.dist(2, 2)``. By default LogNormal(0, 1), so P(m > 1) = 1/2.
    dispersion
        A PyMC prior on the dispersion. By default ``rate_cv`` = 1 / sqrt(dispersion) is exponential with mean
        2. That has its mode at the Poisson limit, and 90% of its mass on dispersions from 0.028 to 95.
    """

    label: ClassVar[str] = "negative-binomial"
    parameters: ClassVar[tuple[str, ...]] = ("dispersion",)
    free_dispersion: ClassVar[bool] = True
    dispersion: TensorVariable | ParameterPrior | None = None

    @property
    def dispersion_prior(self) -> ParameterPrior:
        return self.dispersion or DISPERSION_PRIOR
