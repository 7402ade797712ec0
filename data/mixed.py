"""Several kinds of data about one offspring law, and the way from a stored record to a data class."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from gwbayes.data import chains, offspring, pairs, totals  # noqa: F401  Storage knows a kind once it is defined.
from gwbayes.data.base import Data, Source, counted
from gwbayes.data.daily import dated_cases  # noqa: F401
from gwbayes.data.detection import refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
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

    def __init__(self, *parts: Data, detection: Any = None, found: str | None = None) -> None:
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
    def misses(self) -> bool:
        return any(part.misses for part in self.parts)

    def with_detection(self, detection: Any, found: str | None = None) -> Self:
        parts = _with_detection(self.parts, detection, found)
        return self.from_arguments(
            self.arguments() | {"parts": [part.to_dict() for part in parts]}
        ).with_source(self.source)

    @property
    def last_size(self) -> int | None:
        known = [part.last_size for part in self.parts if part.last_size is not None]
        return sum(known) if known else None

    def place(self, pair: int) -> str:
        for i, part in enumerate(self.parts):
            if pair < len(part.sufficient.parents):
                return f"{part.place(pair)} in part {i}"
            pair -= len(part.sufficient.parents)
        raise IndexError(pair)

    def arguments(self) -> dict[str, Any]:
        return {"parts": [{"kind": part.kind} | part.arguments() for part in self.parts]}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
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
        about: dict[str, list[str]] = {}
        for name, part in zip(names, self.parts, strict=True):
            for note in part.source.notes:
                # That a group has its own rows goes without saying.
                if not note.startswith("These are the "):
                    about.setdefault(note, []).append(name)
        notes = tuple(
            note if len(who) == len(names) else f"{note} ({', '.join(who)})" for note, who in about.items()
        )
        files = " + ".join(dict.fromkeys(part.source.name for part in self.parts if part.source.name))
        self._set(names=names, source=replace(self.source, name=files, notes=notes))

    def __getitem__(self, name: Any) -> Data:
        if str(name) not in self.names:
            raise InputError(f"There is no group {name!r}. Choose from {', '.join(map(repr, self.names))}.")
        return self.parts[self.names.index(str(name))]

    def place(self, pair: int) -> str:
        where, _, part = super().place(pair).rpartition(" in part ")
        return f"{where} of group {self.names[int(part)]!r}"

    def arguments(self) -> dict[str, Any]:
        return super().arguments() | {"names": list(self.names)}

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"parts": [part.to_dict() for part in self.parts]}

    @classmethod
    def from_arguments(cls, arguments: dict[str, Any]) -> Self:
        return cls(dict(zip(arguments["names"], map(data_from_dict, arguments["parts"]), strict=True)))

    def describe(self) -> str:
        kinds = " and ".join(dict.fromkeys(part.kind for part in self.parts))
        missed = self.share.describe() or ", with missed cases" * self.misses
        return f"{kinds} of {counted(len(self.parts), 'group')}{missed}"


def _with_detection(parts: tuple[Data, ...], detection: Any, found: str | None) -> tuple[Data, ...]:
    def has_chains(part: Data) -> bool:
        return (
            any(map(has_chains, part.parts))
            if isinstance(part, MixedData)
            else isinstance(part, chains.ChainSizes)
        )

    if not any(map(has_chains, parts)):
        refuse_found(found, " and ".join(dict.fromkeys(part.kind for part in parts)))
    return tuple(
        part.with_detection(
            part.share if detection is None else detection, found if has_chains(part) else None
        )
        for part in parts
    )


def data_from_dict(record: dict[str, Any]) -> Data:
    """The inverse of `Data.to_dict`."""
    if record["kind"] not in Data.classes:
        raise InputError(f"Data of the kind {record['kind']!r} are unknown. Import their class, or upgrade.")
    data = Data.classes[record["kind"]].from_arguments(record)
    source: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in record.get("source", {}).items()
    }
    return data.with_source(Source(**source))
