"""The Gibbs step for the shared base of a hierarchical Dirichlet process."""

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.steps.imputed_laws import ImputedLaws
from gwbayes.inference.steps.model_graph import dependents, parameters_of, point_name, random_inputs
from gwbayes.inference.steps.prior_reader import PriorReader
from gwbayes.models.distributions.graphs import is_made_by, is_whole
from gwbayes.models.distributions.weights import HierarchicalDPWeightsRV

_ONE_BY_ONE = 256  # Past this many customers, few open a table, so only the likely ones are visited.


def laws_on(model: pm.Model, base: TensorVariable, collapsible: list[ImputedLaws]) -> list[ImputedLaws]:
    """Return those of `collapsible` whose base is the vector `base`, or none if it feeds anything else."""
    users = dependents(model, base)
    found = []
    for laws in collapsible:
        pi = laws.structure.pi
        if pi in users and _is_only_base(model, base, pi):
            found.append(laws)
    return found if len(found) == len(users) else []


def _is_only_base(model: pm.Model, vector: TensorVariable, pi: TensorVariable) -> bool:
    """Return whether `vector` is the whole base of the DP weights `pi`, and has no part in their concentration."""
    if not is_made_by(pi, HierarchicalDPWeightsRV):
        return False
    a, base = parameters_of(pi)
    return is_whole(base, vector) and vector not in random_inputs(model, [a])


class FranchiseStep(BlockedStep):
    """Draw the base G0 given the imputed counts, with the laws integrated out, and then the laws afresh.

    This is direct assignment in the Chinese restaurant franchise (Teh, Jordan, Beal and Blei 2006, section 5.3). Given
    the number of tables at which the parents with j offspring sit, G0 is conjugate. It runs right after the steps of
    `imputed`, whose counts it reads.
    """

    name = "franchise"

    def __init__(
        self, vars: list[TensorVariable], *, imputed: list[ImputedLaws], model: pm.Model, **_: object
    ) -> None:
        (base,) = vars
        self.vars = [model.rvs_to_values[base]]
        self.var_names = [point_name(model, base)]
        self.rng = np.random.default_rng()
        self._imputed = imputed
        self._base_reader = PriorReader(model, base)

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        alpha = np.exp([prior.log_alpha for laws in self._imputed for prior in laws.priors])
        customers = np.concatenate([laws.counts for laws in self._imputed])
        tables = draw_tables(self.rng, alpha, customers)

        (base_prior,) = self._base_reader.at(point)
        (name,) = self.var_names
        point = point | {name: base_prior.draw(self.rng, tables.sum(axis=0))}

        for laws in self._imputed:
            laws.redraw_weights(point, laws.reader.at(point), laws.counts)
        return point, [{}]


def draw_tables(rng: np.random.Generator, alpha: Floats, customers: Ints) -> Ints:
    """Draw the number of tables that the customers fill.

    One who comes after i others opens a table with the chance alpha / (alpha + i).
    """
    tables = np.minimum(customers, 1)
    for place in zip(*np.nonzero(customers > 1), strict=True):
        tables[place] += _draw_later_tables(rng, alpha[place], customers[place])
    return tables


def _draw_later_tables(rng: np.random.Generator, alpha: float, customers: int) -> int:
    """Draw the number of tables that the customers after the first open.

    Later customers come in blocks that double. Each is a candidate with the chance of its block's first, and the
    candidates are thinned, so that the cost grows only with the log of their number.
    """
    earlier = np.arange(1, min(customers, _ONE_BY_ONE))
    opens = rng.random(len(earlier)) * (alpha + earlier) < alpha
    tables = np.count_nonzero(opens)

    start = _ONE_BY_ONE
    while start < customers:
        block = min(start, customers - start)
        candidates = rng.binomial(block, alpha / (alpha + start))
        earlier = start + rng.choice(block, candidates, replace=False)
        opens = rng.random(candidates) * (alpha + earlier) < alpha + start
        tables += np.count_nonzero(opens)
        start += block
    return int(tables)
