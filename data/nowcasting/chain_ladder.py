"""The share of each day's cases that has been reported so far, learned from the days before.

Of a day's cases that are in after a delay of d, a share came at d itself. That is the reverse-time hazard of Lagakos,
Barraj and De Gruttola (1988), which right truncation does not bias, and the product of its complements is the
chain-ladder estimate. Its doubt is that of the same estimate on earlier days, as in Wolffram et al. (2023).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, signal

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.nowcasting.log_shares import LEAST_SHARE, LogShares

# In rows of the triangle.
_PATTERN_HALF_LIFE = 56
_LEVEL_HALF_LIFE = 3
_REPLAYS = 90
_CORRELATION_LENGTH = 4

# How many reports it takes for an estimate to count as much as the coarser one that it refines.
_CELL_REPORTS = 5
_WEEKDAY_REPORTS = 20
_LEVEL_REPORTS = 50

# The prior of each part of the error in the log odds of being reported, and the replays that it is worth.
_PRIOR_SD = 0.2
_PRIOR_REPLAYS = 5

# Replays mostly test short delays. At the longest, the error is taken to be so many times as large.
_TAIL_DOUBT = 3


class _Risks(NamedTuple):
    """What the hazards are estimated from, at (day of report, weekday of the case, delay).

    Attributes
    ----------
    came
        The cases that were reported after just that delay.
    at_risk
        The cases of the same date that were in by then, those included.
    """

    came: Floats
    at_risk: Floats

    def remembered(self, half_life: float) -> "_Risks":
        """Return the sums over the reports up to each day, in which older ones count for less."""
        decay = 0.5 ** (1 / half_life)
        came = signal.lfilter([1], [1, -decay], self.came, axis=0)
        at_risk = signal.lfilter([1], [1, -decay], self.at_risk, axis=0)
        return _Risks(came, at_risk)


class _ErrorVariances(NamedTuple):
    """The variances of the three parts of a row's error in the log odds of being reported."""

    common: float
    neighbours: float
    own: float


class _Replays(NamedTuple):
    """The nowcasts of earlier days beside what has come since, at (day of the replay, age of the row).

    Attributes
    ----------
    surprise, information
        The cases that were in beyond those that were expected, and the binomial variance of that.
    maturity
        From 0 to 1: how near what has come since is to all that was to come.
    """

    surprise: Floats
    information: Floats
    maturity: Floats


def chain_ladder(cells: Floats, first_report: int, by_weekday: bool) -> LogShares:
    """Return the log shares of the rows that are still filling, in a reporting triangle whose last row is the present.

    Parameters
    ----------
    cells
        The cases of row t that were reported d rows later, at (t, d). Corrections are negative.
    first_report
        The row of the first report, which may hold any backlog and so teaches nothing.
    by_weekday
        Whether the rows are days.
    """
    rows, width = cells.shape
    forgotten = max(rows - width - _REPLAYS - 4 * _PATTERN_HALF_LIFE, 0)
    cells = cells[forgotten:]
    first_report = max(first_report - forgotten, 0)
    weekdays = WEEK if by_weekday else 1
    expected = _expected_shares(cells, first_report, weekdays)

    today = len(cells) - 1
    ages = np.arange(width - 1)[::-1]  # Of the rows that are still filling.
    shares = expected[today, (today - ages) % weekdays, ages]

    variances = _error_variances(_replays(cells, expected, first_report))
    covariance = np.tensordot(variances, _correlations(len(ages)), 1)
    # The log share moves by 1 - share for each unit of the log odds.
    slopes = np.abs(1 - shares) * (1 + (_TAIL_DOUBT - 1) * (ages / len(ages)) ** 2)
    return LogShares(np.log(shares), covariance * np.outer(slopes, slopes))


def pooled_shares(ages: Ints, delays: Ints, cases: Floats, longest: int) -> Floats:
    """Return the share that is in after each delay up to `longest`, of all that come by then.

    It has no weekday and no drift. The `cases` came after these `delays`, and their dates are now of these `ages`.
    """

    def cases_by(delay: Ints) -> Floats:
        return np.bincount(delay.clip(max=longest + 1), cases, longest + 2)[:-1].astype(float)

    came = cases_by(delays)
    too_young = cases_by(ages + 1)  # From that delay on, their dates can no longer be seen.
    at_risk = (came - too_young).cumsum()
    hazards = came / (at_risk + _CELL_REPORTS)
    return _shares_from(hazards)


def _shares_from(hazards: Floats) -> Floats:
    """Return the share that is in after each delay, on the last axis: the product of 1 - hazard over longer ones."""
    in_before = 1 - hazards[..., 1:]
    factors = np.append(in_before, np.ones_like(hazards[..., :1]), axis=-1)
    return factors[..., ::-1].cumprod(axis=-1)[..., ::-1]


def _expected_shares(cells: Floats, first_report: int, weekdays: int) -> Floats:
    """Return at (j, k, d) the share of a day of weekday k that is in after d days, as the reports up to day j tell.

    The hazards of the last months give a pattern by delay and weekday, and those of the last days its present level.
    """
    risks = _risks(cells, first_report, weekdays)
    last_months = risks.remembered(_PATTERN_HALF_LIFE)
    last_days = risks.remembered(_LEVEL_HALF_LIFE)

    hazards = _hazards_by_delay(last_months)
    hazards = _refined(hazards, last_months, _pool_by_weekday_of_report, _WEEKDAY_REPORTS)
    hazards = _refined(hazards, last_months, _pool_nothing, _CELL_REPORTS)
    hazards = _refined(hazards, last_days, _pool_nearby_delays, _LEVEL_REPORTS)
    return _shares_from(hazards.clip(-0.5, 1)).clip(min=LEAST_SHARE)


