"""Compressed files, unpacked up to a limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from typing import NamedTuple

from gwbayes.data.errors import InputError
from gwbayes.data.tables.phrases import listed

ZIP = b"PK\x03\x04"

_FAULTS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


class Unpacked(NamedTuple):
    """What a file holds, and its full size. A workbook stays packed, and has the size that it declares."""

    content: bytes
    size: int


def unpack(content: bytes, most: int) -> Unpacked:
    """Unpack a compressed file, and stop just past `most` bytes. Any other file is returned as it is."""
    try:
        content = _decompressed(content, most + 1)
        if len(content) > most or not content.startswith(ZIP):
            return Unpacked(content, len(content))
        return _from_archive(content, most)
    except InputError:
        raise
    except _FAULTS:
        raise InputError(
            "The file is compressed, and is damaged or encrypted. Fetch or save it again."
        ) from None


def _decompressed(content: bytes, most: int) -> bytes:
    stream = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=stream).read(most)
    if content.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(stream).read(most)
    if re.match(rb"BZh[1-9]1AY", content):
        return bz2.BZ2File(stream).read(most)
    return content


def _from_archive(content: bytes, most: int) -> Unpacked:
    """Return the one file of a zip archive. `zipfile` never unpacks more than the archive declares."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
        is_workbook = "[Content_Types].xml" in names
        if size > most or is_workbook:
            return Unpacked(content, size)
        if len(names) == 1:
            inner = archive.read(names[0])
            if not inner.startswith(ZIP):
                return Unpacked(inner, size)
    raise InputError(
        f"The archive holds {listed(names, most=3)}. Unpack it, or save the table as CSV or xlsx."
    )
