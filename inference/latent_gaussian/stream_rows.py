"""The reports of a stream near a point, as rows of the Gaussian approximation.

A long delay ties each report to many days, and smooths away all that is quicker than its sd. So the reports are pooled
in shorter blocks, and only a block's total bears on the infections. What is left tells the weekdays.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.renewal_rows import shortened

_SLIGHT = 0.06  # The share of a delay's longest lags that is moved to a shorter one.
_BLOCK = 0.4  # The length of a block, in sds of the delay.


class LinearisedStream(NamedTuple):
    """The mean of each report, and the Jacobian of its log: in all the inputs, and the part in the weekdays alone."""

    means: Floats
    jacobian: sparse.csr_array
    in_weekdays: sparse.csr_array


def stream_rows(stream: PlacedStream, linearised: LinearisedStream, noise_place: int) -> GaussianRows:
    """Return Fisher scoring's rows for the total of each block, and for each report against its block."""
    reports = stream.reports
    means = linearised.means
    residuals = 1 - reports.counts / means
    block_days = np.clip(round(_BLOCK * stream.delay.sd), 1, WEEK)
    _, blocks = np.unique((stream.days - 1 - reports.last) // block_days, return_inverse=True)
    totals = np.bincount(blocks, means)
    shares = means / totals[blocks]
    pooling = sparse.csr_array((shares, (blocks, np.arange(len(means)))))

    of_totals = GaussianRows(
        shortened(pooling @ linearised.jacobian, stream.days, _SLIGHT),
        pooling @ residuals,
        Variances.of(
            len(totals),
            fixed=1 / totals,
            weight=pooling @ (shares / reports.days),
            scale_place=noise_place,
        ),
    )
    contrasts = sparse.csr_array(sparse.identity(len(means)) - pooling[blocks])
    in_weekdays = sparse.csr_array(contrasts @ linearised.in_weekdays)
    in_weekdays.eliminate_zeros()
    kept = np.flatnonzero(np.diff(in_weekdays.indptr))
    of_weekdays = GaussianRows(
        in_weekdays[kept],
        (contrasts @ residuals)[kept],
        Variances.of(
            len(kept), fixed=1 / means[kept], weight=1 / reports.days[kept], scale_place=noise_place
        ),
    )
    return GaussianRows.stacked(of_totals, of_weekdays)
