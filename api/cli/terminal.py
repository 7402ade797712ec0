"""How the program behaves in a shell: exit codes, Ctrl-C, and what may reach the two streams."""

import atexit
import gc
import logging
import os
import shlex
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from types import FrameType
from typing import Any

import click

from gwbayes.atomic import UNFINISHED

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130

_SHOW_CURSOR = b"\x1b[?25h"
_NO_BLAS = "PyTensor could not link to a BLAS"  # Usual after pip, and our models multiply no matrices.


def one_line(text: object) -> str:
    """`text` with no line break or control character, by which a user's file could steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(text))


def count_option(*names: str, text: str, least: int = 1) -> Any:
    """An option that takes a whole number of `least` or more."""
    return click.option(*names, type=click.IntRange(least), metavar="N", help=text)


def _hush(context: click.Context, option: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logger = logging.getLogger("gwbayes")
        context.call_on_close(partial(logger.setLevel, logger.level))
        logger.setLevel(logging.ERROR)
    return quiet


quiet_option = click.option("--quiet", is_flag=True, callback=_hush, help="Show no progress.")


def warn(message: object, *_: Any, **__: Any) -> None:
    """Print a warning as one line on standard error."""
    click.echo(f"Warning: {one_line(message)}", err=True)


@contextmanager
def command_environment() -> Iterator[None]:
    """Hold back the libraries' notices for programmers, and let Ctrl-C end the process at once."""
    # PyMC prints its log only if it finds no handler when it is imported.
    logger, silent = logging.getLogger("pymc"), logging.NullHandler()
    logger.addHandler(silent)
    in_main = threading.current_thread() is threading.main_thread()
    ours = in_main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, partial(_stop, os.getpid()))
    with suppress(AttributeError):
        sys.stdout.reconfigure(errors="replace")  # type: ignore[union-attr]
    inherited = "PYTHONWARNINGS" in os.environ
    os.environ.setdefault(
        "PYTHONWARNINGS", f"ignore::FutureWarning,ignore:{_NO_BLAS}"
    )  # For worker processes.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            warnings.filterwarnings("ignore", _NO_BLAS)
            warnings.filterwarnings(
                "ignore", "A worker stopped while"
            )  # joblib replaces it, and loses no job.
            warnings.showwarning = warn
            yield
    finally:
        logger.removeHandler(silent)
        if not inherited:
            del os.environ["PYTHONWARNINGS"]
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def lasting_imports() -> Iterator[None]:
    """Keep the garbage collector from searching what large imports create, both now and at exit."""
    if "pymc" in sys.modules:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(100_000)
        gc.enable()
        atexit.register(gc.freeze)


def start_workers(n_jobs: int | None) -> None:
    """Start joblib's processes deaf to Ctrl-C, which would get a traceback from one that is still loading."""
    import joblib

    handler, workers = signal.getsignal(signal.SIGINT), joblib.effective_n_jobs(n_jobs)
    if isinstance(handler, partial) and workers > 1:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Unlike a handler, this is inherited.
        try:
            started = joblib.Parallel(n_jobs=n_jobs, return_as="generator")(
                [joblib.delayed(_load)()] * workers
            )
        finally:
            signal.signal(signal.SIGINT, handler)
        list(started)


def _load() -> None:
    """A first job of realistic size: joblib restarts a worker that grows much after its first job."""
    import_module("gwbayes.inference.fitting")


def _stop(process: int, number: int, frame: FrameType | None) -> None:
    """Exit without unwinding: imports, compilers and `pm.sample` can each swallow a KeyboardInterrupt."""
    if os.getpid() == process:
        workers: list[Any] = getattr(sys.modules.get("multiprocessing"), "active_children", list)()
        if any(worker.name.startswith("Loky") for worker in workers):
            raise KeyboardInterrupt  # joblib stops its workers itself, and must release their locks.
        for worker in workers:
            worker.kill()
        for draft in list(UNFINISHED):
            with suppress(OSError):
                draft.unlink()
        with suppress(OSError):
            os.write(2, (_SHOW_CURSOR + b"\n") * os.isatty(2) + b"Interrupted.\n")
    os._exit(INTERRUPTED)


def typed_command(seed: int) -> str:
    """The `fit` command as it was typed, with the seed that repeats it."""
    context = click.get_current_context()
    typed, seeding = context.meta["typed"], ["--seed", str(seed)] if context.params["seed"] is None else []
    end = typed.index("--") if "--" in typed else len(typed)
    return shlex.join(["gwbayes", "fit", *typed[:end], *seeding, *typed[end:]])
