"""Futures under measures, coupled to the future without any: a scenario's cases are a subset of those."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.inference.forecast.days import Day, Present
from gwbayes.inference.forecast.generations import (
    CEILING,
    Outlook,
    divided,
    next_of_each_type,
    spread_over,
    thinned,
)
from gwbayes.inference.forecast.measures import Measure
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.inference.summary.types import all_lines
from gwbayes.models.laws.multitype import Multitype


@dataclass(frozen=True, eq=False)
class Scenario:
    """Measures that act together, each with the first day or generation on whose new cases it acts."""

    measures: Sequence[Measure] = ()
    starts: Sequence[int] = ()

    @property
    def last_start(self) -> int:
        """From then on nothing changes."""
        return max(self.starts, default=1)

    def kinds(self, day: int, lags: int) -> tuple[Floats, Floats]:
        """As `Measure.kinds`, for the cases of this day or generation, where 0 is the last that was seen."""
        shares, kept = np.ones(1), np.ones((1, lags))
        for measure, start in zip(self.measures, self.starts, strict=True):
            own, keeps = measure.kinds(lags)
            keeps = np.where(day + np.arange(1, lags + 1) >= start, keeps, 1)
            shares, kept = np.outer(shares, own).ravel(), (kept[:, None] * keeps).reshape(-1, lags)
        return shares, kept

    def kept(self, generation: int) -> float:
        """By generation: the share of the transmissions into this one that is not stopped."""
        return float(self.kinds(generation - 1, 1)[1].item())


class Outcome(NamedTuple):
    """A scenario's cases by (step, path); and for each draw m and q under it, and the chance of an end."""

    cases: Floats
    m: Floats
    q: Floats
    p_extinct: Floats


def by_day(
    present: Present, scenarios: list[Scenario], days: int, paths: int, rng: np.random.Generator
) -> list[Outcome]:
    """The counts of each scenario, as thinnings of one simulated future."""
    which = present.draws_for(paths)
    future = list(islice(present.renewal(days, which, rng), days + -days % WEEK))
    counts, means, true = np.array([*islice(present.counted(iter(future), which, rng), days)]).transpose(
        1, 0, 2
    )
    known = present.known_shifts(days)[-1]
    settled = replace(present, laws=present.laws.shifted(known)) if known.any() else present
    outcomes = []
    for scenario in scenarios:
        cases = counts
        if scenario.measures:
            own = present.counted(_thinned_days(present, scenario, future, which, rng), which, rng)
            _, own_means, own_true = np.array([*islice(own, days)]).transpose(1, 0, 2)
            cases = thinned(
                counts, _ratio(own_true, true) if present.data.exact else _ratio(own_means, means), rng
            )
            cases = own_true if present.data.exact and not present.data.misses else cases
        outcomes.append(Outcome(cases, *_prospects(settled, scenario)))
    return outcomes


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.minimum(np.divide(part, whole, out=np.ones(whole.shape), where=whole > 0), 1)


def _thinned_days(
    present: Present, scenario: Scenario, future: list[Day], which: Ints, rng: np.random.Generator
) -> Iterator[Day]:
    """Each case is kept with the share of its day's pressure that is left, and brings its part of the day's rates."""
    chances, exact = present.chances(present.data.generation_interval, which), present.data.exact
    lags, dispersion = len(chances), np.minimum(present.dispersion[which], 1e12)[:, None]
    pressure = present.pressure[which].T.copy()
    for ago in range(present.rates.shape[1]):
        shares, kept = scenario.kinds(-ago, lags)
        cases, rates = present.cases[which, -1 - ago], present.rates[which, -1 - ago]
        parts = divided(cases, shares, rng) / np.maximum(cases, 1)[:, None] if exact else shares[None]
        pressure[: lags - ago] -= (chances * ((1 - kept).T @ parts.T) * rates)[ago:]
    for number, day in enumerate(future, 1):
        (shares, kept), mean = scenario.kinds(number, lags), np.minimum(day.m * pressure[0].clip(0), CEILING)
        if exact:
            cases = thinned(day.cases, _ratio(mean, day.mean), rng)
            gammas = rng.gamma(dispersion * np.column_stack([divided(cases, shares, rng), day.cases - cases]))
            parts = gammas[:, :-1] / np.maximum(gammas.sum(axis=1, keepdims=True), 1e-300)
        else:
            cases, parts = day.cases * _ratio(mean, day.mean), np.outer(_ratio(mean, day.mean), shares)
        pressure[:-1], pressure[-1] = pressure[1:], 0
        pressure += chances * (kept.T @ parts.T) * day.rates
        yield Day(day.m, cases, mean, parts.sum(axis=1) * day.rates)


