"""The shifts of a `PathPrior` in a PyMC model and in draws: what `Walk`, `Steps` and `Groups` share."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.estimators.parts.parameter_priors import ParameterPrior
from gwbayes.models.estimators.prior import Draws, Prior
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.path_prior import INDEPENDENT, WALK, PathPrior


@dataclass(frozen=True)
class NormalShifts(Varying):
    """The free variables are standard normal `innovations`, or a `period_m` for each m that has its own prior."""

    sd_name: ClassVar[str] = ""

    @property
    @abstractmethod
    def path_prior(self) -> PathPrior: ...

    @property
    def parameters(self) -> tuple[str, ...]:
        path = self.path_prior
        return (self.sd_name,) if path.kind != INDEPENDENT and math.isnan(path.sd) else ()

    def _own_means(self, prior: Prior) -> ParameterPrior | None:
        return prior.period_mean_prior if self.path_prior.kind == INDEPENDENT else None

    def _scale(self, unit: Any, learned_sd: Any) -> Any:
        """The sd of the shift that one innovation makes."""
        path = self.path_prior
        if path.kind == INDEPENDENT:
            return unit
        return unit * learned_sd if self.parameters else path.sd + 0 * unit

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        path = self.path_prior
        sd = pm.HalfNormal(self.sd_name, path.sd_scale) if self.parameters else None
        if not (free := periods - path.pinned):
            return pt.zeros(1)
        if means := self._own_means(prior):
            shift = pt.log(means.variable("period_m", (free,)) / reference.moments()[0])
        else:
            shift = self._scale(reference.shift_unit(), sd) * pm.Normal("innovations", size=free)
        return pt.concatenate([np.zeros(int(path.pinned)), pt.cumsum(shift) if path.kind == WALK else shift])

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws:
        path, draws = self.path_prior, len(reference)
        sd, shape = path.sd_scale * np.abs(rng.standard_normal(draws)), (draws, periods - path.pinned)
        if means := self._own_means(prior):
            shift = np.log(means.draw(rng, math.prod(shape)).reshape(shape) / reference.mean[:, None])
        else:
            shift = self._scale(reference.shift_unit, sd)[:, None] * rng.standard_normal(shape)
        shift = np.pad(shift.cumsum(axis=1) if path.kind == WALK else shift, ((0, 0), (int(path.pinned), 0)))
        return {"shift": shift} | dict.fromkeys(self.parameters, sd)

    def free_values(
        self, prior: Prior, reference: Ensemble, shift: Floats, sd: Floats | None
    ) -> dict[str, Floats]:
        path, values = self.path_prior, {} if sd is None else {self.sd_name: sd}
        moves = np.diff(shift, axis=1) if path.kind == WALK else shift[:, int(path.pinned) :]
        if not moves.size:
            return values
        if self._own_means(prior):
            return values | {"period_m": reference.mean[:, None] * np.exp(moves)}
        return values | {"innovations": moves / self._scale(reference.shift_unit, sd)[:, None]}
