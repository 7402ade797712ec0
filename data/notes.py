"""Notes on how data were read. Most are plain text, and those that other code acts on also say their kind."""

from enum import StrEnum, auto
from typing import Self

_CAUTION = "Caution: "


class SourceNoteKind(StrEnum):
    """What a note on the data is about."""

    PLAIN = auto()
    CAUTION = auto()  # Something may make the answer wrong.
    PER_ROW = auto()  # A row is no true generation, so m is only a growth factor.
    OWN_ROWS = auto()  # A group has its own rows of a table. Beside the others, that needs no word.


class SourceNote(str):
    """The text of a note, with its kind. A caution's text begins with that word.

    Attributes
    ----------
    sentence
        The text without that word.
    """

    kind: SourceNoteKind
    sentence: str

    def __new__(cls, kind: SourceNoteKind, sentence: str) -> Self:
        label = _CAUTION if kind is SourceNoteKind.CAUTION else ""
        note = super().__new__(cls, label + sentence)
        note.kind = kind
        note.sentence = sentence
        return note

    def __reduce__(self) -> tuple[type, tuple[SourceNoteKind, str]]:
        return type(self), (self.kind, self.sentence)

    @classmethod
    def of(cls, note: str) -> Self:
        """Return a note as it is if it has a kind, and else as a plain one."""
        return note if isinstance(note, cls) else cls(SourceNoteKind.PLAIN, note)

    @classmethod
    def from_stored(cls, text: str, kind: str | None) -> Self:
        """Return a note of a saved fit. One that was saved without its kind is known by the words that it had then."""
        if kind is None:
            kind = _kind_by_words(text)
        if kind == SourceNoteKind.CAUTION:
            text = text.removeprefix(_CAUTION)
        return cls(SourceNoteKind(kind), text)

    def within(self, before: str = "", after: str = "") -> Self:
        """Return a note of the same kind with more words around it."""
        return type(self)(self.kind, before + self.sentence + after)


def caution(sentence: str) -> SourceNote:
    """Return a note on something that may make the answer wrong."""
    return SourceNote(SourceNoteKind.CAUTION, sentence)


def _kind_by_words(text: str) -> SourceNoteKind:
    if text.startswith(_CAUTION):
        return SourceNoteKind.CAUTION
    if "not a reproduction number" in text:
        return SourceNoteKind.PER_ROW
    if text.startswith("These are the "):
        return SourceNoteKind.OWN_ROWS
    return SourceNoteKind.PLAIN