def _prospects(present: Present, scenario: Scenario) -> tuple[Floats, Floats, Floats]:
    """m, q and the chance that the cases ever stop, if the present law holds beneath the measures.

    The chance that a case's line lasts is found for the time when all are in force, and then for each day before.
    """
    laws, chances = present.laws, present.chances(present.data.generation_interval)
    lags = len(chances)

    def lasts(day: int, later: Floats) -> Floats:
        shares, kept = scenario.kinds(day, lags)
        return shares @ np.array([any_offspring(laws, x.clip(0, 1))[0] for x in kept @ (chances * later)])

    shares, kept = scenario.kinds(scenario.last_start, lags)
    m, low, high = laws.mean * (shares @ kept @ chances), np.zeros(len(laws)), np.ones(len(laws))
    for _ in range(30):
        middle = (low + high) / 2
        low, high = np.where(lasts(scenario.last_start, middle) > middle, [middle, high], [low, middle])
    steady = low * (m > 1)
    later, log_none = np.tile(steady, (lags, 1)), np.zeros(len(laws))
    for day in range(scenario.last_start - 1, 0, -1):
        later = np.vstack([lasts(day, later), later[:-1]])
    # The pressure of the cases so far, less what the measures take from it. The cases of a day share its rate evenly.
    for ago in range(present.rates.shape[1]):
        shares, kept = scenario.kinds(-ago, lags)
        cases, due = np.maximum(present.cases[:, -1 - ago], 1), laws.mean * present.rates[:, -1 - ago]
        each = kept[:, ago:] @ (chances[ago:] * later[: lags - ago]) * due / cases
        log_none += cases * np.log(np.maximum(shares @ np.exp(-each), 1e-300))
    return m, 1 - steady, np.exp(log_none)


def as_one_type(outlook: Outlook) -> tuple[Multitype, Iterator[Multitype]]:
    """The laws that the covariates settle at, and those of each generation to come, as processes of a single type."""
    settled = outlook.laws if outlook.known is None else outlook.laws.shifted(outlook.known[-1])
    now = Multitype((settled,), np.ones((len(settled), 1, 1)), np.ones(1))
    return now, (replace(now, laws=(laws,)) for laws in outlook)


def by_generation(
    now: Multitype,
    coming: Iterator[Multitype] | None,
    present: Ints,
    scenarios: list[Scenario],
    generations: int,
    paths: int,
    rng: np.random.Generator,
) -> list[Outcome]:
    """The same by generation, from the `present` cases of each draw and type. Without `coming`, the laws stay.

    Each transmission has one uniform number, which all scenarios compare with the share that they keep. Cases are
    counted apart by the set of scenarios in which they occur.
    """
    which = spread_over(np.arange(len(now.m)), paths)
    classes = {frozenset(range(len(scenarios))): present[which].astype(float)}
    cases = np.zeros((len(scenarios), generations, paths))
    for generation, process in enumerate(islice(coming or repeat(now), generations)):
        kept, parents = np.array([one.kept(generation + 1) for one in scenarios]), classes
        classes = {}
        for members, sizes in parents.items():
            children, edges = (
                next_of_each_type(process, which, sizes, rng),
                np.unique([0, *kept[list(members)]]),
            )
            for edge, part in zip(edges[1:], divided(children.ravel(), np.diff(edges), rng).T, strict=True):
                still = frozenset(i for i in members if kept[i] >= edge)
                classes[still] = classes.get(still, 0) + part.reshape(sizes.shape)
        for members, sizes in classes.items():
            cases[list(members), generation] += sizes.sum(axis=1)
    outcomes = []
    for scenario, own in zip(scenarios, cases, strict=True):
        share = scenario.kept(scenario.last_start)
        q = ended = now.extinction(1 - share)
        for generation in range(scenario.last_start - 1, 0, -1):
            ended = now.pgf(1 - scenario.kept(generation) * (1 - ended))
        outcomes.append(Outcome(own, share * now.m, 1 - (1 - q) @ now.first, all_lines(ended, present)))
    return outcomes
