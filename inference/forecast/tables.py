"""The results of `forecast` and `what_if` as rows of text, for a terminal and for a page."""

import numpy as np
import xarray as xr

from gwbayes.inference.forecast.sums import SHARE, summed, unit_of
from gwbayes.inference.summary.estimate import chance, count
from gwbayes.models.axes import GROUP

_UNITS = {"week_end": "week ending", "date": "date", "day": "day", "year": "year", "generation": "generation"}


def forecast_rows(result: xr.Dataset) -> list[list[str]]:
    """Return the header, and a row for each week, day or generation to come. Of several groups, it is their sum."""
    result = summed(result)
    unit = next(name for name in _UNITS if name in result.coords)
    ahead = result["cases"] if unit == "week_end" else result["cases"][1:]
    rows = [[_label(step[unit]), *_cells(result, step)] for step in ahead]
    of_stream = f" of {result.attrs['stream']}" if "stream" in result.attrs else ""
    header = [f"forecast{of_stream} by {_UNITS[unit]}", "median", _interval_in_words(result)]
    if "p_below" in result:
        header += [f"P(under {floor:,.10g} by then)" for floor in result["below"].values]
        for row, chances in zip(rows, result["p_below"].values[-len(rows) :], strict=True):
            row += map(chance, chances)
    return [header, *rows]


def group_forecast_rows(result: xr.Dataset) -> list[list[str]]:
    """Return the header, and a row for each group in the last step; nothing if the forecast has no groups."""
    if GROUP not in result.dims:
        return []
    unit = next(name for name in _UNITS if name in result.coords)
    last = result.isel({unit_of(result): -1})
    ends = _interval_in_words(result)
    rows = [[f"{_UNITS[unit]} {_label(last[unit])}", "median", ends, "share", ends]]
    for name in result[GROUP].values:
        own = last.sel({GROUP: name})
        median, lower, upper = map(share_in_words, own[SHARE].sel(quantile=_levels(result)).values)
        rows.append([str(name), *_cells(result, own["cases"]), median, f"{lower} to {upper}"])
    return rows


def share_in_words(share: float) -> str:
    """Write a group's share of the cases, which is NaN if there are none."""
    return "-" if np.isnan(share) else f"{share:.1%}"


def what_if_rows(result: xr.Dataset, with_extinction: bool = True) -> list[list[str]]:
    """Return the header, and a row for each scenario."""
    ends = _interval_in_words(result)
    rows = [["what if", "m", result.attrs.get("stream", "cases"), ends, "averted", ends, "P(dies out)"]]
    for name in result["scenario"].values:
        one = result.sel(scenario=name, statistic="mean")
        sizes = [*_cells(result, one["total"]), *_cells(result, one["averted"])]
        rows.append([str(name), f"{one['m'].item():.2f}", *sizes, chance(one["p_extinct"].item())])
    return rows if with_extinction else [row[:-1] for row in rows]


def _label(step: xr.DataArray) -> str:
    """Return a number, or a date without its time."""
    return str(step.values).partition("T")[0]


def _levels(result: xr.Dataset) -> list[float]:
    """Return the quantiles of the result that are nearest to the median, and to the two ends of its interval."""
    half = result.attrs["interval"] / 2
    levels = result["quantile"].values
    return [levels[np.abs(levels - wanted).argmin()] for wanted in (0.5, 0.5 - half, 0.5 + half)]


def _interval_in_words(result: xr.Dataset) -> str:
    _, lower, upper = _levels(result)
    return f"{100 * (upper - lower):g}% interval"


def _cells(result: xr.Dataset, sizes: xr.DataArray) -> list[str]:
    median, lower, upper = map(count, sizes.sel(quantile=_levels(result)).values)
    return [median, f"{lower} to {upper}"]
