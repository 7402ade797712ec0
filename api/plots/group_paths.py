"""The paths of m of groups that were fitted as one."""

import numpy as np
from matplotlib.axes import Axes

from gwbayes.inference.posterior import Posterior
from gwbayes.models.varying.shared_path import SharedPath
from gwbayes.plots import style
from gwbayes.plots.timeline import Timeline

_MOST_NAMED = 8  # More groups than this are drawn alike, and without bands.


def draw_group_paths(panels: list[Axes], posterior: Posterior, varying: SharedPath, interval: float) -> None:
    """Draw each group's m, its P(m > 1) and its counts, on its own times."""
    top, middle, bottom = panels
    panel = varying.panel
    timeline = Timeline.of(panel.blank.source, panel.times + (not panel.by_day))
    centres = timeline.centres
    named = len(varying.shown) <= _MOST_NAMED
    colours = [look["color"] for look in style.series(len(varying.shown))] if named else None
    for place, group in enumerate(varying.shown):
        span = panel.span(group)
        m = posterior.draws["m_t"][:, place, span]
        colour = colours[place] if colours else style.DARK
        look: style.Look = {"color": colour, "linewidth": 1.5 if named else 0.6, "alpha": 1 if named else 0.5}
        label = style.literal(panel.data.names[group]) if named else None
        top.plot(centres[span], np.median(m, axis=0), label=label, **look)
        if named:
            lower, upper = np.quantile(m, style.tails(interval), axis=0)
            top.fill_between(centres[span], lower, upper, color=colour, alpha=0.15, linewidth=0)
        middle.plot(centres[span], (m > 1).mean(axis=0), **look)
        bottom.plot(centres[span], panel.sizes(group), **look)

    top.axhline(1, **style.REFERENCE)
    style.finish(top, "", "Reproduction number, $R = m$" if panel.by_day else "Mean offspring, $m$")
    middle.axhline(0.5, **style.REFERENCE)
    middle.set(ylim=(-0.05, 1.05), yticks=[0, 0.5, 1], ylabel="$P(m > 1)$")
    style.log_counts(bottom)
    bottom.set_ylim(bottom=max(bottom.get_ylim()[0], 0))
    bottom.set_ylabel("Cases a day" if panel.by_day else "Parents")
    bottom.set_xlabel("" if timeline.dated else panel.blank.time_unit.capitalize())
    for ax in panels:
        ax.tick_params(labelbottom=ax is bottom)
        timeline.set_axis(ax, year=ax is bottom)
