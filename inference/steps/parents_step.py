"""Extra moves on latent parents and their control, with the weights integrated out."""

import math
from typing import Any

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pytensor.graph.traversal import ancestors
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.steps.structure import (
    CHILDREN,
    PARENTS,
    Structure,
    log_rest,
    point_function,
    random_inputs,
)
from gwbayes.inference.steps.weights_priors import log_parameters_of
from gwbayes.models.compat import RestartingStep
from gwbayes.models.distributions.operations import Tensor

_MOVES = 30
_LEAST_HISTORY = 10
_LABELS = pm.Bernoulli.rv_type, pm.Categorical.rv_type  # A sum of their values need not be a value.


def controls(model: pm.Model, structures: list[Structure]) -> list[Tensor]:
    """The free variables behind latent parents, less those that would also change the children or the prior on pi."""
    latent = [one for structure in structures for one in structure.latent]
    behind = set(ancestors([one.variable for one in latent if one.column == PARENTS]))
    others = [one.variable for one in latent if one.column == CHILDREN]
    others += [log_parameters_of(model, structure.pi) for structure in structures]
    held = random_inputs(model, others)
    found = [rv for rv in model.free_RVs if rv in behind - held and not isinstance(rv.owner.op, _LABELS)]
    direct = random_inputs(model, [one.variable for one in latent])
    return found if direct.intersection(found) else []


class ParentsStep(RestartingStep):
    """Metropolis moves that turn childless parents into cases who did not reproduce, and back; then fresh weights.

    The totals hardly tell those two apart, so the parents, their control and pi_0 lie on a ridge, along which steps
    that move each given the others only creep. Here they move at once, by a share of the difference between two draws
    of the tuning (ter Braak and Vrugt 2008). It runs after `steps`, whose Z it reads, and owns nothing.
    """

    name = "parents"

    def __init__(self, vars: list[Tensor], *, steps: list[Any], model: pm.Model, **_: Any) -> None:
        self.vars: list[Tensor] = []
        self.var_names: list[str] = []
        self.names = [model.rvs_to_values[rv].name for rv in vars]
        self.steps = steps
        self.rng = np.random.default_rng()
        structures = [step.structure for step in steps]
        latent = [one.variable for structure in structures for one in structure.latent]
        self.terms_at = point_function(model, [log_rest(model, structures), *latent])
        self.restart()

    def restart(self) -> None:
        self.tune = True
        self.history: list[PointType] = []

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        if self.tune:
            self.history.append({name: np.array(point[name]) for name in self.names})
        if len(self.history) < _LEAST_HISTORY:
            return point, [{}]
        imputed = [step.Z for step in self.steps]
        density, tables = self._density(point, imputed)
        for jump in self._jumps():
            proposal = point | {name: np.asarray(point[name] + jump[name]) for name in self.names}
            proposed, proposed_tables = self._density(proposal, imputed)
            if proposed - density > -self.rng.standard_exponential():
                point = proposal
                density = proposed
                tables = proposed_tables
        point = dict(point)
        for step, Z in zip(self.steps, tables, strict=True):
            step.redraw(point, step.priors, step.structure.counts(Z))
            step.write_counts(point, Z)
        return point, [{}]

    def _jumps(self) -> list[PointType]:
        """Symmetric jumps for one draw. The first half of the tuning is passed over, as it may lie far out."""
        ends = self.rng.integers(len(self.history) // 2, len(self.history), size=(2, _MOVES))
        shares = np.exp(-2.5 * self.rng.random(_MOVES))
        jumps = {}
        for name in self.names:
            first, second = np.array([[self.history[draw][name] for draw in end] for end in ends])
            jump = np.einsum("i,i...->i...", shares, first.astype(float) - second)
            if first.dtype.kind != "f":
                jump = np.floor(jump + self.rng.random(jump.shape))
            jumps[name] = jump.astype(first.dtype)
        return [{name: jumps[name][move] for name in self.names} for move in range(_MOVES)]

    def _density(self, point: PointType, imputed: list[Ints]) -> tuple[float, list[Ints]]:
        """The log density of `point` with Z, whose childless parents make up the numbers; and that Z of each step."""
        rest, *values = self.terms_at(point)
        density = float(rest)
        if not density > -math.inf:
            return -math.inf, imputed
        tables = []
        remaining = iter(values)
        for step, before in zip(self.steps, imputed, strict=True):
            pairs = step.structure.pairs_given([next(remaining) for _ in step.structure.latent])
            Z = before.copy()
            Z[:, 0] = pairs[:, PARENTS] - before[:, 1:].sum(axis=1)
            if Z[:, 0].min() < 0:
                return -math.inf, imputed
            density += _log_arrangements(pairs[:, PARENTS], Z[:, 0]).sum()
            for prior, counts in zip(step.priors, step.structure.counts(Z), strict=True):
                density += prior.log_evidence(counts)
            tables.append(Z)
        return density, tables


def _log_arrangements(parents: Ints, childless: Ints) -> Floats:
    """The part of the log multinomial coefficient that these moves change."""
    return special.gammaln(parents + 1) - special.gammaln(childless + 1)
