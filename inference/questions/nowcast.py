"""`nowcast`: what the latest counts will come to."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.completeness import Completeness
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.limits import MOST_CELLS, MOST_TRAJECTORIES
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import QUANTILES, Coords, Results, Subject, one_or_more
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.observation.daily.chain import Chain
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.processes.counts import poisson

PATHS = 4_000  # Behind the quantiles, at the least.
_BATCH = 2_000_000  # The paths times days that are in memory at once.
_COMPLETE = (
    "Every count was taken as complete, so the nowcast is what was seen. If reports are still coming in, use "
    "gw.Incidence.from_reports (--reported), or give completeness= (--completeness)."
)


def nowcast(
    fit: Fit,
    trajectories: int = 1000,
    *,
    quantiles: ArrayLike = QUANTILES,
    group: object = None,
    random_seed: object = None,
) -> xr.Dataset:
    """What each count will come to, once all its reports are in: the cases seen, and those still to come.

    It is never below what was seen. It is of the cases that will be reported, even if others are missed for good.

    Parameters
    ----------
    fit
        A fit of `Incidence.from_reports`, or of an `Incidence` with a `completeness`.
    trajectories
        How many joint draws to keep. Add those up for a total over days, since quantiles do not add up. There may be
        up to 100,000, and up to ten million numbers in all.
    quantiles
        The levels at which to give the counts.
    group
        Which group of a fit with `Groups`.
    random_seed
        Without a seed, one is chosen and kept in ``attrs["random_seed"]``.

    Returns
    -------
    Dataset
        It has an entry for each count. `day` runs up to 0, which is the last; by the week, in steps of 7. Dated data
        also give each its `date`, which for a week is the first.

        - `cases` (day, quantile) and `trajectories` (trajectory, day): the counts when they are complete.
        - `seen`, `completeness` (day): the counts so far, and the share that those were expected to be.
        - `placed` (day): how many of `seen` had only the date of their report, if any had.
        - `mean_delay`, `mean_delay_lower`, `mean_delay_upper` (day): if the delay was learned, its mean in days as
          reporting stood then, weekdays and holidays apart, and its 90% interval. NaN before the latest 70 or so rows.

    Warns
    -----
    ReliabilityWarning
        If the data say that every count is complete.
    """
    subject = Subject.of(fit, 0.9, group)
    seed = as_seed(random_seed)
    kept = whole("trajectories", trajectories, 0, MOST_TRAJECTORIES)
    levels = one_or_more("quantiles", quantiles, probability)
    data = subject.posterior.incidence if subject.posterior else None
    if subject.posterior is None or data is None or data.exact:
        raise InputError(
            "A nowcast needs a fit of one series of reports by day or week, such as gw.Incidence.from_reports(...). "
            "For generations with a completeness, see true_cases in the posterior."
        )
    if kept * len(data.counts) > MOST_CELLS:
        raise InputError(
            f"{kept:,} trajectories of {len(data.counts):,} counts are past the limit of {MOST_CELLS:,} numbers. Ask "
            f"for {MOST_CELLS // len(data.counts):,} or fewer."
        )
    counts = eventual_counts(subject.posterior, data, max(kept, PATHS), np.random.default_rng(seed))
    variables: Results = {
        "cases": (("day", "quantile"), np.quantile(counts, levels, axis=0, method="inverted_cdf").T),
        "trajectories": (("trajectory", "day"), counts[:kept]),
        "seen": ("day", data.counts.copy()),
        "completeness": ("day", data.completeness.shares.copy()),
    }
    variables |= _reporting(data.completeness)
    days = data.period * np.arange(1 - len(data.counts), 1)
    coords: Coords = {"day": days, "quantile": levels, "trajectory": np.arange(kept)}
    if data.start is not None:
        coords["date"] = "day", data.dates(days + 1 - data.period).astype("M8[ns]")
    complete = data.completeness.whole and not np.isnan(data.counts).any()
    return subject.answer("nowcast", variables, coords, _COMPLETE if complete else None, random_seed=seed)


def _reporting(completeness: Completeness) -> Results:
    """Return the cases that were placed, and the mean delay over time, as far as there are any."""
    variables: Results = {}
    if completeness.placed is not None:
        variables["placed"] = ("day", completeness.placed.copy())
    if history := completeness.delays:
        earlier = np.full(len(completeness.shares) - len(history.mean), np.nan)
        variables["mean_delay"] = ("day", np.append(earlier, history.mean))
        variables["mean_delay_lower"] = ("day", np.append(earlier, history.lower))
        variables["mean_delay_upper"] = ("day", np.append(earlier, history.upper))
    return variables


def eventual_counts(
    posterior: Posterior, data: Incidence, paths: int | Ints, rng: np.random.Generator
) -> Floats:
    """Draw each count as it will be once it is complete, in rows: so many, or one for each of these draws."""
    if isinstance(paths, int):
        draws = len(posterior.laws)
        paths = rng.permutation(max(paths, draws))[:paths] % draws
    counts = np.tile(np.nan_to_num(data.counts), (len(paths), 1))
    rows = _OpenRows.of(data)
    size = max(_BATCH // data.days, 1)
    for start in range(0, len(paths), size):
        batch = slice(start, start + size)
        counts[batch, rows.places] += _still_to_come(posterior, data, rows, paths[batch], rng)
    return counts


class _OpenRows(NamedTuple):
    """The counts that may still grow.

    Attributes
    ----------
    places
        Their places among all the counts.
    reports
        The report that holds each.
    counted
        Whether that report does hold it. One that was not counted at all is in none.
    """

    places: Ints
    reports: Ints
    counted: NDArray[np.bool_]

    @classmethod
    def of(cls, data: Incidence) -> "_OpenRows":
        starts = np.arange(0, data.days, data.period)
        reports = np.searchsorted(data.reports.last, starts).clip(max=len(data.reports.last) - 1)
        counted = (data.reports.first[reports] <= starts) & (starts <= data.reports.last[reports])
        uncounted = ~counted & (np.isnan(data.counts) | (data.completeness.shares == 0))
        places = np.flatnonzero((data.completeness.filling & counted) | uncounted)
        return cls(places, reports[places], counted[places])


def _still_to_come(
    posterior: Posterior, data: Incidence, rows: _OpenRows, draws: Ints, rng: np.random.Generator
) -> Floats:
    """Draw the cases that have yet to be reported, for each of these draws and rows.

    The noise of a report is a gamma factor that its seen and its later cases share, so the seen ones update it.
    """
    observation, laws = posterior.model.daily(draws)
    assert isinstance(observation, ReportedDays)
    variables = observation.variables
    dated = observation.dated(np, laws.m, variables)
    series = [(data, np.arange(data.days))]
    first = rows.places * data.period
    last = first + data.period - 1
    so_far = Chain.of(series, first, last).mean_draws(dated, variables)
    in_all = Chain.of(series, first, last, so_far=False).mean_draws(dated, variables)
    days = np.where(rows.counted, observation.reports.days[rows.reports], data.period)
    size = days / variables["report_noise"][:, None] ** 2
    seen = rows.counted * data.reports.counts[rows.reports]
    expected = rows.counted * observation.chain.mean_draws(dated, variables)[:, rows.reports]
    noise = rng.gamma(size + seen) / (size + expected)
    shares = (rows.counted * so_far / in_all).clip(1e-9, 1)
    imports = rng.gamma(np.broadcast_to(data.imports[rows.places], shares.shape)) / shares
    return poisson((noise * in_all + imports) * (1 - shares), rng)
