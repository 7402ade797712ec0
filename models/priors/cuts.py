"""Where to cut a law with unbounded support, and whether the cut changed the answer."""

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_K
from gwbayes.models.priors.tabulated import largest_possible, least_k

_ALWAYS_COVERED = 40  # A DP's cut leaves the likelihood of this many children exact.
_SPARE_NATS = 20.0
_WIDEST = 600


def base_cut(base: Law) -> int:
    """Return the k past which the base adds under 1e-6 to E[X^2]."""
    terms = np.exp(base.cut(MAX_K)) * np.arange(MAX_K + 1) ** 2
    tails = np.cumsum(terms[::-1])
    atoms_that_matter = int(np.count_nonzero(tails > 1e-6))
    return max(1, atoms_that_matter - 1)


def dp_cut(a: float, base: Law, sufficient: SufficientStatistics) -> int:
    """Return a cut that does not change the posterior under DP(a, base).

    Past the largest number of children, the cut leaves the likelihood exact. Larger generations need less:
    an atom at j costs -log(a G0(j)) nats and shrinks the Poisson misfit D to about D / j, so the cut goes
    where the cost alone exceeds the best bargain by a wide margin.
    """
    log_alpha = np.log(a) + base.cut(MAX_K)
    last_atom = int(np.flatnonzero(log_alpha > -np.inf)[-1])
    if last_atom < MAX_K:
        return max(last_atom, 1)

    needed = min(max(least_k(sufficient.rough), 1), MAX_K)
    cost = np.maximum(-log_alpha, 0)
    misfit_left = _poisson_misfit(sufficient.rough) / np.arange(needed, MAX_K + 1)
    best_bargain = (misfit_left + cost[needed:]).min()
    budget = best_bargain + cost[needed] + _SPARE_NATS
    log_tails = np.logaddexp.accumulate(log_alpha[::-1])
    affordable = int(np.count_nonzero(log_tails > -budget))

    wanted = max(affordable, 3 * needed, _ALWAYS_COVERED)
    covered = min(largest_possible(sufficient.generous), wanted)
    k = max(covered + 1, base_cut(base))
    return min(k, MAX_K)


def _poisson_misfit(sufficient: SufficientStatistics) -> float:
    """Return half the deviance of the pairs under Poisson offspring."""
    mean = sufficient.total_children / max(sufficient.total_parents, 1)
    return float(special.kl_div(sufficient.children, mean * sufficient.parents).sum())


def flexible_cut(sufficient: SufficientStatistics, unbounded: int = _WIDEST) -> int:
    """Return a cut for priors that learn their tail: ten times the scale of a negative binomial tail that fits.

    If the data are mostly unfinished chains and one is past that cut, they do not bound the scale, and the cut
    is `unbounded`.
    """
    rough = sufficient.rough
    reach = 10 * _tail_scale(rough)
    if rough.mostly_unfinished and rough.unfinished[:, 1].max() > reach:
        k = unbounded
    else:
        k = min(int(reach), _WIDEST)
    k = max(k, 2 * least_k(rough) + 1)
    return min(k, MAX_K)


def _tail_scale(sufficient: SufficientStatistics) -> float:
    """Return a generous scale for the tail of the negative binomial with the data's mean and variance."""
    traced = sufficient.traced
    parents = sufficient.parents
    mean = max(sufficient.total_children / max(sufficient.total_parents, 1), 1e-9)
    traced_squares = traced @ (np.arange(len(traced)) - mean) ** 2
    pair_squares = (sufficient.children - mean * parents) ** 2 / np.maximum(parents, 1)
    observations = max(traced.sum() + np.count_nonzero(parents), 1)
    variance = (traced_squares + pair_squares.sum()) / observations
    return float(variance / mean + mean + 6)


def reaches_cut(sufficient: SufficientStatistics, last_weights: Floats, k: int) -> bool:
    """Return whether over 1% of draws may give an unobserved parent the atom k, which stands for k or more."""
    generous = sufficient.generous
    in_pairs = generous.parents[generous.children >= k].sum()
    in_unfinished_chains = (generous.unfinished[:, 1] > k).sum()
    chances = np.minimum((in_pairs + in_unfinished_chains) * last_weights, 1)
    return bool(chances.mean() > 0.01)


def dp_cut_warning(sufficient: SufficientStatistics, pi: Floats, a: Floats, bases: Ensemble) -> str | None:
    """Say why a DP's cut may have changed the answer, or return None. `a` and `bases` may vary by draw."""
    k = pi.shape[1] - 1
    if isinstance(bases, Tabulated) and not bases.tail(k).any():
        return None
    remedy = "Raise k." if k < MAX_K else "That is the largest k; NegativeBinomial() needs no cut."
    if reaches_cut(sufficient, pi[:, k], k):
        return f"The cut at k={k} matters: the totals may hold a case with more offspring than that. {remedy}"

    base_share = a / (a + sufficient.total_parents)
    cut_bases = Tabulated(bases.table(k))
    lost_mean = np.mean(base_share * (bases.mean - cut_bases.mean))
    lost_square = np.mean(base_share * (_mean_square(bases) - _mean_square(cut_bases)))
    laws = Tabulated(pi)
    if lost_mean > 0.02 * laws.mean.std() or lost_square > 0.05 * laws.variance.std():
        return (
            f"The cut at k={k} matters: it takes {lost_mean:.2g} from m and about {lost_square:.2g} from the "
            f"offspring variance. {remedy}"
        )
    return None


def _mean_square(laws: Ensemble) -> Floats:
    return laws.variance + laws.mean**2
