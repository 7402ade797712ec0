"""Where to cut a law with unbounded support, and whether the cut changed the answer."""

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.tabulated import largest_possible, least_k

_ALWAYS_COVERED = 40
_SPARE_NATS = 20.0
_WIDEST = 600


def base_cut(base: Law) -> int:
    """The k past which the base adds under 1e-6 to E[X^2]."""
    squares = np.exp(base.cut(MAX_K)) * np.arange(MAX_K + 1) ** 2
    return max(1, int(np.count_nonzero(np.cumsum(squares[::-1]) > 1e-6)) - 1)


def _poisson_misfit(sufficient: SufficientStatistics) -> float:
    """Half the deviance of the pairs under Poisson offspring."""
    mean = sufficient.total_children / max(sufficient.total_parents, 1)
    return float(special.kl_div(sufficient.children, mean * sufficient.parents).sum())


def dp_cut(a: float, base: Law, sufficient: SufficientStatistics) -> int:
    """A cut that does not change the posterior under DP(a, base).

    Past the largest number of children, the cut leaves the likelihood exact. Larger generations need less:
    an atom at j costs -log(a G0(j)) nats and shrinks the Poisson misfit D to about D / j, so the cut goes
    where the cost alone exceeds the best bargain by a wide margin.
    """
    log_alpha = np.log(a) + base.cut(MAX_K)
    last = int(np.flatnonzero(log_alpha > -np.inf)[-1])
    if last < MAX_K:
        return max(last, 1)
    needed = min(max(least_k(sufficient.rough), 1), MAX_K)
    cost = np.maximum(-log_alpha, 0)
    bargain = (_poisson_misfit(sufficient.rough) / np.arange(needed, MAX_K + 1) + cost[needed:]).min()
    log_tail = np.logaddexp.accumulate(log_alpha[::-1])
    affordable = int(np.count_nonzero(log_tail > -(bargain + cost[needed] + _SPARE_NATS)))
    covered = min(largest_possible(sufficient.generous), max(affordable, 3 * needed, _ALWAYS_COVERED))
    return min(max(covered + 1, base_cut(base)), MAX_K)


def flexible_cut(sufficient: SufficientStatistics, unbounded: int = _WIDEST) -> int:
    """A cut for priors that learn their tail: ten times the scale of a negative binomial tail that fits.

    If the data are mostly unfinished chains and one is past that cut, they do not bound the scale, and the cut
    is `unbounded`.
    """
    sufficient = sufficient.rough
    mean = max(sufficient.total_children / max(sufficient.total_parents, 1), 1e-9)
    squares = sufficient.traced @ (np.arange(len(sufficient.traced)) - mean) ** 2
    squares += (
        (sufficient.children - mean * sufficient.parents) ** 2 / np.maximum(sufficient.parents, 1)
    ).sum()
    terms = max(sufficient.traced.sum() + np.count_nonzero(sufficient.parents), 1)
    scale = float(squares / terms / mean + mean + 6)
    k = min(int(10 * scale), _WIDEST)
    if sufficient.mostly_unfinished and sufficient.unfinished[:, 1].max() > 10 * scale:
        k = unbounded
    return min(max(k, 2 * least_k(sufficient) + 1), MAX_K)


def reaches_cut(sufficient: SufficientStatistics, last_weights: Floats, k: int) -> bool:
    """Whether over 1% of draws may give an unobserved parent the atom k, which stands for k or more."""
    sufficient = sufficient.generous
    parents = sufficient.parents[sufficient.children >= k].sum() + (sufficient.unfinished[:, 1] > k).sum()
    return bool(np.minimum(parents * last_weights, 1).mean() > 0.01)


def dp_cut_warning(sufficient: SufficientStatistics, pi: Floats, a: Floats, bases: Ensemble) -> str | None:
    """Why a DP's cut may have changed the answer, if it may have. `a` and `bases` may vary by draw."""
    k = pi.shape[1] - 1
    if not bases.tail(k).any() and isinstance(bases, Tabulated):
        return None
    remedy = "Raise k." if k < MAX_K else "That is the largest k; NegativeBinomial() needs no cut."
    if reaches_cut(sufficient, pi[:, k], k):
        return f"The cut at k={k} matters: the totals may hold a case with more offspring than that. {remedy}"
    share, laws = a / (a + sufficient.total_parents), Tabulated(pi)
    cut_bases = Tabulated(bases.table(k))
    lost_mean = np.mean(share * (bases.mean - cut_bases.mean))
    lost_square = np.mean(share * (bases.variance + bases.mean**2 - cut_bases.variance - cut_bases.mean**2))
    if lost_mean > 0.02 * laws.mean.std() or lost_square > 0.05 * laws.variance.std():
        return (
            f"The cut at k={k} matters: it takes {lost_mean:.2g} from m and about {lost_square:.2g} from the "
            f"offspring variance. {remedy}"
        )
    return None
