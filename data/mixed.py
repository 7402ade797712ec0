"""Several kinds of data about one offspring law, and the way from a stored record to a data class."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from gwbayes.data import chains, offspring, pairs, totals  # noqa: F401  Storage knows a kind once it is defined.
from gwbayes.data.base import Data, Source, counted
from gwbayes.data.daily import dated_cases  # noqa: F401
from gwbayes.data.detection import DetectionLike, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.importation import Importation
from gwbayes.data.inputs import Arguments
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables.phrases import choose_from
from gwbayes.data.typed import Typed


class MixedData(Data):
    """Traced cases, generation totals and chain sizes that share an offspring law.

    Parameters
    ----------
    *parts
        Data objects. They are taken as independent, so no case may be a parent in two of them. Each has its own
        `detection`, and those with the same range have one unknown share.
    detection, found
        If given, they replace those of every part. `found` is for the parts that are chains.
    """

    kind = "mixed"
    parts: tuple[Data, ...]

    def __init__(
        self, *parts: Data, detection: DetectionLike | None = None, found: str | None = None
    ) -> None:
        _check_parts(parts)
        if detection is not None or found is not None:
            parts = _with_detection(parts, detection, found)
        if len({part.share for part in parts}) == 1:
            self._set(share=parts[0].share)

        name = " + ".join(part.source.name for part in parts if part.source.name)
        notes = tuple(dict.fromkeys(note for part in parts for note in part.source.notes))
        later_cases = sum(part.source.later_cases for part in parts)
        self._set(parts=parts, source=Source(name, notes, later_cases=later_cases))

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        return SufficientStatistics.joined([part.sufficient for part in self.parts])

    @property
    def leaves(self) -> list[Data]:
        return [leaf for part in self.parts for leaf in part.leaves]

    @property
    def misses(self) -> bool:
        return any(part.misses for part in self.parts)

    @property
    def importation(self) -> Importation | None:
        series = sole_totals(self)
        return series.importation if series else None

    @property
    def recent_size(self) -> float | None:
        series = sole_totals(self)
        return series.recent_size if series else self.last_size

    def with_detection(self, detection: DetectionLike, found: str | None = None) -> Self:
        parts = _with_detection(self.parts, detection, found)
        arguments = self.arguments() | {"parts": [part.to_dict() for part in parts]}
        return self.from_arguments(arguments).with_source(self.source)

    @property
    def last_size(self) -> int | None:
        known = [part.last_size for part in self.parts if part.last_size is not None]
        return sum(known) if known else None

    def place(self, pair: int) -> str:
        i, place = self._place_in_part(pair)
        return f"{place} in part {i}"

    def _place_in_part(self, pair: int) -> tuple[int, str]:
        """Return the position of the part that holds a pair of `sufficient`, and its name for that pair."""
        for i, part in enumerate(self.parts):
            own_pairs = len(part.sufficient.parents)
            if pair < own_pairs:
                return i, part.place(pair)
            pair -= own_pairs
        raise IndexError(pair)

    def arguments(self) -> Arguments:
        return {"parts": [{"kind": part.kind} | part.arguments() for part in self.parts]}

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        return cls(*map(data_from_dict, arguments["parts"]))

    def describe(self) -> str:
        return "; ".join(part.describe() for part in self.parts)


class GroupedData(MixedData):
    """A data set for each of several groups. Under one law for all, it is `MixedData` of them."""

    kind = "groups"
    names: tuple[str, ...]

    def __init__(self, groups: Mapping[Any, Data]) -> None:
        names = tuple(map(str, groups))
        if not names:
            raise InputError("There are no groups. Give a dict from names to data.")
        if len(set(names)) < len(names):
            raise InputError(f"Two groups have the same name, as text: {', '.join(names)}. Rename one.")
        super().__init__(*groups.values())
        files = " + ".join(dict.fromkeys(part.source.name for part in self.parts if part.source.name))
        notes = _notes_by_group(names, self.parts)
        self._set(names=names, source=replace(self.source, name=files, notes=notes))

    @property
    def groups(self) -> dict[str, Data]:
        return dict(zip(self.names, self.parts, strict=True))

    def __getitem__(self, name: Hashable) -> Data:
        if str(name) not in self.names:
            raise InputError(f"There is no group {name!r}. {choose_from(name, self.names)}")
        return self.parts[self.names.index(str(name))]

    def place(self, pair: int) -> str:
        i, place = self._place_in_part(pair)
        return f"{place} of group {self.names[i]!r}"

    def arguments(self) -> Arguments:
        return super().arguments() | {"names": list(self.names)}

    def to_dict(self) -> Arguments:
        return super().to_dict() | {"parts": [part.to_dict() for part in self.parts]}

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        parts = map(data_from_dict, arguments["parts"])
        return cls(dict(zip(arguments["names"], parts, strict=True)))

    def describe(self) -> str:
        missed = self.share.describe()
        if self.misses and not missed:
            missed = ", with missed cases"
        return f"{_kinds(self.parts)} of {counted(len(self.parts), 'group')}{missed}"


def sole_totals(data: Data) -> totals.GenerationTotals | None:
    """Return the generation totals that are `data`, or its only part with a present; None if there are no such."""
    if isinstance(data, MixedData):
        series = [part for part in data.parts if part.last_size is not None or part.sufficient.other]
        return sole_totals(series[0]) if len(series) == 1 else None
    return data if isinstance(data, totals.GenerationTotals) else None


def data_from_dict(record: Arguments) -> Data:
    """Return the data that `Data.to_dict` stored."""
    if record["kind"] not in Data.classes:
        raise InputError(f"Data of the kind {record['kind']!r} are unknown. Import their class, or upgrade.")
    data = Data.classes[record["kind"]].from_arguments(record)
    return data.with_source(Source.from_dict(record.get("source", {})))


def _check_parts(parts: tuple[Data, ...]) -> None:
    if not parts:
        raise InputError("MixedData needs at least one part.")
    for i, part in enumerate(parts):
        if not isinstance(part, Data):
            raise InputError(
                f"Part {i} is a {type(part).__name__}, which could be any kind of data. "
                "Wrap it in GenerationTotals, OffspringCounts or ChainSizes."
            )
        if isinstance(part, Typed):
            raise InputError(
                f"Part {i} has types, so it cannot share a law with other data. Fit it on its own."
            )


def _notes_by_group(names: tuple[str, ...], parts: tuple[Data, ...]) -> tuple[str, ...]:
    """Return each note of the parts once, with the groups that it is about unless it is about all."""
    groups_of: dict[SourceNote, list[str]] = {}
    for name, part in zip(names, parts, strict=True):
        for note in map(SourceNote.of, part.source.notes):
            if note.kind is not SourceNoteKind.OWN_ROWS:
                groups_of.setdefault(note, []).append(name)

    notes = []
    for note, groups in groups_of.items():
        if len(groups) == len(names):
            notes.append(note)
        else:
            notes.append(note.within(after=f" ({', '.join(groups)})"))
    return tuple(notes)


def _kinds(parts: tuple[Data, ...]) -> str:
    return " and ".join(dict.fromkeys(part.kind for part in parts))


def _has_chains(data: Data) -> bool:
    return any(isinstance(part, chains.ChainSizes) for part in data.leaves)


def _with_detection(
    parts: tuple[Data, ...], detection: DetectionLike | None, found: str | None
) -> tuple[Data, ...]:
    """Return the parts with this `detection`, or else their own, and with `found` for those that are chains."""
    if not any(_has_chains(part) for part in parts):
        refuse_found(found, _kinds(parts))
    changed = []
    for part in parts:
        own_detection = part.share if detection is None else detection
        own_found = found if _has_chains(part) else None
        changed.append(part.with_detection(own_detection, own_found))
    return tuple(changed)
