"""Leaps: a learned DP's theta and pi are proposed afresh. Where the data are few, that beats any small move."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha, log_collapsed
from gwbayes.inference.sampling.kernels.problem import Problem, marginal_log_likelihood
from gwbayes.inference.sampling.kernels.weight_moves import draw_weights
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.log_dirichlet import draw_log_gamma
from gwbayes.models.sums.reach import log_reach, rough_log_reach

_FREEDOM = 6.0
_FARTHEST = 40.0  # In theta. The prior has no weight past this, and the base would overflow.


class Guide(NamedTuple):
    """A Student's t that is near the posterior of theta: its centre, and a lower triangular root of its scale."""

    centre: Floats
    root: Floats

    @classmethod
    def of(cls, thetas: Floats) -> "Guide":
        """From some draws, and wider if they are few."""
        root = np.linalg.cholesky(np.cov(thetas.T) + 4 / len(thetas) * np.eye(3))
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
        score = stretch * rng.standard_normal()
        for i in range(j, 3):
            theta[i] += guide.root[i, j] * score
    return theta


@compiled
def leap(
    rng: np.random.Generator,
    pairs: Problem,
    reach: Ints,
    theta: Floats,
    prior: Floats,
    guide: Guide,
    counts: Ints,
    log_pi: Floats,
    moves: int,
) -> None:
    """Propose theta from the guide, and pi given it and the counts. Leaves their posterior invariant.

    The Dirichlet densities cancel. That leaves the `pairs` whose counts are summed out, and the `reach` factors of
    unfinished chains. As in an excursion, the `moves` are made under a stand-in for those factors, which then accept
    or refuse their end.
    """
    k, pi, fresh = len(counts) - 1, np.exp(log_pi), np.empty(len(counts))
    end, log_end, moved = theta, log_pi, False
    rough = start = rough_log_reach(pi, reach)
    rest = log_collapsed(theta, prior, base_log_alpha(theta, k), counts) - _log_guide(guide, theta)
    rest += marginal_log_likelihood(pairs, log_pi, -np.inf)
    for _ in range(moves):
        proposal = _draw_guide(rng, guide)
        if not max(abs(proposal[0]), abs(proposal[1]), abs(proposal[2])) < _FARTHEST:
            continue
        log_alpha = base_log_alpha(proposal, k)
        proposed_rest = log_collapsed(proposal, prior, log_alpha, counts) - _log_guide(guide, proposal)
        floor = rough + rest - proposed_rest - rng.standard_exponential()
        if floor > 0 and reach[:, 2].min() > 0:
            continue
        draw_weights(rng, log_alpha, counts, fresh)
        proposed = rough_log_reach(np.exp(fresh), reach)
        likelihood = marginal_log_likelihood(pairs, fresh, floor - proposed)
        if proposed + likelihood > floor:
            end, log_end, rough, rest, moved = (
                proposal,
                fresh.copy(),
                proposed,
                proposed_rest + likelihood,
                True,
            )
    if not moved:
        return
    if log_reach(np.exp(log_end), reach) - rough > log_reach(pi, reach) - start - rng.standard_exponential():
        for i in range(3):
            theta[i] = end[i]
        for j in range(k + 1):
            log_pi[j] = log_end[j]
