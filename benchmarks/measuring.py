"""The time and the memory that some work takes, for all the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

from numba.core import event

Result = TypeVar("Result")


class Timed(NamedTuple, Generic[Result]):
    """What some work returned, and the CPU seconds that it took."""

    seconds: float
    result: Result


def timed(work: Callable[..., Result], *arguments: object, **options: object) -> Timed[Result]:
    """Call a function, and measure the CPU time of this process."""
    start = time.process_time()
    result = work(*arguments, **options)
    return Timed(time.process_time() - start, result)


def timed_when_compiled(work: Callable[..., Result], *arguments: object, **options: object) -> Timed[Result]:
    """Time a call as `timed` does, but do it again if it reached a kernel that was not compiled yet."""
    while True:
        with event.install_recorder("numba:compile") as compiling:
            run = timed(work, *arguments, **options)
        if not compiling.buffer:
            return run


def least_seconds(work: Callable[[], object], repeats: int) -> float:
    """Return the least CPU time of several calls, which is the one that other processes disturbed least."""
    return min(timed(work).seconds for _ in range(repeats))


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the peak of the memory that Python and NumPy ask for during a call."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak
