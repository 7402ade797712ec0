"""Writing a file so that it is either whole and new, or as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gwbayes.data.errors import InputError

FilePath = str | os.PathLike[str]


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a new file beside `path`, which takes its place if the block ends well."""
    with _draft_for(path) as (draft, target):
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        with open(draft, "rb+") as written:
            os.fsync(written.fileno())
        os.replace(draft, target)


def check_writable(path: FilePath) -> None:
    """Raise now the error that `replacing` would raise later. Nothing is left behind."""
    with _draft_for(path):
        pass


@contextmanager
def _draft_for(path: FilePath) -> Iterator[tuple[Path, Path]]:
    """Yield an empty draft, which is removed afterwards, and the file that it is for. Word any OSError."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"Expected the name of a file to write, but got {path!r:.60}.")
    name = os.fspath(path)
    target = Path(os.path.realpath(os.path.expanduser(name)))  # A link keeps pointing at the new file.
    draft = target.parent / f".gwbayes-{secrets.token_hex(6)}.part"
    try:
        _check_target(target, name)
        draft.touch(exist_ok=False)
        try:
            yield draft, target
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise InputError(f"Cannot write {name!r}: {reason}. Choose another place.") from error


def _check_target(target: Path, name: str) -> None:
    """Refuse a target that cannot be replaced. `name` is what the user called it."""
    if not target.parent.is_dir():
        raise InputError(
            f"Cannot write {name!r}: there is no folder {os.path.dirname(name)!r}. Make it first."
        )
    if name.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
        raise InputError(f"Cannot write {name!r}: it is a folder or a device. Give the name of a file.")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"Cannot write {name!r}: it is read-only. Choose another name.")
