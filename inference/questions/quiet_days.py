"""The chance that no case is seen in the days after the data, and that none comes after those either."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.daily_model import DailyLaws, DailyModel
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.linked import CASE_RATES, COMING_SCALES, SCALES, LinkedDays
from gwbayes.models.sums.parentage import due_by_day, parentages

_BUDGET = 3e7  # Draws, times imputations, times the days and lags of each.
_MOST_DRAWS = 4_000
_FEWEST_DRAWS = 300
_IMPUTATIONS = 30
_LONGEST_WAIT = 1_500  # The quiet days that are followed, if cases are missed.


class _Effort(NamedTuple):
    """How many quiet days are followed, for which draws, and with how many imputations of who infected whom."""

    horizon: int
    draws: Ints
    imputations: int

    @classmethod
    def of(cls, data: Incidence, draws: int, imputes: bool) -> "_Effort":
        lags = len(data.generation_interval.probabilities)
        if data.misses:
            horizon = min(lags * math.ceil(4 / math.sqrt(data.share.low)), _LONGEST_WAIT)
            late_days = 2 * horizon
        else:
            horizon = lags
            late_days = int(np.count_nonzero(data.counts[-lags:]))
        affordable = _BUDGET / (lags * (data.days + late_days))
        most = affordable / _IMPUTATIONS if imputes else affordable
        number = int(min(draws, np.clip(most, _FEWEST_DRAWS, _MOST_DRAWS)))
        imputations = int(np.clip(affordable / number, 1, 2 * _IMPUTATIONS))
        return cls(horizon, np.arange(number) * draws // number, imputations)


def log_quiet_until(posterior: Posterior, data: Incidence) -> tuple[Floats, Floats]:
    """Return for d from 0 log P(no case is seen in the next d days), and log P(that, and no case after them).

    Both are given a draw's law, and draws come last. If every case is seen, d runs to the longest lag, and the second
    is the same for every d.
    """
    rng = np.random.default_rng(0)
    observation, days = posterior.model.daily()
    has_known_parents = not (observation.imports.any_unknown or CASE_RATES in observation.variables)
    has_uneven_cases = data.exact and has_known_parents and bool(np.isfinite(days.dispersion).all())
    effort = _Effort.of(data, len(days.m), has_uneven_cases and isinstance(observation, ExactDays))
    observation, days = posterior.model.daily(effort.draws)
    laws = posterior.laws.take(effort.draws)
    spoiling = _spoiling_children(laws, data, observation.day_shares()[:, -1], effort.horizon)
    if has_uneven_cases:
        logs = [
            _with_rates_summed_out(rng, observation, days, draw, children, effort.imputations)
            for draw, children in enumerate(spoiling)
        ]
    else:
        rates = observation.rates(rng, days)
        logs = [-children @ own[-children.shape[1] :] for children, own in zip(spoiling, rates, strict=True)]
    quiet, over = np.split(np.transpose(logs), 2)
    return quiet, over


def _spoiling_children(laws: Ensemble, data: Incidence, shares: Floats, horizon: int) -> Iterator[Floats]:
    """Yield for each draw the mean number of children to come who spoil each event, of a case of each recent day.

    The events, in rows, are the quiet of each number of days, and then the end after each.
    """
    chances = data.generation_interval.probabilities
    lags = len(chances)
    days_ago = range(min(lags, data.days) - 1, -1, -1)
    # The share of a recent day's offspring that comes 1, 2, ... days after the data end.
    coming = np.column_stack([np.pad(chances[passed:], (0, passed)) for passed in days_ago])
    spoils = _spoilers(laws, chances, shares, horizon)
    for draw, m in enumerate(laws.mean):
        if draw == 0 or data.misses:  # A case that is surely seen spoils alike under every law.
            by_lag = sliding_window_view(spoils[..., draw], lags, axis=1)[..., ::-1]
            spoiling = by_lag.reshape(-1, lags) @ coming
        yield m * spoiling


def _spoilers(laws: Ensemble, chances: Floats, shares: Floats, horizon: int) -> Floats:
    """Return the chance that a new case is seen by some day, or leads to one that is; and that or any later case.

    The middle axis is how long before that day the case comes, from minus the longest lag.
    """
    lags = len(chances)
    spoils = np.zeros((2, lags + horizon, len(laws)))
    spoils[1] = 1
    for ahead in range(lags, lags + horizon):
        for kind in spoils:
            through_one_child = chances[::-1] @ kind[ahead - lags : ahead]
            _, none = any_offspring(laws, through_one_child.clip(max=1))
            kind[ahead] = 1 - (1 - shares) * none
    return spoils


def _with_rates_summed_out(
    rng: np.random.Generator,
    observation: DailyModel,
    days: DailyLaws,
    draw: int,
    spoiling: Floats,
    imputations: int,
) -> Floats:
    """Return the log chance of each event under one draw, averaged over who infected whom.

    Given that, the rate of each source is gamma, and the chance is its Laplace transform.
    """
    dispersion = days.dispersion[draw]
    m = np.ascontiguousarray(days.m[draw])
    if isinstance(observation, ExactDays):
        sources = observation.true_sources(draw)
        due = due_by_day(sources, m)
        rates = np.ascontiguousarray(observation.variables["rates"][draw])
        children = parentages(rng, sources, rates, due, dispersion, imputations)
    else:
        assert isinstance(observation, LinkedDays)
        sources = observation.sources
        due = due_by_day(sources, m)
        children = observation.joined("offspring")[None]
    first_day = len(m) - spoiling.shape[1]
    is_recent = sources.day >= first_day
    day = sources.day[is_recent]
    shapes = sources.size[is_recent] * dispersion + children[:, is_recent]
    past = due[day]
    future = spoiling[:, day - first_day]
    if SCALES in observation.variables:
        past = past * observation.variables[SCALES][draw, is_recent]
        future = future * observation.variables[COMING_SCALES][draw, is_recent]
    logs = -np.log1p(future / (dispersion + past)) @ shapes.T
    highest = logs.max(axis=1)
    return highest + np.log(np.exp(logs - highest[:, None]).mean(axis=1))
