"""When months of reports say more than the hazard model does.

The chain ladder assumes no form for the delay, and knows its errors from replays. So on a long record it is the better
estimate, until reporting changes by more than it did in those replays. The hazard model shows when that is. But it
may take a batch of reports, or the days around a holiday that nobody named, for a lasting change. So where there have
been such days it must show more.
"""

import numpy as np
from scipy import special

from gwbayes.data.daily.reports import WEEK
from gwbayes.data.nowcasting.chain_ladder import chain_ladder
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.laplace import Fitted
from gwbayes.data.nowcasting.log_shares import LogShares
from gwbayes.data.nowcasting.terms import columns_of
from gwbayes.data.nowcasting.triangle import Triangle

# The chain ladder has its full weight from so many rows of reports on, if the last so many hold so many cases.
_ROWS = 84
_CASES = 400

# If the two estimates are so many standard errors apart, a change is as likely as not.
_EVEN_ERRORS = 1.5
_EVEN_ERRORS_IF_DISTURBED = 4.0

_MOST_TRUST = 0.8  # In the chain ladder on ordinary days, since a change may have only begun to show.

_RECENT_ROWS = 14
_DISTURBED = np.log(2)  # A row or a report that lies so far from its trend is no ordinary one.
_BATCH = np.log(1.3)  # Where one day's reports were so far out of line, those of the last days may be too.


def with_long_record(triangle: Triangle, modelled: LogShares, disturbed: bool) -> LogShares:
    """Return the shares that were `modelled`, mixed with those of the chain ladder as the record grows long.

    A recent change or holiday that was named is left to the hazard model, which alone knows of it.
    """
    history = triangle.rows - 1 - triangle.first_report
    maturity = np.interp(history, [triangle.longest, max(_ROWS, 2 * triangle.longest)], [0, 1]) ** 2
    is_thin = triangle.cells[-_ROWS:].sum() < _CASES
    named = [time for time in (*triangle.changes, *triangle.holidays) if time >= triangle.rows - _RECENT_ROWS]
    if named or is_thin or not maturity:
        return modelled
    ladder = chain_ladder(triangle.cells, triangle.first_report, triangle.days == 1)
    errors = _errors_apart(ladder, modelled, rows=max(WEEK // triangle.days, 1))
    if disturbed:
        trust = special.expit(_EVEN_ERRORS_IF_DISTURBED**2 - errors**2)
    else:
        trust = _MOST_TRUST * special.expit(_EVEN_ERRORS**2 - errors**2)
    return modelled.mixed(ladder, maturity * trust)


def is_disturbed(model: HazardModel, fit: Fitted) -> bool:
    """Tell whether reports come in batches, or a recent row was far out of line, as those of a holiday are."""
    for term, columns in zip(model.terms, columns_of(model.terms), strict=True):
        departures = np.abs(fit.coefficients[columns])
        if term.batches and departures.max() > _BATCH:
            return True
        if term.heavy and departures[-_RECENT_ROWS:].max() > _DISTURBED:
            return True
    return False


def _errors_apart(first: LogShares, second: LogShares, rows: int) -> float:
    """Return the standard errors between two estimates of the mean log share of the last `rows`."""
    first = first.latest(rows)
    second = second.latest(rows)
    variance = (first.covariance + second.covariance).mean()
    return float(np.abs(second.mean - first.mean).mean() / np.sqrt(variance + 1e-12))
