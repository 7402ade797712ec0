"""Days under measures, coupled to those without any: a scenario's cases are a subset of those."""

import copy
from collections.abc import Iterator
from itertools import count

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.forecast.counting import Counted
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.scenarios import Outcome, Scenario
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.processes.counts import divided, thinned
from gwbayes.models.processes.lags import Pipeline
from gwbayes.models.processes.process import CEILING
from gwbayes.models.processes.renewal import POISSON, Day

_BISECTIONS = 30


def outcomes_by_day(
    present: Present, scenarios: list[Scenario], days: int, paths: int, rng: np.random.Generator
) -> list[Outcome]:
    """Return the outcome of each scenario, whose counts are a thinning of one simulated future."""
    which = present.draws_for(paths)
    known = present.known_shifts(days)[-1]
    settled = present.laws.shifted(known) if known.any() else present.laws
    if present.susceptible is not None:
        each = [_counts_apart(present, one, days, which, copy.deepcopy(rng)) for one in scenarios]
        return [
            _outcome(counts, present, settled, one).certain_to_end()
            for counts, one in zip(each, scenarios, strict=True)
        ]
    future = list(present.true_days(days, which, rng))
    without = Counted.stacked(present.counted(iter(future), which, rng), days)
    outcomes = []
    for scenario in scenarios:
        counts = without.counts
        if scenario.measures or scenario.imports < 1:
            true_days = _thinned_days(present, scenario, future, which, rng)
            own = Counted.stacked(present.counted(true_days, which, rng), days)
            counts = _coupled_counts(present, own, without, rng)
        outcomes.append(_outcome(counts, present, settled, scenario))
    return outcomes


def _counts_apart(
    present: Present, scenario: Scenario, days: int, which: Ints, rng: np.random.Generator
) -> Floats:
    """Return the counts of a scenario that is simulated on its own, as it must be where susceptibles run out.

    A measure leaves more of them for later, so its cases are no subset of those without it.
    """
    of_m, of_cases, of_counting = map(np.random.default_rng, rng.integers(2**63, size=3))
    true_days = _days_apart(present, scenario, present.future_m(days, which, of_m), which, of_cases)
    return Counted.stacked(present.counted(true_days, which, of_counting), days).counts


def _days_apart(
    present: Present, scenario: Scenario, m_by_day: Iterator[Floats], which: Ints, rng: np.random.Generator
) -> Iterator[Day]:
    """Run the process on, and take from each day's pressure what the measures stop."""
    of_kinds = np.random.default_rng(rng.integers(2**63))
    pressure = _pressure_left(present, scenario, which, of_kinds)
    dispersion = np.minimum(present.dispersion[which], POISSON)
    variables = present.process_variables(which)
    of_imports = np.random.default_rng(rng.integers(2**63))
    imports = (day.cut(scenario.imports, of_kinds) for day in present.arrivals(which, of_imports))
    scatter = present.scatter(which)
    future = present.observation.process.run(rng, pressure, scatter, m_by_day, variables, imports)
    for number in count(1):
        np.maximum(pressure.due, 0, out=pressure.due)
        day = next(future)
        kinds = scenario.kinds(number, len(pressure.chances))
        parts = kinds.shares[None]
        if present.data.exact:
            by_kind = divided(day.cases, kinds.shares, of_kinds)
            parts = _parts_of_rates(by_kind, np.zeros(len(which)), dispersion, of_kinds)
        pressure.add(-((1 - kinds.kept).T @ parts.T) * (day.rates + day.arrivals.parents))
        yield day


def _coupled_counts(present: Present, own: Counted, without: Counted, rng: np.random.Generator) -> Floats:
    """Return the counts of a scenario as a part of those `without` measures."""
    if not present.data.exact:
        return thinned(without.counts, _ratio(own.mean, without.mean), rng)
    if present.data.misses:
        return thinned(without.counts, _ratio(own.true, without.true), rng)
    return own.true


def _ratio(part: Floats, whole: Floats) -> Floats:
    return np.minimum(np.divide(part, whole, out=np.ones(whole.shape), where=whole > 0), 1)


