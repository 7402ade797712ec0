"""The family of Dirichlet weights, whose level is a tilt.

The weights that a move changes are a random tilt of the reference law, and the levels then find that law among their
tilts. So a large first period does not hold the weights back.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.base_moves import base_log_alpha
from gwbayes.inference.imputation.learned_sampler import (
    hyperprior_of,
    starting_theta,
    take_theta,
    theta_values,
)
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.sampler import CountTable, workable_start
from gwbayes.inference.imputation.schedule import atom_proposals
from gwbayes.inference.mcmc.predictor import CompiledPredictor, product
from gwbayes.inference.surrogate.families.augmentation import impute_periods, redraw_reference
from gwbayes.inference.surrogate.families.family import FAMILIES, Setup
from gwbayes.inference.surrogate.families.tilted_law import (
    Gauge,
    TiltedLaw,
    cumulants,
    gauge_law,
    possible_atoms,
    tilted_law,
)
from gwbayes.inference.surrogate.families.weight_proposals import (
    Weights,
    prior_totals,
    propose_atom_move,
    propose_renewal,
)
from gwbayes.inference.surrogate.periods import Choice, Pairs, Periods, is_large, starts_of
from gwbayes.inference.surrogate.thinning.layout import traced_rows
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.priors.learned_dp import LearnedDP
from gwbayes.models.priors.tabulated import ConjugatePrior, least_k
from gwbayes.models.sums.seen import Offspring, seen_offspring

# The shape ends with the node of the gauge, sum(alpha) and sum(j alpha_j).
_NODE, _PARENTS, _CHILDREN = -3, -2, -1


class TiltedFamily(NamedTuple):
    """A `Family` whose shape is the log weights, log alpha, theta if that is learned, and three numbers more.

    In mode 1 it proposes atom moves near one period's law, and in mode 0 renewals.

    Attributes
    ----------
    known, doubtful
        The traced or settled cases with each number of offspring, and a row for each pair whose counts are in doubt.
    traced
        Rows (share, seen offspring, cases) of the cases whose offspring were seen in part.
    traced_parents, traced_children
        The rough totals of all traced or settled cases.
    depth
        A renewal replaces a share of the weights between exp(-depth) and 1.
    """

    known: Ints
    doubtful: Pairs
    traced: Ints
    traced_parents: float
    traced_children: float
    hyperprior: Floats
    proposals: Proposals
    depth: float
    anchor: float

    def for_pairs(self, parents: Ints, children: Ints) -> "TiltedFamily":
        """With the counts of other data, which are a row of pairs for each period; and with the same proposals."""
        doubtful = Pairs.of_rows(parents, children, lambda n, s: (n > 1) & (s > 1))
        settled = Pairs.of_rows(parents, children, lambda n, s: (n == 1) | (s <= 1))
        known = np.bincount(settled.children, minlength=len(self.known))
        known[0] += (settled.parents - 1).sum()
        return self._replace(known=known, doubtful=doubtful)

    def law(self, shape: Floats, periods: Periods, rough: Floats) -> TiltedLaw:
        prior = shape[_PARENTS], shape[_CHILDREN]
        return tilted_law(periods, rough, shape[: len(self.known)], prior, _gauge(self, shape))

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        size, new, known = len(self.known), shape.copy(), self.known
        weights = Weights(shape[:size], shape[size : 2 * size], shape[2 * size : _NODE])
        if mode:
            proposal, log_ratio = propose_atom_move(rng, known, weights, self.proposals)
        else:
            known = known.copy()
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

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        shape[_NODE] = node = 1 + int(rng.random() * (len(levels) - 1)) if mode else 0
        atoms, log_weights = possible_atoms(shape[: len(self.known)])
        _, mean, variance = cumulants(atoms, log_weights, levels[node])
        centre, scale = gauge_law(_gauge(self, shape), mean, variance)
        tilt = levels[node] - rng.logistic(centre, scale)
        _tilt(shape[: len(self.known)], tilt)
        return -tilt

    def augment(
        self,
        rng: np.random.Generator,
        shape: Floats,
        periods: Periods,
        predictor: CompiledPredictor,
        vector: Floats,
        sds: Floats,
    ) -> bool:
        size, counts = len(self.known), self.known.copy()
        weights = Weights(shape[:size], shape[size : 2 * size], shape[2 * size : _NODE])
        _tilt(weights.log_pi, vector[0])
        vector[0] = 0.0
        rows, Z = product(predictor.matrix, vector), np.zeros((len(self.doubtful.parents), size), np.int64)
        impute_periods(rng, weights.log_pi, rows, self.doubtful, Z)
        for i in range(len(Z)):
            for j in range(size):
                counts[j] += Z[i, j]
        redraw_reference(rng, periods, predictor, self.hyperprior, weights, rows, sds, counts)
        shape[_PARENTS], shape[_CHILDREN] = prior_totals(weights.log_alpha)
        return True


def _setup(
    rng: np.random.Generator,
    prior: ConjugatePrior | LearnedDP,
    sufficient: SufficientStatistics,
    periods: Any,
    m: float,
) -> Setup:
    if isinstance(prior, LearnedDP):
        theta, hyperprior = starting_theta(rng, prior), hyperprior_of(prior)
        log_alpha = base_log_alpha(theta, prior.cut)
    else:
        theta, hyperprior, log_alpha = np.zeros(0), np.zeros(0), np.array(prior.log_alpha(), dtype=float)
    rough, size = sufficient.rough, len(log_alpha)
    table = CountTable.of_statistics(SufficientStatistics.joined(periods), size - 1)
    pairs = table.problem
    starts = np.searchsorted(table.doubtful, starts_of([0, *(len(p.parents) for p in periods)]))
    traced = np.pad(rough.traced, (0, size))[:size] + table.settled.sum(axis=0)
    cases = Problem.of(
        np.array([rough.total_parents + rough.unfinished[:, 1].sum()]), np.zeros(1, dtype=np.int64)
    )
    family = TiltedFamily(
        table.known,
        Pairs(starts, pairs.parents, pairs.children, np.ones_like(pairs.parents)),
        traced_rows(sufficient),
        float(traced.sum()),
        float(traced @ np.arange(size)),
        hyperprior,
        atom_proposals(cases, np.logaddexp(log_alpha, table.log_known)),
        1.5 + 0.7 * math.log1p(len(rough.parents) + len(rough.unfinished) + rough.traced.sum()),
        m,
    )
    shape = np.concatenate(
        [_starting_law(rng, log_alpha, rough), log_alpha, theta, [0.0, *prior_totals(log_alpha)]]
    )
    atoms = size // 6 if len(theta) else int(np.count_nonzero(log_alpha > -6)) + 3
    small: list[Choice] = [lambda n, s: (n > 1) & (s > 1) & ~is_large(n, s)]
    values, thinned_moves = partial(_values, size=size), 100.0 if len(theta) else 45.0
    atom_share = 0.7 if not len(theta) and log_alpha.min() < -3 else 0.25
    moves, start_from = (45.0, 70.0) if len(periods) > 1 else (16.0, 10.0), partial(_start_from, size=size)
    return Setup(
        family, shape, 0.0, values, moves, thinned_moves, small, [is_large], atoms, atom_share, start_from
    )


FAMILIES[ConjugatePrior] = FAMILIES[LearnedDP] = _setup


def _starting_law(rng: np.random.Generator, log_alpha: Floats, sufficient: SufficientStatistics) -> Floats:
    """A draw from a prior that is flattened up to a random atom, past any that the data need."""
    offspring, allowed = np.arange(len(log_alpha)), log_alpha > -np.inf
    reach = (least_k(sufficient) + 2) * 2 ** rng.random()
    flattened = allowed & ((offspring <= reach) | (not allowed.all()))
    return draw_log_dirichlet(rng, np.where(flattened, np.maximum(log_alpha, -0.7), log_alpha), 1)[0]


def _start_from(shape: Floats, given: Mapping[str, Floats], size: int) -> float:
    if len(theta := shape[2 * size : _NODE]):
        take_theta(theta, given)
        shape[size : 2 * size] = base_log_alpha(theta, size - 1)
        shape[_PARENTS:] = prior_totals(shape[size : 2 * size])
    if "pi" in given:
        shape[:size] = workable_start(given["pi"], shape[size : 2 * size])
    return 0.0


def _values(shapes: Floats, levels: Floats, size: int) -> dict[str, Any]:
    log_pi = special.log_softmax(shapes[:, :size] + np.outer(levels, np.arange(size)), axis=1)
    theta = shapes[:, 2 * size : _NODE]
    return {"pi": np.exp(log_pi), "log_pi": log_pi} | (theta_values(theta.T) if theta.size else {})


@compiled
def _tilt(log_pi: Floats, tilt: float) -> None:
    atoms, log_weights = possible_atoms(log_pi)
    log_sum = cumulants(atoms, log_weights, tilt)[0]
    for j in range(len(log_pi)):
        log_pi[j] += j * tilt - log_sum


@compiled
def _gauge(family: TiltedFamily, shape: Floats) -> Gauge:
    """Atom moves act near a period's law. Renewals, at node 0, act where Dirichlet(alpha + known) has its mass."""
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
