"""The step for unseen cases in a model that no sampler of ours knows whole, such as one with a `Custom` path."""

from typing import NamedTuple

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, Competence
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Ints
from gwbayes.inference.steps.marks import step_mark
from gwbayes.inference.steps.metropolis import accepts
from gwbayes.inference.steps.model_graph import as_random_variables
from gwbayes.inference.steps.sampler_step import Seed, Variables

_NAMES = "unseen_local", "unseen_imports", "local_cases"
_MOVES = 12  # For each count.
_MOST_MOVES = 400


class UnseenStep(BlockedStep):
    """Metropolis moves on the model's own density. Neighbouring sizes are tied, so a move shifts a run of them."""

    name = "unseen"
    default_blocked = True

    def __init__(
        self, vars: Variables, *, model: pm.Model | None = None, rng: Seed = None, **_: object
    ) -> None:
        model = pm.modelcontext(model)
        self.vars = [model.rvs_to_values[rv] for rv in as_random_variables(model, vars)]
        self.var_names = [value.name for value in self.vars]
        self.rng = np.random.default_rng(rng)
        self._log_density_at = model.compile_fn(
            model.logp(), inputs=model.value_vars, on_unused_input="ignore"
        )

    @staticmethod
    def competence(var: TensorVariable, has_grad: bool) -> Competence:
        is_ours = var.name in _NAMES and step_mark(var) is not None
        return Competence.IDEAL if is_ours else Competence.INCOMPATIBLE

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        log_density = self._log_density_at(point)
        for name in self.var_names:
            moves = min(_MOVES * len(point[name]), _MOST_MOVES)
            for _ in range(moves):
                shift = _shift_a_run(self.rng, point[name])
                if shift is None:
                    continue
                proposal = point | {name: shift.counts}
                proposed = self._log_density_at(proposal)
                if accepts(self.rng, proposed - log_density + shift.log_hastings):
                    point = proposal
                    log_density = proposed
        return point, [{}]


class _Shift(NamedTuple):
    """Proposed counts, and the log of the chance of proposing the way back over that of the way there."""

    counts: Ints
    log_hastings: float


def _shift_a_run(rng: np.random.Generator, counts: Ints) -> _Shift | None:
    """Propose to add one number to a run of neighbouring counts. Return None if that cannot be accepted."""
    first = rng.integers(len(counts))
    run_length = int((len(counts) + 1) ** (rng.random() ** 2))
    run = slice(first, first + run_length)
    reach = _reach(counts[run])
    distance = int(reach ** rng.random())
    shifted = counts.copy()
    shifted[run] += distance * rng.choice([-1, 1])
    if shifted.min() < 0:
        return None
    reach_back = _reach(shifted[run])
    if distance >= reach_back:
        return None
    return _Shift(shifted, log_hastings=np.log(np.log(reach) / np.log(reach_back)))


def _reach(counts: Ints) -> int:
    """Return the bound on a shift of these counts, which is the whole part of a log-uniform number from 1 to it."""
    return 4 + int(4 * np.sqrt(counts.mean()))
