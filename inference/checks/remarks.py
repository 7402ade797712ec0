"""Cautions and notes: sentences about a fit that also say, as data, what kind of remark they are."""

from enum import StrEnum, auto
from typing import Self


class CautionKind(StrEnum):
    """Why the answer of a fit may be wrong."""

    NOT_CONVERGED = auto()
    LATEST_REPORTS = auto()
    DOUBTFUL_DATA = auto()
    STREAMS_DISAGREE = auto()
    UNSTEADY_RATIO = auto()
    OFFSET_GENERATIONS = auto()
    CUT_TOO_LOW = auto()
    M_CHANGED = auto()
    UNMARKED_IMPORTS = auto()
    THIN_TAIL = auto()
    UNIDENTIFIED = auto()
    EXTRAPOLATION = auto()
    UNDECIDED_EFFECTS = auto()
    UNDECIDED_TYPES = auto()
    LATER_CASES = auto()
    UNKNOWN_INFECTORS = auto()
    HEAVY_PRIOR = auto()
    OVERDISPERSED = auto()


class NoteKind(StrEnum):
    """What else the reader of a fit should know."""

    ALTERED_MODEL = auto()
    POPULATION = auto()
    SOURCE = auto()
    SHARED_PATH = auto()
    INCOMPLETE_GENERATIONS = auto()
    MISSED_CASES = auto()
    SHARE_SEEN = auto()
    KIND_OF_CASE = auto()
    COVARIATES_AHEAD = auto()
    UNUSED_COVARIATES = auto()
    REPORTING_LAG = auto()
    REPORTING_CHANGED = auto()
    ONLY_REPORTS = auto()
    NOT_STORED = auto()


class Caution(str):
    """A reason for doubt. It is the text for the analyst, with the remedy.

    Attributes
    ----------
    plain
        The same doubt in plain words, for the reader of a report.
    headline
        What a report says in place of its finding, if this doubt overturns that. Otherwise None.
    """

    kind: CautionKind
    plain: str
    headline: str | None

    def __new__(
        cls, kind: CautionKind, text: str, plain: str | None = None, headline: str | None = None
    ) -> Self:
        caution = super().__new__(cls, text)
        caution.kind = kind
        caution.plain = plain or text
        caution.headline = headline
        return caution

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.kind, self.text, self.plain, self.headline)

    @property
    def text(self) -> str:
        """The text for the analyst, as an ordinary string."""
        return str(self)


class Note(str):
    """Something that a reader should know, but that does not put the answer in doubt."""

    kind: NoteKind

    def __new__(cls, kind: NoteKind, text: str) -> Self:
        note = super().__new__(cls, text)
        note.kind = kind
        return note

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.kind, str(self))
