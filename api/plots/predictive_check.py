"""Posterior predictive checks: the data, beside what the fitted laws would produce."""

from collections.abc import Callable
from functools import singledispatch

import numpy as np
from matplotlib import dates as mdates
from matplotlib.axes import Axes

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.checks import Floats, Ints, probability, whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.data.typed import Typed, TypedCases, TypedTotals
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.recorded_chains import RecordedChains
from gwbayes.models.observation.typed import TYPE_CHILDREN, type_replicates
from gwbayes.models.sums.seen import seen_offspring
from gwbayes.plots import style
from gwbayes.plots.offspring_law import MOST_SHOWN, lumped, offspring_ticks

_DRAWS = 1_000
_LARGEST_CHAIN = 150  # The cost of P(reach a size) grows with its cube.


def predictive(
    fit: Fit, ax: Axes | None = None, *, interval: float = 0.9, part: int = 0, var_name: str | None = None
) -> Axes:
    """The data beside what the fitted law predicts. Many points outside the bands speak against the model.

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
    var_name
        The variable that holds the offspring law in a model of your own, if that is not `pi`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    posterior, interval = Posterior.of(fit, var_name), probability("interval", interval, ends=False)
    parts = parts_of(posterior.required_record("A predictive check").data)
    data = parts[whole("part", part, 0, len(parts) - 1)]
    chosen = np.linspace(0, len(posterior.reference) - 1, _DRAWS).astype(int)
    rng, ax = np.random.default_rng(0), style.axes(ax)
    if isinstance(data, Incidence):
        return _days(ax, posterior, data, chosen, rng, interval)
    if isinstance(data, TypedTotals):
        assert posterior.process
        each = type_replicates(rng, data, posterior.process.take(chosen))[TYPE_CHILDREN].values
        return _generations(ax, GenerationTotals(data.counts.sum(axis=1)), each.sum(axis=2), None, interval)
    if isinstance(data, TypedCases):
        data = OffspringCounts.from_frequencies(data.sufficient.traced)
    if data.misses:
        return _missed(ax, posterior, data, parts[:part], chosen, rng, interval)
    if posterior.varying.dimension == "time":
        totals = data.to_totals() if isinstance(data, OffspringCounts) else data
        assert isinstance(totals, GenerationTotals)
        laws_at = [posterior.laws_at(t).take(chosen) for t in range(posterior.shift.shape[1])]
        children = [
            laws.draw_children(rng, np.full(_DRAWS, parents))
            for sizes in totals.outbreaks
            for laws, parents in zip(laws_at, sizes[:-1], strict=False)
        ]
        return _generations(ax, totals, np.column_stack(children), None, interval)
    return predictive_check(data, ax, posterior.laws.take(chosen), rng, interval)


@singledispatch
def predictive_check(data: Data, ax: Axes, laws: Ensemble, rng: np.random.Generator, interval: float) -> Axes:
    """Draw the check of one kind of data. A kind that has one registers it."""
    raise InputError(f"There is no predictive check for {data.describe()}.")


def has_check(data: Data) -> bool:
    """Whether `predictive` can draw this kind of data."""
    registered = predictive_check.dispatch(type(data)) is not predictive_check.dispatch(object)
    return registered or isinstance(data, Incidence | Typed)


def parts_of(data: Data) -> list[Data]:
    """The parts of mixed data, at any depth; or `data` alone."""
    return [one for part in data.parts for one in parts_of(part)] if isinstance(data, MixedData) else [data]


@predictive_check.register
def _totals(
    data: GenerationTotals, ax: Axes, laws: Ensemble, rng: np.random.Generator, interval: float
) -> Axes:
    distinct, which = np.unique(data.sufficient.parents, return_inverse=True)
    children = np.column_stack([laws.draw_children(rng, np.full(len(laws), n)) for n in distinct])
    return _generations(ax, data, children, which, interval)


def _generations(
    ax: Axes, data: GenerationTotals, children: Ints, which: Ints | None, interval: float
) -> Axes:
    """`children` has a column of replicates for each parent generation, or `which` picks it."""
    sizes, imports, shares = (
        np.concatenate(data.outbreaks),
        np.concatenate(data.imports),
        np.concatenate(data.completeness),
    )
    starts = np.cumsum([0, *map(len, data.outbreaks)])[:-1]
    later = np.setdiff1d(np.arange(len(sizes)), starts)
    x, unit = np.array(data.source.years or range(len(sizes))), data.source.census or "generation"
    columns, later = (
        (np.arange(len(later)) if which is None else which)[shares[later] > 0],
        later[shares[later] > 0],
    )
    _bands(ax, x[later], children, interval, columns, imports[later])
    ax.plot(x[shares > 0], sizes[shares > 0], label="Observed", clip_on=False, **style.OBSERVED)
    if len(starts) <= 40:
        for start in starts[1:]:
            ax.axvline(start - 0.5, **style.REFERENCE)
    _count_axis(ax, sizes.max() > 100 * max(sizes[later].min(), 2))
    style.whole_ticks(ax.xaxis)
    xlabel = unit.capitalize() + "s, one series after another" * (len(starts) > 1)
    ylabel = f"{data.source.member.capitalize()}s, given the {unit} before"
    return style.finish(ax, xlabel, ylabel, "upper left", columns=2)


@predictive_check.register
def _frequencies(
    data: OffspringCounts, ax: Axes, laws: Ensemble, rng: np.random.Generator, interval: float
) -> Axes:
    if data.by_generation:
        return _totals(data.to_totals(), ax, laws, rng, interval)
    largest = min(len(data.frequencies), MOST_SHOWN)
    table = laws.table(largest)
    replicates = rng.multinomial(data.parents, table / table.sum(axis=1, keepdims=True))
    return _offspring(ax, data, replicates, interval)


def _offspring(ax: Axes, data: OffspringCounts, replicates: Ints, interval: float) -> Axes:
    largest = replicates.shape[1] - 1
    _bands(ax, np.arange(largest + 1), replicates, interval)
    ax.plot(lumped(data.frequencies, largest), label="Observed", clip_on=False, **style.OBSERVED)
    _count_axis(ax, data.frequencies.max() > 30)
    offspring_ticks(ax, largest)
    return style.finish(ax, f"Number of {data.counted('offspring')}, $j$", "Cases", "upper right")


@predictive_check.register
def _chains(data: ChainSizes, ax: Axes, laws: Ensemble, rng: np.random.Generator, interval: float) -> Axes:
    fewer = RecordedChains(laws.take(slice(None, None, 5)))
    return _reach(
        ax,
        data,
        lambda start, sizes: fewer.reach(start, data.min_size, sizes).repeat(5, axis=0),
        rng,
        interval,
    )


def _reach(
    ax: Axes,
    data: ChainSizes,
    chances: Callable[[int, Ints], Floats],
    rng: np.random.Generator,
    interval: float,
) -> Axes:
    """`chances` gives, from the index cases and some sizes, those of each draw that a recorded chain reaches them."""
    largest = max(min(int(data.sizes.max()) + 1, _LARGEST_CHAIN), data.min_size + 1)
    sizes = np.unique(np.geomspace(data.min_size + 1, largest, 14).round().astype(int))
    kinds = zip(*np.unique(data.index_cases, return_counts=True), strict=True)
    replicates = np.sum([rng.binomial(chains, chances(start, sizes)) for start, chains in kinds], axis=0)
    _bands(ax, np.arange(len(sizes)), replicates, interval)
    observed = [np.count_nonzero(data.sizes >= size) for size in sizes]
    label = "Observed" if data.finished.all() else "Observed so far"
    ax.plot(observed, label=label, clip_on=False, **style.OBSERVED)
    _count_axis(ax, bool(observed[0] > 30))
    ax.set_xticks(range(len(sizes)), map(str, sizes))
    return style.finish(ax, "Size of a chain", "Chains that reach this size", "upper right")


def _missed(
    ax: Axes,
    posterior: Posterior,
    data: Data,
    before: list[Data],
    chosen: Ints,
    rng: np.random.Generator,
    interval: float,
) -> Axes:
    """What would be seen. `before` are the parts that precede `data`."""
    shares = np.broadcast_to(posterior.shares.get(data.share, data.share.typical), len(posterior.reference))[
        chosen
    ]
    timed = posterior.varying.dimension == "time"

    def laws(time: int) -> Ensemble:
        return (posterior.laws_at(time) if timed else posterior.laws).take(chosen)

    if isinstance(data, GenerationTotals):
        first = sum(len(totals) for part in before for _, totals, _ in part.sufficient.series)
        times = np.concatenate([np.arange(len(sizes)) for sizes in data.outbreaks])
        true = posterior.true_cases[chosen, first:].astype(np.int64)
        children = [laws(times[i] - 1).draw_children(rng, true[:, i - 1]) for i in np.flatnonzero(times)]
        seen = rng.binomial(
            np.column_stack(children), shares[:, None] * np.concatenate(data.completeness)[times > 0]
        )
        return _generations(ax, data, seen, None, interval)

    if isinstance(data, ChainSizes):
        chains = RecordedChains(laws(-1), shares, data.sentinel)
        return _reach(ax, data, lambda start, sizes: chains.reach(start, data.min_size, sizes), rng, interval)
    assert isinstance(data, OffspringCounts)
    largest, replicates = min(len(data.frequencies), MOST_SHOWN), []
    for time, cases in enumerate(data.Z.sum(axis=1) if timed else [data.parents]):
        each = zip(laws(time).each(), shares.tolist(), strict=True)
        head = np.array([seen_offspring(law, share, largest) for law, share in each])
        table = np.column_stack([head, (1 - head.sum(axis=1)).clip(min=0)])
        replicates.append(rng.multinomial(cases, table / table.sum(axis=1, keepdims=True)))
    return _offspring(ax, data, np.sum(replicates, axis=0), interval)


def _days(
    ax: Axes, posterior: Posterior, data: Incidence, chosen: Ints, rng: np.random.Generator, interval: float
) -> Axes:
    observation = posterior.daily
    assert observation is not None
    span = next(span for part, span in observation.spans if part is data)
    expected = observation.expected(*posterior.daily_draws(chosen))
    own = (span.start <= expected.days) & (expected.days < span.stop)
    x, observed = expected.days[own] - span.start, expected.observed[own]
    x = x if data.start is None else x + mdates.date2num(np.datetime64(data.start))
    _bands(ax, x, expected.replicates(rng)[:, own], interval)
    (points,) = ax.plot(x, observed, label="Observed", clip_on=False, **style.OBSERVED)
    points.set_markersize(float(np.clip(200 / len(x), 1, 4)))
    _count_axis(ax, bool(observed.max() > 30 * max(np.quantile(observed, 0.2), 2)))
    if data.start is not None:
        style.date_ticks(ax)
    return style.finish(ax, "" if data.start else "Day", observation.noun, "upper left", columns=2)


def _bands(
    ax: Axes, x: Ints, replicates: Ints, interval: float, columns: Ints | None = None, shift: Ints | int = 0
) -> None:
    """Bars for the central intervals of `replicates[:, columns] + shift`, and a dash at the median."""

    def quantiles(levels: list[float]) -> Floats:
        values = np.quantile(replicates, levels, axis=0, method="inverted_cdf")
        return (values if columns is None else values[:, columns]) + shift

    for level, colour in sorted({0.5: style.MEDIUM, interval: style.LIGHT}.items(), reverse=True):
        lower, upper = quantiles(style.tails(level))
        # One artist whatever the number of bars: gaps of NaN part them.
        edges = np.column_stack([x - 0.35, x + 0.35, np.full(len(x), np.nan)]).ravel()
        label = f"{style.percent(level)} interval"
        ax.fill_between(edges, lower.repeat(3), upper.repeat(3), color=colour, linewidth=0, label=label)
    ax.hlines(
        quantiles([0.5])[0], x - 0.35, x + 0.35, color=style.DARK, linewidth=1.2, label="Predictive median"
    )


def _count_axis(ax: Axes, log: bool) -> None:
    if log:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.yaxis.set_major_formatter("{x:,.0f}")
        ax.autoscale(axis="y")
    else:
        style.whole_ticks(ax.yaxis)
    ax.set_ylim(0, ax.get_ylim()[1] * (2 if log else 1.3))
