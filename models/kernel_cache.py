"""Where Numba keeps the kernels' machine code, and when that code is out of date.

Numba watches only the file of the function that it loads, though the code holds every kernel that the function calls,
every constant that it reads, and the methods of the named tuples that it is given. So each folder of the source, such
as an engine, has a cache folder that is named for a digest of all those. A docstring, a comment or a change to code
that no kernel reaches leaves the digest as it was.
"""

import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numba
import platformdirs

from gwbayes.models.kernel_digest import code_digest, compiled_in, text_digest


@dataclass(frozen=True)
class Locator:
    """Where one kernel's files go, in the form that Numba's ``CACHE_LOCATOR_CLASSES`` asks for."""

    function: Callable[..., object]

    @classmethod
    def from_function(cls, function: Callable[..., object], file: str) -> Self:
        return cls(function)

    @property
    def _py_file(self) -> str:
        """Numba names this file in its warning about a kernel that it cannot cache."""
        return self.function.__code__.co_filename

    def get_cache_path(self) -> str:
        return str(folder_of(self.function))

    def ensure_cache_path(self) -> None:
        os.makedirs(self.get_cache_path(), exist_ok=True)

    def get_source_stamp(self) -> str:
        return code_digest([self.function])

    def get_disambiguator(self) -> str:
        return text_digest(self.function.__module__)[:4]


@cache
def root() -> Path | None:
    """Return this installation's cache, in the first place that can be written to, or None if there is none."""
    installation = text_digest(f"{sys.prefix} {__file__}")
    for place in _places():
        folder = Path(place, f"gwbayes-{installation}").absolute()
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _places() -> Iterator[Path]:
    """Yield Numba's own places: ``NUMBA_CACHE_DIR``, beside the source, and the user's cache."""
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
    yield Path(__file__).with_name("__pycache__")
    if os.path.expanduser("~") != "~":
        yield platformdirs.user_cache_path()


def folder_of(function: Callable[..., object]) -> Path | None:
    """Return the cache folder of a kernel, or None if no place can be written to."""
    subject = ".".join(function.__module__.split(".")[:3])
    return _folder_of_subject(subject)


@cache
def _folder_of_subject(subject: str) -> Path | None:
    parent = root()
    if parent is None:
        return None
    name = subject.rpartition(".")[2]
    folder = parent / f"{name}-{code_digest(compiled_in(subject))}"
    _remove_other_versions(folder, name)
    return folder


def _remove_other_versions(folder: Path, name: str) -> None:
    for other in folder.parent.glob(f"{name}-*"):
        if other != folder:
            shutil.rmtree(other, ignore_errors=True)


def clear() -> None:
    """Remove the machine code that is kept, as far as it can be removed."""
    if parent := root():
        for file in parent.glob("*/*.nb[ic]"):
            with suppress(OSError):
                file.unlink()
