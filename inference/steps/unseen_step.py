"""The step for unseen cases in a model that no sampler of ours knows whole, such as one with a `Custom` path."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, Competence

from gwbayes.inference.steps.marks import step_mark
from gwbayes.inference.steps.sampler_step import as_random_variables
from gwbayes.models.distributions.operations import Tensor

_NAMES = "unseen_local", "unseen_imports"
_OFFERS, _MOST_OFFERS = 12, 400  # For each count, and in all.


class UnseenStep(BlockedStep):
    """Metropolis moves on the model's own density. Neighbouring sizes are tied, so a move shifts a run of them."""

    name = "unseen"
    default_blocked = True

    def __init__(self, vars: Any, *, model: pm.Model | None = None, rng: Any = None, **_: Any) -> None:
        model = pm.modelcontext(model)
        self.vars = [model.rvs_to_values[rv] for rv in as_random_variables(model, vars)]
        self.var_names, self.rng = [value.name for value in self.vars], np.random.default_rng(rng)
        self.density = model.compile_fn(model.logp(), inputs=model.value_vars, on_unused_input="ignore")

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        ours = var.name in _NAMES and step_mark(var) is not None
        return Competence.IDEAL if ours else Competence.INCOMPATIBLE

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        rng, current = self.rng, self.density(point)
        for name in self.var_names:
            size = len(point[name])
            for _ in range(min(_OFFERS * size, _MOST_OFFERS)):
                first, counts = rng.integers(size), point[name].copy()
                run = slice(first, first + int((size + 1) ** rng.random() ** 2))
                reach = _reach(counts[run])
                length = int(reach ** rng.random())
                counts[run] += length * rng.choice([-1, 1])
                if counts.min() < 0 or not length < (back := _reach(counts[run])):
                    continue
                proposed = self.density(point | {name: counts})
                if proposed - current + np.log(np.log(reach) / np.log(back)) > -rng.standard_exponential():
                    point, current = point | {name: counts}, proposed
        return point, [{}]


def _reach(counts: Any) -> int:
    """A jump's length is the whole part of a number that is log-uniform from 1 to this."""
    return 4 + int(4 * np.sqrt(counts.mean()))
