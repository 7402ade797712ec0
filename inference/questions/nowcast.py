"""`nowcast`: what the latest counts will come to."""

from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.days import poisson
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import QUANTILES, Subject, one_or_more
from gwbayes.inference.seeds import as_seed
from gwbayes.models.compat import Fit
from gwbayes.models.observation.daily.chain import Chain
from gwbayes.models.observation.daily.reported import ReportedDays

PATHS = 4_000  # Behind the quantiles, at the least.
_MOST_TRAJECTORIES = 100_000
_COMPLETE = (
    "Every count was taken as complete, so the nowcast is what was seen. If reports are still coming in, use "
    "gw.Incidence.from_reports (--reported), or give completeness= (--completeness)."
)


def nowcast(
    fit: Fit,
    trajectories: int = 1000,
    *,
    quantiles: Any = QUANTILES,
    group: Any = None,
    random_seed: Any = None,
) -> xr.Dataset:
    """What each count will come to, once all its reports are in: the cases seen, and those still to come.

    It is never below what was seen. It is of the cases that will be reported, even if others are missed for good.

    Parameters
    ----------
    fit
        A fit of `Incidence.from_reports`, or of an `Incidence` with a `completeness`.
    trajectories
        How many joint draws to keep. Add those up for a total over days, since quantiles do not add up.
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

    Warns
    -----
    ReliabilityWarning
        If the data say that every count is complete.
    """
    subject, seed = Subject.of(fit, 0.9, group, None), as_seed(random_seed)
    kept, levels = (
        whole("trajectories", trajectories, 0, _MOST_TRAJECTORIES),
        one_or_more("quantiles", quantiles, probability),
    )
    if subject.posterior is None or (data := subject.posterior.incidence) is None or data.exact:
        raise InputError(
            "A nowcast needs a fit of one series of reports by day or week, such as gw.Incidence.from_reports(...). "
            "For generations with a completeness, see true_cases in the posterior."
        )
    counts = eventual_counts(subject.posterior, data, max(kept, PATHS), np.random.default_rng(seed))
    variables = {
        "cases": (("day", "quantile"), np.quantile(counts, levels, axis=0, method="inverted_cdf").T),
        "trajectories": (("trajectory", "day"), counts[:kept]),
        "seen": ("day", data.counts.copy()),
        "completeness": ("day", data.completeness.shares.copy()),
    }
    days = data.period * np.arange(1 - len(data.counts), 1)
    coords: dict[str, Any] = {"day": days, "quantile": levels, "trajectory": np.arange(kept)}
    if data.start is not None:
        coords["date"] = "day", data.dates(days + 1 - data.period).astype("M8[ns]")
    complete = data.completeness.whole and not np.isnan(data.counts).any()
    return subject.answer("nowcast", variables, coords, _COMPLETE if complete else None, random_seed=seed)


def eventual_counts(
    posterior: Posterior, data: Incidence, paths: int | Ints, rng: np.random.Generator
) -> Floats:
    """Draws of each count once it is complete, in rows: so many, or one for each of these draws of the posterior.

    The noise of a report is a gamma factor that its seen and its later cases share, so the seen ones update it.
    """
    observation, reports = posterior.daily, data.reports
    assert isinstance(observation, ReportedDays)
    if isinstance(paths, int):
        paths = rng.permutation(max(paths, len(posterior.laws)))[:paths] % len(posterior.laws)
    m, _, own = posterior.daily_draws(paths)
    dated, starts = observation.dated(np, m, own), np.arange(0, data.days, data.period)
    report = np.searchsorted(reports.last, starts).clip(max=len(reports.last) - 1)
    counted = (reports.first[report] <= starts) & (starts <= reports.last[report])
    uncounted = ~counted & (np.isnan(data.counts) | (data.completeness.shares == 0))
    rows = np.flatnonzero((data.completeness.filling & counted) | uncounted)
    spans = [(data, np.arange(data.days))], starts[rows], starts[rows] + data.period - 1
    so_far, in_all = (Chain.of(*spans, so_far=flag).means_given(dated, own) for flag in (True, False))
    report, counted = report[rows], counted[rows]
    size = (
        np.where(counted, (reports.last - reports.first + 1)[report], data.period)
        / own["report_noise"][:, None] ** 2
    )
    means = observation.chain.means_given(dated, own)[:, report]
    noise = rng.gamma(size + counted * reports.counts[report]) / (size + counted * means)
    shares = (counted * so_far / in_all).clip(1e-9, 1)
    imports = rng.gamma(np.broadcast_to(data.imports[rows], shares.shape)) / shares
    counts = np.tile(np.nan_to_num(data.counts), (len(paths), 1))
    counts[:, rows] += poisson((noise * in_all + imports) * (1 - shares), rng)
    return counts
