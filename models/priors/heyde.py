"""The improper prior of Heyde (1979)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.improper import HalfFlat
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.priors.prior import Draws, Prior


@dataclass(frozen=True)
class Heyde(Prior):
    """Poisson offspring with p(m) proportional to 1 / m. The posterior is Gamma(children, parents)."""

    label: ClassVar[str] = "heyde"
    free_dispersion: ClassVar[bool] = False

    def law(self) -> ModelLaw:
        m = HalfFlat("m")
        pm.Potential("improper_prior", -pt.log(m))
        return GammaPoissonLaw(m, dispersion=np.inf)

    @property
    def can_change(self) -> bool:
        return False

    def resolve(self, data: Data) -> Self:
        if not data.children:
            raise InputError(
                "No case had any offspring, so Heyde's posterior is improper. Use a proper prior, such as Poisson()."
            )
        return self

    def laws(self, posterior: Draws) -> Ensemble:
        m = posterior["m"]
        return GammaPoisson(m, dispersion=np.full(len(m), np.inf))

    def draw(self, rng: np.random.Generator, draws: int) -> None:
        return None

    def posterior_mean(self, data: Data) -> float | None:
        if not data.sufficient.plain:
            return None
        return data.children / data.parents
