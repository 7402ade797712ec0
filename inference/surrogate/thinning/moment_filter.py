"""An assumed-density filter for the hidden sizes, from the law's first two moments. It is only a surrogate.

The law of each size is kept in the family of `log_katz`, which a binomial count leaves as it is. So a rare jump is
no surprise to an uneven law, as it would be to a Kalman filter.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.surrogate.state import MEAN, VARIANCE
from gwbayes.inference.surrogate.thinning.kernel_data import ASSUMED, IMPORTS, LOCAL, NODE, SHARE, Thinning
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.katz import excess_of, log_katz

# The columns of what `filter_sizes` finds: the moments of the local cases before their count is seen, and of the
# unseen cases after; and the children that one more parent would add.
_AHEAD, _AHEAD_VARIANCE, _UNSEEN, _UNSEEN_VARIANCE, _SLOPE = range(5)
_LARGEST_SHIFT = 200.0
_MOST_TWIST = 0.8  # As a share of that at which the unseen cases would be infinite.


class Smoothed(NamedTuple):
    """About the true size of each total and its true local cases, given all the totals.

    The later totals favour each further case of a total by about the factor exp(twist).
    """

    sizes: Floats
    local: Floats
    twists: Floats


@compiled
def total_shares(thinning: Thinning, shares: Floats) -> Floats:
    """Return the share of each total that was seen, which is what the filters take as `shares`."""
    each = thinning.completeness.copy()
    for row in range(len(each)):
        each[row] *= shares[thinning.totals[row, SHARE]]
    return each


@compiled
def crowding_of(thinning: Thinning, levels: Floats) -> float:
    """Return the `crowding` among the `levels` of an `Evaluation`, or 0 if the model has none."""
    return levels[thinning.crowding_row] if thinning.crowding_row else 0.0


@compiled
def crowded_shift(crowding: float, parents: float, assumed: int) -> float:
    """Return what so many `parents` add to a level which is that of the `assumed` number."""
    return min(max(-crowding * (parents - assumed), -_LARGEST_SHIFT), _LARGEST_SHIFT)


@compiled
def filter_sizes(totals: Ints, nodes: Floats, shares: Floats, crowding: float) -> tuple[float, Floats]:
    """Return the surrogate log-likelihood of the totals, up to a constant, and a row of moments for each total."""
    filtered = np.empty((len(totals), 5))
    log_likelihood = 0.0
    size = 0.0  # The mean and the variance of the true size of the latest total.
    size_variance = 0.0
    for row in range(len(totals)):
        seen = float(totals[row, LOCAL])
        share = shares[row]
        node = totals[row, NODE]
        outsiders = totals[row, IMPORTS] if node else seen + 1
        unseen = outsiders * (1 - share) / share
        unseen_variance = unseen / share

        if node:
            m = nodes[node, MEAN]
            slope = m
            if crowding > 0:
                response = min(nodes[node, VARIANCE] / max(m, 1e-300), 1.0)  # A steady law resists a tilt.
                m *= np.exp(response * crowded_shift(crowding, size, totals[row, ASSUMED]))
                slope = m * max(1 - response * crowding * size, -1.0)
            mean = m * size + 1e-9
            variance = nodes[node, VARIANCE] * size + slope * slope * size_variance + 1e-9
            filtered[row, _SLOPE] = slope
            excess = excess_of(seen, mean, variance)
            log_likelihood += log_katz(seen, share * mean, excess)
            filtered[row, _AHEAD] = mean
            filtered[row, _AHEAD_VARIANCE] = mean * (1 + excess * mean)

            unseen_local = (1 - share) * mean * (1 + excess * seen) / (1 + excess * share * mean)
            unseen += unseen_local
            unseen_variance += unseen_local * max(1 + unseen_local * excess / (1 + excess * seen), 1e-3)

        filtered[row, _UNSEEN] = unseen
        filtered[row, _UNSEEN_VARIANCE] = unseen_variance
        size = seen + totals[row, IMPORTS] + unseen
        size_variance = unseen_variance
    return log_likelihood, filtered


@compiled
def smooth_sizes(totals: Ints, nodes: Floats, shares: Floats, crowding: float) -> Smoothed:
    """Run the filter, and then carry what the later totals tell back to the earlier ones."""
    _, filtered = filter_sizes(totals, nodes, shares, crowding)
    sizes = np.empty(len(totals))
    local = np.empty(len(totals))
    twists = np.zeros(len(totals))
    for row in range(len(totals) - 1, -1, -1):
        unseen = filtered[row, _UNSEEN]
        variance = filtered[row, _UNSEEN_VARIANCE]
        after = row + 1
        if after < len(totals) and totals[after, NODE] and unseen > 1e-200:
            slope = filtered[after, _SLOPE] / filtered[after, _AHEAD_VARIANCE]
            surprise = local[after] - filtered[after, _AHEAD]
            ratio = min(max(1 + slope * surprise * variance / unseen, 0.2), 1e3)
            gamma_scale = variance / unseen - 1
            twist = np.log(ratio * (1 + gamma_scale) / max(1 + ratio * gamma_scale, 1e-3))
            twists[row] = min(twist, -_MOST_TWIST * np.log1p(-shares[row]))
            unseen *= ratio
        sizes[row] = totals[row, LOCAL] + totals[row, IMPORTS] + unseen
        local[row] = max(sizes[row] - totals[row, IMPORTS] / shares[row], totals[row, LOCAL])
    return Smoothed(sizes, local, twists)
