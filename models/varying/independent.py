"""Good and bad years: each generation has a shift of its own."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, positive
from gwbayes.models.axes import TIME
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term

ENVIRONMENT = "environment"
ENVIRONMENT_SD = "environment_sd"
SD_SCALE = 0.5


@dataclass(frozen=True)
class Independent(Linear):
    """Good and bad years: each generation's shift is Normal(0, sd) on its own. It is the default for a population.

    `m` is that of a typical generation, exp E[log m_t], since that decides growth in a random environment (Smith and
    Wilkinson 1969). `pi` and the offspring variance are those at a shift of 0, and `environment` has the shift of each
    generation that was seen. `q`, `forecast` and `what_if` draw new generations, even where m is held.

    Parameters
    ----------
    sd
        The sd of log m, or for a Dirichlet or DP law of its log tilt. By default it is learned as `environment_sd`,
        with a half-normal prior of scale 0.5. The shifts of a tilt are then divided by the law's variance / m, if
        that is above 1.
    """

    label: ClassVar[str] = "independent"
    sd: float | None = None

    def __post_init__(self) -> None:
        if self.sd is not None:
            object.__setattr__(self, "sd", positive("The sd of good and bad years", self.sd))

    def terms(self, periods: int) -> list[Term]:
        if self.sd is None:
            return [EnvironmentTerm.of_periods(periods, sd=SD_SCALE, name=ENVIRONMENT_SD)]
        return [EnvironmentTerm.of_periods(periods, sd=self.sd, relative=False)]

    def shift_sd(self, reference: Ensemble, draws: Draws) -> Floats:
        """Return the sd of a generation's shift, in each draw."""
        if self.sd is None:
            return reference.shift_unit * draws[ENVIRONMENT_SD]
        return np.full(len(reference), self.sd)

    @property
    def goes_on(self) -> None:
        """The typical law stays. The years around it are drawn for each path, from the layout's `Habitat`."""
        return None

    def __repr__(self) -> str:
        return "Independent()" if self.sd is None else f"Independent(sd={self.sd:g})"


@dataclass(frozen=True, eq=False)
class EnvironmentTerm(Term):
    """A term whose coefficients a posterior shows, as `environment`."""

    def shift_graph(self, coefficients: TensorVariable) -> TensorVariable:
        return super().shift_graph(pm.Deterministic(ENVIRONMENT, coefficients, dims=TIME))

    def named(self, coefficients: Floats) -> dict[str, Floats]:
        return {ENVIRONMENT: coefficients}
