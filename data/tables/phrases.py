"""The recurring parts of errors and notes."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any, NamedTuple

from gwbayes.data.base import Source
from gwbayes.data.errors import InputError


class Way(NamedTuple):
    """Options that settle a doubt, and when to choose them: "if ..." or "to ..."."""

    purpose: str
    options: Mapping[str, Any]


class Doubt(InputError):
    """A refusal that options settle. They are kept apart from its text, so that they can be tried.

    `remedy` is what the user may do in their place, such as "Correct it". `periods` is the length of the series,
    which trying an option may have to fill in.
    """

    def __init__(self, fault: str, *ways: Way, remedy: str = "", periods: int = 0) -> None:
        self.fault, self.ways, self.remedy, self.periods = fault, ways, remedy, periods
        *most, last = (f"{typed(one.options)} {one.purpose}".strip() for one in ways)
        choices = ", or ".join(filter(None, [", ".join(most), last]))
        super().__init__(f"{fault} {f'{remedy}, or use' if remedy else 'Use'} {choices}.")


def way(purpose: str, /, **options: Any) -> Way:
    """A `Way`, with its options as keywords."""
    return Way(purpose, options)


def within(place: str, error: InputError) -> InputError:
    """The same refusal, with `place` in front."""
    if isinstance(error, Doubt):
        return Doubt(place + error.fault, *error.ways, remedy=error.remedy, periods=error.periods)
    return InputError(f"{place}{error}")


def caution(text: str) -> str:
    """A note on something that may make the answer wrong."""
    return Source.CAUTION + text


def placed(place: str, note: str) -> str:
    """A note with `place` in front. A caution stays one."""
    text = note.removeprefix(Source.CAUTION)
    return place + note if text == note else caution(place + text)


def flag(name: str) -> str:
    """The keyword `name` on the command line."""
    return "--" + name.replace("_", "-")


def option(name: str, *value: Any) -> str:
    """An option as it is typed in Python and in the shell: ``negative='zero' (--negative zero)``."""
    return typed({name: value[0]}) if value else f"{name}= ({flag(name)})"


def typed(options: Mapping[str, Any]) -> str:
    """Options that are given together, in Python and in the shell."""
    keywords = ", ".join(f"{name}={value!r}" for name, value in options.items())
    return f"{keywords} ({' '.join(_in_shell(name, value) for name, value in options.items())})"


def _in_shell(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return flag(name if value else f"no_{name}")
    if not isinstance(value, list):
        value = [str(value)]
    elif name == "count" and "," not in "".join(value):
        value = [",".join(value)]
    return " ".join(f"{flag(name)} {shlex.quote(one)}" for one in value)


def quoted(text: str) -> str:
    """Text from the user's file, on one line and of modest length."""
    return repr(text if len(text) <= 50 else text[:47] + "...")


def listed(items: Sequence[Any] | Any, most: int = 8) -> str:
    """'a, b and c', or 'a, b and 12 more'. Text is quoted."""
    first: Iterable[Any] = islice(items, most)
    words = [quoted(str(item)) if isinstance(item, str) else str(item) for item in first]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def rows_named(rows: Sequence[int] | Any) -> str:
    """'row 3', 'rows 3, 4 and 9'."""
    return f"row{'' if len(rows) == 1 else 's'} {listed(rows, most=5)}"


def did_you_mean(name: Any, known: Iterable[Any]) -> str:
    """A question that names the nearest of the `known`, with a space after it; nothing if none is near."""
    folded = {str(one).casefold(): str(one) for one in known}
    return "".join(
        f"Did you mean {quoted(folded[one])}? " for one in get_close_matches(str(name).casefold(), folded, 1)
    )


def choose_from(name: Any, known: Sequence[Any] | Any) -> str:
    """The end of an error about a `name` that is not among the `known`."""
    return f"{did_you_mean(name, known)}Choose from {listed(list(known), most=12)}."
