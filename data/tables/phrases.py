"""The recurring parts of errors and notes."""

import shlex
from collections.abc import Collection, Iterable, Mapping
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

from gwbayes.data.errors import InputError
from gwbayes.data.notes import SourceNote

_LONGEST_QUOTE = 50


class Way(NamedTuple):
    """Options that settle a doubt, and when to choose them: "if ..." or "to ..."."""

    purpose: str
    options: Mapping[str, object]


class Doubt(InputError):
    """A refusal that options settle. They are kept apart from its text, so that they can be tried.

    `remedy` is what the user may do in their place, such as "Correct it". `periods` is the length of the series,
    which trying an option may have to fill in.
    """

    def __init__(self, fault: str, *ways: Way, remedy: str = "", periods: int = 0) -> None:
        self.fault = fault
        self.ways = ways
        self.remedy = remedy
        self.periods = periods
        offers = [f"{typed(one.options)} {one.purpose}".strip() for one in ways]
        lead = f"{remedy}, or use" if remedy else "Use"
        super().__init__(f"{fault} {lead} {_joined(offers, ', or ')}.")


def way(purpose: str, /, **options: object) -> Way:
    """Make a `Way` from its options as keywords."""
    return Way(purpose, options)


def within(place: str, error: InputError) -> InputError:
    """Return the same refusal with `place` in front."""
    if isinstance(error, Doubt):
        return Doubt(place + error.fault, *error.ways, remedy=error.remedy, periods=error.periods)
    return InputError(f"{place}{error}")


def placed(place: str, note: str) -> str:
    """Return a note with `place` in front. A caution stays one."""
    return SourceNote.of(note).within(before=place)


def flag(name: str) -> str:
    """Spell the keyword `name` as on the command line."""
    return "--" + name.replace("_", "-")


def option(name: str, *value: object) -> str:
    """Spell an option as it is typed in Python and in the shell: ``negative='zero' (--negative zero)``."""
    if value:
        return typed({name: value[0]})
    return f"{name}= ({flag(name)})"


def typed(options: Mapping[str, object]) -> str:
    """Spell options that are given together, in Python and in the shell."""
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    flags = " ".join(_in_shell(name, value) for name, value in options.items())
    return f"{keywords} ({flags})"


def _in_shell(name: str, value: object) -> str:
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    if not isinstance(value, list):
        arguments = [str(value)]
    elif name == "count" and "," not in "".join(value):
        arguments = [",".join(value)]
    else:
        arguments = value
    return " ".join(f"{flag(name)} {shlex.quote(argument)}" for argument in arguments)


def quoted(text: str) -> str:
    """Quote text from the user's file, on one line and at a modest length."""
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return repr(text)


def listed(items: Collection[object], most: int = 8) -> str:
    """Write items as 'a, b and c', or as 'a, b and 12 more'. Text is quoted."""
    words = [quoted(str(item)) if isinstance(item, str) else str(item) for item in islice(items, most)]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return _joined(words, " and ")


def _joined(words: list[str], before_last: str) -> str:
    if len(words) < 2:
        return "".join(words)
    return ", ".join(words[:-1]) + before_last + words[-1]


def rows_named(rows: Collection[object]) -> str:
    """Name rows as 'row 3', or as 'rows 3, 4 and 9'."""
    noun = "row" if len(rows) == 1 else "rows"
    return f"{noun} {listed(rows, most=5)}"


def did_you_mean(name: object, known: Iterable[object]) -> str:
    """Ask about the nearest of the `known` names, with a space after the question. Return "" if none is near."""
    by_folded = {str(one).casefold(): str(one) for one in known}
    nearest = get_close_matches(str(name).casefold(), by_folded, 1)
    if not nearest:
        return ""
    return f"Did you mean {quoted(by_folded[nearest[0]])}? "


def choose_from(name: object, known: Collection[object]) -> str:
    """Write the end of an error about a `name` that is not among the `known`."""
    return f"{did_you_mean(name, known)}Choose from {listed(list(known), most=12)}."