def _pressure_left(present: Present, scenario: Scenario, which: Ints, rng: np.random.Generator) -> Pipeline:
    """Return the pressure of the cases so far, less what the measures take from it."""
    pressure = present.pressure_on(which)
    lags = len(pressure.chances)
    for ago in range(present.rates.shape[1]):
        kinds = scenario.kinds(-ago, lags)
        if present.data.exact:
            cases = present.cases[which, -1 - ago]
            shares = divided(cases, kinds.shares, rng) / np.maximum(cases, 1)[:, None]
        else:
            shares = kinds.shares[None]
        stopped = pressure.chances * ((1 - kinds.kept).T @ shares.T) * present.rates[which, -1 - ago]
        pressure.due[: lags - ago] -= stopped[ago:]
    return pressure


def _thinned_days(
    present: Present, scenario: Scenario, future: list[Day], which: Ints, rng: np.random.Generator
) -> Iterator[Day]:
    """Each case is kept with the share of its day's mean that is left, and brings its part of the day's rates."""
    process = present.observation.process
    variables = present.process_variables(which)
    pressure = _pressure_left(present, scenario, which, rng)
    dispersion = np.minimum(present.dispersion[which], POISSON)
    for number, day in enumerate(future, 1):
        kinds = scenario.kinds(number, len(pressure.chances))
        arrivals = day.arrivals.cut(scenario.imports, rng)
        mean = np.minimum(process.mean(day.m, pressure.pop().clip(0), variables), CEILING) + arrivals.mean
        left = _ratio(mean, day.mean)
        if present.data.exact:
            cases = thinned(day.cases, left, rng)
            parts = _parts_of_rates(divided(cases, kinds.shares, rng), day.cases - cases, dispersion, rng)
        else:
            cases = day.cases * left
            parts = np.outer(left, kinds.shares)
        pressure.add((kinds.kept.T @ parts.T) * day.rates)
        pressure.add((kinds.shares @ kinds.kept)[:, None] * arrivals.parents)
        yield Day(day.m, cases, mean, parts.sum(axis=1) * day.rates, arrivals)


def _parts_of_rates(by_kind: Floats, averted: Floats, dispersion: Floats, rng: np.random.Generator) -> Floats:
    """Draw the part of a day's summed rates that the cases of each kind have. Given that sum, it is Dirichlet."""
    gammas = rng.gamma(dispersion[:, None] * np.column_stack([by_kind, averted]))
    return gammas[:, :-1] / np.maximum(gammas.sum(axis=1, keepdims=True), 1e-300)


def _outcome(counts: Floats, present: Present, laws: Ensemble, scenario: Scenario) -> Outcome:
    """Add m, q and the chance that the cases ever stop, if `laws` hold beneath the measures.

    The chance that a case's line lasts is found for the time when all are in force, and then for each day before.
    """
    chances = present.chances()
    lags = len(chances)

    def lasts(day: int, later: Floats) -> Floats:
        """Return that chance for a case of this day, given that for its children of each lag."""
        kinds = scenario.kinds(day, lags)
        through_one_child = kinds.kept @ (chances * later)
        return kinds.shares @ np.array([any_offspring(laws, x.clip(0, 1))[0] for x in through_one_child])

    in_force = scenario.kinds(scenario.last_start, lags)
    m = laws.mean * (in_force.shares @ in_force.kept @ chances)
    low = np.zeros(len(laws))
    high = np.ones(len(laws))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        is_higher = lasts(scenario.last_start, middle) > middle
        low = np.where(is_higher, middle, low)
        high = np.where(is_higher, high, middle)
    steady = low * (m > 1)
    later = np.tile(steady, (lags, 1))
    for day in range(scenario.last_start - 1, 0, -1):
        later = np.vstack([lasts(day, later), later[:-1]])
    return Outcome(counts, m, 1 - steady, _p_no_line_lasts(present, laws, scenario, later))


def _p_no_line_lasts(present: Present, laws: Ensemble, scenario: Scenario, later: Floats) -> Floats:
    """Return the chance that no case so far has a lasting line, given that chance for a case of each day to come.

    The cases of a day share its rate evenly.
    """
    chances = present.chances()
    lags = len(chances)
    log_none = np.zeros(len(laws))
    for ago in range(present.rates.shape[1]):
        kinds = scenario.kinds(-ago, lags)
        cases = np.maximum(present.cases[:, -1 - ago], 1)
        children_each = laws.mean * present.rates[:, -1 - ago] / cases
        lasting = kinds.kept[:, ago:] @ (chances[ago:] * later[: lags - ago]) * children_each
        log_none += cases * np.log(np.maximum(kinds.shares @ np.exp(-lasting), 1e-300))
    return np.exp(log_none)
