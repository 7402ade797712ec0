"""A long text whose rows all have the same cells, cut into columns by NumPy. Any other is left to `layout`."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.labels.headers import term
from gwbayes.data.reading.files.delimited import records_of
from gwbayes.data.reading.files.layout import SEARCHED_ROWS, lay_out
from gwbayes.data.reading.files.table import Column, Table, unnamed
from gwbayes.data.reading.options import Options
from gwbayes.data.reading.values.cells import Flags, clean
from gwbayes.data.reading.values.numerals import EMPTY, Numerals, factorized

_HEAD_LINES = 200
_LONGEST_CELL = 400  # In bytes.
_WORD = 8
_BATCH = 1 << 14  # Cells at a time, so that the steps of a sum stay in the processor's cache.
_MASKS = np.array([2 ** (8 * length) - 1 for length in range(_WORD + 1)], dtype=np.uint64)
_NEWLINE, _QUOTE, _ZERO = b'\n"0'
_BYTES = 0x0101010101010101


def regular_table(text: str, separator: str, options: Options, notes: list[str]) -> Table | None:
    """What `lay_out` would make of `text`; None if it is short, or a row under the header needs a closer look."""
    *lines, _ = text[: 1 << 20].split("\n", _HEAD_LINES)
    if len(lines) < _HEAD_LINES or separator == " " or not separator.isascii():
        return None
    try:
        records, head_notes = records_of("\n".join(lines), separator), list[str]()
        head = lay_out(records, separator, options, head_notes)
    except InputError:
        return None
    if len(head) < SEARCHED_ROWS or (
        separator == "\t" and head.has_header and head.columns[0].name == unnamed(0)
    ):
        return None
    first = int(head.rows[0])
    body = text[sum(map(len, lines[: first - 1])) + first - 1 :].rstrip("\n").encode(errors="surrogatepass")
    if b"\0" in body or (cells := _cells(body, ord(separator), len(head.columns))) is None:
        return None

    starts, lengths = cells
    words = np.ndarray(len(body) + _LONGEST_CELL, "<u8", body + bytes(_LONGEST_CELL + _WORD), strides=(1,))
    rows = np.arange(first, first + len(starts))
    columns = [_column(top, words, starts[:, i], lengths[:, i], rows) for i, top in enumerate(head.columns)]
    above = {clean(cells[0]) for row, cells in records if cells and row < first}
    if any(_has(columns[0], label).any() for label in above) or (
        b"#" in body and "\n#" in "\n".join(["", *columns[0].spellings])
    ):
        return None  # A repeated header, or a comment.
    if _has(columns[0], "").any() and np.all([_has(one, "")[one.codes] for one in columns], axis=0).any():
        return None
    notes += head_notes
    return Table(tuple(columns), head.has_header, separator)


def _has(column: Column, text: str) -> Flags:
    """Which of the spellings are `text`."""
    if not isinstance(column.values, Numerals) or text.isdecimal():
        return column.spellings == text
    return (column.values.numbers == EMPTY) & (text == "")


def _column(top: Column, words: NDArray[np.uint64], starts: Ints, lengths: Ints, rows: Ints) -> Column:
    """The whole of the column whose first rows are `top`."""
    if "".join(top.spellings).isdecimal() and (numbers := _numbers(words, starts, lengths)) is not None:
        codes, distinct = factorized(numbers)
        return Column(top.name, term(top.name), Numerals(distinct), codes, rows)
    return Column.coded(top.name, *_factorized(words, starts, lengths), rows)


def _numbers(words: NDArray[np.uint64], starts: Ints, lengths: Ints) -> Ints | None:
    """The value of each cell, or `EMPTY`. None if one has more than eight bytes, a leading zero, or any but digits."""
    if lengths.max() > _WORD:
        return None
    numbers = np.empty(len(starts), np.int64)
    for at in range(0, len(starts), _BATCH):
        length = lengths[at : at + _BATCH]
        digits = (words[starts[at : at + _BATCH]] ^ np.uint64(_ZERO * _BYTES)) & _MASKS[length]
        over_nine = (digits | digits + np.uint64(0x76 * _BYTES)) & np.uint64(0x80 * _BYTES)
        if over_nine.any() or ((digits.astype(np.uint8) == 0) & (length > 1)).any():
            return None
        digits <<= (8 * (_WORD - np.maximum(length, 1))).astype(np.uint64)
        for width, mask in (1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF):
            digits = (digits * np.uint64(10**width) + (digits >> np.uint64(8 * width))) & np.uint64(mask)
        numbers[at : at + _BATCH] = np.where(length, digits.view(np.int64), EMPTY)
    return numbers


def _cells(body: bytes, separator: int, width: int) -> tuple[Ints, Ints] | None:
    """Where each cell starts and how long it is, without its quotation marks."""
    data = np.frombuffer(b"\n" + body + b"\n", np.uint8)
    divides = (data == separator) | (data == _NEWLINE)
    if quoting := b'"' in body:
        quotes = data == _QUOTE
        places, inside = np.flatnonzero(quotes), np.logical_xor.accumulate(quotes)
        outside = np.append(places[::2] - 1, places[1::2] + 1)
        if (inside & (data == _NEWLINE)).any() or not (divides[outside] | quotes[outside]).all():
            return None
        divides &= ~inside
    edges = np.flatnonzero(divides)
    if len(edges) - 1 != width * (body.count(b"\n") + 1) or (data[edges[::width]] != _NEWLINE).any():
        return None
    starts, lengths = edges[:-1], np.diff(edges) - 1
    if quoting:
        quoted = quotes[starts + 1]
        starts, lengths = starts + quoted, lengths - 2 * quoted
    return (starts.reshape(-1, width), lengths.reshape(-1, width)) if lengths.max() <= _LONGEST_CELL else None


def _factorized(words: NDArray[np.uint64], starts: Ints, lengths: Ints) -> tuple[Ints, list[str]]:
    """A code for each cell, and the text of each code. Cells are compared as numbers, eight bytes at a time."""

    def word(offset: int, chosen: Ints | slice) -> NDArray[np.uint64]:
        return words[offset:][starts[chosen]] & _MASKS.take(lengths[chosen] - offset, mode="clip")

    offsets = range(0, max(int(lengths.max()), 1), _WORD)
    first = word(0, slice(None))
    if _all_differ(first):
        codes, offsets_left = np.arange(len(first)), offsets[:0]
    else:
        codes, offsets_left = pd.factorize(first)[0], offsets[1:]
    for offset in offsets_left:
        more, distinct = pd.factorize(word(offset, slice(None)))
        codes = pd.factorize(codes * len(distinct) + more)[0]
    examples = np.empty(codes.max() + 1, np.int64)
    examples[codes] = np.arange(len(codes))
    padded = np.column_stack(
        [*(word(offset, examples) for offset in offsets), np.full(len(examples), _NEWLINE, "<u8")]
    )
    texts = padded.tobytes().translate(None, b"\0").replace(b'""', b'"').decode(errors="surrogatepass")
    return codes, texts.split("\n")[:-1]


def _all_differ(numbers: NDArray[np.uint64]) -> bool:
    """As ids do. Sorting them is much quicker than hashing them."""
    return all(np.diff(np.sort(part)).all() for part in (numbers[:_HEAD_LINES], numbers))
