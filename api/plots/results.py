"""What the plots of a question's result share."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates as mdates
from matplotlib.axes import Axes

from gwbayes.data.errors import InputError
from gwbayes.plots import style

LOG_ABOVE = 30  # What spans more than this factor is drawn on a log scale.
WRONG_RESULT = "This plot takes the result of gw.{question}. Call gw.plots.{question}(gw.{question}(fit))."
_DOUBTS = {
    "warning": "The fit did not converge",
    "caution": "Surveillance reports cannot settle this",
    "extrapolated": "An extrapolation beyond the data",
}


def origin(result: xr.Dataset) -> float:
    """Where step 0 stands on the x axis."""
    if is_yearly(result):
        return float(result["year"][0])
    return float(mdates.date2num(result["date"].values[0])) if "date" in result.coords else 0


def is_yearly(result: xr.Dataset) -> bool:
    """Whether the steps are years."""
    return "year" in result.coords and bool(result["year"][1] - result["year"][0] == 1)


def time_axis(ax: Axes, result: xr.Dataset, label: str) -> str:
    """Put dates or whole numbers on the x axis, and return the label that it then needs."""
    if "date" in result.coords:
        style.date_ticks(ax)
        return ""
    style.whole_ticks(ax.xaxis)
    return "Year" if is_yearly(result) else label


def checked(result: Any, question: str) -> xr.Dataset:
    """The result, if it is that of `question`."""
    if not isinstance(result, xr.Dataset) or result.attrs.get("question") != question:
        raise InputError(WRONG_RESULT.format(question=question))
    return result


def centre_and_ends(values: xr.DataArray) -> list[Any]:
    """The posterior mean, and the two ends of the interval."""
    return [np.atleast_1d(values.sel(statistic=name)) for name in ("mean", "lower", "upper")]


def interval_label(result: xr.Dataset) -> str:
    """'90% interval'."""
    return f"{style.percent(result.attrs['interval'])} interval"


def finish(ax: Axes, result: xr.Dataset | pd.Series, xlabel: str, ylabel: str, loc: str = "best") -> Axes:
    """Label the axes, and put any doubt about the result above them."""
    if doubt := next((text for name, text in _DOUBTS.items() if name in result.attrs), None):
        ax.set_title(doubt, loc="right", fontsize="small", color=style.ACCENT)
    if "given" in result.attrs:
        ax.set_title(style.literal(f"Given {result.attrs['given']}"), loc="left", fontsize="small")
    return style.finish(ax, xlabel, ylabel, loc)
