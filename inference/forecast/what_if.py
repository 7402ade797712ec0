"""`what_if`: what measures would do, side by side."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import NO_DELAY
from gwbayes.data.errors import InputError
from gwbayes.data.streams.choosing import stream_named
from gwbayes.inference.forecast.assumptions import as_hold, as_susceptible, assumed_ahead, depletion_in_words
from gwbayes.inference.forecast.coming_laws import ComingLaws, spread_over
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.limits import MOST_DAYS, MOST_SCENARIOS, MOST_STEPS
from gwbayes.inference.forecast.measures import Isolate, Measure
from gwbayes.inference.forecast.scenarios import Outcome, Scenario
from gwbayes.inference.forecast.scenarios_by_day import outcomes_by_day
from gwbayes.inference.forecast.scenarios_by_generation import outcomes_by_generation
from gwbayes.inference.forecast.start import start_of
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import day_coords
from gwbayes.inference.questions.subject import QUANTILES, Coords, Results, Subject, one_or_more
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.laws.families import Law

NONE = "none"
MOST_PATHS = 100_000
ASSUMES = "The effect of each measure is your assumption, and not a finding from the data."
_NO_DEPLETION = (
    "Susceptibles are not used up, so large outbreaks and the cases averted in them are overstated."
)
_NO_IMPORTS = "No case comes from outside."
_ONLY_IMPORTS = "imports"  # The name of the scenario that cuts the imports, and has no measure.
_ON_REPORTS = (
    "Any chance of dying out rests on how uneven the spread is, which surveillance reports cannot tell."
)
_AT_ONCE = "The fit has no delay, so a measure shows in the reports at once, which in truth it would not."


def what_if(
    fit: Fit | Law,
    measures: Mapping[str, Measure | list[Measure]] | Measure | None = None,
    days: int | None = None,
    *,
    generations: int | None = None,
    imports: float | Mapping[str, float] | None = None,
    stream: str | None = None,
    hold: bool = True,
    present: object = None,
    susceptible: int | None = None,
    quantiles: ArrayLike = QUANTILES,
    interval: float = 0.9,
    group: object = None,
    paths: int = 10_000,
    random_seed: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """Compare measures with doing nothing more, on the same simulated futures.

    The effect of a measure is your assumption. All scenarios share each posterior draw, its future path of m and its
    chance events, so that the cases averted are never negative. With `susceptible` or `Crowding` fewer cases now may
    mean more later, so the scenarios have chance events of their own, and the cases averted can be negative.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`.
    measures
        A dict from the name of each scenario to one of `gw.measures`, or to a list of them that act together. There may
        be up to 12.
    days, generations
        How far to look ahead: by default 28 days for cases by day, and otherwise 10 generations. At most 366 and 100.
    imports
        The share of the imports that goes on from the next step, where 0 stops them. A number holds in every scenario
        but ``"none"``, and needs no `measures`. A dict gives it by the name of a scenario, and a name that `measures`
        lacks is a scenario of its own. By default all go on: a measure acts on local spread alone.
    stream
        Which of the data's `streams` to count, in the place of the first series.
    hold
        Whether each draw keeps its present m beneath the measures. Waves turn partly because of measures, so to let
        them turn as well would count that twice. Covariates, crowding, and good and bad years still act.
    present, susceptible, quantiles, interval, group, paths, random_seed, var_name, given
        As for `forecast`.

    Returns
    -------
    Dataset
        The first `scenario` is ``"none"``. Cases are those that `forecast` counts, with the same `hold`.

        - `m`, `q` (scenario, statistic): of the present law, once the measures are in force, and with any
          covariates as they are on the last step.
        - `p_supercritical` (scenario): P(m > 1) then.
        - `p_extinct` (scenario, statistic): the chance that the outbreak ever dies out, if that law holds. It is 0
          while any imports go on.
        - `cases` (scenario, day or generation, quantile) and `total` (scenario, quantile): the cases to come.
        - `averted` (scenario, quantile): how many fewer those are than under ``"none"``.

    Examples
    --------
    >>> measures = {"masks": gw.measures.Reduce(0.3), "isolation": gw.measures.Isolate(0.6, after=3)}
    >>> gw.plots.what_if(gw.what_if(fit, measures, days=28))
    >>> gw.what_if(fit, imports={"screening": 0.5, "markets closed": 0})
    """
    subject = Subject.of(fit, interval, group, var_name)
    data = subject.posterior.incidence if subject.posterior else None
    steps = _steps(data, days, generations, present)
    subject = subject.stating(given, steps)
    posterior = subject.posterior
    counted = stream_named(subject.data, stream)
    hold = as_hold(hold)
    susceptible = as_susceptible(susceptible, posterior)
    seed = as_seed(random_seed)
    rng = np.random.default_rng(seed)
    paths = whole("paths", paths, 1, MOST_PATHS)
    levels = one_or_more("quantiles", quantiles, probability)
    has_imports = posterior is not None and posterior.import_rate is not None
    named = {NONE: Scenario()} | _scenarios(measures, imports, data, has_imports)
    scenarios = list(named.values())
    coords: Coords
    if posterior and data:
        today = replace(Present.of(posterior, rng, hold, counted), susceptible=susceptible)
        outcomes = outcomes_by_day(today, scenarios, steps, paths, rng)
        coords = day_coords(data, steps, first=1)
    else:
        coming = replace(ComingLaws.of(subject, steps, hold, rng), susceptible=susceptible)
        cases = spread_over(start_of(subject, present).cases, len(coming.present))
        outcomes = outcomes_by_generation(coming, cases, scenarios, steps, paths, rng)
        coords = {"generation": 1 + np.arange(steps)}
    if has_imports:
        outcomes = list(map(_with_no_end_to_imports, outcomes, scenarios))
    variables = _side_by_side(subject, outcomes, next(iter(coords)), levels)
    coords = {"scenario": list(named), "quantile": levels, **coords}
    assumes = _assumptions(posterior, hold, steps)
    settings: dict[str, object] = {"paths": paths, "hold": int(hold), "random_seed": seed}
    if counted is not None:
        settings["stream"] = counted.name
    if susceptible is None:
        assumes += f" {_NO_DEPLETION}"
    else:
        assumes += f" {depletion_in_words(susceptible)}"
        settings["susceptible"] = susceptible
    return subject.answer("what_if", variables, coords, None, assumes=assumes, **settings)


def _steps(data: Incidence | None, days: int | None, generations: int | None, present: object) -> int:
    """Return how many days or generations are simulated, and refuse the options that are not for these data."""
    if data is None:
        if days is not None:
            raise InputError("This fit is not of one series by day. Give generations=, and leave days out.")
        return whole("generations", 10 if generations is None else generations, 1, MOST_STEPS)
    if generations is not None or present is not None:
        raise InputError(
            "This fit is by day, and starts from all the recent cases. Leave generations and present out."
        )
    return whole("days", 28 if days is None else days, 1, MOST_DAYS)


def _with_no_end_to_imports(outcome: Outcome, scenario: Scenario) -> Outcome:
    """Return the outcome with no chance of an end, unless the scenario stops the imports."""
    if scenario.imports == 0:
        return outcome
    return outcome._replace(p_extinct=np.zeros_like(outcome.p_extinct))


def _side_by_side(subject: Subject, outcomes: list[Outcome], unit: str, levels: list[float]) -> Results:
    cases, m, q, p_extinct = map(np.array, zip(*outcomes, strict=True))
    totals = cases.sum(axis=1)
    return {
        "m": (("scenario", "statistic"), subject.describe(m)),
        "p_supercritical": ("scenario", (m > 1).mean(axis=1)),
        "q": (("scenario", "statistic"), subject.describe(q)),
        "p_extinct": (("scenario", "statistic"), subject.describe(p_extinct)),
        "cases": (("scenario", unit, "quantile"), _quantiles(cases, levels)),
        "total": (("scenario", "quantile"), _quantiles(totals, levels)),
        "averted": (("scenario", "quantile"), _quantiles(totals[0] - totals, levels)),
    }


def _quantiles(sizes: Floats, levels: list[float]) -> Floats:
    """Return quantiles over the paths, whose place on the last axis the levels take."""
    return np.moveaxis(np.quantile(sizes, levels, axis=-1, method="inverted_cdf"), 0, -1)


def _assumptions(posterior: Posterior | None, hold: bool, steps: int) -> str:
    if posterior is None:
        return f"{ASSUMES} {_NO_IMPORTS}"
    sentences = [*assumed_ahead(posterior, hold, steps), ASSUMES]
    if posterior.import_rate is None:
        sentences.append(_NO_IMPORTS)
    if posterior.only_reports:
        sentences.append(_ON_REPORTS)
    data = posterior.incidence
    if data and not data.exact and data.delay == NO_DELAY:
        sentences.append(_AT_ONCE)
    return " ".join(sentences)


def _scenarios(
    measures: object, imports: object, data: Incidence | None, has_imports: bool
) -> dict[str, Scenario]:
    """Return each scenario that does something, by its name."""
    if imports is not None and not has_imports:
        raise InputError(
            "This fit has no imports to cut. Mark them in the data, or give those imports='unknown' "
            "(--imports unknown), and fit again."
        )
    scenarios = {}
    if measures is not None or imports is None:
        scenarios = {name: _scenario(each, data) for name, each in _named(measures).items()}
    for name, share in _imports_kept(imports, list(scenarios)).items():
        scenarios[name] = replace(scenarios.get(name, Scenario()), imports=share)
    if NONE in scenarios:
        raise InputError(
            f"The scenario without measures is called {NONE!r}, and is always there. Choose another name."
        )
    if not 1 <= len(scenarios) <= MOST_SCENARIOS:
        raise InputError(f"measures and imports must name 1 to {MOST_SCENARIOS} scenarios in all.")
    return scenarios


def _imports_kept(imports: object, names: list[str]) -> dict[str, float]:
    """Return the share of the imports that goes on, in each scenario that cuts them. `names` have measures."""
    if imports is None:
        return {}
    if isinstance(imports, Mapping):
        return {str(name): probability(f"imports[{name!r}]", share) for name, share in imports.items()}
    return dict.fromkeys(names or [_ONLY_IMPORTS], probability("imports", imports))


def _named(measures: object) -> dict[str, list[Measure]]:
    """Return the measures of each scenario, once they are checked."""
    if isinstance(measures, Measure):
        measures = {type(measures).__name__.lower(): measures}
    if not isinstance(measures, Mapping) or not 1 <= len(measures) <= MOST_SCENARIOS:
        raise InputError(
            f"measures must map 1 to {MOST_SCENARIOS} names to measures, such as {{'masks': gw.measures.Reduce(0.3)}}."
        )
    named = {str(name): list(x) if isinstance(x, list | tuple) else [x] for name, x in measures.items()}
    for name, each in named.items():
        if not each or not all(isinstance(one, Measure) for one in each):
            raise InputError(f"{name!r} must be one of gw.measures, or a list of them, but is {each!r:.60}.")
        if sum(isinstance(one, Isolate) for one in each) > 1:
            raise InputError(f"{name!r} isolates twice. Give one Isolate, whose after may be a gw.Delay.")
    return named


def _scenario(measures: list[Measure], data: Incidence | None) -> Scenario:
    if data is None and any(isinstance(one, Isolate) for one in measures):
        raise InputError(
            "Isolate needs a generation interval, to tell how much transmission comes after that day. Fit cases by "
            "day, with gw.Incidence or gw.DatedCases. For cases that infect nobody at all, see gw.control."
        )
    return Scenario(measures, [_first_step(one.start, data) for one in measures])


def _first_step(start: int | str | None, data: Incidence | None) -> int:
    """Return the number of the day or generation at which a measure starts, where 1 is the next."""
    if isinstance(start, str):
        if data is None or data.start is None:
            raise InputError(
                f"This fit has no dates by day, so the start {start} cannot be placed. Give a number of steps."
            )
        if np.datetime64(start) < data.dates(0):
            raise InputError(
                f"A measure starts on {start}, but the data run to {data.dates(0)}, and so hold what it has done. "
                "Give a later date, or estimate its effect with gw.varying.Regression."
            )
        start = int((np.datetime64(start) - data.dates(0)).astype(int))
    return max(whole("The steps to a measure's start", start or 0, 0, MOST_DAYS), 1)
