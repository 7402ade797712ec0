"""What all data classes share."""

import copy
import re
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from itertools import repeat
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from gwbayes.data.checks import Dates
from gwbayes.data.detection import Detection, DetectionLike, Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.importation import Importation
from gwbayes.data.inputs import Arguments
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.tables import headers

_ISO_PERIOD = re.compile(r"\d{4}(-\d\d){0,2}")  # A year, a month or a day.


@dataclass(frozen=True)
class Source:
    """Where data came from, and what a reader of the results should know about it.

    Attributes
    ----------
    name
        The file or example.
    notes
        What was left out, assumed or repaired; the credit for an example. A `SourceNote` also says its kind.
    generation_time
        The days in a generation, if dates were grouped.
    labels
        A label for each generation of a single outbreak, such as its first date.
    first_number
        Where the times are numbered and not dated: the number of the first day, or of the first generation.
    later_cases
        The cases that came after the last generation, and were left out.
    census
        If the counts are the sizes of a population and not an outbreak's cases: the step between them, such as "year".
    unknown_infectors
        Of traced cases without dates: how many another case here may have infected, though no link says so.
    open_ended
        Whether the cases were traced without saying who may still infect others.
    """

    name: str = ""
    notes: tuple[str, ...] = ()
    generation_time: float | None = None
    labels: tuple[str, ...] = ()
    later_cases: int = 0
    census: str | None = None
    unknown_infectors: int = 0
    open_ended: bool = False
    first_number: float | None = None

    def of_population(self, population: bool | None, header: str = "") -> Self:
        """Return a copy with `census` set, if the counts are a population's.

        By default they are if they are yearly, and their `header` does not speak of cases.
        """
        yearly = set(np.diff(self.years or [])) == {1}
        if population is None:
            population = yearly and not headers.mentions(header, headers.ILLNESS)
        if not population:
            return replace(self, census=None)
        return replace(self, census="year" if yearly else "step")

    def notes_of_kind(self, kind: SourceNoteKind) -> list[SourceNote]:
        """Return the notes of one kind."""
        return [note for note in map(SourceNote.of, self.notes) if note.kind is kind]

    @property
    def per_row_notes(self) -> list[SourceNote]:
        """The notes which say that a row is no true generation, so that m is only a growth factor."""
        return self.notes_of_kind(SourceNoteKind.PER_ROW)

    @property
    def member(self) -> str:
        """The word for one of what is counted."""
        return "individual" if self.census else "case"

    @property
    def years(self) -> list[int] | None:
        """The year of each generation, if the labels are years."""
        if not self.labels or not all(label.isdecimal() for label in self.labels):
            return None
        return [int(label) for label in self.labels]

    @property
    def dates(self) -> Dates | None:
        """The first day of each generation, if the labels are dates."""
        if not self.labels or not all(_ISO_PERIOD.fullmatch(label) for label in self.labels):
            return None
        return np.array(self.labels, dtype="datetime64[D]")

    def to_dict(self) -> Arguments:
        """Return this source as a dict that JSON can hold."""
        kinds = [SourceNote.of(note).kind.value for note in self.notes]
        return asdict(self) | {
            "notes": list(map(str, self.notes)),
            "note_kinds": kinds,
            "labels": list(self.labels),
        }

    @classmethod
    def from_dict(cls, stored: Arguments) -> Self:
        """Return the source that `to_dict` stored."""
        fields = dict(stored)
        kinds = fields.pop("note_kinds", None)
        source = cls(**fields)
        notes = map(SourceNote.from_stored, source.notes, kinds or repeat(None))
        return replace(source, notes=tuple(notes), labels=tuple(source.labels))


