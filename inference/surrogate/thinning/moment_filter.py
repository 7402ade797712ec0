"""An assumed-density filter for the hidden sizes, from the law's first two moments. It is only a surrogate.

The law of each size is kept in the family of `log_katz`, which a binomial count leaves as it is. So a rare jump is
no surprise to an uneven law, as it would be to a Kalman filter.
"""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.thinning.layout import IMPORTS, LOCAL, NODE, SHARE, Thinning
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.katz import excess_of, log_katz

# The columns of what `filter_sizes` writes: the moments of the local cases before their count is seen, and of the
# unseen cases after.
AHEAD, AHEAD_VARIANCE, UNSEEN, UNSEEN_VARIANCE = range(4)
_MOST_TWIST = 0.8  # As a share of that at which the unseen cases would be infinite.


@compiled
def total_shares(thinning: Thinning, shares: Floats) -> Floats:
    """The share of each total that was seen, which is what the filters take as `shares`."""
    each = thinning.completeness.copy()
    for i in range(len(each)):
        each[i] *= shares[thinning.totals[i, SHARE]]
    return each


@compiled
def filter_sizes(totals: Ints, moments: Floats, shares: Floats, found: Floats) -> float:
    """The surrogate's log-likelihood of the totals, up to a constant. `moments` has m and the variance of each node."""
    total = size = spread = 0.0
    for i in range(len(totals)):
        seen, share, node = float(totals[i, LOCAL]), shares[i], totals[i, NODE]
        outside = totals[i, IMPORTS] if node else seen + 1
        unseen = outside * (1 - share) / share
        if node:
            m = moments[node, 0]
            mean, variance = m * size + 1e-9, moments[node, 1] * size + m * m * spread + 1e-9
            excess = excess_of(seen, mean, variance)
            total += log_katz(seen, share * mean, excess)
            local = (1 - share) * mean * (1 + excess * seen) / (1 + excess * share * mean)
            spread = unseen / share + local * max(1 + local * excess / (1 + excess * seen), 1e-3)
            unseen += local
            found[i, AHEAD], found[i, AHEAD_VARIANCE] = mean, mean * (1 + excess * mean)
        else:
            spread = unseen / share
        size = seen + totals[i, IMPORTS] + unseen
        found[i, UNSEEN], found[i, UNSEEN_VARIANCE] = unseen, spread
    return total


@compiled
def smooth_sizes(totals: Ints, moments: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
    """Given all the totals: about the true size of each, its local cases, and the *twist*.

    The later totals favour each further case by about the factor exp(twist).
    """
    found = np.empty((len(totals), 4))
    filter_sizes(totals, moments, shares, found)
    sizes, local, twists = np.empty(len(totals)), np.empty(len(totals)), np.zeros(len(totals))
    for i in range(len(totals) - 1, -1, -1):
        share, unseen, spread = shares[i], found[i, UNSEEN], found[i, UNSEEN_VARIANCE]
        if i + 1 < len(totals) and totals[i + 1, NODE] and unseen > 1e-200:
            slope = moments[totals[i + 1, NODE], 0] / found[i + 1, AHEAD_VARIANCE]
            ratio = min(max(1 + slope * (local[i + 1] - found[i + 1, AHEAD]) * spread / unseen, 0.2), 1e3)
            scale = spread / unseen - 1
            twist = np.log(ratio * (1 + scale) / max(1 + ratio * scale, 1e-3))
            twists[i], unseen = min(twist, -_MOST_TWIST * np.log1p(-share)), ratio * unseen
        sizes[i] = totals[i, LOCAL] + totals[i, IMPORTS] + unseen
        local[i] = max(sizes[i] - totals[i, IMPORTS] / share, totals[i, LOCAL])
    return sizes, local, twists
