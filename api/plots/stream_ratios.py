"""The ratio of each stream to the first series, over time."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter

from gwbayes.data.checks import probability
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.disagreement import streamed_days
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.plots import style
from gwbayes.plots.timeline import Timeline

_MARGIN = 1.6  # A steady ratio then looks flat, and has a tick on its axis.


def streams(fit: Fit, ax: Axes | None = None, *, interval: float = 0.9) -> Axes:
    """Draw the ratio of each stream to the first series, on the days that both cover. A flat line is agreement.

    Parameters
    ----------
    fit
        A fit of an `Incidence` with `streams`.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the bands.

    Returns
    -------
    matplotlib.axes.Axes
    """
    interval = probability("interval", interval, ends=False)
    observation = streamed_days(Posterior.of(fit))
    if observation is None:
        raise InputError("This fit has no streams. Give them to gw.Incidence, as streams=.")
    data = observation.parts[0]
    timeline = Timeline.of(data.source, data.days)
    ax = style.axes(ax)
    for (name, stream), look in zip(data.streams.items(), style.series(len(data.streams)), strict=True):
        first = max(data.reports.first[0], stream.reports.first[0])
        last = min(data.reports.last[-1], stream.reports.last[-1])
        days = np.arange(first, last + 1)
        levels = [0.5, *style.tails(interval)]
        median, lower, upper = np.exp(np.quantile(observation.log_ratios(name, days), levels, axis=0))
        ax.fill_between(timeline.centres[days], lower, upper, color=look["color"], alpha=0.15, linewidth=0)
        ax.plot(timeline.centres[days], median, label=style.literal(name), markevery=[-1], **look)
    ax.set_yscale("log")
    ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.yaxis.set_minor_formatter(NullFormatter())
    lowest, highest = ax.get_ylim()
    ax.set_ylim(lowest / _MARGIN, highest * _MARGIN)
    timeline.set_axis(ax)
    ylabel = f"Ratio to the first series ({style.interval_label(interval)})"
    return style.finish(ax, "" if timeline.dated else "Day", ylabel)
