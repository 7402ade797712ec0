"""`forecast`: the next generations, or the next days."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats, positive, probability, whole
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.streams.choosing import stream_named
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.inference.checks.notes import population_limits
from gwbayes.inference.forecast.assumptions import as_hold, as_susceptible, assumed_ahead, depletion_in_words
from gwbayes.inference.forecast.coming_laws import ComingLaws, spread_over
from gwbayes.inference.forecast.courses import Course, by_day, by_generation
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.hubverse import HUB_QUANTILES
from gwbayes.inference.forecast.joint import of_all_groups
from gwbayes.inference.forecast.limits import (
    MOST_CELLS,
    MOST_DAYS,
    MOST_GENERATIONS,
    MOST_TRAJECTORIES,
    MOST_WEEKS,
    check_daily_floor,
    check_floor,
)
from gwbayes.inference.forecast.start import start_of
from gwbayes.inference.forecast.week_ends import days_left, splits_reports
from gwbayes.inference.forecast.weeks import by_week
from gwbayes.inference.questions.nowcast import PATHS, eventual_counts
from gwbayes.inference.questions.subject import QUANTILES, Coords, Results, Subject, one_or_more
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.laws.families import Law
from gwbayes.models.processes.process import CEILING

MOST_PATHS = 10**7
_SPLIT = "The counts' own periods end on another day, so each is spread evenly over its days. See week_end."


@of_all_groups
def forecast(
    fit: Fit | Law,
    generations: int = 10,
    *,
    days: int | None = None,
    weeks: int | None = None,
    week_end: str = "saturday",
    stream: str | None = None,
    hold: bool = False,
    trajectories: int = 0,
    present: object = None,
    susceptible: int | None = None,
    above: ArrayLike | None = None,
    below: ArrayLike | None = None,
    quantiles: ArrayLike | None = None,
    interval: float = 0.9,
    group: object = None,
    paths: int = 20_000,
    random_seed: object = None,
    var_name: str | None = None,
    given: object = None,
) -> xr.Dataset:
    """Forecast the next generations, or for cases by day the next days or weeks.

    It is the posterior predictive of the model that was fitted. So under `Waves` or a `Walk`, m goes on as it did in
    the fit, by generation for up to 100; otherwise it stays. What is forecast is what was counted: reports have their
    noise and weekday effects. Imports go on, whether they were marked or unknown, and the chances of extinction are
    then 0.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    generations
        How far to look ahead: in days, if the data are by day.
    days
        The same, by its proper name for cases by day. At most 366.
    weeks
        For dated cases by day or week: forecast the totals of so many calendar weeks instead, at most 52. The first is
        the week that the data have not finished, and includes what was seen of it.
    week_end
        The day on which those weeks end.
    stream
        Which of the data's `streams` to forecast, in the place of the first series. `cases` are then its reports.
    hold
        Whether each draw keeps its present m, where the fit would let that go on changing. Covariates, crowding, and
        good and bad years still act.
    trajectories
        How many of the simulated futures to keep whole, at most 100,000. Add those up for any total, since quantiles do
        not add up.
    present
        The cases who have yet to reproduce. By default the last generation of the data, or 1 for a law.
        With types it is a dict, such as ``{"ward": 5}``. It does not apply to cases by day.
    susceptible
        How many can still be infected. From now on m is multiplied by the share of them that is left, so that the
        outbreak peaks and ends. They are used up by the true cases, seen or not. By default they never run out.
    above
        The size or sizes whose chance of being passed is wanted. By default the three powers of ten above
        `present`.
    below
        The size or sizes whose chance of being undercut is wanted, as in a viability analysis. At most the present one.
    quantiles
        The levels at which to give the future sizes. By default 7, and by week the 23 of the forecast hubs.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch. Without it, groups that share a path are forecast
        together.
    paths
        How many futures to simulate. A simulated chance has a standard error of at most 0.5 / sqrt(paths).
    random_seed
        Without a seed, one is chosen and kept in ``attrs["random_seed"]``.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.
    given
        Covariates from now on, such as ``{"lockdown": 0}``. Those of generations or days may be a DataFrame or lists,
        with a value for each step ahead. A table with dates is matched to those steps by its dates. By default they
        follow any later rows of the data, and then stay as they were; ``attrs["assumes"]`` says how.
        With types, ``{"type": "ward"}`` starts from cases of that type alone.

    Returns
    -------
    Dataset
        `generation` counts from the present, which is 0, and has a `year` if the counts have. `statistic` runs over
        the posterior mean, sd, median, lower and upper end. Sizes stop at 1e100, which stands for that or more.

        - `cases`, `total` (generation, quantile): the size of that generation, and all new cases up to it.
          Both hold the chance of transmission as well as the doubt about the law.
        - `expected` (generation, statistic): `present` times the m of each generation up to this one.
        - `p_extinct` (generation, statistic): the chance that this generation is empty. It is exact for each law,
          but simulated where cases do not reproduce independently, as under `Independent`, `Crowding` or
          `susceptible`.
        - `p_ever_extinct` (statistic): ``q ** present``, its limit if the present law holds.
        - `p_cases_above`, `p_total_above` (generation, above): the chance that some new generation up to this
          one has had more cases than `above`, and that all of them together have.
        - `p_below` (generation, below), if asked for: the chance that some generation up to this one has been
          smaller than `below`.
        - `observed` (past): the generations so far, if the forecast continues a single series.
        - `trajectories` (trajectory, generation), if any were asked for.

        By week, `week` counts from 1 in the place of `generation`, and has a `week_end`. `observed` has the whole
        weeks.

        With groups that share a path, each of those gains the dimension `group`. `sum_cases`, `sum_total`,
        `sum_observed` and `sum_trajectories` are of all the groups together, and `share` (group, generation, quantile)
        is each one's part of that sum.

        With types, those are of all types together, and `type_cases` (generation, type, quantile) and `type_observed`
        (past, type) are of each.

        If cases were missed, all of those are of the true process, from each draw's hidden last generation. There are
        then also `true_cases`, `true_total`, `seen_cases` and `seen_total`, and `true_observed` (past, quantile).

        By day, `day` takes the place of `generation`, with a `date` if the data have them, and 0 is the last day
        seen. `p_extinct` is then the chance of no case after that day, if the present law holds. `cases`,
        `total`, `expected` and the chances of passing a size are of what is counted, even if cases were missed.
        If the latest counts are incomplete, the forecast is of complete ones, and `nowcast` (past, quantile) has what
        those `observed` will come to.

    Examples
    --------
    >>> import gwbayes as gw
    >>> result = gw.forecast(gw.laws.Geometric(0.5), 3, random_seed=1)
    >>> result["p_extinct"].sel(statistic="mean").values.round(3).tolist()
    [0.0, 0.5, 0.667, 0.75]
    """
    subject = Subject.of(fit, interval, group, var_name)
    _check_horizon(subject, days, weeks, present)
    steps = _steps(subject, generations, days, weeks, week_end)
    subject = subject.stating(given, steps)
    posterior = subject.posterior
    counted = stream_named(subject.data, stream)
    hold = as_hold(hold)
    susceptible = as_susceptible(susceptible, posterior)
    seed = as_seed(random_seed)
    rng = np.random.default_rng(seed)
    kept = whole("trajectories", trajectories or 0, 0, MOST_TRAJECTORIES)
    paths = max(whole("paths", paths, 1, MOST_PATHS), kept)
    usual = QUANTILES if weeks is None else HUB_QUANTILES
    levels = one_or_more("quantiles", usual if quantiles is None else quantiles, probability)
    if kept * steps > MOST_CELLS:
        raise InputError(
            f"{kept:,} trajectories of {steps:,} steps are past the limit of {MOST_CELLS:,} numbers. Ask for fewer."
        )
    if not (posterior and posterior.incidence):
        coming = replace(ComingLaws.of(subject, steps, hold, rng), susceptible=susceptible)
        course = by_generation(subject, coming, steps, present, paths, rng)
    else:
        today = replace(Present.of(posterior, rng, hold, counted), susceptible=susceptible)
        if weeks is None:
            course = by_day(posterior, today, steps, paths, rng)
        else:
            course = by_week(posterior, today, weeks, week_end, paths, rng)
    if posterior and posterior.import_rate is not None:
        course = course.without_end()
    limits = _limits(above, course.start)
    floors = _floors(below, subject, course, is_stated=present is not None)
    variables = _ahead(subject, course, levels, limits, floors, kept)
    variables |= _past(subject, course, levels, rng, counted)
    coords: Coords = course.coords | {"quantile": levels, "above": limits}
    if len(floors):
        coords["below"] = floors
    if kept:
        coords["trajectory"] = np.arange(kept)
    if course.observed is not None:
        coords["past"] = np.arange(1 - len(course.observed), 1)
    settings = {"present": course.start, "paths": paths, "hold": int(hold), "random_seed": seed}
    remarks = _remarks(subject, hold, steps, None if weeks is None else week_end, counted)
    if susceptible is not None:
        settings["susceptible"] = susceptible
        remarks["assumes"] = f"{remarks.get('assumes', '')} {depletion_in_words(susceptible)}".strip()
    return subject.answer("forecast", variables, coords, None, **settings, **remarks)


def _check_horizon(subject: Subject, days: int | None, weeks: int | None, present: object) -> None:
    """Refuse the options that are not for this kind of data."""
    if subject.posterior and subject.posterior.incidence:
        if present is not None:
            raise InputError("A forecast by day starts from all the recent cases. Leave present out.")
        if days is not None and weeks is not None:
            raise InputError("Give days or weeks, and not both.")
    elif days is not None or weeks is not None:
        raise InputError(
            "This fit is not of one series by day, so it has no dates to go by. Give generations, and leave "
            f"{'days' if weeks is None else 'weeks'} out."
        )


def _steps(subject: Subject, generations: int, days: int | None, weeks: int | None, week_end: str) -> int:
    """Return how many generations or days are forecast."""
    data = subject.posterior.incidence if subject.posterior else None
    if data is None:
        return whole("generations", generations, 1, MOST_GENERATIONS)
    if weeks is None:
        return whole("days", generations if days is None else days, 1, MOST_DAYS)
    return days_left(data, week_end) + WEEK * (whole("weeks", weeks, 1, MOST_WEEKS) - 1)


def _limits(above: ArrayLike | None, start: int) -> Floats:
    """Return the sizes whose chance of being passed is wanted."""
    if above is None:
        above = [10.0 ** (len(str(start)) + i) for i in range(3)]
    return np.array(one_or_more("above", above, _limit))


def _floors(below: ArrayLike | None, subject: Subject, course: Course, is_stated: bool) -> Floats:
    """Return the sizes whose chance of being undercut is wanted. `is_stated` is whether the user gave `present`."""
    if below is None:
        return np.zeros(0)
    floors = np.array(one_or_more("below", below, positive))
    posterior = subject.posterior
    size = float(course.start)
    if posterior and posterior.hidden and not is_stated:
        size = float(np.median(start_of(subject, None).cases))
    check_floor(floors[-1], size)
    if posterior and posterior.incidence and "day" in course.coords:
        check_daily_floor(posterior.incidence)
    return floors


def _limit(name: str, value: float) -> float:
    if value != 0 and positive(name, value) >= CEILING:
        raise InputError(f"{name} is {value:g}, but sizes are followed only up to {CEILING:g}. Lower it.")
    return float(value)


def _remarks(
    subject: Subject, hold: bool, steps: int, week_end: str | None, stream: PlacedStream | None
) -> dict[str, str]:
    """Return the attributes that say what the forecast assumes. `week_end` is None unless it is by week."""
    posterior = subject.posterior
    if posterior is None:
        return {}
    remarks = {} if stream is None else {"stream": stream.name}
    assumed = assumed_ahead(posterior, hold, steps)
    if week_end is not None and (data := posterior.incidence):
        remarks["last_day"] = str(data.dates(0))
        if splits_reports(data, week_end, stream):
            assumed.append(_SPLIT)
    if posterior.source.census:
        remarks["census"] = posterior.source.census
        assumed.append(population_limits(posterior.varying))
    if assumed:
        remarks["assumes"] = " ".join(assumed)
    return remarks


def _quantiles(sizes: Floats, levels: list[float]) -> Floats:
    """Return quantiles over the paths, which are on the first axis. The levels are on the last."""
    return np.quantile(sizes, levels, axis=0, method="inverted_cdf").T.astype(float)


def _ahead(
    subject: Subject, course: Course, levels: list[float], limits: Floats, floors: Floats, kept: int
) -> Results:
    """Return the variables that describe the steps to come."""
    unit = next(iter(course.coords))
    # By the name of a variable, and its dimensions after that of the steps.
    rows: dict[tuple[str, ...], list[Floats]] = defaultdict(list)
    totals: dict[str, Floats] = defaultdict(lambda: np.zeros(1))
    peak = np.zeros(1)
    trough = np.full(1, np.inf)
    trajectories = []
    for number, step in zip(np.asarray(course.coords[unit]), course.steps, strict=True):
        by_prefix = {"": step.sizes} | {f"{name}_": sizes for name, sizes in step.missed.items()}
        is_future = number > 0
        for prefix, sizes in by_prefix.items():
            if is_future:
                totals[prefix] = np.minimum(totals[prefix] + sizes, CEILING)
            rows[f"{prefix}cases", "quantile"].append(_quantiles(sizes, levels))
            rows[f"{prefix}total", "quantile"].append(_quantiles(totals[prefix], levels))
        if is_future:
            peak = np.maximum(peak, step.sizes)
        if len(floors):
            trough = np.minimum(trough, step.sizes)
            rows["p_below", "below"].append((trough < floors[:, None]).mean(axis=1))
        if step.types is not None:
            rows["type_cases", "type", "quantile"].append(_quantiles(step.types, levels))
        if kept:
            trajectories.append(spread_over(step.sizes, kept))
        rows["expected", "statistic"].append(subject.describe(step.expected))
        rows["p_extinct", "statistic"].append(subject.describe(step.p_extinct))
        rows["p_cases_above", "above"].append((peak > limits[:, None]).mean(axis=1))
        rows["p_total_above", "above"].append((totals[""] > limits[:, None]).mean(axis=1))
    variables: Results = {name: ((unit, *dims), np.array(values)) for (name, *dims), values in rows.items()}
    if kept:
        variables["trajectories"] = ("trajectory", unit), np.column_stack(trajectories)
    variables["p_ever_extinct"] = "statistic", subject.describe(course.p_ever_extinct)
    return variables


def _past(
    subject: Subject,
    course: Course,
    levels: list[float],
    rng: np.random.Generator,
    stream: PlacedStream | None,
) -> Results:
    """Return the variables that describe what the forecast continues."""
    observed = course.observed
    posterior = subject.posterior
    if observed is None or posterior is None:
        return {}
    if "type" in course.coords:
        return {"observed": ("past", observed.sum(axis=1)), "type_observed": (("past", "type"), observed)}
    variables: Results = {"observed": ("past", observed)}
    if "week" in course.coords or stream is not None:
        return variables
    if posterior.misses:
        variables["true_observed"] = ("past", "quantile"), _quantiles(posterior.model.true_cases, levels)
    data = posterior.incidence
    if data and not data.completeness.whole:
        eventual = _quantiles(eventual_counts(posterior, data, PATHS, rng), levels)
        variables["nowcast"] = ("past", "quantile"), np.repeat(eventual / data.period, data.period, axis=0)
    return variables
