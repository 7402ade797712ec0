"""From text to rows of cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice
from typing import NamedTuple

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_NOT_A_ROW = re.compile(r"^(?: +|```.*|~~~.*)$", re.MULTILINE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_ONE_NUMBER = re.compile(r"-?\d{1,3}([, \u00a0\u202f]\d{3})*(\.\d+)?|-?[\d.]+,00?")
_AFTER_SECONDS = re.compile(r"\d\d:?\d\d:?\d\d,(\d+)$")
_DIVIDER = re.compile(r"[;|\t]|,(?! )")
_PADDED = re.compile(r"0\d")
_SNIFFED_LINES = 200
_SNIFFED_CHARACTERS = 1 << 20


class Record(NamedTuple):
    """The number of a row in the file, and its cells."""

    row: int
    cells: tuple[str, ...]


def split_text(text: str, separator: str | None) -> tuple[list[Record], str]:
    """Return the rows of `text`, and the separator that was given, declared or found."""
    _check_is_text(text)
    text = _with_plain_lines(text)
    if hint := _EXCEL_HINT.match(text):
        text = "\n" + text[hint.end() :]
        separator = separator or hint[1]
    if separator is None:
        separator = _sniff(text)
    separator = _SEPARATOR_NAMES.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"{option('separator')} takes one character, 'tab' or 'space', not {separator!r}.")
    return _records(_without_padding(text, separator), separator), separator


def _check_is_text(text: str) -> None:
    head = text[:4096]
    if len(_CONTROL.findall(head)) > max(4, len(head) / 20):
        raise InputError(f"This is not a text file. Save it as CSV or xlsx, or give {option('encoding')}.")


def _with_plain_lines(text: str) -> str:
    """End every line in the same way, and empty those that hold only spaces or a Markdown fence."""
    text = text.lstrip("\ufeff").rstrip("\x1a")
    text = re.sub(r"\r\r\n|\r\n|\r", "\n", text)
    return _NOT_A_ROW.sub("", text)


def _without_padding(text: str, separator: str) -> str:
    """Remove the spaces that only align the cells."""
    if separator != " ":
        return re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    text = re.sub(r"[ \t]+", " ", text)
    text = re.sub(r"(?m)^ | $", "", text)
    return re.sub(r"(?m)^#+ (.*)", _header_or_comment, text)


def _header_or_comment(line: re.Match[str]) -> str:
    """Keep a header that NumPy wrote as a comment. Any other comment must not be cut into cells at its spaces."""
    is_header = all(headers.term(word) in headers.KNOWN for word in line[1].split())
    return line[1] if is_header else "#"


def _records(text: str, separator: str) -> list[Record]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    records = []
    row = 1
    try:
        for cells in reader:
            records.append(Record(row, tuple(cells)))
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {row} cannot be split into cells ({error}). "
            f"Check its quotation marks, or give {option('separator')}."
        ) from None
    return records


def _sniff(text: str) -> str:
    """Find the separator that most regularly divides the first rows."""
    lines = _first_lines(text)
    if not lines or _is_one_column(lines):
        return "\t"
    with_digits = [line for line in lines if re.search(r"\d", line)]
    if 2 * len(with_digits) >= len(lines):
        lines = with_digits

    best = max("\t;,|", key=lambda separator: _regularity(lines, separator))
    if 2 * sum(best in line for line in lines) >= len(lines):
        return best
    mostly_spaced = 2 * sum(" " in line for line in lines) > len(lines)
    ends_in_numbers = re.fullmatch(r"[\d .]+ \d+", lines[-1])
    return " " if mostly_spaced or ends_in_numbers else "\t"


def _first_lines(text: str) -> list[str]:
    """Return the first lines that are no comments, with a 0 in place of each quoted cell."""
    lines = []
    for line in islice(io.StringIO(text[:_SNIFFED_CHARACTERS]), _SNIFFED_LINES):
        line = line.strip(" \n")
        if line.strip() and not line.startswith("#"):
            lines.append(re.sub(r'"[^"]*"', "0", line))
    return lines


def _regularity(lines: list[str], separator: str) -> tuple[int, int]:
    """Count the lines that hold `separator` the commonest number of times, and those that hold it at all."""
    lines_by_width = Counter(line.count(separator) for line in lines if separator in line)
    return max(lines_by_width.values(), default=0), lines_by_width.total()


def _is_one_column(lines: list[str]) -> bool:
    """Tell whether the commas and spaces are inside the values, as in 1,200 or March 3, 2020."""
    first, *body = lines
    if not body:
        return False
    if all(map(is_date, body)):
        return _is_one_column_of_dates(first, body)
    if not all(map(_ONE_NUMBER.fullmatch, body)):
        return False
    marks = [mark for mark in ", " if any(mark in line for line in body)]
    return not any(mark in first for mark in marks)


def _is_one_column_of_dates(first: str, body: list[str]) -> bool:
    dividers = len(_DIVIDER.findall(first))
    if not is_date(first) and dividers > 0 and dividers == len(_DIVIDER.findall(body[0])):
        return False  # 2021,March,3 under year,month,cases
    # In 18:00:00,4 the comma may start a fraction of a second. A count has no leading zero.
    tails = [match[1] for match in map(_AFTER_SECONDS.search, body) if match]
    if not tails or "," not in first:
        return True
    return is_date(first) and any(map(_PADDED.match, tails))
