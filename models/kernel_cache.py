"""Where Numba keeps the kernels' machine code.

Numba watches only the file of the function that it loads, though the code holds every kernel that the function calls
and every constant that it reads. So the folder is named for the content of all that source, and an upgrade or an edit
starts a new one.
"""

import hashlib
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import numba
import platformdirs

# The folders that may hold a kernel, or a constant that one reads.
SOURCES = (
    "data/daily",
    "models",
    *(f"inference/{name}" for name in ("mcmc", "imputation", "surrogate", "latent_gaussian")),
)
_PACKAGE = Path(__file__).parents[1]


def source_digest() -> str:
    """A hash of every source file in `SOURCES`."""
    files = sorted(file for source in SOURCES for file in (_PACKAGE / source).rglob("[!.]*.py"))
    return _digest(b"\0".join(file.read_bytes() for file in files))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


# Taken at import, so that it describes the code that runs even if the package is upgraded under a live notebook.
_VERSION = source_digest()


@cache
def folder() -> Path | None:
    """The folder for this version of the source, in the first place that can be written to; None if none can.

    The places are Numba's own: ``NUMBA_CACHE_DIR``, beside the source, and the user's cache. The folders of this
    installation's other versions are removed.
    """
    places = numba.config.CACHE_DIR, Path(__file__).with_name("__pycache__"), platformdirs.user_cache_dir()
    for place in filter(None, places):
        current = Path(place, f"gwbayes-{_digest(os.fsencode(_PACKAGE))}", _VERSION).absolute()
        with suppress(OSError):
            current.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=current).close()
            for other in set(current.parent.iterdir()) - {current}:
                shutil.rmtree(other, ignore_errors=True)
            return current
    return None


def clear() -> None:
    """Remove the machine code that is kept, as far as it can be removed."""
    if current := folder():
        for file in current.glob("*/*.nb[ic]"):
            with suppress(OSError):
                file.unlink()
