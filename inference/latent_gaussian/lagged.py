"""The kernels of `models.observation.daily.lagged`, for all series at once, and their gradients."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.daily.lags import Lags
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.daily.lagged import LEAST_SPREAD


class LagTables(NamedTuple):
    """The `LagTable` of each series, with `chances` by series, node and lag. The series share their nodes."""

    chances: Floats
    slopes: Floats
    offsets: Floats

    @classmethod
    def of(cls, laws: Sequence[Lags]) -> "LagTables":
        """Of one law for each series."""
        each = [law.table.chances for law in laws]
        lags = max(x.shape[1] for x in each)
        padded = np.array([np.pad(x, ((0, 0), (0, lags - x.shape[1]))) for x in each])
        return cls(padded, laws[0].table.slopes.copy(), laws[0].table.offsets.copy())


@compiled
def mixed(tables: LagTables, z: Floats) -> tuple[Floats, Floats]:
    """The chances of each series at the whitened variables `z`, and the weight of each node."""
    weights, (series, _, lags) = tables.offsets.copy(), tables.chances.shape
    for node in range(len(weights)):
        for j in range(len(z)):
            weights[node] += tables.slopes[node, j] * z[j]
    top, total, chances = max(weights), 0.0, np.zeros((series, lags))
    for node in range(len(weights)):
        weights[node] = np.exp(weights[node] - top)
        total += weights[node]
    for node in range(len(weights)):
        weights[node] /= total
        for i in range(series):
            for lag in range(lags):
                chances[i, lag] += weights[node] * tables.chances[i, node, lag]
    return chances, weights


@compiled
def add_by_whitened(
    tables: LagTables, chances: Floats, weights: Floats, by_chances: Floats, by_z: Floats
) -> None:
    """Carry a gradient in the result of `mixed` back to `z`."""
    for node in range(len(weights) if len(by_z) else 0):
        by_log_weight = 0.0
        for i in range(len(chances)):
            for lag in range(chances.shape[1]):
                by_log_weight += by_chances[i, lag] * (tables.chances[i, node, lag] - chances[i, lag])
        for j in range(len(by_z)):
            by_z[j] += by_log_weight * weights[node] * tables.slopes[node, j]


@compiled
def steady_rate(interval: Floats, log_m: float) -> tuple[float, float, float, float]:
    """The growth rate before the first day; and its slope in log m, in E[lag] and in E[lag^2]."""
    mean = square = 0.0
    for lag, chance in enumerate(interval):
        mean, square = mean + chance * lag, square + chance * lag**2
    spread = max(square / mean**2 - 1, LEAST_SPREAD)
    power = np.exp(spread * log_m)
    rate = (power - 1) / (mean * spread)
    by_square = (power * log_m / mean - rate) / (spread * mean**2) if spread > LEAST_SPREAD else 0.0
    return rate, power / mean, -(rate + 2 * square * by_square) / mean, by_square


@compiled
def with_history(cases: Floats, first: float, rate: float, before: int) -> Floats:
    """The `cases` of one series, after those of so many days `before` it, which grew to `first`."""
    history, decay = np.empty(before + len(cases)), np.exp(-rate)
    for day in range(before - 1, -1, -1):
        history[day] = first = first * decay
    for day in range(len(cases)):
        history[before + day] = cases[day]
    return history


@compiled
def add_lagged(history: Floats, chances: Floats, passed: Floats) -> None:
    """Add to each day of one series the cases of `history` times the chance of their lag."""
    for lag, chance in enumerate(chances):
        sooner = history[len(chances) - 1 - lag :]
        for day in range(len(passed)):
            passed[day] += chance * sooner[day]


@compiled
def add_by_lagged(
    history: Floats,
    chances: Floats,
    by_passed: Floats,
    cases: Floats,
    by_x: Floats,
    by_chances: Floats,
    uncertain: bool,
) -> float:
    """Carry a gradient in the result of `add_lagged` back to the log `cases`, and if `uncertain` to the chances.

    Returns the slope in the growth rate before the first day.
    """
    before, by_history, by_rate = len(chances) - 1, np.zeros(len(history)), 0.0
    for lag, chance in enumerate(chances):
        sooner, by_sooner, by_chance = history[before - lag :], by_history[before - lag :], 0.0
        for day in range(len(by_passed)):
            by_sooner[day] += chance * by_passed[day]
        for day in range(len(by_passed) if uncertain else 0):
            by_chance += sooner[day] * by_passed[day]
        by_chances[lag] += by_chance
    for day in range(before):
        by_x[0] += by_history[day] * history[day]
        by_rate -= by_history[day] * history[day] * (before - day)
    for day in range(len(cases)):
        by_x[day] += by_history[before + day] * cases[day]
    return by_rate
