"""What a reader must know of the share of cases that were seen."""

from collections.abc import Iterator

import numpy as np

from gwbayes.inference.posterior import Posterior

_UNMOVED = 0.8, 0.4  # The least sd that is left, and the largest shift of the mean, both in sds of the prior.
_TRUE = (
    "The answers are about the true process, unseen cases included. Each case is taken to be seen independently, "
    "with the same chance at all times. gw.detection_sensitivity shows how much that chance matters."
)
_INCOMPLETE = (
    "The true size of each generation that is incomplete or was not counted is estimated with the rest, as true_cases. "
    "Any completeness is taken as known, so doubt about it is not in the intervals."
)


def share_notes(posterior: Posterior) -> Iterator[str]:
    """Notes that cases were missed, and for each uncertain share whether the data had a say in it."""
    if not posterior.misses:
        return
    sufficient = posterior.required_record("This").data.sufficient
    if any((shares < 1).any() for part in sufficient.missed for shares in part.completeness):
        yield _INCOMPLETE
    if not all(part.share.whole for part in (*sufficient.missed, *sufficient.other)):
        yield _TRUE
    for share, draws in posterior.shares.items():
        a, b = share.beta
        sd = np.sqrt(a * b / (a + b + 1)) / (a + b)
        if draws.std() > _UNMOVED[0] * sd and abs(draws.mean() - share.typical) < _UNMOVED[1] * sd:
            yield f"The data say next to nothing about the share of cases seen: its estimate is the prior's, {share}."
        else:
            low, high = np.quantile(draws, [0.05, 0.95])
            yield (
                f"The data moved the share of cases seen to {low:.0%} to {high:.0%} (prior: {share}). They can "
                "tell it only from the shape of the law and the noise in the counts, so that is no measurement."
            )
