"""How every inner loop is compiled: by `numba.njit`, at its first call, with the machine code kept on disk.

Numba optimises a function again inside each of its callers, so the wait for a first fit grows with the depth of the
calls. Keep them shallow, make a thin layer `spliced`, and pass None for a part that some data do not need, since Numba
drops the branch that would use it.
"""

import logging
import threading
from collections.abc import Callable
from functools import partial, update_wrapper
from typing import Any, ClassVar, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numba.extending import typeof_impl

from gwbayes.models import kernel_cache

P = ParamSpec("P")
R = TypeVar("R")

_njit = partial(numba.njit, error_model="numpy", fastmath={"contract"})
_MANY = 10  # To compile this many kernels takes seconds, so the user is told.
_ONE_AT_A_TIME = threading.Lock()


def compiled(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """Make `function` a kernel, which Python and other kernels can call. `options` are those of `numba.njit`.

    Under ``NUMBA_DISABLE_JIT=1`` it stays Python. To get the same infinities there, a kernel uses ``np.log`` and
    ``np.exp``, where `math` would raise an error.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    return cast(Callable[P, R], _Kernel(function, {"nogil": True} | options))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a helper of a hot loop. Its machine code goes into each caller, which saves the call."""
    return compiled(function, forceinline=True)


def spliced(function: Callable[P, R]) -> Callable[P, R]:
    """For a thin layer over large kernels, which only kernels call. It is compiled as a part of each caller."""
    return _njit(inline="always")(function)


class _Kernel:
    """A Numba dispatcher that survives a fault of its cache, which Numba would raise at every start."""

    caching: ClassVar[bool] = True  # Until the cache has failed twice.
    compiling: ClassVar[set["_Kernel"]] = set()
    __qualname__: str

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function, self.options = function, options
        self._dispatchers: dict[bool, Any] = {}

    def __reduce__(self) -> str:
        return self.__qualname__

    @property
    def dispatcher(self) -> Any:
        """What `numba.njit` makes of the function."""
        caching = _Kernel.caching
        if caching not in self._dispatchers:
            with _ONE_AT_A_TIME:
                self._dispatchers.setdefault(caching, self._new_dispatcher(caching))
        return self._dispatchers[caching]

    def _new_dispatcher(self, caching: bool) -> Any:
        folder, users = kernel_cache.folder() if caching else None, numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or users)  # Numba reads it only while it decorates.
        try:
            return _njit(cache=folder is not None, **self.options)(self.function)
        finally:
            numba.config.CACHE_DIR = users

    def __call__(self, *arguments: Any) -> Any:
        for remedy in kernel_cache.clear, _stop_caching:
            dispatcher = self.dispatcher
            try:
                return dispatcher(*arguments)
            except Exception as error:
                if not _is_fault_of_cache(error, dispatcher, arguments):
                    raise
                remedy()
        return self.dispatcher(*arguments)


def _is_fault_of_cache(error: Exception, dispatcher: Any, arguments: tuple[Any, ...]) -> bool:
    """Whether a write failed, or a read did. A damaged file may raise anything, but does so before there is code."""
    if isinstance(error, numba.NumbaError):
        return False
    return isinstance(error, OSError) or tuple(map(numba.typeof, arguments)) not in dispatcher.signatures


def _stop_caching() -> None:
    _Kernel.caching = False


@typeof_impl.register(_Kernel)
def _type_inside_a_kernel(kernel: _Kernel, context: Any) -> Any:
    """To a calling kernel it is its dispatcher. Numba asks only while it compiles, so this is the time to say so."""
    if kernel not in _Kernel.compiling:
        _Kernel.compiling.add(kernel)
        if len(_Kernel.compiling) == _MANY:
            kept = _Kernel.caching and kernel_cache.folder()
            later = (
                "Later fits skip this."
                if kept
                else "To keep the result, set NUMBA_CACHE_DIR to a writable folder."
            )
            logging.getLogger("gwbayes").warning(
                f"Compiling this model's sampler, which may take a minute. {later}"
            )
    return numba.typeof(kernel.dispatcher)
