"""Extra moves on latent parents and their control, with the weights integrated out."""

import math
from functools import partial
from itertools import islice

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.steps.imputed_laws import ImputedLaws
from gwbayes.inference.steps.metropolis import State, metropolis
from gwbayes.inference.steps.model_graph import (
    point_function,
    point_name,
    random_inputs,
)
from gwbayes.inference.steps.prior_reader import log_parameters_of
from gwbayes.inference.steps.structure import Structure, log_rest
from gwbayes.models.compat import RestartingStep
from gwbayes.models.distributions.graphs import (
    is_made_by,
)

_MOVES = 30
_LEAST_HISTORY = 10
_LABELS = pm.Bernoulli.rv_type, pm.Categorical.rv_type  # A sum of their values need not be a value.


def controls(model: pm.Model, structures: list[Structure]) -> list[TensorVariable]:
    """Return the free variables behind latent parents, less those that would also change the children or the prior.

    There are none unless the parents are computed directly from one of them.
    """
    latent = [counts for structure in structures for counts in structure.latent]
    parents = [counts.variable for counts in latent if counts.is_parents]
    children = [counts.variable for counts in latent if not counts.is_parents]
    parameters = [log_parameters_of(model, structure.pi) for structure in structures]

    movable = set(ancestors(parents)) - random_inputs(model, children + parameters)
    found = [rv for rv in model.free_RVs if rv in movable and not is_made_by(rv, _LABELS)]
    if random_inputs(model, parents + children).isdisjoint(found):
        return []
    return found


class ParentsStep(RestartingStep):
    """Metropolis moves that turn childless parents into cases who did not reproduce, and back; then fresh weights.

    The totals hardly tell those two apart, so the parents, their control and pi_0 lie on a ridge, along which steps
    that move each given the others only creep. Here they move at once, by a share of the difference between two draws
    of the tuning (ter Braak and Vrugt 2008). It runs after the steps of `imputed`, and owns nothing.
    """

    name = "parents"

    def __init__(
        self, vars: list[TensorVariable], *, imputed: list[ImputedLaws], model: pm.Model, **_: object
    ) -> None:
        self.vars: list[TensorVariable] = []
        self.var_names: list[str] = []
        self.rng = np.random.default_rng()
        self._moved = [point_name(model, rv) for rv in vars]
        self._imputed = imputed
        structures = [laws.structure for laws in imputed]
        latent = [variable for structure in structures for variable in structure.latent_variables]
        self._terms_at = point_function(model, [log_rest(model, structures), *latent])
        self.restart()

    def restart(self) -> None:
        self.tune = True
        self._history: list[PointType] = []

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        if self.tune:
            self._history.append({name: np.array(point[name]) for name in self._moved})
        if len(self._history) < _LEAST_HISTORY:
            return point, [{}]
        tables = [laws.Z for laws in self._imputed]
        last = metropolis(self.rng, point, self._jumps(), partial(self._state_at, tables=tables))

        point = dict(last.point)
        for laws, Z in zip(self._imputed, last.found, strict=True):
            laws.redraw_weights(point, laws.priors, laws.structure.counts(Z))
            laws.write_counts(point, Z)
        return point, [{}]

    def _jumps(self) -> list[PointType]:
        """Draw the symmetric jumps of one step. The first half of the tuning is passed over, as it may lie far out."""
        draws = len(self._history)
        firsts, seconds = self.rng.integers(draws // 2, draws, size=(2, _MOVES))
        shares = np.exp(-2.5 * self.rng.random(_MOVES))
        jumps: list[PointType] = [{} for _ in range(_MOVES)]
        for name in self._moved:
            first = np.array([self._history[draw][name] for draw in firsts])
            second = np.array([self._history[draw][name] for draw in seconds])
            changes = np.einsum("i,i...->i...", shares, first.astype(float) - second)
            if first.dtype.kind != "f":  # Rounding at random keeps the jump of a count symmetric.
                changes = np.floor(changes + self.rng.random(changes.shape))
            for jump, change in zip(jumps, changes.astype(first.dtype), strict=True):
                jump[name] = change
        return jumps

    def _state_at(self, point: PointType, tables: list[Ints]) -> State[list[Ints]]:
        """Return the log density of `point` with each table Z, whose childless parents make up the numbers.

        The state holds the tables as so changed.
        """
        impossible = State(point, -math.inf, tables)
        rest, *latent_values = self._terms_at(point)
        log_density = float(rest)
        if not log_density > -math.inf:
            return impossible

        changed_tables = []
        remaining = iter(latent_values)
        for laws, table in zip(self._imputed, tables, strict=True):
            own_values = list(islice(remaining, len(laws.structure.latent)))
            parents = laws.structure.pairs_given(own_values).parents
            childless = parents - table[:, 1:].sum(axis=1)
            if childless.min() < 0:
                return impossible
            Z = table.copy()
            Z[:, 0] = childless
            changed_tables.append(Z)

            log_density += _log_arrangements(parents, childless).sum()
            for prior, counts in zip(laws.priors, laws.structure.counts(Z), strict=True):
                log_density += prior.log_evidence(counts)
        return State(point, log_density, changed_tables)


def _log_arrangements(parents: Ints, childless: Ints) -> Floats:
    """Return the part of the log multinomial coefficient that these moves change."""
    return special.gammaln(parents + 1) - special.gammaln(childless + 1)
