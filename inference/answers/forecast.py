"""`forecast`: the next generations, or the next days."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, positive, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.inference.answers.daily.ending import day_coords
from gwbayes.inference.answers.daily.futures import Present
from gwbayes.inference.answers.daily.nowcast import PATHS, eventual_counts
from gwbayes.inference.answers.futures import CEILING, future_generations, spread_over, thinned
from gwbayes.inference.answers.subject import QUANTILES, Subject, one_or_more
from gwbayes.inference.answers.survival import all_of
from gwbayes.inference.checks.cautions import POPULATION_LIMITS
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.laws.families import Law

MOST_GENERATIONS = 10_000
MOST_STEPS = 100  # Of a walk.
MOST_DAYS = 366
MOST_PATHS = 10**7


def forecast(
    fit: Fit | Law,
    generations: int = 10,
    *,
    days: int | None = None,
    present: int | None = None,
    above: Any = None,
    quantiles: Any = QUANTILES,
    interval: float = 0.9,
    group: Any = None,
    paths: int = 20_000,
    random_seed: Any = None,
    var_name: str | None = None,
) -> xr.Dataset:
    """Forecast the next generations, or for cases by day the next days, if no cases are imported.

    The offspring law stays the present one, unless the fit has a `Walk`: that goes on, for up to 100 generations.
    By day, a walk with a learned sd also fades towards m = 1, and what is forecast is what was counted: reports
    have their noise and weekday effects.

    Parameters
    ----------
    fit
        A fit of any estimator, or one of `gw.laws`, which may hold draws.
    generations
        How far to look ahead: in days, if the data are by day.
    days
        The same, by its proper name for cases by day.
    present
        The cases who have yet to reproduce. By default the last generation of the data, or 1 for a law.
        It does not apply to cases by day.
    above
        The size or sizes whose chance of being passed is wanted. By default the three powers of ten above
        `present`.
    quantiles
        The levels at which to give the future sizes.
    interval
        The probability of the equal-tailed posterior intervals.
    group
        Which group of a fit with `Groups`, or which law of a batch.
    paths
        How many futures to simulate. A simulated chance has a standard error of at most 0.5 / sqrt(paths).
    random_seed
        Without a seed, one is chosen and kept in ``attrs["random_seed"]``.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    Dataset
        `generation` counts from the present, which is 0, and has a `year` if the counts have. `statistic` runs over
        the posterior mean, sd, median, lower and upper end. Sizes stop at 1e100, which stands for that or more.

        - `cases`, `total` (generation, quantile): the size of that generation, and all new cases up to it.
          Both hold the chance of transmission as well as the doubt about the law.
        - `expected` (generation, statistic): `present` times the m of each generation up to this one.
        - `p_extinct` (generation, statistic): the chance that this generation is empty, exact for each law.
        - `p_ever_extinct` (statistic): ``q ** present``, its limit if the present law holds.
        - `p_cases_above`, `p_total_above` (generation, above): the chance that some new generation up to this
          one has had more cases than `above`, and that all of them together have.
        - `observed` (past): the generations so far, if the forecast continues a single series.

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
    subject, seed = Subject.of(fit, interval, group, var_name), as_seed(random_seed)
    rng, paths = np.random.default_rng(seed), whole("paths", paths, 1, MOST_PATHS)
    levels = one_or_more("quantiles", quantiles, probability)
    if subject.posterior and (data := subject.posterior.incidence):
        if present is not None:
            raise InputError("A forecast by day starts from all the recent cases. Leave present out.")
        ahead = whole("days", generations if days is None else days, 1, MOST_DAYS)
        course = _by_day(subject.posterior, data, ahead, paths, rng)
    elif days is not None:
        raise InputError("This fit is not of one series by day. Give generations, and leave days out.")
    else:
        course = _by_generation(subject, generations, present, paths, rng)
    powers = [10.0 ** (len(str(course.start)) + i) for i in range(3)]
    limits = np.array(one_or_more("above", powers if above is None else above, _limit))

    steps, total, peak = [], np.zeros(1), np.zeros(1)
    totals = dict.fromkeys(
        ["true", "seen"] if subject.posterior and subject.posterior.misses else [], np.zeros(1)
    )
    for step, (sizes, expected, p_extinct, *both) in enumerate(course.steps):
        missed = {}
        for name, cases in zip(totals, both, strict=False):
            totals[name] = np.minimum(totals[name] + cases, CEILING) if step else totals[name]
            for kind, values in ("cases", cases), ("total", totals[name]):
                missed[f"{name}_{kind}", "quantile"] = np.quantile(values, levels, method="inverted_cdf")
        if step:
            total, peak = np.minimum(total + sizes, CEILING), np.maximum(peak, sizes)
        steps.append(
            {
                ("cases", "quantile"): np.quantile(sizes, levels, method="inverted_cdf"),
                ("total", "quantile"): np.quantile(total, levels, method="inverted_cdf"),
                ("expected", "statistic"): subject.describe(expected),
                ("p_extinct", "statistic"): subject.describe(p_extinct),
                ("p_cases_above", "above"): (peak > limits[:, None]).mean(axis=1),
                ("p_total_above", "above"): (total > limits[:, None]).mean(axis=1),
            }
            | missed
        )
    unit = next(iter(course.coords))
    variables: dict[str, Any] = {
        name: ((unit, dim), np.array([step[name, dim] for step in steps])) for name, dim in steps[0]
    }
    variables["p_ever_extinct"] = "statistic", subject.describe(course.p_ever_extinct)
    coords = course.coords | {"quantile": levels, "above": limits}
    if course.observed is not None:
        variables["observed"] = ("past", course.observed)
        coords["past"] = np.arange(1 - len(course.observed), 1)
        if subject.posterior and subject.posterior.misses:
            true = np.quantile(subject.posterior.true_cases, levels, axis=0, method="inverted_cdf")
            variables["true_observed"] = ("past", "quantile"), true.T.astype(float)
    if subject.posterior and (data := subject.posterior.incidence) and not data.completeness.whole:
        eventual = np.quantile(
            eventual_counts(subject.posterior, data, PATHS, rng), levels, axis=0, method="inverted_cdf"
        )
        variables["nowcast"] = ("past", "quantile"), np.repeat(eventual.T / data.period, data.period, axis=0)
    settings: dict[str, Any] = {"present": course.start, "paths": paths, "random_seed": seed}
    if subject.data and subject.data.source.census:
        settings |= {"census": subject.data.source.census, "assumes": POPULATION_LIMITS}
    return subject.answer("forecast", variables, coords, None, **settings)


