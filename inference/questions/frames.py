"""`to_frame`: a fit or an answer as one tidy table."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.cautions import urgent_cautions
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.subject import STATISTICS, described
from gwbayes.inference.summary.group_summary import GroupSummary
from gwbayes.inference.summary.summary import Summary

# The arrays of a fit that are results. Its scalars all are.
_ARRAYS = {
    "m",
    "q",
    "offspring_var",
    "m_t",
    "pi",
    "effect",
    "m_type",
    "m_matrix",
    "mixing",
    "q_type",
    "true_cases",
}
_OF_THE_SHAPE = "q", "offspring_var", "dispersion"
_LAST = "trajectory", "quantile", "statistic", "value"
_REMARKS = "warning", "caution", "extrapolated", "assumes"


def to_frame(result: Any, interval: float = 0.9) -> pd.DataFrame:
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
        warning, or rests on an assumption that it states, that is in a column `warning` or `assumes`.

    Examples
    --------
    >>> table = gw.to_frame(gw.forecast(fit, weeks=4))
    >>> table.query("variable == 'cases'").pivot(index="week_end", columns="quantile", values="value")
    """
    if isinstance(result, pd.DataFrame) and {"group", "answer", "error"} <= set(result.columns):
        return _of_many(result, interval)
    if isinstance(table := getattr(result, "table", result), pd.DataFrame):
        return (
            table.copy()
            if isinstance(table.index, pd.RangeIndex)
            else table.reset_index(names=table.index.name or "name")
        )
    if isinstance(result, pd.Series):
        result = xr.Dataset({str(name): value for name, value in result.items()}, attrs=result.attrs)
    elif isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    elif isinstance(result, Summary | GroupSummary):
        result = _of_summary(result)
    elif isinstance(result, Posterior) or hasattr(result, "posterior"):
        result = _of_fit(Posterior.of(result), interval)
    if not isinstance(result, xr.Dataset):
        raise InputError(
            f"to_frame takes a fit, a summary or the answer to a question, but got {result!r:.60}."
        )
    frame = _stacked([_rows(result, str(name)) for name in result.data_vars])
    remarks = {name: result.attrs[name] for name in _REMARKS if result.attrs.get(name)}
    assumed, doubts = remarks.pop("assumes", None), " ".join(remarks.values())
    return frame.assign(
        **{name: text for name, text in {"warning": doubts, "assumes": assumed}.items() if text}
    )


def joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """Several tables of `to_frame` as one."""
    frame = _stacked(frames)
    return frame[sorted(frame.columns, key=lambda name: name in ("warning", "assumes"))]


def _of_many(table: pd.DataFrame, interval: float) -> pd.DataFrame:
    """A group that failed has one row, with the reason as its warning."""
    frames = [
        (pd.DataFrame({"warning": [error]}) if error else to_frame(answer, interval)).assign(group=group)
        for group, answer, error in zip(table["group"], table["answer"], table["error"], strict=True)
    ]
    frame = joined(frames)
    return frame[["group", *frame.columns.drop("group")]]


def _stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """With whole numbers kept whole where some rows have none."""
    frame = pd.concat(
        [x.astype(dict.fromkeys(x.select_dtypes("integer"), "Int64")) for x in frames], ignore_index=True
    )
    return frame[
        [name for name in frame.columns if name not in _LAST] + [name for name in _LAST if name in frame]
    ]


def _rows(result: xr.Dataset, name: str) -> pd.DataFrame:
    array = result[name].astype(float).rename("value")
    frame = (array.to_dataframe() if array.dims else array.expand_dims("_").to_dataframe()).reset_index()
    if "past" in frame and "cases" in result:
        unit = str(result["cases"].dims[0])
        frame = frame.rename(columns={"past": unit, "past_date": "week_end" if unit == "week" else "date"})
        if "year" in result.coords:
            first, second = result["year"].values[:2]
            frame["year"] = first + (second - first) * frame[unit]
    return (
        frame.drop(columns="_", errors="ignore")
        .assign(variable=name)
        .pipe(lambda x: x[["variable", *x.columns[:-1]]])
    )


def _of_fit(posterior: Posterior, interval: float) -> xr.Dataset:
    interval = probability("interval", interval, ends=False)
    variables: dict[str, Any] = {}
    shown = {*_ARRAYS, *posterior.parameters} - set(_OF_THE_SHAPE * posterior.only_reports)
    for name, array in posterior.dataset.items():
        if name in shown or (posterior.built is None and array.dtype.kind == "f"):
            dims = array.transpose("chain", "draw", ...).dims[2:]
            variables[str(name)] = (
                (*dims, "statistic"),
                described(np.moveaxis(posterior.draws[str(name)], 0, -1), interval),
            )
    result = xr.Dataset(variables, {"statistic": STATISTICS})
    result = result.assign_coords(
        {dim: posterior.dataset[dim].values for dim in result.dims if dim in posterior.dataset.coords}
    )
    if posterior.built is None:
        return result
    for name, chance in ("m", "p_supercritical"), ("m_t", "p_supercritical_t"):
        if name in result:
            result[chance] = (posterior.dataset[name] > 1).mean(["chain", "draw"])
    doubts = " ".join(caution.text for caution in urgent_cautions(posterior))
    return _dated(result, posterior).assign_attrs(warning=doubts)


def _dated(result: xr.Dataset, posterior: Posterior) -> xr.Dataset:
    """With one dimension for the days or the generations of the data, and their dates."""
    data, dates = posterior.incidence, posterior.source.dates
    if data is not None:
        dates = None if data.start is None else data.dates(np.arange(1 - data.days, 1))
    unit, times = "day" if data else "generation", {"time", "day", "seen_generation"}
    result = xr.Dataset(
        {name: x.rename(dict.fromkeys(times & set(x.dims), unit)) for name, x in result.items()}
    )
    if dates is None or unit not in result.dims or result.sizes[unit] > len(dates):
        return result
    return result.assign_coords(date=(unit, dates[: result.sizes[unit]].astype("M8[ns]")))


def _of_summary(summary: Summary | GroupSummary) -> xr.Dataset:
    def statistics(estimates: Any) -> Any:
        return [list(asdict(one).values()) for one in estimates]

    coords: dict[str, Any] = {"statistic": STATISTICS}
    if isinstance(summary, GroupSummary):
        variables: dict[str, Any] = {
            name: (("group", "statistic"), statistics(getattr(summary, name).values()))
            for name in ("m", "q", "offspring_var")
        }
        variables["p_supercritical"], coords["group"] = (
            ("group", list(summary.p_supercritical.values())),
            list(summary.m),
        )
    else:
        variables = {str(name): ("statistic", row.to_numpy()) for name, row in summary.to_frame().iterrows()}
        variables["p_supercritical"] = summary.p_supercritical
        if summary.m_t:
            unit = "day" if summary.daily else "generation"
            variables["m_t"], coords[unit] = (
                ((unit, "statistic"), statistics(summary.m_t)),
                range(len(summary.m_t)),
            )
            dates = pd.to_datetime(
                summary.daily.days[: len(summary.m_t)] if summary.daily else [""],
                format="%Y-%m-%d",
                errors="coerce",
            )
            coords |= {} if dates.hasnans else {"date": (unit, dates)}
    return xr.Dataset(variables, coords, {"warning": " ".join(summary.warnings)})