class Data(ABC):
    """Observations of a branching process: a frozen value that checked itself when it was made.

    A subclass with a `kind` of its own is known to storage by being defined.

    Attributes
    ----------
    default_varying
        The label of the change that these data get if none is named, and they show no other.
    time_unit
        What m changes by, if it does.
    share
        The share of the cases that were seen.
    covariates
        A row for each case; or for each generation or day, and then for any later ones that are known. None if there
        are none.
    """

    kind: ClassVar[str]
    default_varying = "constant"
    time_unit = "generation"
    classes: ClassVar[dict[str, type["Data"]]] = {}
    source: Source = Source()
    share: Share = Share()
    covariates: pd.DataFrame | None = None

    def __init_subclass__(cls) -> None:
        if "kind" in cls.__dict__:
            Data.classes[cls.kind] = cls

    @property
    @abstractmethod
    def sufficient(self) -> SufficientStatistics:
        """The factors of the likelihood."""

    @abstractmethod
    def arguments(self) -> Arguments:
        """Return the observations as plain lists, from which `from_arguments` makes the same value."""

    @abstractmethod
    def describe(self) -> str:
        """Return a few words on what was observed."""

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        """Return the data whose `arguments` these are."""
        return cls(**arguments)

    @property
    def detection(self) -> Detection:
        """The share of cases that were seen, or its 90% range."""
        return self.share.detection

    @property
    def misses(self) -> bool:
        """Whether cases may have been missed, in any part."""
        return not self.share.whole

    @property
    def importation(self) -> Importation | None:
        """What the data say of cases from outside; None if they are no series that could have any.

        :meta private:
        """
        return None

    @property
    def groups(self) -> dict[str, "Data"]:
        """The data of each group by its name; nothing if there are no groups.

        :meta private:
        """
        return {}

    @property
    def leaves(self) -> list["Data"]:
        """The parts of mixed data, at any depth; or these data alone.

        :meta private:
        """
        return [self]

    @property
    def hides_transmissions(self) -> bool:
        """Whether the data have types, but do not say which type of parent had which children.

        :meta private:
        """
        return False

    def counted(self, noun: str) -> str:
        """Return what the data count, for a label: "cases", or "seen cases" if others may have been missed."""
        return f"seen {noun}" if self.misses else noun

    def with_detection(self, detection: DetectionLike, found: str | None = None) -> Self:
        """Return the same observations, taken to be that share of the cases. `found` is as for `ChainSizes`."""
        share = Share.of(detection)
        arguments = self.arguments() | {"detection": share}
        if "sizes" not in arguments:
            refuse_found(found, self.kind)
        if found:
            arguments["found"] = found

        data = self.from_arguments(arguments)
        if data.share != share:
            raise InputError(f"The {self.describe()} cannot allow for missed cases. Leave detection out.")
        return data.with_source(self.source)

    @property
    def parents(self) -> int:
        """The number of seen cases whose offspring were counted."""
        return self.sufficient.face_value.total_parents

    @property
    def children(self) -> int:
        """The number of their offspring."""
        return self.sufficient.face_value.total_children

    @property
    def present(self) -> int | None:
        """The seen cases of the last generation, who have yet to reproduce; None if the data do not say.

        An empty last generation says nothing of the present if later cases were left out, or if it only ends a tree.
        """
        return None if self.resumed or self.source.open_ended else self.last_size

    @property
    def last_size(self) -> int | None:
        """The size of the last generation, if there are generations."""
        return None

    @property
    def recent_size(self) -> float | None:
        """The mean true size of the latest few generations, roughly, if there are generations.

        :meta private:
        """
        return self.last_size

    @property
    def resumed(self) -> bool:
        """Whether the data end with an empty generation, although their source has later cases."""
        return self.last_size == 0 and self.source.later_cases > 0

    @property
    def cautions(self) -> tuple[SourceNote, ...]:
        """The notes of the source that are on something that may make the answer wrong."""
        return tuple(self.source.notes_of_kind(SourceNoteKind.CAUTION))

    def place(self, pair: int) -> str:
        """Name a pair of `sufficient` in an error."""
        return f"Pair {pair}"

    def with_source(self, source: Source) -> Self:
        """Return a copy that records where it came from."""
        labelled = copy.copy(self)
        labelled._set(source=source)
        return labelled

    def with_covariates(self, covariates: pd.DataFrame | None) -> Self:
        """Return a copy with these covariates, which must have been checked and put in order."""
        described = copy.copy(self)
        described._set(covariates=covariates)
        return described

    def to_dict(self) -> Arguments:
        """Return the data as a dict that JSON can hold."""
        counts = {"kind": self.kind, "parents": self.parents, "children": self.children}
        return counts | self.arguments() | {"source": self.source.to_dict()}

    def _set(self, **attributes: object) -> None:
        self.__dict__.update(attributes)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"{type(self).__name__} cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.arguments() == other.arguments()

    def __hash__(self) -> int:
        return hash((self.kind, self.parents, self.children))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.describe()}>"


def counted(number: int, noun: str) -> str:
    """Return a number with its noun: '1 chain', '1,200 chains'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
