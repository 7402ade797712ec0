"""The log share of each row that is in, and its doubt, by the hazard model."""

import numpy as np

from gwbayes.data.nowcasting.corrections import before_corrections
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.laplace import Fitted
from gwbayes.data.nowcasting.log_shares import LEAST_SHARE, LogShares

_FREE_VARIANCE = 9.0  # Of a row's log cases, once the trend no longer holds them.


def hazard_shares(model: HazardModel, fit: Fitted) -> LogShares:
    """Return the law of the rows' log shares, without what the trend of the cases says about them.

    That trend helped to tell when the delay changed, and by how much it may. But the fit of m has a trend of its own,
    and would count the rows' totals a second time.
    """
    triangle = model.triangle
    chances = model.expected(fit.coefficients).chances
    shares = (chances * triangle.is_in).sum(axis=1).clip(min=LEAST_SHARE)
    in_log_chances = chances * triangle.is_in / shares[:, None]

    slopes = np.zeros((triangle.rows, len(fit.coefficients)))
    slopes[:, model.of_delay] = model.law.slopes_of_sums(fit.coefficients, in_log_chances)

    variances = fit.posterior.variances.copy()
    variances[model.of_each_row] = _FREE_VARIANCE
    freed = fit.likelihood.posterior(variances)
    mean = np.log(shares) + slopes @ (freed.mean - fit.posterior.mean)
    from_cells = fit.cell_variance * ((in_log_chances - chances) ** 2).sum(axis=1)
    covariance = slopes @ freed.covariance @ slopes.T + np.diag(from_cells)
    return LogShares(mean.clip(np.log(LEAST_SHARE), 0) + np.log(before_corrections(triangle)), covariance)
