"""The share of each day's cases that has been reported so far, learned from the days before.

Of a day's cases that are in after a delay of d, a share came at d itself. That is the reverse-time hazard of Lagakos,
Barraj and De Gruttola (1988), which right truncation does not bias, and the product of its complements is the
chain-ladder estimate. Its doubt is that of the same estimate on earlier days, as in Wolffram et al. (2023).
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, signal

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness
from gwbayes.data.daily.reports import WEEK

_PATTERN_HALF_LIFE, _LEVEL_HALF_LIFE = 56, 3  # In rows, as are the next two.
_REPLAYS, _CORRELATION_LENGTH = 90, 4
# How many reports it takes for an estimate to count as much as the coarser one that it refines.
_CELL_REPORTS, _WEEKDAY_REPORTS, _LEVEL_REPORTS = 5, 20, 50
_PRIOR_SD, _PRIOR_REPLAYS = 0.2, 5  # Of each part of the error in the log odds of being reported.
_FACTORS = 4
_TAIL_DOUBT = (
    3  # Replays mostly test short delays. At the longest, the error is taken to be so many times as large.
)
_LEAST_SHARE = 1e-3


def learned_completeness(cells: Floats, first_report: int, by_weekday: bool) -> Completeness:
    """The completeness of each row of a reporting triangle, whose last row is the present.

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
    start = max(rows - width - _REPLAYS - 4 * _PATTERN_HALF_LIFE, 0)
    cells, first_report = cells[start:], max(first_report - start, 0)
    expected = _expected_shares(cells, first_report, WEEK if by_weekday else 1)
    now, ages = len(cells) - 1, np.arange(width - 1)[::-1]
    shares = expected[now, (now - ages) % expected.shape[1], ages]
    *shared, own = _error_variances(cells, expected, first_report)
    values, vectors = np.linalg.eigh(np.tensordot(shared, _correlations(len(ages))[:2], 1))
    roots = (vectors * np.sqrt(values.clip(min=0)))[:, ::-1]
    common, slope = roots[:, :_FACTORS] * np.copysign(1, roots[-1, :_FACTORS]), np.abs(1 - shares)
    slope *= 1 + (_TAIL_DOUBT - 1) * (ages / len(ages)) ** 2
    own = np.sqrt(own + (roots[:, _FACTORS:] ** 2).sum(axis=1))
    parts = np.append(np.ones(rows - len(ages)), shares), slope[:, None] * common, slope * own
    return Completeness(*(part.round(5) for part in parts))


def pooled_shares(ages: Ints, delays: Ints, cases: Floats, longest: int) -> Floats:
    """The share that is in after each delay up to `longest`, of all that come by then, with no weekday and no drift.

    The `cases` came after these `delays`, and their dates are now of these `ages`.
    """
    came, gone = (np.bincount(x.clip(max=longest + 1), cases, longest + 2)[:-1] for x in (delays, ages + 1))
    hazards = came / (np.cumsum(came - gone) + _CELL_REPORTS)
    return np.append(np.cumprod(1 - hazards[:0:-1])[::-1], 1)


