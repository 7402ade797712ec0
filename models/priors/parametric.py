"""What the Poisson, geometric and negative binomial priors have in common."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.distributions.parameter_priors import (
    MEAN_PRIOR,
    ParameterPrior,
    as_parameter_prior,
    stored_prior,
)
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.priors.prior import Draws, Prior


@dataclass(frozen=True, repr=False)
class ParametricPrior(Prior):
    """A negative binomial law with a prior on its mean, and a dispersion that is fixed unless overridden."""

    fixed_dispersion: ClassVar[float]
    free_dispersion: ClassVar[bool] = False
    mean: TensorVariable | ParameterPrior | None = None

    def __post_init__(self) -> None:
        for name, given in self._arguments().items():
            if given is not None:
                self._set(**{name: as_parameter_prior(name, given)})

    def law(self) -> ModelLaw:
        m = self.mean_prior.variable("m")
        if self.dispersion_prior is None:
            return GammaPoissonLaw(m, self.fixed_dispersion)
        dispersion = self.dispersion_prior.variable("dispersion")
        return GammaPoissonLaw(m, dispersion)

    @property
    def mean_prior(self) -> ParameterPrior:
        """The prior on m."""
        return self.mean or MEAN_PRIOR

    @property
    def period_mean_prior(self) -> ParameterPrior:
        return self.mean_prior

    @property
    def dispersion_prior(self) -> ParameterPrior | None:
        """The prior on the dispersion; None if that is fixed."""
        return None

    def laws(self, posterior: Draws) -> Ensemble:
        m = posterior["m"]
        if self.dispersion_prior is None:
            return GammaPoisson(m, np.full(len(m), self.fixed_dispersion))
        return GammaPoisson(m, posterior["dispersion"])

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        values = {"m": self.mean_prior.draw(rng, draws)}
        if self.dispersion_prior is not None:
            dispersion = self.dispersion_prior.draw(rng, draws)
            values |= self.dispersion_prior.values("dispersion", dispersion)
        return values

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        return self.laws(self.draw_parameters(rng, draws))

    def p_supercritical(self) -> float:
        return self.mean_prior.above(1.0)

    def to_dict(self) -> dict[str, object]:
        priors = {name: prior.to_dict() for name, prior in self._own_priors().items()}
        return {"prior": self.label, **priors}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        priors = {name: stored_prior(record) for name, record in arguments.items()}
        return cls(**priors)

    @property
    def has_own_priors(self) -> bool:
        """Whether the user gave a prior on the mean or the dispersion."""
        return bool(self._own_priors())

    def _own_priors(self) -> dict[str, ParameterPrior]:
        arguments = self._arguments().items()
        return {name: value for name, value in arguments if isinstance(value, ParameterPrior)}

    def __repr__(self) -> str:
        arguments = [f"{name}={prior!r}" for name, prior in self._own_priors().items()]
        return f"{type(self).__name__}({', '.join(arguments)})"
