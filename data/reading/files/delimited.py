"""From text to rows of cells."""

import csv
import io
import re
import sys
from collections import Counter
from itertools import islice

from gwbayes.data.calendar.dates import is_date
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import option

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\n', re.IGNORECASE)
_NOT_A_ROW = re.compile(r"\n(?: +|```.*|~~~.*)$", re.MULTILINE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_ONE_NUMBER = re.compile(r"-?\d{1,3}([, \u00a0\u202f]\d{3})*(\.\d+)?|-?[\d.]+,00?")
_AFTER_SECONDS = re.compile(r"\d\d:?\d\d:?\d\d,(\d+)$")
_DIVIDER = re.compile(r"[;|\t]|,(?! )")
_PADDED = re.compile(r"0\d")


# The number of a row in the file, and its cells. Unlike a named tuple, a plain one costs the garbage collector
# nothing, which halves the time for a large file.
Record = tuple[int, tuple[str, ...]]


def tidy(text: str, separator: str | None) -> tuple[str, str]:
    """Return `text` as `records_of` takes it, and the separator that was given, declared or found."""
    if len(_CONTROL.findall(text[:4096])) > max(4, len(text[:4096]) / 20):
        raise InputError(f"This is not a text file. Save it as CSV or xlsx, or give {option('encoding')}.")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if any(mark in text for mark in " `~"):
        text = _NOT_A_ROW.sub("\n", "\n" + text)[1:]
    if hint := _EXCEL_HINT.match(text):
        text, separator = text[hint.end() - 1 :], separator or hint[1]
    separator = _sniff(text) if separator is None else _SEPARATOR_NAMES.get(separator, separator)
    if len(separator) != 1 or separator in '"\n\r':
        raise InputError(f"{option('separator')} takes one character, 'tab' or 'space', not {separator!r}.")
    if separator == " ":
        text = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", text))
        text = re.sub(r"(?m)^#+ (.*)", _header_or_comment, text)
    elif '" ' in text:
        text = re.sub(f'" +(?={re.escape(separator)}|\n|$)', '"', text)
    return text, separator


def _header_or_comment(line: re.Match[str]) -> str:
    """NumPy writes a header as a comment. Any other comment must not be cut into cells at its spaces."""
    return line[1] if all(headers.term(word) in headers.KNOWN for word in line[1].split()) else "#"


def records_of(text: str, separator: str) -> list[Record]:
    """The rows of a text that is `tidy`."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    records: list[Record] = []
    row = 1
    try:
        for cells in reader:
            records.append((row, tuple(map(sys.intern, cells))))
            row = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"Row {row} cannot be split into cells ({error}). "
            f"Check its quotation marks, or give {option('separator')}."
        ) from None
    return records


def _sniff(text: str) -> str:
    """The separator that most regularly divides the first rows."""
    lines = [line.strip(" \n") for line in islice(io.StringIO(text[: 1 << 20]), 200) if line.strip()]
    lines = [re.sub(r'"[^"]*"', "0", line) for line in lines if not line.startswith("#")]
    if len(lines) > 1 and _is_one_column(lines):
        return "\t"
    with_digits = [line for line in lines if re.search(r"\d", line)]
    lines = with_digits if 2 * len(with_digits) >= len(lines) else lines

    def regularity(separator: str) -> tuple[float, int]:
        widths = Counter(line.count(separator) for line in lines if separator in line)
        return max(widths.values(), default=0), sum(widths.values())

    best = max("\t;,|", key=regularity)
    if lines and 2 * regularity(best)[1] >= len(lines):
        return best
    spaced = sum(" " in line for line in lines)
    return " " if 2 * spaced > len(lines) or (lines and re.fullmatch(r"[\d .]+ \d+", lines[-1])) else "\t"


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas and spaces are inside the values, as in 1,200 or March 3, 2020."""
    if all(map(is_date, lines[1:])):
        if not is_date(lines[0]) and len(_DIVIDER.findall(lines[0])) == len(_DIVIDER.findall(lines[1])) > 0:
            return False  # 2021,March,3 under year,month,cases
        # In 18:00:00,4 the comma may start a fraction of a second. A count has no leading zero.
        tails = [match[1] for line in lines[1:] if (match := _AFTER_SECONDS.search(line))]
        return not tails or "," not in lines[0] or (is_date(lines[0]) and any(map(_PADDED.match, tails)))
    numbers = all(_ONE_NUMBER.fullmatch(line) for line in lines[1:])
    marks = {mark for mark in ", " if any(mark in line for line in lines[1:])}
    return numbers and not any(mark in lines[0] for mark in marks)
