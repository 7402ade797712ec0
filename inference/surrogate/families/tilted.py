"""The family of Dirichlet weights, whose level is a tilt.

The weights that a move changes are a random tilt of the reference law, and the levels then find that law among their
tilts. So a large first period does not hold the weights back.
"""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.atom_proposals import Proposals
from gwbayes.inference.imputation.base_moves import base_log_alpha
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.problem import Problem
from gwbayes.inference.imputation.schedule import atom_proposals
from gwbayes.inference.imputation.starting import workable_start
from gwbayes.inference.imputation.theta import (
    hyperprior_of,
    starting_theta,
    take_theta,
    theta_values,
)
from gwbayes.inference.mcmc.predictor import CompiledPredictor, product
from gwbayes.inference.surrogate.families.augmentation import (
    Augmented,
    draw_log_exposure,
    impute_periods,
    log_not_conjugate,
    propose_reference,
)
from gwbayes.inference.surrogate.families.family import FAMILIES, Setup
from gwbayes.inference.surrogate.families.partly_traced import impute_partly_traced, log_partly_traced
from gwbayes.inference.surrogate.families.tilted_law import (
    Gauge,
    PriorTotals,
    TiltedLaw,
    gauge_law,
    tilted_law,
)
from gwbayes.inference.surrogate.families.tilting import cumulants, support_of
from gwbayes.inference.surrogate.families.weight_proposals import (
    Renewals,
    Weights,
    copy_weights,
    prior_totals,
    propose_atom_move,
    propose_renewal,
)
from gwbayes.inference.surrogate.periods import Guesses, PairChoice, Pairs, Periods, is_large, starts_of
from gwbayes.inference.surrogate.state import Point
from gwbayes.inference.surrogate.thinning.kernel_data import traced_rows
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.priors.learned_dp import LearnedDP
from gwbayes.models.priors.tabulated import ConjugatePrior, least_k

RENEWALS, ATOM_MOVES = range(2)  # The modes.

# A shape holds the `Weights`, and then the node of the gauge and the `PriorTotals`.
GAUGE_NODE, _PRIOR_PARENTS, _PRIOR_CHILDREN = range(-3, 0)


@register_jitable
def _weights_in(shape: Floats, size: int) -> Weights:
    """Return a view of the weights in a shape, whose laws have `size` atoms. Called from Python, it stays Python."""
    return Weights(log_pi=shape[:size], log_alpha=shape[size : 2 * size], theta=shape[2 * size : GAUGE_NODE])


@compiled
def _write_prior_totals(shape: Floats, log_alpha: Floats) -> None:
    totals = prior_totals(log_alpha)
    shape[_PRIOR_PARENTS] = totals.parents
    shape[_PRIOR_CHILDREN] = totals.children


