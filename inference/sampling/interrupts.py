"""Making Ctrl-C stop a whole fit."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any


class _Interrupted(BaseException):
    """Stands in for KeyboardInterrupt, which `pm.sample` takes as the end of one chain only."""


@contextmanager
def prompt_interrupt() -> Iterator[Callable[..., None]]:
    """Let Ctrl-C leave the block as a KeyboardInterrupt. Call what is yielded after each draw.

    Numba calls back into Python when it is handed a generator, and LLVM does while compiling. An exception
    there would be lost or crash the process, so it waits for the next call instead.
    """
    pressed = False

    def handler(number: int, frame: FrameType | None) -> None:
        nonlocal pressed
        pressed = True
        module = frame.f_globals.get("__name__", "") if frame else ""
        if not module.startswith(("ctypes", "llvmlite", "numba.core.serialize", "numba.core.typing.typeof")):
            raise _Interrupted

    def check(**_: Any) -> None:
        if pressed:
            raise _Interrupted

    main = threading.current_thread() is threading.main_thread()
    ours = main and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if ours:
        signal.signal(signal.SIGINT, handler)
    try:
        yield check
        check()
    except BaseException:
        if pressed:
            raise KeyboardInterrupt from None
        raise
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
