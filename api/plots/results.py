"""What the plots of results share: their checks, their time axis, and the doubts that stand above them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates as mdates
from matplotlib.axes import Axes

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.posterior import Posterior
from gwbayes.plots import style

LOG_ABOVE = 30  # What spans more than this factor is drawn on a log scale.

# For each attribute by which a result states a doubt: what the plot says of it. The first that applies is shown.
_DOUBTS = {
    "warning": "The fit did not converge",
    "caution": "Surveillance reports cannot settle this",
    "extrapolated": "An extrapolation beyond the data",
}


class Curve(NamedTuple):
    """The posterior mean of some values, and the two ends of their interval."""

    mean: Floats
    lower: Floats
    upper: Floats

    @classmethod
    def of(cls, values: xr.DataArray) -> "Curve":
        """Read a variable that has the dimension `statistic`."""
        return cls(*(np.atleast_1d(values.sel(statistic=name)) for name in cls._fields))

    @property
    def uncertain(self) -> bool:
        """Whether the interval has any width, as it has not under one known law."""
        return bool((self.upper > self.lower).any())

    @property
    def label(self) -> str:
        """What the legend calls the mean."""
        return "Posterior mean" if self.uncertain else "This law"


def check_result(result: object, question: str) -> None:
    """Refuse anything but the result of `question`."""
    if not isinstance(result, xr.Dataset) or result.attrs.get("question") != question:
        raise wrong_result(question)


def wrong_result(question: str) -> InputError:
    """Return the error for a plot that was not given the result of its question."""
    return InputError(
        f"This plot takes the result of gw.{question}. Call gw.plots.{question}(gw.{question}(fit))."
    )


def origin(result: xr.Dataset) -> float:
    """Return where step 0 stands on the x axis."""
    if _is_yearly(result):
        return float(result["year"][0])
    if "date" in result.coords:
        return float(mdates.date2num(result["date"].values[0]))
    return 0


def time_axis(ax: Axes, result: xr.Dataset, label: str) -> str:
    """Put dates or whole numbers on the x axis, and return the label that it then needs."""
    if "date" in result.coords:
        style.date_ticks(ax)
        return ""
    style.whole_ticks(ax.xaxis)
    return "Year" if _is_yearly(result) else label


def interval_label(result: xr.Dataset) -> str:
    """Return the label of the result's posterior intervals, such as "90% interval"."""
    return style.interval_label(result.attrs["interval"])


def finish(
    ax: Axes, result: xr.Dataset | pd.Series, xlabel: str, ylabel: str, loc: style.Corner = "best"
) -> Axes:
    """Label the axes, and put above them any doubt about the result, and what it is conditional on."""
    doubts = [text for name, text in _DOUBTS.items() if name in result.attrs]
    if doubts:
        ax.set_title(doubts[0], loc="right", fontsize="small", color=style.ACCENT)
    if "given" in result.attrs:
        ax.set_title(style.literal(f"Given {result.attrs['given']}"), loc="left", fontsize="small")
    return style.finish(ax, xlabel, ylabel, loc)


def remark(ax: Axes, posterior: Posterior, text: str) -> None:
    """Put a remark above a plot of estimates, and add to it if their fit did not converge."""
    colour = style.INK
    if diagnose(posterior).problem:
        text += "\n" + _DOUBTS["warning"]
        colour = style.ACCENT
    ax.set_title(text, loc="right", fontsize="small", color=colour)


def _is_yearly(result: xr.Dataset) -> bool:
    return "year" in result.coords and bool(result["year"][1] - result["year"][0] == 1)
