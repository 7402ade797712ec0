"""Compressed files, unpacked up to a limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import listed

ZIP = b"PK\x03\x04"

_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\x00": lzma.open}
_OPENERS |= {b"BZh%d1AY" % level: bz2.open for level in range(1, 10)}
_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def unpack(content: bytes, most: int) -> tuple[bytes, int]:
    """What a compressed file holds, and its size, which stops just past `most`.

    A workbook stays packed, and has the size that it declares: `zipfile` never unpacks more.
    """
    try:
        for mark, opener in _OPENERS.items():
            if content.startswith(mark):
                with opener(io.BytesIO(content)) as file:
                    content = file.read(most + 1)
                break
        if len(content) > most or not content.startswith(ZIP):
            return content, len(content)
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
            if size > most or "[Content_Types].xml" in names:
                return content, size
            if len(names) == 1 and not (inner := archive.read(names[0])).startswith(ZIP):
                return inner, size
    except _FAULTS:
        raise InputError(
            "The file is compressed, and is damaged or encrypted. Fetch or save it again."
        ) from None
    raise InputError(
        f"The archive holds {listed(names, most=3)}. Unpack it, or save the table as CSV or xlsx."
    )
