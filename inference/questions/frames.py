"""`to_frame`: a fit or an answer as one tidy table."""

from collections.abc import Iterable
from dataclasses import astuple

import numpy as np
import pandas as pd
import xarray as xr

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.cautions import urgent_cautions
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import STATISTICS, Coords, Results, described
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.group_summary import GroupSummary
from gwbayes.inference.summary.summary import Summary
from gwbayes.models.varying.shared_path import SharedPath

# The arrays of a fit that are results. Its scalars all are.
_ARRAYS = {
    "m",
    "q",
    "offspring_var",
    "m_t",
    "m_ratio",
    "pi",
    "effect",
    "m_type",
    "m_matrix",
    "mixing",
    "q_type",
    "true_cases",
}
_OF_THE_SHAPE = {"q", "offspring_var", "dispersion"}
_TIMES = {"time", "day", "seen_generation"}
_LAST = "trajectory", "quantile", "statistic", "value"
_DOUBTS = "warning", "caution", "extrapolated"


def to_frame(result: object, interval: float = 0.9) -> pd.DataFrame:
    """A fit or an answer as a tidy table: one row for each number, with its date if it has one.

    Parameters
    ----------
    result
        A fit, its summary, or the answer to any question, such as `forecast` or `what_if`. A table, such as that of
        `compare`, keeps its own columns; but one from ``fit_many(..., ask=...)`` gives its answers, by `group`.
    interval
        For a fit, the probability of the equal-tailed intervals.

    Returns
    -------
    DataFrame
        The columns are `variable`, one for each dimension and for `date` or `week_end`, and `value`. A dimension is
        empty in the rows that do not have it. What was observed stands at the steps up to 0. If the answer has a
        warning, or rests on an assumption that it states, that is in a column `warning` or `assumes`. What it is
        conditional on is in `given`, and any stream that it counts in `stream`.

    Examples
    --------
    >>> table = gw.to_frame(gw.forecast(fit, weeks=4))
    >>> table.query("variable == 'cases'").pivot(index="week_end", columns="quantile", values="value")
    """
    if isinstance(result, pd.DataFrame) and {"group", "answer", "error"} <= set(result.columns):
        return _of_many(result, interval)
    table = getattr(result, "table", result)
    if isinstance(table, pd.DataFrame):
        if isinstance(table.index, pd.RangeIndex):
            return table.copy()
        return table.reset_index(names=table.index.name or "name")
    dataset = _as_dataset(result, interval)
    frame = _stacked([_rows(dataset, str(name)) for name in dataset.data_vars])
    if stream := dataset.attrs.get("stream"):
        frame["stream"] = stream
    if doubts := " ".join(dataset.attrs[name] for name in _DOUBTS if dataset.attrs.get(name)):
        frame["warning"] = doubts
    if given := dataset.attrs.get("given"):
        frame["given"] = given
    if assumed := dataset.attrs.get("assumes"):
        frame["assumes"] = assumed
    return frame


def _as_dataset(result: object, interval: float) -> xr.Dataset:
    if isinstance(result, xr.Dataset):
        return result
    if isinstance(result, xr.DataArray):
        return result.to_dataset(name=result.name or "value")
    if isinstance(result, pd.Series):
        return xr.Dataset({str(name): value for name, value in result.items()}, attrs=result.attrs)
    if isinstance(result, Summary):
        return _of_summary(result)
    if isinstance(result, GroupSummary):
        return _of_group_summary(result)
    if isinstance(result, Posterior) or hasattr(result, "posterior"):
        return _of_fit(Posterior.of(result), interval)
    raise InputError(f"to_frame takes a fit, a summary or the answer to a question, but got {result!r:.60}.")


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Return several tables of `to_frame` as one."""
    frame = _stacked(frames)
    return frame[sorted(frame.columns, key=lambda name: name in ("warning", "given", "assumes"))]


def _of_many(table: pd.DataFrame, interval: float) -> pd.DataFrame:
    """A group that failed has one row, with the reason as its warning."""
    frames = []
    for group, answer, error in zip(table["group"], table["answer"], table["error"], strict=True):
        rows = pd.DataFrame({"warning": [error]}) if error else to_frame(answer, interval)
        frames.append(rows.assign(group=group))
    frame = joined(frames)
    return frame[["group", *frame.columns.drop("group")]]


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Return the rows of all `frames`, with whole numbers kept whole where some rows have none."""
    nullable = [frame.astype(dict.fromkeys(frame.select_dtypes("integer"), "Int64")) for frame in frames]
    stacked = pd.concat(nullable, ignore_index=True)
    first = [name for name in stacked.columns if name not in _LAST]
    return stacked[first + [name for name in _LAST if name in stacked]]


