"""Incomplete data: the size of each generation."""

import reprlib
from collections.abc import Mapping
from functools import cached_property
from itertools import cycle
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.calendar.series import in_order, in_time
from gwbayes.data.checks import Floats, Ints, as_counts, as_counts_or_gaps, frozen, is_sequence
from gwbayes.data.completeness import TELLING, as_shares
from gwbayes.data.covariates.frame import as_covariates, by_period, covariate_arguments
from gwbayes.data.detection import Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import Missed, SufficientStatistics
from gwbayes.data.tables.labels import as_series, frequency_error, labels_of, telling_column

_DATED_ROWS = (
    "Each dated row is taken as a generation, so m is growth per row and not a reproduction number. "
    "For that, group the dates with gw.read(..., generation_time=...)."
)


class GenerationTotals(Data):
    """The sizes Z_0, Z_1, ... of the generations of one or several outbreaks.

    Parameters
    ----------
    totals
        A list, array or Series of counts, or a list of those for independent outbreaks. In a DataFrame
        with named columns each column is an outbreak; with numbered columns, each row is. Rows whose index holds
        times are put in their order. None or NaN is a generation that was not counted.
    imports
        How many of each total came from outside, in the same shape. They are parents, but nobody's
        children, so they may follow an empty generation.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. The true sizes are then hidden, and cases may follow an empty generation.
    completeness
        The known share of each total that has been reported so far, in the same shape; or of the last only, as in
        ``[..., 0.9, 0.4]``. Each case is seen independently with that chance, times `detection`.
    population
        Whether the totals are the sizes of a population and not an outbreak's cases, which changes the words and the
        answers of the summary, but not the model. By default a Series by year is one, unless it is named for cases.
    covariates
        A table with a row for each generation, for `gw.varying.Regression`. A row acts on the offspring of that
        generation, so the last is needed only for a forecast. Several outbreaks share the rows, each from its own first
        generation. If both have dates, the rows within a generation are averaged, and later ones serve a forecast.

    Attributes
    ----------
    outbreaks, imports, completeness
        One array for each outbreak. A generation that was not counted has 0 in all three.
    """

    kind = "generation totals"
    outbreaks: tuple[Ints, ...]
    imports: tuple[Ints, ...]
    completeness: tuple[Floats, ...]

    def __init__(
        self,
        totals: Any,
        imports: Any = None,
        *,
        detection: Any = 1,
        found: None = None,
        population: bool | None = None,
        completeness: Any = None,
        covariates: Any = None,
    ) -> None:
        refuse_found(found, self.kind)
        share = Share.of(detection)
        given, sources = zip(*_as_outbreaks(totals, "count"), strict=True)
        outbreaks, shares = (
            tuple(frozen(np.nan_to_num(x).astype(np.int64)) for x in given),
            _shares(completeness, totals, given),
        )
        if imports is None:
            imported = tuple(frozen(np.zeros_like(sizes)) for sizes in outbreaks)
        else:
            imported = tuple(
                as_counts(
                    np.where(np.isnan(x) & np.resize(own == 0, len(x)), 0, x),
                    lambda g: f"The number of imports in generation {g}",
                )
                for (x, _), own in zip(
                    _as_outbreaks(imports, "number of imports"), cycle(shares), strict=False
                )
            )
        if [len(sizes) for sizes in outbreaks] != [len(sizes) for sizes in imported]:
            raise InputError(
                "imports must have one number for each of the totals. Give 0 where there are none."
            )
        for i, outbreak in enumerate(zip(outbreaks, imported, shares, strict=True)):
            _check_outbreak(*outbreak, _of_outbreak(i, len(outbreaks)), share.whole)
        self._set(outbreaks=outbreaks, imports=imported, completeness=shares, share=share)
        notes = tuple(dict.fromkeys(note for source in sources for note in source.notes))
        source = Source(notes=notes, labels=sources[0].labels if len(outbreaks) == 1 else ())
        self._set(source=source.of_population(population, str(getattr(as_series(totals), "name", ""))))
        longest, dates = max(map(len, outbreaks)), source.dates
        starts = np.arange(longest) if dates is None else dates
        self._set(covariates=by_period(covariates, as_series(totals), starts, longest - 1, "generation"))

    @property
    def totals(self) -> Any:
        """The totals as they were given: one array, or one for each of several outbreaks. NaN was not counted."""
        each = [
            x if own.all() else np.where(own, x, np.nan)
            for x, own in zip(self.outbreaks, self.completeness, strict=True)
        ]
        return each[0] if len(each) == 1 else tuple(each)

    @property
    def complete(self) -> bool:
        """Whether every generation was counted, and none is still being reported."""
        return all((shares == 1).all() for shares in self.completeness)

    @property
    def misses(self) -> bool:
        return super().misses or not self.complete

    @property
    def shown_counts(self) -> list[str]:
        """The totals of all the outbreaks as text."""
        pairs = zip(np.concatenate(self.outbreaks), np.concatenate(self.completeness), strict=True)
        return [f"{size:,}" if share else "not counted" for size, share in pairs]

    @property
    def parents(self) -> int:
        return sum(sum(sizes[:-1].tolist()) for sizes in self.outbreaks)

    @property
    def children(self) -> int:
        return sum(sum((x - y)[1:].tolist()) for x, y in zip(self.outbreaks, self.imports, strict=True))

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        filled = list(map(_filled_in, self.outbreaks, self.completeness))
        pairs = SufficientStatistics.of_generations(
            np.concatenate([sizes[:-1] for sizes in filled]),
            np.concatenate(
                [(sizes - arrivals)[1:] for sizes, arrivals in zip(filled, self.imports, strict=True)]
            ),
        )
        outbreaks = tuple(zip(self.outbreaks, self.imports, strict=True))
        missed = Missed(self.share, pairs, outbreaks=outbreaks, completeness=self.completeness)
        return SufficientStatistics(missed=(missed,)) if self.misses else pairs

    @property
    def last_size(self) -> int:
        return sum(int(sizes[-1]) for sizes in self.outbreaks)

    def place(self, pair: int) -> str:
        ends = np.cumsum([0] + [len(sizes) - 1 for sizes in self.outbreaks])
        outbreak = int(np.searchsorted(ends, pair, side="right")) - 1
        label = f" ({self.source.labels[pair]})" if pair < len(self.source.labels) else ""
        return f"Generation {pair - ends[outbreak]}{_of_outbreak(outbreak, len(self.outbreaks))}{label}"

    def arguments(self) -> dict[str, Any]:
        def plain(arrays: Any) -> list[Any]:
            lists = [[None if np.isnan(x) else int(x) for x in array] for array in arrays]
            return lists[0] if len(lists) == 1 else lists

        found = {"totals": plain(self.totals if len(self.outbreaks) > 1 else [self.totals])}
        if any(arrivals.any() for arrivals in self.imports):
            found["imports"] = plain(self.imports)
        if any((shares % 1).any() for shares in self.completeness):
            shares = [one.tolist() for one in self.completeness]
            found["completeness"] = shares[0] if len(shares) == 1 else shares
        return found | self.share.arguments() | covariate_arguments(self.covariates)

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        later = {
            name: arguments[name] for name in ("imports", "detection", "completeness") if name in arguments
        }
        covariates = as_covariates(arguments["covariates"]) if "covariates" in arguments else None
        return cls(arguments["totals"], **later).with_covariates(covariates)

    def describe(self) -> str:
        text = f"totals of {counted(sum(map(len, self.outbreaks)), self.source.census or 'generation')}"
        shares = np.concatenate(self.completeness)
        gaps = {"not counted": np.sum(shares == 0), "incomplete": np.count_nonzero(shares % 1)}
        if not self.complete:
            text += f" ({', '.join(f'{number:,} {what}' for what, number in gaps.items() if number)})"
        if len(self.outbreaks) > 1:
            text += f" in {counted(len(self.outbreaks), 'outbreak')}"
        if imported := sum(int(arrivals.sum()) for arrivals in self.imports):
            text += f", with {counted(imported, 'imported case')}"
        return text + self.share.describe()

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxlist = 20
        arguments = self.arguments()
        others = "".join(
            f", {name}={brief.repr(arguments[name])}"
            for name in ("imports", "completeness")
            if name in arguments
        )
        return f"GenerationTotals({brief.repr(arguments['totals'])}{others}{self.share.keyword})"


