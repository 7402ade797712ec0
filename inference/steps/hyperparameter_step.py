"""Extra moves on whatever the parameters of a user's weights or sticks depend on, with the weights integrated out."""

import math
from itertools import chain
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep

from gwbayes.data.checks import Ints
from gwbayes.inference.steps.structure import Structure, log_rest, point_function, random_inputs
from gwbayes.inference.steps.weights_priors import WeightsPrior, log_parameters_of
from gwbayes.models.distributions.operations import Tensor

_MOVES = 5  # For each coordinate.
_MOST_MOVES = 40


def hyperparameters(model: pm.Model, structures: list[Structure]) -> list[Tensor]:
    """The continuous free variables from which the weights' parameters are computed, and their parents are not."""
    inputs = random_inputs(model, [log_parameters_of(model, structure.pi) for structure in structures])
    inputs -= random_inputs(model, [one.variable for structure in structures for one in structure.latent])
    return [rv for rv in model.free_RVs if rv in inputs and rv.dtype.startswith("float")]


class HyperparameterStep(BlockedStep):
    """Metropolis moves on a or the base given the imputed counts, followed by fresh weights.

    Given pi, the small weights say more about alpha than the data do, so the stock step that owns these
    variables takes short strides. This one runs right after `steps`, whose counts it reads, and owns nothing.
    """

    name = "hyperparameters"

    def __init__(self, vars: list[Tensor], *, steps: list[Any], model: pm.Model, **_: Any) -> None:
        self.vars, self.var_names = [], []  # type: ignore[var-annotated]
        self.names = [model.rvs_to_values[rv].name for rv in vars]
        self.steps, self.rng = steps, np.random.default_rng()
        rest = log_rest(model, [step.structure for step in steps])
        self.terms_at = point_function(model, [rest, *(step.reader.log_parameters for step in steps)])

    def _density(self, point: PointType, counts: list[Ints]) -> tuple[float, list[list[WeightsPrior]]]:
        with np.errstate(divide="ignore", invalid="ignore"):
            rest, *values = self.terms_at(point)
            priors = [step.reader.given(value) for step, value in zip(self.steps, values, strict=True)]
            each_law = zip(chain(*priors), chain(*counts), strict=True)
            return float(rest) + sum(prior.log_evidence(count) for prior, count in each_law), priors

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        counts = [step.counts for step in self.steps]
        density, priors = self._density(point, counts)
        coordinates = [(name, i) for name in self.names for i in range(np.size(point[name]))]
        for choice in self.rng.integers(len(coordinates), size=min(_MOVES * len(coordinates), _MOST_MOVES)):
            name, i = coordinates[choice]
            proposal = point | {name: np.array(point[name])}
            proposal[name].flat[i] += 2 * self.rng.standard_normal() * math.exp(-2.5 * self.rng.random())
            proposed, proposed_priors = self._density(proposal, counts)
            if proposed - density > -self.rng.standard_exponential():
                point = proposal
                density = proposed
                priors = proposed_priors
        point = dict(point)
        for step, own_priors, own_counts in zip(self.steps, priors, counts, strict=True):
            step.redraw(point, own_priors, own_counts)
        return point, [{}]
