"""From bytes to text."""

import codecs
import re

import charset_normalizer

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import option

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gb18030", "cp932", "cp949", "cp950"]
_SAMPLE = 1 << 16
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    """Decode by the option, by a byte-order mark, as UTF-8, or else by a guess that goes into `notes`."""
    encoding = encoding or _evident_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try {option('encoding', 'cp1252')}.") from None
    except UnicodeError as error:
        if encoding:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"Row {row} is not valid {encoding}. Give the file's encoding with {option('encoding')}."
            ) from None

    text = content.decode("utf-8", "surrogateescape")
    if len(content) - len(text) >= len(content) - len(content.decode("utf-8", "ignore").encode()):
        notes.append("The file is UTF-8 but for a few bytes, which were read as cp1252.")
        return text.translate(_STRAY_BYTES)
    encoding = _code_page(content)
    notes.append(
        f"The file is not UTF-8, and was read as {encoding}. If names look wrong, set {option('encoding')}."
    )
    return content.decode(encoding, "replace")


def _evident_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if abs(even - odd) > len(sample) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(content: bytes) -> str:
    # Detectors need prose. A few lone accents among Latin letters are far more often Western than not.
    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    lines = dict.fromkeys(line for line in content.splitlines() if not line.isascii())
    guess = charset_normalizer.from_bytes(b"\n".join(list(lines)[:500]), cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "cp1252"