def _of_outbreak(i: int, outbreaks: int) -> str:
    return f" of outbreak {i}" if outbreaks > 1 else ""


def _check_labels(values: Any) -> None:
    """Refuse a Series or a DataFrame whose labels say that it holds no totals, or not in their order."""
    if (name := telling_column(values)) is not None:
        raise InputError(f"The column {name!r} is not the totals of an outbreak. Use gw.read(frame).")
    series = as_series(values)
    labels = "doubt" if isinstance(series, Mapping) else labels_of(series, ordered=True)
    if labels in ("sizes", "offspring", "doubt"):
        raise frequency_error(series, labels, "the sizes of successive generations")
    if labels in ("chains", "cases") and series.name in ("count", None):
        call = "ChainSizes" if labels == "chains" else "OffspringCounts.from_individuals"
        raise InputError(
            f"These numbers are labelled by {series.index.name!r}, and not by generation. Use {call}, or give "
            "x.tolist() if they are successive generations."
        )
    tallied = isinstance(series, pd.Series) and series.name == "count" and series.is_monotonic_decreasing
    if (
        tallied
        and series.index.inferred_type == "string"
        and in_time(series) is None
        and not series.index.is_monotonic_increasing
    ):
        raise InputError(
            "The rows are in order of size, and not of time. Use .sort_index(), or gw.read(...)."
        )