def _expected_shares(cells: Floats, first_report: int, weekdays: int) -> Floats:
    """At (j, k, d): the share of a day of weekday k that is in after d days, as the reports up to day j tell.

    The hazards of the last months give a pattern by delay and weekday, and those of the last days its present level.
    """
    report, delay = np.meshgrid(*map(np.arange, cells.shape), indexing="ij")
    row, own = report - delay, np.arange(weekdays)[:, None]
    used = ((row >= 0) & (report > first_report) & (delay > 0))[:, None] & (row[:, None] % weekdays == own)
    by_report = [x[row.clip(min=0), delay][:, None] * used for x in (cells, cells.cumsum(axis=1).clip(min=0))]

    def remembered(half_life: float) -> list[Floats]:
        return [signal.lfilter([1], [1, -(0.5 ** (1 / half_life))], x, axis=0) for x in by_report]

    def refined(
        hazards: Floats, sums: list[Floats], pool: Callable[[Floats], Floats], reports: int
    ) -> Floats:
        """Scale the odds by each pool's Mantel-Haenszel odds ratio, which is drawn toward 1 by so many `reports`."""
        came, there = sums
        excess = pool((came - hazards * there) * np.sign(hazards))
        factor = (1 + excess / (pool(np.abs(hazards) * (there - came).clip(min=0)) + reports)).clip(0.01, 100)
        return hazards * factor / (1 + hazards.clip(min=0) * (factor - 1))

    reported_on = (own + delay[0]) % weekdays
    nearness = np.exp(-0.5 * np.subtract.outer(*[np.log1p(delay[0])] * 2) ** 2)
    came, there = months = remembered(_PATTERN_HALF_LIFE)
    hazards = (came.sum(axis=1, keepdims=True) / (there.sum(axis=1, keepdims=True) + 0.5)).clip(max=0.999)
    hazards = refined(
        hazards,
        months,
        lambda x: np.tensordot(x, np.eye(weekdays)[reported_on], 2)[:, reported_on],
        _WEEKDAY_REPORTS,
    )
    hazards = refined(hazards, months, lambda x: x, _CELL_REPORTS)
    hazards = refined(
        hazards,
        remembered(_LEVEL_HALF_LIFE),
        lambda x: x.sum(axis=1, keepdims=True) @ nearness,
        _LEVEL_REPORTS,
    )
    kept = np.append(1 - hazards[..., 1:].clip(-0.5, 1), np.ones_like(hazards[..., :1]), axis=-1)
    return np.cumprod(kept[..., ::-1], axis=-1)[..., ::-1].clip(min=_LEAST_SHARE)


def _correlations(rows: int) -> Floats:
    """Of the three parts of an error: one common to all rows, one shared by neighbours, and each row's own."""
    apart = np.abs(np.subtract.outer(np.arange(rows), np.arange(rows)))
    return np.array([np.ones_like(apart), np.exp(-apart / _CORRELATION_LENGTH), apart == 0])


def _error_variances(cells: Floats, expected: Floats, first_report: int) -> Floats:
    """The variance of each part of the error in the log odds, by the method of moments on replays of earlier days.

    A replay is judged on what has come since, and counts for more the nearer that is to all that was to come.
    """
    now, longest, there = len(cells) - 1, cells.shape[1] - 1, cells.cumsum(axis=1).clip(min=0)
    replay = np.arange(max(now - _REPLAYS, first_report + 3), now)[:, None]
    age = np.arange(longest)
    row = replay - age
    later = np.minimum(now - row, np.minimum(replay, longest))
    then, since = (expected[replay, row % expected.shape[1], d] for d in (age, later))
    cases, share = there[row.clip(min=0), later] * (row >= 0) * (later > age), then / since
    information = cases * share * np.abs(1 - share)
    surprise = there[row.clip(min=0), age] - cases * share
    maturity = (np.abs(since - then) / np.maximum(np.abs(1 - then), 1e-9)).clip(max=1) ** 2
    # Each error, surprise / information, has the binomial variance 1 / information beside its three parts.
    damping = maturity * (information > 0) / (1 + 3 * _PRIOR_SD**2 * information)
    errors, weights = surprise * damping, information * damping
    products, exposure = errors.T @ errors - np.diag((weights * damping).sum(axis=0)), weights.T @ weights
    basis = _correlations(longest).reshape(3, -1)
    normal, moments = (basis * exposure.ravel()) @ basis.T, basis @ products.ravel()
    # The prior counts as a few replays, in which one row's error was seen without noise.
    prior = _PRIOR_REPLAYS / (3 * _PRIOR_SD**2) ** 2
    root = np.linalg.cholesky(normal + prior * np.eye(3))
    return optimize.nnls(root.T, np.linalg.solve(root, moments + prior * _PRIOR_SD**2))[0]