def _rows(result: xr.Dataset, name: str) -> pd.DataFrame:
    """Return a row for each number of one variable. What was observed is counted in the steps of the future."""
    array = result[name].astype(float).rename("value")
    if array.dims:
        frame = array.to_dataframe().reset_index()
    else:
        frame = array.expand_dims("_").to_dataframe().reset_index(drop=True)
    if "past" in frame and "cases" in result:
        unit = next(str(dim) for dim in result["cases"].dims if dim != "group")
        frame = frame.rename(columns={"past": unit, "past_date": "week_end" if unit == "week" else "date"})
        if "year" in result.coords:
            first, second = result["year"].values[:2]
            frame["year"] = first + (second - first) * frame[unit]
    frame.insert(0, "variable", name)
    return frame


def _of_fit(posterior: Posterior, interval: float) -> xr.Dataset:
    interval = probability("interval", interval, ends=False)
    shown = {*_ARRAYS, *posterior.parameters}
    if posterior.only_reports:
        shown -= _OF_THE_SHAPE
    variables: Results = {}
    for name, array in posterior.dataset.items():
        if name in shown or (posterior.built is None and array.dtype.kind == "f"):
            dims = map(str, array.transpose("chain", "draw", ...).dims[2:])
            draws_last = np.moveaxis(posterior.draws[str(name)], 0, -1)
            variables[str(name)] = (*dims, "statistic"), described(draws_last, interval)
    result = xr.Dataset(variables, {"statistic": STATISTICS})
    labels = posterior.dataset.coords
    result = result.assign_coords({dim: labels[dim].values for dim in result.dims if dim in labels})
    if posterior.built is None:
        return result
    for name, chance in ("m", "p_supercritical"), ("m_t", "p_supercritical_t"):
        if name in result:
            result[chance] = (posterior.dataset[name] > 1).mean(["chain", "draw"])
    doubts = " ".join(caution.text for caution in urgent_cautions(posterior))
    return _dated(result, posterior).assign_attrs(warning=doubts)


def _dated(result: xr.Dataset, posterior: Posterior) -> xr.Dataset:
    """Return `result` with one dimension for the days or the generations of the data, and their dates."""
    data = posterior.incidence
    if posterior.group_names and (shared := posterior.varying.part(SharedPath)):
        return _dated_paths(result, shared)
    unit = "day" if data else "generation"
    result = xr.Dataset(
        {name: x.rename(dict.fromkeys(_TIMES & set(x.dims), unit)) for name, x in result.items()}
    )
    dates = posterior.source.dates
    if data is not None:
        dates = None if data.start is None else data.dates(np.arange(1 - data.days, 1))
    if dates is None or unit not in result.dims or result.sizes[unit] > len(dates):
        return result
    return result.assign_coords(date=(unit, dates[: result.sizes[unit]].astype("M8[ns]")))


def _dated_paths(result: xr.Dataset, varying: SharedPath) -> xr.Dataset:
    """Date the paths of several groups. Their hidden sizes lie end to end, and are left to the table of each group."""
    blank = varying.panel.blank
    result = result.drop_dims(_TIMES - {"time"}, errors="ignore")
    if "time" not in result.dims:
        return result
    result = result.rename(time=blank.time_unit)
    if blank.source.dates is None:
        return result
    return result.assign_coords(
        date=(blank.time_unit, blank.source.dates[: varying.panel.times].astype("M8[ns]"))
    )


def _of_summary(summary: Summary) -> xr.Dataset:
    coords: Coords = {"statistic": STATISTICS}
    variables: Results = {
        str(name): ("statistic", row.to_numpy()) for name, row in summary.to_frame().iterrows()
    }
    variables["p_supercritical"] = (), summary.p_supercritical
    if summary.m_t:
        unit = "day" if summary.daily else "generation"
        variables["m_t"] = (unit, "statistic"), _statistics(summary.m_t)
        coords[unit] = np.arange(len(summary.m_t))
    if summary.m_t and summary.daily:
        dates = pd.to_datetime(summary.daily.days[: len(summary.m_t)], format="%Y-%m-%d", errors="coerce")
        if not dates.hasnans:
            coords["date"] = "day", dates
    return xr.Dataset(variables, coords, {"warning": " ".join(summary.warnings), "given": summary.given})


def _of_group_summary(summary: GroupSummary) -> xr.Dataset:
    variables: Results = {}
    for name in "m", "q", "offspring_var":
        variables[name] = ("group", "statistic"), _statistics(getattr(summary, name).values())
    variables["p_supercritical"] = "group", list(summary.p_supercritical.values())
    coords = {"statistic": STATISTICS, "group": list(summary.m)}
    return xr.Dataset(variables, coords, {"warning": " ".join(summary.warnings)})


def _statistics(estimates: Iterable[Estimate]) -> np.ndarray:
    return np.array([astuple(estimate) for estimate in estimates])
