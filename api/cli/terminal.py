"""What the program says in a shell: its results, its warnings, its errors and its exit codes."""

import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130


class BadInput(click.ClickException):
    """An error that the user can mend, which click prints as one line."""

    exit_code = BAD_INPUT

    def format_message(self) -> str:
        return one_line(self.message)


def one_line(text: object) -> str:
    """Return `text` with no line break or control character, by which a user's file could steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def say(text: str) -> None:
    """Print a result on standard output, with a question mark for each letter that its encoding lacks."""
    try:
        click.echo(text)
    except UnicodeEncodeError:
        encoding = sys.stdout.encoding
        click.echo(text.encode(encoding, errors="replace").decode(encoding))


def warn(message: object) -> None:
    """Print a warning as one line on standard error."""
    click.echo(f"Warning: {one_line(message)}", err=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Print each warning as one line, and hold back the libraries' notices for programmers."""
    logging.getLogger("pymc").addHandler(logging.NullHandler())  # PyMC prints its log if that has no handler.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)
        # This one is usual after pip, and our models multiply no matrices.
        warnings.filterwarnings("ignore", "PyTensor could not link to a BLAS")
        # joblib replaces that worker, and loses no job.
        warnings.filterwarnings("ignore", "A worker stopped while")
        warnings.showwarning = lambda message, *where: warn(message)  # type: ignore[assignment, misc]
        yield
