"""Posterior predictive checks: the data, beside what the fitted laws would produce."""

from functools import singledispatch

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.streams.choosing import stream_named
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.data.totals import GenerationTotals
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.typed import TYPE_CHILDREN
from gwbayes.plots import style
from gwbayes.plots.offspring_law import MOST_SHOWN, lumped, offspring_ticks
from gwbayes.plots.replicated import Replicator
from gwbayes.plots.timeline import draw_dividers

_LARGEST_CHAIN = 150  # The cost of P(reach a size) grows with its cube.
_SIZES_SHOWN = 14
_HALF_BAR = 0.35


def predictive(
    fit: Fit,
    ax: Axes | None = None,
    *,
    interval: float = 0.9,
    part: int = 0,
    group: str | None = None,
    stream: str | None = None,
    var_name: str | None = None,
) -> Axes:
    """Draw the data beside what the fitted law predicts. Many points outside the bands speak against the model.

    Each generation's total is predicted from the observed one before it. For cases without generations the
    check is on the frequency of each number of offspring, and for chains on how many reach each size. A day
    is predicted from the hidden cases or rates, which were fitted to it too, so that check is a lenient one. So
    is that of totals which miss cases, which are predicted from the hidden size before.

    Parameters
    ----------
    fit
        From `fit`, `load`, or `pm.sample` on `build_model`.
    ax
        Where to draw. By default, in a new figure.
    interval
        The probability of the outer band. The inner one holds 50%.
    part
        Which part of `MixedData` to check.
    group
        Which group to check. By default that of the `part`, which the plot names.
    stream
        Which of the data's `streams` to check, in the place of the first series.
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior = of_group(Posterior.of(fit, var_name), group)
    interval = probability("interval", interval, ends=False)
    data = posterior.required_record("A predictive check").data
    parts = data.leaves
    part = whole("part", part, 0, len(parts) - 1)
    if placed := stream_named(parts[part], stream):
        return _check_stream(placed, style.axes(ax), Replicator.of(posterior, []), interval)
    ax = draw_check(parts[part], style.axes(ax), Replicator.of(posterior, parts[:part]), interval)
    for name, own in data.groups.items():
        if any(leaf is parts[part] for leaf in own.leaves):
            ax.set_title(style.literal(name), loc="left", fontsize="small")
    return ax


def has_check(data: Data) -> bool:
    """Return whether `predictive` can draw this kind of data."""
    return draw_check.dispatch(type(data)) is not draw_check.dispatch(object)


@singledispatch
def draw_check(data: Data, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    """Draw the check of one kind of data. A kind that has one registers it."""
    raise InputError(f"There is no predictive check for {data.describe()}.")


@draw_check.register
def _check_totals(data: GenerationTotals, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    return _draw_generations(ax, data, replicator.children(data), interval)


@draw_check.register
def _check_typed_totals(data: TypedTotals, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    all_types = GenerationTotals(data.counts.sum(axis=1))
    children = replicator.whole_model(TYPE_CHILDREN).values.sum(axis=-1)
    return _draw_generations(ax, all_types, children, interval)


@draw_check.register
def _check_offspring(data: OffspringCounts, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    if data.by_generation and not data.misses:
        return _check_totals(data.to_totals(), ax, replicator, interval)
    largest = min(len(data.frequencies), MOST_SHOWN)
    _draw_bands(ax, np.arange(largest + 1), replicator.frequencies(data, largest), interval)
    ax.plot(lumped(data.frequencies, largest), label="Observed", clip_on=False, **style.OBSERVED)
    _set_count_axis(ax, log=data.frequencies.max() > 30)
    offspring_ticks(ax, largest)
    return style.finish(ax, f"Number of {data.counted('offspring')}, $j$", "Cases", "upper right")


@draw_check.register
def _check_typed_cases(data: TypedCases, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    all_types = OffspringCounts.from_frequencies(data.sufficient.traced)
    return _check_offspring(all_types, ax, replicator, interval)


@draw_check.register
def _check_chains(data: ChainSizes, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    smallest = data.min_size + 1
    largest = max(min(int(data.sizes.max()) + 1, _LARGEST_CHAIN), smallest)
    sizes = np.unique(np.geomspace(smallest, largest, _SIZES_SHOWN).round().astype(int))
    places = np.arange(len(sizes))
    _draw_bands(ax, places, replicator.chains_reaching(data, sizes), interval)
    observed = [np.count_nonzero(data.sizes >= size) for size in sizes]
    label = "Observed" if data.finished.all() else "Observed so far"
    ax.plot(places, observed, label=label, clip_on=False, **style.OBSERVED)
    _set_count_axis(ax, log=bool(observed[0] > 30))
    ax.set_xticks(places, map(str, sizes))
    return style.finish(ax, "Size of a chain", "Chains that reach this size", "upper right")


@draw_check.register
def _check_days(data: Incidence, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    observation, laws = replicator.posterior.model.daily(slice(1))
    counts = replicator.whole_model(observation.observed_name)
    # The observation model has the days of all its series end to end.
    span = next(span for part, span in observation.spans if part is data)
    days = observation.expected(laws).days
    own = (span.start <= days) & (days < span.stop)
    own_counts = Replicated(counts.observed[own], counts.values[:, own])
    _draw_days(ax, days[own] - span.start, data.start, own_counts, interval)
    return style.finish(ax, "" if data.start else "Day", observation.noun, "upper left", columns=2)


def _check_stream(stream: PlacedStream, ax: Axes, replicator: Replicator, interval: float) -> Axes:
    counts = replicator.whole_model(f"reports_{stream.name}")
    _draw_days(ax, stream.reports.last, stream.start, counts, interval)
    ylabel = f"Reported {style.literal(stream.name)}"
    return style.finish(ax, "" if stream.start else "Day", ylabel, "upper left", columns=2)


def _draw_days(ax: Axes, days: Ints, start: str | None, counts: Replicated, interval: float) -> None:
    """Draw the counts of these `days` from the date `start`, over the bands of their replicates."""
    x = days if start is None else days + mdates.date2num(np.datetime64(start))
    observed = counts.observed
    _draw_bands(ax, x, counts.values, interval)
    points: style.Look = style.OBSERVED | {"markersize": np.clip(200 / len(x), 1, 4)}
    ax.plot(x, observed, label="Observed", clip_on=False, **points)
    usual_low = max(np.quantile(observed, 0.2), 2)
    _set_count_axis(ax, log=bool(observed.max() > 30 * usual_low))
    if start is not None:
        style.date_ticks(ax)


def _draw_generations(ax: Axes, data: GenerationTotals, children: Ints, interval: float) -> Axes:
    """Draw the totals of all outbreaks end to end. `children` has a column for each that has one before it."""
    sizes = np.concatenate(data.outbreaks)
    imports = np.concatenate(data.imports)
    is_counted = np.concatenate(data.completeness) > 0
    is_first = np.concatenate([np.arange(len(outbreak)) == 0 for outbreak in data.outbreaks])
    is_predicted = is_counted & ~is_first
    x = np.array(data.source.years or range(len(sizes)))

    replicates = children[:, is_counted[~is_first]] + imports[is_predicted]
    _draw_bands(ax, x[is_predicted], replicates, interval)
    ax.plot(x[is_counted], sizes[is_counted], label="Observed", clip_on=False, **style.OBSERVED)
    draw_dividers(ax, np.flatnonzero(is_first) - 0.5)

    _set_count_axis(ax, log=sizes.max() > 100 * max(sizes[is_predicted].min(), 2))
    style.whole_ticks(ax.xaxis)
    unit = data.source.census or "generation"
    xlabel = unit.capitalize()
    if len(data.outbreaks) > 1:
        xlabel += "s, one series after another"
    ylabel = f"{data.source.member.capitalize()}s, given the {unit} before"
    return style.finish(ax, xlabel, ylabel, "upper left", columns=2)


def _draw_bands(ax: Axes, x: Floats | Ints, replicates: Ints, interval: float) -> None:
    """Draw bars for the central intervals of each column of `replicates`, and a dash at its median."""
    left = x - _HALF_BAR
    right = x + _HALF_BAR
    # One artist whatever the number of bars: gaps of NaN part them.
    edges = np.column_stack([left, right, np.full(len(x), np.nan)]).ravel()
    for level, colour in style.bands(interval):
        lower, upper = np.quantile(replicates, style.tails(level), axis=0, method="inverted_cdf")
        label = style.interval_label(level)
        ax.fill_between(edges, lower.repeat(3), upper.repeat(3), color=colour, linewidth=0, label=label)
    median = np.quantile(replicates, 0.5, axis=0, method="inverted_cdf")
    ax.hlines(median, left, right, color=style.DARK, linewidth=1.2, label="Predictive median")


def _set_count_axis(ax: Axes, log: bool) -> None:
    """Start the y axis at 0, and leave room for the legend."""
    if log:
        style.log_counts(ax)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        ax.autoscale(axis="y")
        ax.set_ylim(0, 2 * style.top_of(ax))
    else:
        style.whole_ticks(ax.yaxis)
        ax.set_ylim(0, 1.3 * style.top_of(ax))