def _as_outbreaks(values: Any, noun: str) -> list[tuple[Floats, Source]]:
    """The totals of each outbreak, with NaN for a missing one, and what their labels said."""
    if isinstance(values, pd.Series | pd.DataFrame | Mapping):
        _check_labels(values)
    if isinstance(values, pd.DataFrame):
        column = as_series(values)
        values = column if isinstance(column, pd.Series) else _split_frame(values)
    if is_sequence(values) and not hasattr(values, "__len__"):
        values = list(values)
    nested = is_sequence(values) and len(values) > 0 and is_sequence(next(iter(values)))
    series = list(values) if nested else [values]

    def checked(i: int) -> tuple[Floats, Source]:
        counts = as_counts_or_gaps(
            series[i], lambda g: f"The {noun} in generation {g}{_of_outbreak(i, len(series))}"
        )
        return _in_order(series[i], counts) or (counts, Source())

    return [checked(i) for i in range(len(series))]


def _in_order(values: Any, counts: Floats) -> tuple[Floats, Source] | None:
    """Of a Series with times, each row of which is a generation. The calendar has nothing finer than a day."""
    index = getattr(values, "index", None)
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(times, pd.DatetimeIndex) and times.is_unique and not times.normalize().is_unique:
        return counts[times.argsort()], Source(notes=(_DATED_ROWS,))
    if (timed := in_time(as_series(values))) is None:
        return None
    periods, clock, notes = timed
    # A time without a row has the next one's, and differs in that from a row without a count.
    if not (given := np.append(np.diff(periods.rows) != 0, True)).all():
        notes.append(
            f"{Source.CAUTION}The rows are unevenly spaced: none is for {clock.label(periods.ticks[~given][0])}. If "
            "there were no cases then, use gw.read(..., missing_dates='zero')."
        )
    notes += [_DATED_ROWS] * (clock.unit in ("date", "month"))
    labels = (
        map(clock.label, periods.ticks[given].tolist()) if clock.unit in ("date", "month", "year") else ()
    )
    as_counts_or_gaps(periods.cases[given], lambda g: f"The count in generation {g}")
    return periods.cases[given].astype(float), Source(notes=tuple(notes), labels=tuple(labels))


def _shares(completeness: Any, totals: Any, outbreaks: tuple[Floats, ...]) -> tuple[Floats, ...]:
    """The completeness of each generation of each outbreak."""
    nested = is_sequence(completeness) and is_sequence(next(iter(completeness), None))
    each = list(completeness) if nested else [in_order(completeness, as_series(totals))] * len(outbreaks)
    if len(each) != len(outbreaks):
        raise InputError(
            f"completeness has {len(each)} lists for {counted(len(outbreaks), 'outbreak')}. Give one for each."
        )

    def checked(i: int) -> Floats:
        shares = as_shares(each[i], outbreaks[i], lambda g: f"generation {g}{_of_outbreak(i, len(each))}")
        return frozen(shares * ~np.isnan(outbreaks[i]))

    return tuple(map(checked, range(len(each))))


def _filled_in(sizes: Ints, shares: Floats) -> Ints:
    """The totals, with a guess at those that are incomplete. The guess enters no likelihood."""
    if (shares == 1).all():
        return sizes
    telling = np.flatnonzero(shares >= TELLING * shares.max())
    guesses = np.expm1(np.interp(range(len(sizes)), telling, np.log1p(sizes[telling] / shares[telling])))
    return np.where(shares == 1, sizes, np.maximum(sizes, guesses.round().clip(min=1))).astype(np.int64)


def _split_frame(frame: pd.DataFrame) -> list[pd.Series]:
    """One series an outbreak, less the blanks that pad the shorter ones."""
    numbered = pd.api.types.is_integer_dtype(frame.columns)
    if len(frame) == 1 or (numbered and frame.shape[1] > 1):
        frame = frame.T
    return [column.iloc[: len(np.trim_zeros(column.notna().to_numpy(), "b"))] for _, column in frame.items()]


def _check_outbreak(sizes: Ints, imports: Ints, shares: Floats, of: str, all_seen: bool) -> None:
    if len(sizes) < 2:
        raise InputError(
            f"The series{of} has {counted(len(sizes), 'generation')}, so nobody has reproduced yet. "
            "Give at least two; end with 0 if the outbreak died out."
        )
    if (imports > sizes).any():
        g = int((imports > sizes).argmax())
        raise InputError(
            f"Generation {g}{of} has {imports[g]} imports but a total of {sizes[g]}. "
            "The totals must include the imported cases."
        )
    if not shares[0]:
        raise InputError(
            f"Generation 0{of} is missing. Start the series at the first generation that was counted."
        )
    if not shares[1:].any():
        raise InputError(
            f"Every generation{of} but the first is missing. Give at least two that were counted."
        )
    empty = (pd.Series(sizes).where((shares == 1) | (sizes > 0)).ffill() == 0).to_numpy()
    orphans = empty[:-1] & (sizes[1:] > imports[1:])
    if all_seen and orphans.any():
        g = int(orphans.argmax())
        raise InputError(
            f"Generation {g}{of} has 0 cases and the next has {sizes[g + 1] - imports[g + 1]}, but nobody is "
            "born to an empty generation. Start later, use longer generations, split the series into "
            "separate outbreaks, mark those cases with imports=, or allow for missed cases with detection=."
        )
    if not sizes[:-1].any():
        raise InputError(f"The series{of} has no parents. Start it at the first generation that has a case.")
