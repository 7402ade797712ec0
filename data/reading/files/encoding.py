"""From bytes to text."""

from typing import NamedTuple

import charset_normalizer

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import option

# In order of preference. A table has too few words to tell code pages apart: given the choice, the library takes
# 'Forlì' for Czech and 'São Paulo' for Japanese.
_UNICODE = ["ascii", "utf_8", "utf_16", "utf_32"]
_ENCODINGS = [*_UNICODE, "cp1252"]
_MOST_MESS = 10  # Far above the default, which rejects a table full of signs.


class Decoded(NamedTuple):
    """The text of a file, and its code page if that was a guess."""

    text: str
    guess: str | None = None


def decode(content: bytes, encoding: str | None) -> Decoded:
    """Decode in the given `encoding`, or else in the one that charset-normalizer finds."""
    if encoding is not None:
        return Decoded(_decode_as(content, encoding))
    matches = charset_normalizer.from_bytes(
        content, cp_isolation=_ENCODINGS, threshold=_MOST_MESS, preemptive_behaviour=False
    )
    if not matches:
        raise InputError(
            f"This is not a text file in a common encoding. Save it as UTF-8 CSV or xlsx, or give {option('encoding')}."
        )
    best = min(matches, key=lambda match: _ENCODINGS.index(match.encoding))
    return Decoded(str(best), None if best.encoding in _UNICODE else best.encoding)


def _decode_as(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try {option('encoding', 'cp1252')}.") from None
    except UnicodeError as error:
        row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Row {row} is not valid {encoding}. Give the file's encoding with {option('encoding')}."
        ) from None


def guess_note(guess: str) -> str:
    """Say which encoding was guessed, and how to name another."""
    return f"The file is not UTF-8, and was read as {guess}. If names look wrong, set {option('encoding')}."


def with_guess(error: InputError, guess: str | None) -> InputError:
    """Add the guessed encoding to a refusal that quotes text which the guess may have garbled."""
    if guess is None or str(error).isascii():
        return error
    return InputError(f"{error} {guess_note(guess)}")
