"""The options of `read`, checked once."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from os import PathLike
from typing import IO, Any, TypeAlias

import pandas as pd

from gwbayes.data.checks import is_sequence, positive, whole
from gwbayes.data.errors import InputError
from gwbayes.data.reading.phrases import listed, option
from gwbayes.data.reading.values.cells import as_text

Readable: TypeAlias = str | PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | pd.Series
Where = Mapping[str, Any] | Sequence[str] | str
Moment = str | int | datetime.date

CHOICES = {
    "shape": (
        "counts",
        "line-list",
        "infections",
        "offspring",
        "chains",
        "z-table",
        "outbreak-rows",
        "outbreak-columns",
    ),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": (".", ","),
    "empty": ("zero", "skip"),
    "undated": ("skip",),
    "missing_dates": ("zero",),
    "repeated": ("sum", "first", "last"),
    "negative": ("zero", "subtract"),
    "after_empty": ("split", "stop", "import"),
    "several_infectors": ("first", "last", "unknown"),
    "unlisted": ("add", "unknown"),
    "cycles": ("break",),
}


@dataclass(frozen=True)
class Options:
    """The keywords of `read`, which describes them. None stands for an option that was not given."""

    shape: str | None
    date: str | None
    count: tuple[str, ...] | None
    imports: str | None
    outbreak: str | None
    generation: str | None
    case: str | None
    infector: str | None
    infectious: str | None
    line_list: Readable | None
    offspring: str | None
    size: str | None
    index_cases: str | None
    finished: str | None
    min_size: int | None
    where: tuple[tuple[str, str], ...] | None
    start: Moment | None
    end: Moment | None
    generation_time: float | None
    keep_partial: bool | None
    cumulative: bool | None
    imports_included: bool | None
    empty: str | None
    undated: str | None
    missing_dates: str | None
    repeated: str | None
    negative: str | None
    after_empty: str | None
    several_infectors: str | None
    unlisted: str | None
    cycles: str | None
    date_order: str | None
    decimal: str | None
    encoding: str | None
    separator: str | None
    sheet: str | None
    header_row: int | None
    skip_footer: int | None

    @classmethod
    def checked(cls, keywords: Mapping[str, Any]) -> "Options":
        """Take the options from among `keywords`, each in its one form."""
        values = {name: keywords[name] for name in OPTION_NAMES}
        for name, value in values.items():
            if value is not None:
                values[name] = _checked(name, value)
        return cls(**values)

    @property
    def given(self) -> list[str]:
        """The names of the options that were set."""
        return [name for name in OPTION_NAMES if getattr(self, name) is not None]


OPTION_NAMES = tuple(field.name for field in fields(Options))


def _checked(name: str, value: Any) -> Any:
    if name in CHOICES and value not in CHOICES[name]:
        raise InputError(f"{option(name)} cannot be {value!r}. Its choices are {listed(CHOICES[name])}.")
    match name:
        case "count":
            return tuple(map(str, value if is_sequence(value) else [value])) or None
        case "where":
            return _conditions(value) or None
        case "generation_time":
            days = value / datetime.timedelta(days=1) if isinstance(value, datetime.timedelta) else value
            return positive(f"{option(name)}, in days,", days)
        case "min_size":
            return whole(option(name), value, 1)
        case "header_row" | "skip_footer":
            return whole(option(name), value)
        case "keep_partial" | "cumulative" | "imports_included":
            if value not in (True, False):
                raise InputError(f"{name} must be True or False, but is {value!r}.")
            return None if name == "keep_partial" and not value else bool(value)
        case "start" | "end" | "line_list":
            return value
    return str(value)


def _conditions(where: Any) -> tuple[tuple[str, str], ...]:
    if isinstance(where, Mapping):
        choices = {name: wanted if is_sequence(wanted) else [wanted] for name, wanted in where.items()}
        if any(len(wanted) == 0 for wanted in choices.values()):
            raise InputError("where has a column with no values, which would keep no rows. Give a value.")
        return tuple((str(name), as_text(value)) for name, wanted in choices.items() for value in wanted)
    conditions = []
    for condition in where if is_sequence(where) else [where]:
        name, equals, value = str(condition).partition("=")
        if not (name and equals):
            raise InputError(f"{option('where')} takes COLUMN=VALUE, but got {condition!r}.")
        conditions.append((name, as_text(value)))
    return tuple(conditions)
