"""Making Ctrl-C stop a whole fit."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType


class _Interrupted(BaseException):
    """Stands in for KeyboardInterrupt, which `pm.sample` takes as the end of one chain only."""


_PRESSED = threading.Event()

# An exception inside these modules would be lost, or crash the process.
_FRAGILE = ("ctypes", "llvmlite", "numba.core.serialize", "numba.core.typing.typeof")


def check_interrupt(**_: object) -> None:
    """Leave a `prompt_interrupt` block if Ctrl-C was pressed in it. Call this after each draw."""
    if _PRESSED.is_set():
        raise _Interrupted


def _handler(number: int, frame: FrameType | None) -> None:
    _PRESSED.set()
    module = frame.f_globals.get("__name__", "") if frame else ""
    if not module.startswith(_FRAGILE):
        raise _Interrupted


@contextmanager
def prompt_interrupt() -> Iterator[None]:
    """Let Ctrl-C leave the block as a KeyboardInterrupt.

    Numba calls back into Python when it is handed a generator, and LLVM does while compiling. An exception
    there would be lost or crash the process, so it waits for the next `check_interrupt` instead.
    """
    in_main_thread = threading.current_thread() is threading.main_thread()
    takes_over = in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if takes_over:
        signal.signal(signal.SIGINT, _handler)
    try:
        yield
        check_interrupt()
    except BaseException:
        if _PRESSED.is_set():
            raise KeyboardInterrupt from None
        raise
    finally:
        if takes_over:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            _PRESSED.clear()
