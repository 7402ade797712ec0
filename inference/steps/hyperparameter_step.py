"""Extra moves on whatever the parameters of a user's weights or sticks depend on, with the weights integrated out."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Ints
from gwbayes.inference.steps.imputed_laws import ImputedLaws
from gwbayes.inference.steps.metropolis import State, metropolis
from gwbayes.inference.steps.model_graph import (
    point_function,
    point_name,
    random_inputs,
)
from gwbayes.inference.steps.prior_reader import log_parameters_of
from gwbayes.inference.steps.structure import Structure, log_rest
from gwbayes.inference.steps.weights_priors import (
    WeightsPrior,
)

_MOVES = 5  # For each coordinate.
_MOST_MOVES = 40


def hyperparameters(model: pm.Model, structures: list[Structure]) -> list[TensorVariable]:
    """Return the continuous free variables behind the weights' parameters, less those behind latent counts."""
    parameters = [log_parameters_of(model, structure.pi) for structure in structures]
    latent = [variable for structure in structures for variable in structure.latent_variables]
    inputs = random_inputs(model, parameters) - random_inputs(model, latent)
    return [rv for rv in model.free_RVs if rv in inputs and rv.dtype.startswith("float")]


class HyperparameterStep(BlockedStep):
    """Metropolis moves on a or the base given the imputed counts, followed by fresh weights.

    Given pi, the small weights say more about alpha than the data do, so the stock step that owns these
    variables takes short strides. This one runs right after the steps of `imputed`, and owns nothing.
    """

    name = "hyperparameters"

    def __init__(
        self, vars: list[TensorVariable], *, imputed: list[ImputedLaws], model: pm.Model, **_: object
    ) -> None:
        self.vars: list[TensorVariable] = []
        self.var_names: list[str] = []
        self.rng = np.random.default_rng()
        self._moved = [point_name(model, rv) for rv in vars]
        self._imputed = imputed
        rest = log_rest(model, [laws.structure for laws in imputed])
        log_parameters = [laws.reader.log_parameters for laws in imputed]
        self._terms_at = point_function(model, [rest, *log_parameters])

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        counts = [laws.counts for laws in self._imputed]
        last = metropolis(self.rng, point, self._jumps(point), partial(self._state_at, counts=counts))

        point = dict(last.point)
        for laws, priors, own_counts in zip(self._imputed, last.found, counts, strict=True):
            laws.redraw_weights(point, priors, own_counts)
        return point, [{}]

    def _jumps(self, point: PointType) -> Iterator[PointType]:
        """Yield normal jumps of one coordinate each, whose scales are log-uniform from about 0.16 to 2."""
        coordinates = [(name, entry) for name in self._moved for entry in range(np.size(point[name]))]
        moves = min(_MOVES * len(coordinates), _MOST_MOVES)
        for choice in self.rng.integers(len(coordinates), size=moves):
            name, entry = coordinates[choice]
            jump = np.zeros_like(point[name])
            jump.flat[entry] = 2 * self.rng.standard_normal() * math.exp(-2.5 * self.rng.random())
            yield {name: jump}

    def _state_at(self, point: PointType, counts: list[Ints]) -> State[list[list[WeightsPrior]]]:
        """Return the log density of `point` and the counts with the weights integrated out, and the priors there."""
        all_priors = []
        log_evidence = 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            rest, *log_parameters = self._terms_at(point)
            for laws, own_parameters, own_counts in zip(self._imputed, log_parameters, counts, strict=True):
                priors = laws.reader.given(own_parameters)
                all_priors.append(priors)
                for prior, row in zip(priors, own_counts, strict=True):
                    log_evidence += prior.log_evidence(row)
        return State(point, float(rest) + log_evidence, all_priors)