def _risks(cells: Floats, first_report: int, weekdays: int) -> _Risks:
    """Return the triangle by the day of the report, without the first report and the delay of 0."""
    rows, width = cells.shape
    report, delay = np.meshgrid(np.arange(rows), np.arange(width), indexing="ij")
    row = report - delay
    teaches = (row >= 0) & (report > first_report) & (delay > 0)
    has_weekday = row[:, None] % weekdays == np.arange(weekdays)[:, None]
    used = teaches[:, None] & has_weekday

    so_far = cells.cumsum(axis=1).clip(min=0)
    came = cells[row.clip(min=0), delay]
    at_risk = so_far[row.clip(min=0), delay]
    return _Risks(came[:, None] * used, at_risk[:, None] * used)


def _hazards_by_delay(risks: _Risks) -> Floats:
    """Return the hazard of each delay, with all weekdays together."""
    came = risks.came.sum(axis=1, keepdims=True)
    at_risk = risks.at_risk.sum(axis=1, keepdims=True)
    return (came / (at_risk + 0.5)).clip(max=0.999)


def _refined(hazards: Floats, risks: _Risks, pool: Callable[[Floats], Floats], prior_reports: int) -> Floats:
    """Scale the odds by each pool's Mantel-Haenszel odds ratio, which is drawn toward 1 by so many `prior_reports`.

    `pool` gives each cell the sum over the cells that share its ratio. A negative hazard is that of corrections.
    """
    excess = (risks.came - hazards * risks.at_risk) * np.sign(hazards)
    expected = np.abs(hazards) * (risks.at_risk - risks.came).clip(min=0)
    odds_ratio = (1 + pool(excess) / (pool(expected) + prior_reports)).clip(0.01, 100)
    return hazards * odds_ratio / (1 + hazards.clip(min=0) * (odds_ratio - 1))


def _pool_by_weekday_of_report(values: Floats) -> Floats:
    _, weekdays, delays = values.shape
    reported_on = np.add.outer(np.arange(weekdays), np.arange(delays)) % weekdays
    sums = np.tensordot(values, np.eye(weekdays)[reported_on], 2)
    return sums[:, reported_on]


def _pool_nothing(values: Floats) -> Floats:
    return values


def _pool_nearby_delays(values: Floats) -> Floats:
    log_delays = np.log1p(np.arange(values.shape[-1]))
    nearness = np.exp(-0.5 * np.subtract.outer(log_delays, log_delays) ** 2)
    return values.sum(axis=1, keepdims=True) @ nearness


def _replays(cells: Floats, expected: Floats, first_report: int) -> _Replays:
    """Make the nowcasts of earlier days again, and judge each on what has come since."""
    today = len(cells) - 1
    longest = cells.shape[1] - 1
    so_far = cells.cumsum(axis=1).clip(min=0)

    day = np.arange(max(today - _REPLAYS, first_report + 3), today)[:, None]
    age_then = np.arange(longest)
    row = day - age_then
    weekday = row % expected.shape[1]
    # A replay knew of no delay longer than its own record.
    age_now = np.minimum(today - row, np.minimum(day, longest))

    share_then = expected[day, weekday, age_then]
    share_now = expected[day, weekday, age_now]
    can_be_judged = (row >= 0) & (age_now > age_then)
    cases_then = so_far[row.clip(min=0), age_then]
    cases_now = so_far[row.clip(min=0), age_now] * can_be_judged

    chance = share_then / share_now  # That a case which is in now was in then.
    to_come = np.maximum(np.abs(1 - share_then), 1e-9)
    return _Replays(
        surprise=cases_then - cases_now * chance,
        information=cases_now * chance * np.abs(1 - chance),
        maturity=(np.abs(share_now - share_then) / to_come).clip(max=1) ** 2,
    )


def _error_variances(replays: _Replays) -> _ErrorVariances:
    """Estimate the parts of the error by the method of moments. A replay counts for more the more mature it is."""
    # Each error, surprise / information, has the binomial variance 1 / information beside its three parts.
    prior_variance = 3 * _PRIOR_SD**2
    damping = replays.maturity * (replays.information > 0) / (1 + prior_variance * replays.information)
    errors = replays.surprise * damping
    weights = replays.information * damping
    binomial_part = np.diag((weights * damping).sum(axis=0))
    products = errors.T @ errors - binomial_part
    exposure = weights.T @ weights

    # Weighted least squares of the products on the three correlations, with no variance below 0.
    basis = _correlations(len(products)).reshape(3, -1)
    # The prior counts as a few replays, in which one row's error was seen without noise.
    prior_weight = _PRIOR_REPLAYS / prior_variance**2
    normal_matrix = (basis * exposure.ravel()) @ basis.T + prior_weight * np.eye(3)
    moments = basis @ products.ravel() + prior_weight * _PRIOR_SD**2
    root = np.linalg.cholesky(normal_matrix)
    variances, _ = optimize.nnls(root.T, np.linalg.solve(root, moments))
    return _ErrorVariances(*variances)


def _correlations(rows: int) -> Floats:
    """Return the correlations between rows of each part of an error, in the order of `_ErrorVariances`."""
    apart = np.abs(np.subtract.outer(np.arange(rows), np.arange(rows)))
    common = np.ones_like(apart)
    neighbours = np.exp(-apart / _CORRELATION_LENGTH)
    own = apart == 0
    return np.array([common, neighbours, own])
