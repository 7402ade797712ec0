"""The kernels of `models.observation.daily.lagged`, for all series at once, and their gradients."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.lags import Lags
from gwbayes.models.compiled import compiled
from gwbayes.models.processes.lags import LEAST_SPREAD


class LagTables(NamedTuple):
    """The `LagTable` of each series, with `chances` by series, grid point and lag. The series share their grid."""

    chances: Floats
    slopes: Floats
    offsets: Floats

    @classmethod
    def of(cls, laws: Sequence[Lags]) -> "LagTables":
        """Gather one law for each series."""
        tables = [law.table for law in laws]
        lags = max(table.chances.shape[1] for table in tables)
        chances = np.zeros((len(tables), len(tables[0].chances), lags))
        for series, table in enumerate(tables):
            chances[series, :, : table.chances.shape[1]] = table.chances
        return cls(chances, tables[0].slopes.copy(), tables[0].offsets.copy())


class LagLaws(NamedTuple):
    """The `chances` of each series by lag, and the `weights` of the grid points that they mix."""

    chances: Floats
    weights: Floats


class Growth(NamedTuple):
    """The growth rate before the first day, and its slopes in log m, in E[lag] and in E[lag^2]."""

    rate: float
    log_m_slope: float
    mean_slope: float
    square_slope: float


@compiled
def lag_laws(tables: LagTables, z: Floats) -> LagLaws:
    """Return the law of each series at the whitened variables `z`."""
    series, points, lags = tables.chances.shape
    log_weights = tables.offsets.copy()
    for point in range(points):
        for j in range(len(z)):
            log_weights[point] += tables.slopes[point, j] * z[j]

    top = max(log_weights)
    weights = np.empty(points)
    total = 0.0
    for point in range(points):
        weights[point] = np.exp(log_weights[point] - top)
        total += weights[point]

    chances = np.zeros((series, lags))
    for point in range(points):
        weights[point] /= total
        for i in range(series):
            for lag in range(lags):
                chances[i, lag] += weights[point] * tables.chances[i, point, lag]
    return LagLaws(chances, weights)


@compiled
def add_by_whitened(tables: LagTables, laws: LagLaws, by_chances: Floats, by_z: Floats) -> None:
    """Carry a gradient in the chances of `lag_laws` back to `z`."""
    if not len(by_z):
        return
    series, points, lags = tables.chances.shape
    for point in range(points):
        by_weight = 0.0
        for i in range(series):
            for lag in range(lags):
                by_weight += by_chances[i, lag] * (tables.chances[i, point, lag] - laws.chances[i, lag])
        for j in range(len(by_z)):
            by_z[j] += by_weight * laws.weights[point] * tables.slopes[point, j]


@compiled
def steady_growth(interval: Floats, log_m: float) -> Growth:
    """Return the growth under a gamma interval with the mean and sd of these chances (Wallinga and Lipsitch 2007)."""
    mean = 0.0
    square = 0.0
    for lag, chance in enumerate(interval):
        mean += chance * lag
        square += chance * lag**2
    spread = max(square / mean**2 - 1, LEAST_SPREAD)
    power = np.exp(spread * log_m)
    rate = (power - 1) / (mean * spread)
    square_slope = 0.0
    if spread > LEAST_SPREAD:
        square_slope = (power * log_m / mean - rate) / (spread * mean**2)
    mean_slope = -(rate + 2 * square * square_slope) / mean
    return Growth(rate, power / mean, mean_slope, square_slope)


@compiled
def with_history(cases: Floats, first: float, rate: float, lags: int) -> Floats:
    """Return the `cases` of one series after the earlier ones that so many `lags` reach, which grew to `first`."""
    before = lags - 1
    history = np.empty(before + len(cases))
    decay = np.exp(-rate)
    earlier = first
    for day in range(before - 1, -1, -1):
        earlier *= decay
        history[day] = earlier
    for day in range(len(cases)):
        history[before + day] = cases[day]
    return history


@compiled
def add_lagged(history: Floats, chances: Floats, passed: Floats) -> None:
    """Add to each day of one series the cases of `history` times the chance of their lag."""
    before = len(chances) - 1
    for lag, chance in enumerate(chances):
        sooner = history[before - lag :]
        for day in range(len(passed)):
            passed[day] += chance * sooner[day]


@compiled
def add_by_chances(history: Floats, by_passed: Floats, by_chances: Floats) -> None:
    """Carry a gradient in the result of `add_lagged` back to the chances."""
    before = len(by_chances) - 1
    for lag in range(len(by_chances)):
        sooner = history[before - lag :]
        total = 0.0
        for day in range(len(by_passed)):
            total += sooner[day] * by_passed[day]
        by_chances[lag] += total


@compiled
def add_by_log_cases(
    history: Floats, chances: Floats, by_passed: Floats, cases: Floats, by_log_cases: Floats
) -> float:
    """Carry a gradient in the result of `add_lagged` back to the log `cases`. Return the slope in the growth rate."""
    before = len(chances) - 1
    by_history = np.zeros(len(history))
    for lag, chance in enumerate(chances):
        by_sooner = by_history[before - lag :]
        for day in range(len(by_passed)):
            by_sooner[day] += chance * by_passed[day]

    by_rate = 0.0
    for day in range(before):
        by_log_history = by_history[day] * history[day]
        by_log_cases[0] += by_log_history
        by_rate -= by_log_history * (before - day)
    for day in range(len(cases)):
        by_log_cases[day] += by_history[before + day] * cases[day]
    return by_rate