class _Course(NamedTuple):
    """The future in steps from 0, each with the size of every path, its mean, and the chance of extinction.

    If cases are missed, each also has the true and the seen size of every path.
    """

    start: int
    steps: Iterator[tuple[Floats, ...]]
    p_ever_extinct: Floats
    coords: dict[str, Any]
    observed: Any


def _by_generation(
    subject: Subject, generations: int, present: int | None, paths: int, rng: np.random.Generator
) -> _Course:
    most = MOST_GENERATIONS if subject.outlook.step_sd is None else MOST_STEPS
    generations = whole("generations", generations, 1, most)
    start = _starting_size(subject) if present is None else whole("present", present)
    posterior, outlook = subject.posterior, subject.outlook.walked(generations, rng)
    true = posterior.present if posterior and present is None else start
    assert true is not None
    each, shares = spread_over(true, len(outlook.laws)), _future_shares(posterior, paths)

    def steps() -> Iterator[tuple[Floats, ...]]:
        futures, laws = future_generations(outlook, each, paths, rng), iter(outlook)
        sizes, expected = spread_over(each, paths).astype(float), each.astype(float)
        for generation, log_extinct in enumerate(islice(outlook.log_extinct_by(), generations + 1)):
            if generation:
                sizes, expected = next(futures), np.minimum(expected * next(laws).mean, CEILING)
            step = sizes, expected, all_of(log_extinct, each)
            if shares is None:
                yield step
            else:
                counted = generation == 0 and present is None
                yield *step, sizes, np.full(1, float(start)) if counted else thinned(sizes, shares, rng)

    totals = getattr(subject.data, "totals", None)
    observed = (
        totals.copy() if isinstance(totals, np.ndarray) and np.nan_to_num(totals[-1]) == start else None
    )
    if posterior and posterior.misses and not (posterior.hidden and present is None):
        observed = None
    coords: dict[str, Any] = {"generation": np.arange(generations + 1)}
    if observed is not None and subject.data and (years := subject.data.source.years):
        coords["year"] = "generation", years[-1] + (years[-1] - years[-2]) * coords["generation"]
    return _Course(start, steps(), subject.q**true, coords, observed)


def _future_shares(posterior: Posterior | None, paths: int) -> Floats | None:
    """The share seen on each path: that of the hidden totals, or else of the first part that missed cases."""
    if posterior is None or not posterior.misses:
        return None
    sufficient = posterior.required_record("This").data.sufficient
    share = next(
        iter([*(one for one, *_ in sufficient.series), *(part.share for part in sufficient.missed), Share()])
    )
    shares = np.atleast_1d(posterior.shares.get(share, share.typical))
    return shares[np.arange(paths) * len(shares) // paths]


def _by_day(
    posterior: Posterior, data: Incidence, days: int, paths: int, rng: np.random.Generator
) -> _Course:
    present, observed = Present.of(posterior, rng), data.daily_counts
    start = round(max(np.nan_to_num(observed[-1]), 0))
    today = np.full(1, float(start))
    counts = chain(
        [(today, today, posterior.true_cases[:, -1] * 1.0 if data.misses else today)],
        present.days_ahead(paths, rng),
    )
    steps = (
        (count, mean, over, np.round(true), count)
        for over, (count, mean, true) in zip(present.p_no_case_after(days), counts, strict=False)
    )
    ever = np.exp(-present.laws.mean * (1 - posterior.q) * present.pressure.sum(axis=1))
    return _Course(start, steps, ever, day_coords(data, days), observed)


def _limit(name: str, value: Any) -> float:
    if value != 0 and positive(name, value) >= CEILING:
        raise InputError(f"{name} is {value:g}, but sizes are followed only up to {CEILING:g}. Lower it.")
    return float(value)


def _starting_size(subject: Subject) -> int:
    if subject.posterior is None:
        return 1
    if subject.data is None or subject.data.present is None:
        raise InputError(
            "This fit has no last generation to start from. Give the cases who have yet to reproduce, "
            "such as present=5."
        )
    return subject.data.present
