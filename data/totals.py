"""Incomplete data: the size of each generation."""

import reprlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.calendar.series import in_time
from gwbayes.data.checks import Ints, as_counts, frozen, is_sequence
from gwbayes.data.detection import Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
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
        times are put in their order.
    imports
        How many of each total came from outside, in the same shape. They are parents, but nobody's
        children, so they may follow an empty generation.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. The true sizes are then hidden, and cases may follow an empty generation.
    population
        Whether the totals are the sizes of a population and not an outbreak's cases, which changes the words and the
        answers of the summary, but not the model. By default a Series by year is one, unless it is named for cases.

    Attributes
    ----------
    outbreaks, imports
        One array for each outbreak.
    """

    kind = "generation totals"
    outbreaks: tuple[Ints, ...]
    imports: tuple[Ints, ...]

    def __init__(
        self,
        totals: Any,
        imports: Any = None,
        *,
        detection: Any = 1,
        found: None = None,
        population: bool | None = None,
    ) -> None:
        refuse_found(found, self.kind)
        share = Share.of(detection)
        outbreaks, sources = zip(*_as_outbreaks(totals, "count"), strict=True)
        if imports is None:
            imported = tuple(frozen(np.zeros_like(sizes)) for sizes in outbreaks)
        else:
            imported = tuple(sizes for sizes, _ in _as_outbreaks(imports, "number of imports"))
        if [len(sizes) for sizes in outbreaks] != [len(sizes) for sizes in imported]:
            raise InputError(
                "imports must have one number for each of the totals. Give 0 where there are none."
            )
        for i, (sizes, arrivals) in enumerate(zip(outbreaks, imported, strict=True)):
            _check_outbreak(sizes, arrivals, _of_outbreak(i, len(outbreaks)), share.whole)
        self._set(outbreaks=outbreaks, imports=imported, share=share)
        notes = tuple(dict.fromkeys(note for source in sources for note in source.notes))
        source = Source(notes=notes, labels=sources[0].labels if len(outbreaks) == 1 else ())
        self._set(source=source.of_population(population, str(getattr(as_series(totals), "name", ""))))

    @property
    def totals(self) -> Ints | tuple[Ints, ...]:
        """The totals as they were given: one array, or one for each of several outbreaks."""
        return self.outbreaks[0] if len(self.outbreaks) == 1 else self.outbreaks

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        local = [sizes - arrivals for sizes, arrivals in zip(self.outbreaks, self.imports, strict=True)]
        return SufficientStatistics.of_generations(
            np.concatenate([sizes[:-1] for sizes in self.outbreaks]),
            np.concatenate([sizes[1:] for sizes in local]),
        ).thinned(self.share, outbreaks=tuple(zip(self.outbreaks, self.imports, strict=True)))

    @property
    def last_size(self) -> int:
        return sum(int(sizes[-1]) for sizes in self.outbreaks)

    def place(self, pair: int) -> str:
        ends = np.cumsum([0] + [len(sizes) - 1 for sizes in self.outbreaks])
        outbreak = int(np.searchsorted(ends, pair, side="right")) - 1
        label = f" ({self.source.labels[pair]})" if pair < len(self.source.labels) else ""
        return f"Generation {pair - ends[outbreak]}{_of_outbreak(outbreak, len(self.outbreaks))}{label}"

    def arguments(self) -> dict[str, Any]:
        def plain(arrays: tuple[Ints, ...]) -> list[Any]:
            return arrays[0].tolist() if len(arrays) == 1 else [array.tolist() for array in arrays]

        imported = any(arrivals.any() for arrivals in self.imports)
        imports = {"imports": plain(self.imports)} if imported else {}
        return {"totals": plain(self.outbreaks)} | imports | self.share.arguments()

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(arguments["totals"], arguments.get("imports"), detection=arguments.get("detection", 1))

    def describe(self) -> str:
        text = f"totals of {counted(sum(map(len, self.outbreaks)), self.source.census or 'generation')}"
        if len(self.outbreaks) > 1:
            text += f" in {counted(len(self.outbreaks), 'outbreak')}"
        if imported := sum(int(arrivals.sum()) for arrivals in self.imports):
            text += f", with {counted(imported, 'imported case')}"
        return text + self.share.describe()

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxlist = 20
        arguments = self.arguments()
        imports = f", imports={brief.repr(arguments['imports'])}" if "imports" in arguments else ""
        return f"GenerationTotals({brief.repr(arguments['totals'])}{imports}{self.share.keyword})"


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


def _as_outbreaks(values: Any, noun: str) -> list[tuple[Ints, Source]]:
    """The totals of each outbreak, with what their labels said."""
    if isinstance(values, pd.Series | pd.DataFrame | Mapping):
        _check_labels(values)
    if isinstance(values, pd.DataFrame):
        column = as_series(values)
        values = column if isinstance(column, pd.Series) else _split_frame(values)
    if is_sequence(values) and not hasattr(values, "__len__"):
        values = list(values)
    nested = is_sequence(values) and len(values) > 0 and is_sequence(next(iter(values)))
    series = list(values) if nested else [values]

    def checked(i: int) -> tuple[Ints, Source]:
        counts = as_counts(series[i], lambda g: f"The {noun} in generation {g}{_of_outbreak(i, len(series))}")
        return _in_order(series[i]) or (counts, Source())

    return [checked(i) for i in range(len(series))]


def _in_order(values: Any) -> tuple[Ints, Source] | None:
    """Of a Series with times, each row of which is a generation. The calendar has nothing finer than a day."""
    index = getattr(values, "index", None)
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if isinstance(times, pd.DatetimeIndex) and times.is_unique and not times.normalize().is_unique:
        return frozen(values.sort_index().to_numpy(np.int64)), Source(notes=(_DATED_ROWS,))
    if (timed := in_time(as_series(values))) is None:
        return None
    periods, clock, notes = timed
    if not (given := ~np.isnan(periods.cases)).all():
        notes.append(
            f"{Source.CAUTION}The rows are unevenly spaced: none is for {clock.label(periods.ticks[~given][0])}. If "
            "there were no cases then, use gw.read(..., missing_dates='zero')."
        )
    notes += [_DATED_ROWS] * (clock.unit in ("date", "month"))
    labels = (
        map(clock.label, periods.ticks[given].tolist()) if clock.unit in ("date", "month", "year") else ()
    )
    return as_counts(periods.cases[given], lambda g: f"The count in generation {g}"), Source(
        notes=tuple(notes), labels=tuple(labels)
    )


def _split_frame(frame: pd.DataFrame) -> list[pd.Series]:
    """One series an outbreak, less the blanks that pad the shorter ones."""
    numbered = pd.api.types.is_integer_dtype(frame.columns)
    if len(frame) == 1 or (numbered and frame.shape[1] > 1):
        frame = frame.T
    return [column.iloc[: len(np.trim_zeros(column.notna().to_numpy(), "b"))] for _, column in frame.items()]


def _check_outbreak(sizes: Ints, imports: Ints, of: str, all_seen: bool) -> None:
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
    orphans = (sizes[:-1] == 0) & (sizes[1:] > imports[1:])
    if all_seen and orphans.any():
        g = int(orphans.argmax())
        raise InputError(
            f"Generation {g}{of} has 0 cases and the next has {sizes[g + 1] - imports[g + 1]}, but nobody is "
            "born to an empty generation. Start later, use longer generations, split the series into "
            "separate outbreaks, mark those cases with imports=, or allow for missed cases with detection=."
        )
    if not sizes[:-1].any():
        raise InputError(f"The series{of} has no parents. Start it at the first generation that has a case.")
