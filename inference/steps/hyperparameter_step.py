"""Extra moves on whatever a user's Dirichlet parameters depend on, with the weights integrated out."""

import math
from itertools import chain
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.weight_moves import log_rising
from gwbayes.inference.steps.structure import Structure, log_alpha_of, point_function, random_inputs
from gwbayes.models.distributions.operations import Tensor

_MOVES = 5  # For each coordinate.
_MOST_MOVES = 40


def hyperparameters(model: pm.Model, structures: list[Structure]) -> list[Tensor]:
    """The continuous free variables from which the weights' parameters are computed."""
    inputs = random_inputs(model, [log_alpha_of(structure.pi) for structure in structures])
    return [rv for rv in model.free_RVs if rv in inputs and rv.dtype.startswith("float")]


class HyperparameterStep(BlockedStep):
    """Metropolis moves on a or the base given the imputed counts, followed by fresh weights.

    Given pi, the small weights say more about alpha than the data do, so the stock step that owns these
    variables takes short strides. This one runs right after `steps`, whose counts it reads, and owns nothing.
    """

    name = "hyperparameters"

    def __init__(
        self,
        vars: list[Tensor],
        *,
        steps: list[Any],
        structures: list[Structure],
        model: pm.Model,
        **_: Any,
    ) -> None:
        self.vars, self.var_names = [], []  # type: ignore[var-annotated]
        self.names = [model.rvs_to_values[rv].name for rv in vars]
        self.steps, self.rng = steps, np.random.default_rng()
        collapsed = [term for structure in structures for term in structure.terms]
        rest = model.logp([term for term in model.basic_RVs + model.potentials if term not in collapsed])
        self.terms_at = point_function(
            model, [rest, *(log_alpha_of(structure.pi) for structure in structures)]
        )

    def _density(self, point: PointType, counts: list[Ints]) -> tuple[float, list[Floats]]:
        rest, *values = self.terms_at(point)
        density = float(rest)
        log_alphas = [step.by_law(value) for step, value in zip(self.steps, values, strict=True)]
        for log_alpha, count in zip(chain(*log_alphas), chain(*counts), strict=True):
            total = np.exp(log_alpha).sum()
            if not 0 < total < 1e12:
                return -math.inf, log_alphas
            density += math.lgamma(total) - math.lgamma(total + count.sum()) + log_rising(log_alpha, count)
        return density, log_alphas

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        counts = [step.counts for step in self.steps]
        density, log_alphas = self._density(point, counts)
        coordinates = [(name, i) for name in self.names for i in range(np.size(point[name]))]
        for choice in self.rng.integers(len(coordinates), size=min(_MOVES * len(coordinates), _MOST_MOVES)):
            name, i = coordinates[choice]
            proposal = point | {name: np.array(point[name])}
            proposal[name].flat[i] += 2 * self.rng.standard_normal() * math.exp(-2.5 * self.rng.random())
            proposed, proposed_alphas = self._density(proposal, counts)
            if proposed - density > -self.rng.standard_exponential():
                point, density, log_alphas = proposal, proposed, proposed_alphas
        point = dict(point)
        for step, log_alpha in zip(self.steps, log_alphas, strict=True):
            step.redraw(log_alpha, point)
        return point, [{}]
