"""The family of Dirichlet weights, whose level is a tilt. `tilted_moves` explains its gauge and its proposals."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.hidden.families import Guide
from gwbayes.inference.sampling.hidden.particles import Likely, Swarm, bear_tabulated
from gwbayes.inference.sampling.kernels.atom_proposals import Proposals
from gwbayes.inference.sampling.paths.tilted_moves import (
    Weights,
    prior_totals,
    propose_atom_move,
    propose_renewal,
)
from gwbayes.inference.sampling.paths.tilted_shape import (
    Gauge,
    cumulants,
    find_centre,
    gauge_law,
    log_gauge,
    log_law,
    possible_atoms,
)
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import Offspring, seen_offspring

# The shape ends with the node of the gauge, sum(alpha) and sum(j alpha_j).
_NODE, _PARENTS, _CHILDREN = -3, -2, -1


class TiltedFamily(NamedTuple):
    """A `Family` whose shape is the log weights, log alpha, theta if that is learned, and three numbers more.

    Attributes
    ----------
    traced
        Rows (share, seen offspring, cases) of all periods. Their true offspring are imputed to shape a renewal.
    traced_parents, traced_children
        Their rough totals.
    atom_share
        Of the excursions, which make atom moves. The others make renewals.
    """

    size: int
    hyperprior: Floats
    proposals: Proposals
    depth: float
    anchor: float
    traced: Ints
    traced_parents: float
    traced_children: float
    atom_share: float

    def guide(self, shape: Floats, rough: Floats) -> Guide:
        atoms, log_weights = possible_atoms(shape[: self.size])
        guide, unit = np.empty((len(rough), 2)), 1.0
        level, moments = 0.0, cumulants(atoms, log_weights, 0.0)
        for t in range(len(rough)):
            parents, children = (rough[t, 1], rough[t, 2]) if t else (shape[_PARENTS], shape[_CHILDREN])
            level, moments = find_centre(atoms, log_weights, rough[t, 0], parents, level, moments)
            _, mean, variance = moments
            if t == 0 and variance > mean:
                unit = mean / variance
            kept = (parents * variance + 1e-3) / (parents * variance + 1e-3 + (rough[t, 3] if t else 0.0))
            guide[t, 0] = kept * (parents * variance + (abs(children - parents * mean) / 3 if t else 0.1))
            guide[t, 1] = guide[t, 0] * level + kept * (children - parents * mean)
        return Guide(guide, unit, atoms, log_weights)

    def log_prior(self, shape: Floats, guide: Guide, tree: Tree, levels: Floats, moments: Floats) -> float:
        total = log_sum = mean = variance = 0.0
        for t, level in enumerate(levels):
            if t == 0 or level != levels[t - 1]:
                log_sum, mean, variance = cumulants(guide.atoms, guide.log_weights, level)
            moments[t, 0], moments[t, 1] = mean + 1e-200, variance
            if t == 0:
                total += shape[_CHILDREN] * level - shape[_PARENTS] * log_sum
            if t == shape[_NODE]:
                total += log_gauge(_gauge(self, shape), level, mean, variance)
        return total

    def law(self, shape: Floats, level: float, moments: Floats) -> Offspring:
        atoms, log_weights = possible_atoms(shape[: self.size])
        log_pi = log_law(atoms, log_weights, level, cumulants(atoms, log_weights, level)[0])
        return Offspring(moments[0], moments[1], log_pi)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        size, new, known = self.size, shape.copy(), np.zeros(self.size, np.int64)
        weights = Weights(shape[:size], shape[size : 2 * size], shape[2 * size : _NODE])
        if mode:
            proposal, log_ratio = propose_atom_move(rng, known, weights, self.proposals)
        else:
            before = _impute_traced(rng, self.traced, shares, weights.log_pi, known)
            proposal, log_ratio = propose_renewal(
                rng, known, self.hyperprior, self.anchor, weights, self.depth
            )
            log_ratio += before - _log_traced(self.traced, shares, proposal.log_pi)
        for j in range(size):
            new[j], new[size + j] = proposal.log_pi[j], proposal.log_alpha[j]
        for i, value in enumerate(proposal.theta):
            new[2 * size + i] = value
        if len(proposal.theta) and not mode:
            new[_PARENTS], new[_CHILDREN] = prior_totals(proposal.log_alpha)
        return new, log_ratio

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats) -> int:
        node = 1 + int(rng.random() * (len(levels) - 1)) if rng.random() < self.atom_share else 0
        shape[_NODE] = node
        atoms, log_weights = possible_atoms(shape[: self.size])
        _, mean, variance = cumulants(atoms, log_weights, levels[node])
        centre, scale = gauge_law(_gauge(self, shape), mean, variance)
        tilt = levels[node] - rng.logistic(centre, scale)
        log_sum = cumulants(atoms, log_weights, tilt)[0]
        for j in range(self.size):
            shape[j] += j * tilt - log_sum
        for t in range(len(levels)):
            levels[t] -= tilt
        return node

    def bear(
        self,
        rng: np.random.Generator,
        law: Offspring,
        share: float,
        seen: int,
        twist: float,
        parents: Ints,
        swarm: Swarm,
        likely: Likely,
    ) -> None:
        bear_tabulated(rng, law, share, seen, twist, parents, swarm, likely)


@compiled
def _gauge(family: TiltedFamily, shape: Floats) -> Gauge:
    if shape[_NODE]:
        return Gauge(int(shape[_NODE]), 0.0, 0.0)
    return Gauge(0, shape[_PARENTS] + family.traced_parents, shape[_CHILDREN] + family.traced_children)


@compiled
def _log_traced(traced: Ints, shares: Floats, log_pi: Floats) -> float:
    """The log-likelihood of the sorted rows `traced`, were `log_pi` the law of them all."""
    total, chances = 0.0, log_pi[:0]
    for i in range(len(traced) - 1, -1, -1):
        if i == len(traced) - 1 or traced[i, 0] != traced[i + 1, 0]:
            chances = seen_offspring(Offspring(1.0, 1.0, log_pi), shares[traced[i, 0]], traced[i, 1] + 1)
        total += traced[i, 2] * np.log(chances[traced[i, 1]])
    return total


@compiled
def _impute_traced(
    rng: np.random.Generator, traced: Ints, shares: Floats, log_pi: Floats, known: Ints
) -> float:
    """Add the true offspring numbers of the traced cases to `known`, and return `_log_traced`.

    A renewal given them is reversible under the prior times that likelihood.
    """
    total, masses = 0.0, np.zeros(len(log_pi) + 1)
    for place, seen, cases in traced:
        share = shares[place]
        log_chance = seen * np.log(share)
        masses[seen] = 0.0
        for j in range(seen, len(log_pi)):
            masses[j + 1] = masses[j] + (np.exp(log_pi[j] + log_chance) if log_pi[j] > -230.0 else 0.0)
            log_chance += np.log((1 - share) * (j + 1) / (j + 1 - seen))
        total += cases * np.log(masses[-1])
        for j in range(len(log_pi) - 1, seen - 1, -1):
            if cases and masses[j + 1] > masses[j]:
                others = rng.binomial(cases, masses[j] / masses[j + 1])
                known[j], cases = known[j] + cases - others, others
    return total


def tilted_shape_of(log_pi: Floats, log_alpha: Floats, theta: Floats) -> Floats:
    """The shape that holds these."""
    return np.concatenate([log_pi, log_alpha, theta, [0.0, *prior_totals(log_alpha)]])


def tilted_values(shapes: Floats, base_levels: Floats, size: int) -> dict[str, Any]:
    """The reference law of each draw, and the parameters of its prior if they are learned."""
    log_pi = special.log_softmax(shapes[:, :size] + np.outer(base_levels, np.arange(size)), axis=1)
    if not (theta := shapes[:, 2 * size : _NODE]).size:
        return {"log_pi": log_pi}
    a, mean, rate_cv = np.exp(theta.T)
    return {"log_pi": log_pi, "a": a, "base_mean": mean, "rate_cv": rate_cv, "base_dispersion": rate_cv**-2}