class TiltedFamily(NamedTuple):
    """The `Family` of Dirichlet weights. It proposes renewals, or atom moves near one period's law.

    Attributes
    ----------
    known, doubtful
        The traced or settled cases with each number of offspring, and a row for each pair whose counts are in doubt.
    partly_traced
        The `traced_rows` of the cases whose offspring were seen in part.
    traced_parents, traced_children
        The rough totals of all traced or settled cases.
    """

    known: Ints
    doubtful: Pairs
    partly_traced: Ints
    traced_parents: float
    traced_children: float
    renewals: Renewals
    atom_proposals: Proposals

    def weights(self, shape: Floats) -> Weights:
        """Return a view of the weights in a shape."""
        return _weights_in(shape, len(self.known))

    def for_pairs(self, parents: Ints, children: Ints) -> "TiltedFamily":
        """Return the family with the same proposals and other data, which are a row of pairs for each period."""
        doubtful = Pairs.of_rows(parents, children, _is_doubtful)
        settled = Pairs.of_rows(parents, children, _is_settled)
        known = np.bincount(settled.children, minlength=len(self.known))
        known[0] += (settled.parents - 1).sum()
        return self._replace(known=known, doubtful=doubtful)

    def law(self, shape: Floats, periods: Periods, guesses: Guesses) -> TiltedLaw:
        log_pi = _weights_in(shape, len(self.known)).log_pi
        prior = PriorTotals(shape[_PRIOR_PARENTS], shape[_PRIOR_CHILDREN])
        gauge = _gauge(shape, self.traced_parents, self.traced_children)
        return tilted_law(periods, guesses, log_pi, prior, gauge)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        weights = _weights_in(shape, len(self.known))
        new_shape = shape.copy()
        if mode == ATOM_MOVES:
            proposal, log_ratio = propose_atom_move(rng, self.known, weights, self.atom_proposals)
        else:
            known = self.known.copy()
            old_traced = impute_partly_traced(rng, self.partly_traced, shares, weights.log_pi, known)
            proposal, log_ratio = propose_renewal(rng, known, weights, self.renewals)
            log_ratio += old_traced - log_partly_traced(self.partly_traced, shares, proposal.log_pi)
            if len(proposal.theta):
                _write_prior_totals(new_shape, proposal.log_alpha)
        copy_weights(proposal, _weights_in(new_shape, len(self.known)))
        return new_shape, log_ratio

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats, mode: int) -> float:
        """Draw the node of the gauge, and tilt the weights so that its level is a draw from the gauge's law."""
        node = 0
        if mode == ATOM_MOVES:
            node = 1 + int(rng.random() * (len(levels) - 1))
        shape[GAUGE_NODE] = node
        log_pi = _weights_in(shape, len(self.known)).log_pi
        gauge = _gauge(shape, self.traced_parents, self.traced_children)
        centre, scale = gauge_law(gauge, cumulants(support_of(log_pi), levels[node]))
        tilt = levels[node] - rng.logistic(centre, scale)
        _tilt(log_pi, tilt)
        return -tilt

    def augment(
        self, rng: np.random.Generator, point: Point, periods: Periods, predictor: CompiledPredictor
    ) -> bool:
        """Draw Z, and make a move that leaves p(theta, pi | Z, shifts) invariant."""
        size = len(self.known)
        weights = _weights_in(point.shape, size)
        _tilt(weights.log_pi, point.vector[0])
        point.vector[0] = 0.0
        levels = product(predictor.matrix, point.vector)

        Z = np.zeros((len(self.doubtful.parents), size), np.int64)
        impute_periods(rng, weights.log_pi, levels, self.doubtful, Z)
        counts = self.known.copy()
        for pair in range(len(Z)):
            for j in range(size):
                counts[j] += Z[pair, j]
        augmented = Augmented(counts, draw_log_exposure(rng, periods.parents, weights, levels))

        proposal = propose_reference(rng, self.renewals.hyperprior, weights, augmented)
        log_ratio = log_not_conjugate(periods.reach, predictor, proposal.log_pi, levels, point.sds)
        log_ratio -= log_not_conjugate(periods.reach, predictor, weights.log_pi, levels, point.sds)
        if log_ratio > -rng.standard_exponential():
            copy_weights(proposal, weights)
        _write_prior_totals(point.shape, weights.log_alpha)
        return True


@compiled
def _tilt(log_pi: Floats, tilt: float) -> None:
    """Tilt the weights in place, so that they still sum to 1."""
    log_sum = cumulants(support_of(log_pi), tilt).log_sum
    for j in range(len(log_pi)):
        log_pi[j] += j * tilt - log_sum


@compiled
def _gauge(shape: Floats, traced_parents: float, traced_children: float) -> Gauge:
    """Return the gauge of a shape.

    Atom moves act near a period's law. Renewals, at node 0, act where Dirichlet(alpha + known) has its mass.
    """
    node = int(shape[GAUGE_NODE])
    if node:
        return Gauge(node, 0.0, 0.0)
    return Gauge(node, shape[_PRIOR_PARENTS] + traced_parents, shape[_PRIOR_CHILDREN] + traced_children)


def _is_doubtful(parents: Ints, children: Ints) -> np.ndarray:
    """Tell whether the children of each pair could be shared among its parents in several ways."""
    return (parents > 1) & (children > 1)


def _is_settled(parents: Ints, children: Ints) -> np.ndarray:
    return ~_is_doubtful(parents, children)


def _is_small(parents: Ints, children: Ints) -> np.ndarray:
    return _is_doubtful(parents, children) & ~is_large(parents, children)


