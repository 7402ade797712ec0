"""What the Poisson, geometric and negative binomial estimators have in common."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar, Self

import numpy as np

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
    mean: Any = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) is not None:
                self._set(**{field.name: as_parameter_prior(field.name, getattr(self, field.name))})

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

    def law(self) -> ModelLaw:
        m, free = self.mean_prior.variable("m"), self.dispersion_prior
        return GammaPoissonLaw(m, self.fixed_dispersion if free is None else free.variable("dispersion"))

    def laws(self, posterior: Draws) -> Ensemble:
        m = posterior["m"]
        free = self.dispersion_prior is not None
        return GammaPoisson(m, posterior["dispersion"] if free else np.full(len(m), self.fixed_dispersion))

    def draw_parameters(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        values = {"m": self.mean_prior.draw(rng, draws)}
        if free := self.dispersion_prior:
            values |= free.values("dispersion", free.draw(rng, draws))
        return values

    def draw(self, rng: np.random.Generator, draws: int) -> Ensemble:
        return self.laws(self.draw_parameters(rng, draws))

    def p_supercritical(self) -> float:
        return self.mean_prior.above(1.0)

    def to_dict(self) -> dict[str, Any]:
        return {"prior": self.label} | {name: prior.to_dict() for name, prior in self._given().items()}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(**{name: stored_prior(record) for name, record in arguments.items()})

    @property
    def has_own_priors(self) -> bool:
        """Whether the user gave a prior on the mean or the dispersion."""
        return bool(self._given())

    def _given(self) -> dict[str, ParameterPrior]:
        return {f.name: getattr(self, f.name) for f in fields(self) if getattr(self, f.name) is not None}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={prior!r}' for name, prior in self._given().items())})"
