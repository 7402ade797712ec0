"""The improper prior of Heyde (1979)."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.evidence import Evidence
from gwbayes.models.estimators.parts.parametric import build_gamma_poisson
from gwbayes.models.estimators.prior import Draws, Prior
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson


@dataclass(frozen=True)
class Heyde(Prior):
    """Poisson offspring with p(m) proportional to 1 / m. The posterior is Gamma(children, parents)."""

    label: ClassVar[str] = "heyde"

    def build(self, evidence: Evidence, store_counts: bool | None) -> None:
        m = pm.HalfFlat("m")
        pm.Potential("improper_prior", -pt.log(m))
        build_gamma_poisson(m, np.inf, evidence)

    def resolve(self, data: Data) -> Self:
        remedy = "Use a proper prior, such as Poisson() or DirichletProcess()."
        if data.evidence.selected:
            raise InputError(
                f"With unfinished or selected chains, Heyde's posterior may be improper. {remedy}"
            )
        if not data.children:
            raise InputError(f"No case had any offspring, so Heyde's posterior is improper. {remedy}")
        return self

    def laws(self, posterior: Draws) -> Ensemble:
        return GammaPoisson(posterior["m"], np.full(len(posterior["m"]), np.inf))

    def draw(self, rng: np.random.Generator, draws: int) -> None:
        return None

    def posterior_mean(self, data: Data) -> float | None:
        return None if data.evidence.selected else data.children / data.parents