def _set_up(
    rng: np.random.Generator,
    prior: ConjugatePrior | LearnedDP,
    sufficient: SufficientStatistics,
    periods: Sequence[SufficientStatistics],
    m: float,
) -> Setup:
    if isinstance(prior, LearnedDP):
        theta = starting_theta(rng, prior)
        hyperprior = hyperprior_of(prior)
        log_alpha = base_log_alpha(theta, prior.cut)
        atoms = len(log_alpha) // 6
        thinned_moves = 100.0
        atom_move_share = 0.25
    else:
        theta = np.zeros(0)
        hyperprior = np.zeros(0)
        log_alpha = np.array(prior.log_alpha(), dtype=float)
        atoms = int(np.count_nonzero(log_alpha > -6)) + 3
        thinned_moves = 45.0
        atom_move_share = 0.7 if log_alpha.min() < -3 else 0.25

    family = _family(sufficient, periods, log_alpha, hyperprior, m)
    log_pi = _starting_law(rng, log_alpha, sufficient.rough)
    gauge_node = 0.0
    changes = len(periods) > 1
    return Setup(
        family=family,
        shape=np.concatenate([log_pi, log_alpha, theta, [gauge_node], prior_totals(log_alpha)]),
        level=0.0,
        values=partial(_values, family),
        shape_moves=45.0 if changes else 16.0,
        predictor_moves=70.0 if changes else 10.0,
        thinned_moves=thinned_moves,
        choices=[PairChoice(_is_small, is_large)],
        watched=lambda shape: family.weights(shape).theta,
        atoms=atoms,
        second_mode=atom_move_share,
        start_from=partial(_start_from, family),
    )


FAMILIES[ConjugatePrior] = _set_up
FAMILIES[LearnedDP] = _set_up


def _family(
    sufficient: SufficientStatistics,
    periods: Sequence[SufficientStatistics],
    log_alpha: Floats,
    hyperprior: Floats,
    m: float,
) -> TiltedFamily:
    """Lay out the counts of the data, and suit the proposals to their size."""
    size = len(log_alpha)
    table = CountTable.of_statistics(SufficientStatistics.joined(periods), size - 1)
    first_pairs = starts_of([0, *(len(period.parents) for period in periods)])
    doubtful = Pairs(
        starts=np.searchsorted(table.doubtful, first_pairs),
        parents=table.problem.parents,
        children=table.problem.children,
        repeats=np.ones_like(table.problem.parents),
    )

    rough = sufficient.rough
    traced = np.pad(rough.traced, (0, size))[:size] + table.settled.sum(axis=0)
    observations = len(rough.parents) + len(rough.unfinished) + rough.traced.sum()
    _, unfinished_sizes = rough.unfinished.T
    cases = rough.total_parents + unfinished_sizes.sum()
    all_cases_as_one_pair = Problem.of(np.array([cases]), np.zeros(1, dtype=np.int64))
    return TiltedFamily(
        known=table.known,
        doubtful=doubtful,
        partly_traced=traced_rows(sufficient),
        traced_parents=float(traced.sum()),
        traced_children=float(traced @ np.arange(size)),
        renewals=Renewals(hyperprior, m, depth=1.5 + 0.7 * math.log1p(observations)),
        atom_proposals=atom_proposals(all_cases_as_one_pair, np.logaddexp(log_alpha, table.log_known)),
    )


def _starting_law(rng: np.random.Generator, log_alpha: Floats, sufficient: SufficientStatistics) -> Floats:
    """Draw log weights from a prior that is flattened up to a random atom, past any that the data need."""
    last_flattened = (least_k(sufficient) + 2) * 2 ** rng.random()
    flattened = log_alpha > -np.inf
    if flattened.all():
        flattened = np.arange(len(log_alpha)) <= last_flattened
    flat_log_alpha = np.where(flattened, np.maximum(log_alpha, -0.7), log_alpha)
    return draw_log_dirichlet(rng, flat_log_alpha, 1)[0]


def _start_from(family: TiltedFamily, shape: Floats, given: Mapping[str, Floats]) -> float:
    weights = family.weights(shape)
    if len(weights.theta):
        take_theta(weights.theta, given)
        weights.log_alpha[:] = base_log_alpha(weights.theta, len(weights.log_alpha) - 1)
        _write_prior_totals(shape, weights.log_alpha)
    if "pi" in given:
        weights.log_pi[:] = workable_start(given["pi"], weights.log_alpha)
    return 0.0


def _values(family: TiltedFamily, shapes: Floats, levels: Floats) -> dict[str, np.ndarray]:
    weights = family.weights(shapes.T)  # Each of its arrays has a column for each draw.
    tilts = np.outer(levels, np.arange(len(weights.log_pi)))
    log_pi = special.log_softmax(weights.log_pi.T + tilts, axis=1)
    values = {"pi": np.exp(log_pi), "log_pi": log_pi}
    if len(weights.theta):
        values |= theta_values(weights.theta)
    return values
