"""How every inner loop is compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a helper of a hot loop. Inlining spares the reference counting of its arrays."""
    return cast(Callable[P, R], numba.njit(cache=True, error_model="numpy", inline="always")(function))


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile with Numba on first use, and keep the machine code on disk.

    Numba sees a change only in the file of the function that was called. After editing a kernel, run
    ``make clean-kernels`` so that its callers in other files are compiled again.
    """
    return cast(
        Callable[P, R],
        numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, fastmath={"contract"})(
            function
        ),
    )
