"""Leaps: theta and all of pi are proposed at once. Where a learned DP has few data, that beats atom moves."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha, log_collapsed, nudged
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.inference.sampling.kernels.sweep import recount
from gwbayes.inference.sampling.kernels.weight_moves import carry_gamma
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import (
    LOG_FAINT,
    SMALLEST_LOG_SHAPE,
    draw_log_gamma,
    draw_log_small_gamma,
    faint_wait,
    normalize,
)
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.reach import exact_log_reach, rough_log_reach
from gwbayes.models.variates import exponential, gaussian, uniform

_FREEDOM = 6.0
_IMPUTED = 0.3  # The share of moves that impute the counts.
_NEAR = 0.6  # The share of moves that stay near. They free the states that the guide seldom proposes.
_LOG_UNUSED = -4.0  # Even a near move draws a weight afresh if its log alpha is below this.
_LOG_DWARFING = -3.0  # Beside a gamma variable with this log, faint ones count for nothing.
_FARTHEST = 40.0  # In theta. The prior has no weight past this, and the base would overflow.


class Guide(NamedTuple):
    """A Student's t that is near the posterior of theta: its centre, and a lower triangular root of its scale."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, thetas: Floats) -> "Guide":
        """Wider than these draws, as the states that hold a chain lie in their tails; the more so if they are few."""
        root = 1.25 * np.linalg.cholesky(np.cov(thetas.T) + 4 / len(thetas) * np.eye(3))
        return cls(thetas.mean(axis=0), root.astype(float, order="C"))


@compiled
def _log_guide(guide: Guide, theta: Floats) -> float:
    scores, square = np.empty(3), 0.0
    for i in range(3):
        scores[i] = theta[i] - guide.centre[i]
        for j in range(i):
            scores[i] -= guide.root[i, j] * scores[j]
        scores[i] /= guide.root[i, i]
        square += scores[i] ** 2
    return -0.5 * (_FREEDOM + 3) * math.log1p(square / _FREEDOM)


@compiled
def _draw_guide(rng: np.random.Generator, guide: Guide) -> Floats:
    stretch = math.sqrt(0.5 * _FREEDOM / math.exp(draw_log_gamma(rng, math.log(0.5 * _FREEDOM))))
    theta = guide.centre.copy()
    for j in range(3):
        score = stretch * gaussian(rng)
        for i in range(j, 3):
            theta[i] += guide.root[i, j] * score
    return theta


@compiled
def _carry_lazily(
    rng: np.random.Generator,
    log_gammas: Floats,
    before: Floats,
    after: Floats,
    counts: Ints,
    log_share: float,
    needed: int,
) -> float:
    """`carry_weights` of these gamma variables, in place. Returns the log of the sum that they are divided by.

    Past the atom `needed`, most weights are too faint to sway a test. Those are left at -inf for `_fill_faint`, so only
    an accepted proposal pays for them. One exponential wait passes over a whole run of them, as it has no memory.
    """
    wait, top = exponential(rng), -np.inf
    for j in range(len(log_gammas)):
        if j <= needed or counts[j] or max(before[j], after[j]) >= _LOG_UNUSED:
            log_gammas[j] = carry_gamma(
                rng, log_gammas[j], before[j], after[j], counts[j], log_share, _LOG_UNUSED
            )
        else:
            passed = faint_wait(after[j])
            if wait > passed:
                log_gammas[j], wait = -np.inf, wait - passed
                continue
            log_gammas[j], wait = draw_log_small_gamma(rng, after[j], wait), exponential(rng)
        top = max(top, log_gammas[j])
    if top < _LOG_DWARFING:
        _fill_faint(rng, after, 0.0, log_gammas)
    return normalize(log_gammas)


@compiled
def _fill_faint(rng: np.random.Generator, log_alpha: Floats, log_total: float, log_pi: Floats) -> None:
    for j in range(len(log_pi)):
        if log_pi[j] == -np.inf:
            inverse = math.exp(-max(log_alpha[j], SMALLEST_LOG_SHAPE))
            log_pi[j] = LOG_FAINT - exponential(rng) * inverse - log_total


@compiled
def leap(
    rng: np.random.Generator,
    pairs: Problem,
    reach: Ints,
    theta: Floats,
    prior: Floats,
    guide: Guide,
    known: Ints,
    log_pi: Floats,
    moves: int,
    error: float,
) -> float:
    """Propose theta, nearby or from the guide, and pi given it and the counts. Leaves their posterior invariant.

    The Dirichlet densities cancel. That leaves the `pairs`, and the `reach` factors of unfinished chains. Each move
    either sums out the pairs' counts or imputes them, as either kind alone is held by some states. As in an excursion,
    the `moves` are made under a stand-in for the factors, which then accept or refuse their end. `error` is what the
    stand-in lacks at `log_pi`, or NaN if unknown. The same is returned.
    """
    k, fresh, counts = len(known) - 1, np.empty(len(known)), known.copy()
    Z = np.empty((len(pairs.parents), k + 1), np.int64)
    end, log_end, log_alpha, moved = theta, log_pi, base_log_alpha(theta, k), False
    rough = start = rough_log_reach(log_pi, reach)
    needed, summed = (
        0,
        np.nan,
    )  # The pairs' largest atom, and their log-likelihood at the end if that is known.
    for children in pairs.children:
        needed = max(needed, children)
    for _ in range(moves):
        near, imputed = uniform(rng) < _NEAR, uniform(rng) < _IMPUTED
        proposal = nudged(rng, end, int(3 * uniform(rng))) if near else _draw_guide(rng, guide)
        if not max(abs(proposal[0]), abs(proposal[1]), abs(proposal[2])) < _FARTHEST:
            continue
        floor = rough - exponential(rng)
        if imputed:
            impute(rng, log_end, pairs.parents, pairs.children, Z)
            recount(Z, counts)
        else:
            summed = marginal_log_likelihood(pairs, log_end, -np.inf) if math.isnan(summed) else summed
            floor += summed
        cases = 0
        for j in range(k + 1):
            counts[j] = known[j] + imputed * counts[j]
            cases += counts[j]
        proposed_alpha = base_log_alpha(proposal, k)
        floor += log_collapsed(end, prior, log_alpha, counts)
        floor -= log_collapsed(proposal, prior, proposed_alpha, counts)
        if not near:
            floor += _log_guide(guide, proposal) - _log_guide(guide, end)
        if floor > 0 and reach[:, 2].min() > 0:
            continue
        log_share = math.log(1 - 0.4 * uniform(rng)) if near else -np.inf
        log_scale = draw_log_gamma(rng, math.log(math.exp(end[0]) + cases))
        for j in range(k + 1):
            fresh[j] = log_scale + log_end[j]
        before = log_alpha if near else proposed_alpha
        log_total = _carry_lazily(rng, fresh, before, proposed_alpha, counts, log_share, needed)
        proposed = rough_log_reach(fresh, reach)
        of_pairs = 0.0 if imputed else marginal_log_likelihood(pairs, fresh, floor - proposed)
        if proposed + of_pairs > floor:
            _fill_faint(rng, proposed_alpha, log_total, fresh)
            summed = np.nan if imputed else of_pairs
            end, log_end, log_alpha, rough, moved = proposal, fresh.copy(), proposed_alpha, proposed, True
    if not moved:
        return error
    if math.isnan(error):
        error = exact_log_reach(log_pi, reach) - start
    end_error = exact_log_reach(log_end, reach) - rough
    if not end_error > error - exponential(rng):
        return error
    for i in range(3):
        theta[i] = end[i]
    for j in range(k + 1):
        log_pi[j] = log_end[j]
    return end_error
