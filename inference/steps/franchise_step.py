"""The Gibbs step for the shared base of a hierarchical Dirichlet process."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.steps.structure import Structure, dependents, parameters_of, random_inputs
from gwbayes.inference.steps.weights_priors import PriorReader
from gwbayes.models.distributions.graphs import is_whole
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.weights import HierarchicalDPWeightsRV

_ONE_BY_ONE = 256  # Past this many customers, few open a table, so only the likely ones are visited.


def laws_on(model: pm.Model, base: Tensor, structures: list[Structure]) -> list[Structure]:
    """The laws whose base is the vector `base`; none unless it feeds only those, and all are conjugate."""
    users = dependents(model, base)
    found = [
        one
        for one in structures
        if one.pi in users
        and isinstance(one.pi.owner.op, HierarchicalDPWeightsRV)
        and is_whole(parameters_of(one.pi)[1], base)
        and base not in random_inputs(model, parameters_of(one.pi)[:1])
        and not len(one.reach)
    ]
    return found if len(found) == len(users) else []


class FranchiseStep(BlockedStep):
    """Draw the base G0 given the imputed counts, with the laws integrated out, and then the laws afresh.

    This is direct assignment in the Chinese restaurant franchise (Teh, Jordan, Beal and Blei 2006, section 5.3). Given
    the number of tables at which the parents with j offspring sit, G0 is conjugate. It runs right after `steps`, whose
    counts it reads.
    """

    name = "franchise"

    def __init__(self, vars: list[Tensor], *, steps: list[Any], model: pm.Model, **_: Any) -> None:
        (base,) = vars
        self.vars = [model.rvs_to_values[base]]
        self.var_names, self.rng, self.steps = [self.vars[0].name], np.random.default_rng(), steps
        self.reader = PriorReader(model, base)

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        alpha = np.exp([prior.log_alpha for step in self.steps for prior in step.priors])
        tables = draw_tables(self.rng, alpha, np.concatenate([step.counts for step in self.steps]))
        (prior,) = self.reader.at(point)
        point = point | {self.var_names[0]: prior.draw(self.rng, tables.sum(axis=0))}
        for step in self.steps:
            step.redraw(point, step.reader.at(point), step.counts)
        return point, [{}]


def draw_tables(rng: np.random.Generator, alpha: Floats, customers: Ints) -> Ints:
    """The tables that the customers fill. One who comes after i others opens a table with chance alpha / (alpha + i).

    Later customers come in blocks that double. Each is a candidate with the chance of its block's first, and the
    candidates are thinned, so that the cost grows only with the log of their number.
    """
    tables = np.minimum(customers, 1)
    for place in zip(*np.nonzero(customers > 1), strict=True):
        a, number, start = alpha[place], customers[place], _ONE_BY_ONE
        before = np.arange(1, min(number, start))
        tables[place] += np.count_nonzero(rng.random(len(before)) * (a + before) < a)
        while start < number:
            size = min(start, number - start)
            before = start + rng.choice(size, rng.binomial(size, a / (a + start)), replace=False)
            tables[place] += np.count_nonzero(rng.random(len(before)) * (a + before) < a + start)
            start += size
    return tables
