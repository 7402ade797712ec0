"""The recurring parts of errors and notes."""

import shlex
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any


def option(name: str, *values: Any) -> str:
    """An option as it is typed in Python and in the shell: ``negative='zero' (--negative zero)``."""
    flag = name.replace("_", "-")
    if not values:
        return f"{name}= (--{flag})"
    (value,) = values
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    typed = ",".join(value) if isinstance(value, list) else str(value)
    return f"{name}={value!r} (--{flag} {shlex.quote(typed)})"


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
