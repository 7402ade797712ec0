"""How every inner loop is compiled: by `numba.njit`, at its first call, with the machine code kept on disk.

Numba optimises a function again inside each of its callers, so the wait for a first fit grows with the depth of the
calls. Keep them shallow, make a thin layer `spliced`, and pass None for a part that some data do not need, since Numba
drops the branch that would use it.
"""

import logging
import threading
from collections.abc import Callable
from functools import update_wrapper
from pathlib import Path
from typing import Any, ClassVar, ParamSpec, TypeVar, cast

import numba
import numpy as np
from filelock import FileLock
from numba.extending import overload, typeof_impl

from gwbayes.models import kernel_cache

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_LOCATOR = "gwbayes.models.kernel_cache.Locator"
_MANY = 10  # To compile this many kernels takes seconds, so the user is told.
_ONE_AT_A_TIME = threading.Lock()


def compiled(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    """Make `function` a kernel, which Python and other kernels can call. `options` are those of `numba.njit`.

    Under ``NUMBA_DISABLE_JIT=1`` it stays Python. To get the same infinities there, a kernel uses ``np.log`` and
    ``np.exp``, where `math` would raise an error.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)
    return cast(Callable[P, R], _Kernel(function, _OPTIONS | {"nogil": True} | options))


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a helper of a hot loop. Its machine code goes into each caller, which saves the call."""
    return compiled(function, forceinline=True)


def spliced(function: Callable[P, R]) -> Callable[P, R]:
    """For a thin layer over large kernels, which only kernels call. It is compiled as a part of each caller."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def method(name: str) -> Callable[..., Any]:
    """Return the method `name` of a named tuple as a function of (instance, arguments), which a kernel can call.

    The kernel is compiled once for each class, so one kernel serves several laws or likelihoods.
    """

    def call(instance: Any, *arguments: Any) -> Any:
        return getattr(instance, name)(*arguments)

    call.__name__ = call.__qualname__ = f"{name}_of"

    @overload(call, strict=False, jit_options={"error_model": "numpy"})
    def _(instance: Any, *arguments: Any) -> Any:
        return getattr(instance.instance_class, name)

    return call


class _Kernel:
    """A Numba dispatcher that survives a fault of its cache, which Numba would raise at every start."""

    caching: ClassVar[bool] = True  # Until the cache has failed twice.
    compiling: ClassVar[set["_Kernel"]] = set()
    __qualname__: str

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func = function
        self.options = options
        self._dispatchers: dict[bool, Any] = {}

    def __reduce__(self) -> str:
        return self.__qualname__

    @property
    def dispatcher(self) -> Any:
        """The dispatcher that `numba.njit` makes of the function."""
        caching = _Kernel.caching
        if caching not in self._dispatchers:
            self._dispatchers.setdefault(caching, self._new_dispatcher())
        return self._dispatchers[caching]

    @property
    def folder(self) -> Path | None:
        """Where its machine code is kept, or None if it is not kept."""
        return kernel_cache.folder_of(self.py_func) if _Kernel.caching else None

    def _new_dispatcher(self) -> Any:
        decorate = numba.njit(cache=self.folder is not None, **self.options)
        with _ONE_AT_A_TIME:
            users_locators = numba.config.CACHE_LOCATOR_CLASSES
            numba.config.CACHE_LOCATOR_CLASSES = _LOCATOR  # Numba reads it only while it decorates.
            try:
                return decorate(self.py_func)
            finally:
                numba.config.CACHE_LOCATOR_CLASSES = users_locators

    def __call__(self, *arguments: Any) -> Any:
        for remedy in kernel_cache.clear, _stop_caching:
            dispatcher = self.dispatcher
            try:
                if not dispatcher.overloads:
                    self._compile_in_turn(arguments)
                return dispatcher(*arguments)
            except Exception as error:
                if not _is_fault_of_cache(error, dispatcher, arguments):
                    raise
                remedy()
        return self.dispatcher(*arguments)

    def _compile_in_turn(self, arguments: tuple[Any, ...]) -> None:
        """Compile under a lock, so that of processes that start together, one compiles and the others load."""
        if self.folder is not None:
            with FileLock(self.folder / f"{self.__qualname__}.lock"):
                self.dispatcher.compile(tuple(map(numba.typeof, arguments)))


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
            _say_that_compiling_takes_time(kept=kernel.folder is not None)
    return numba.typeof(kernel.dispatcher)


def _say_that_compiling_takes_time(kept: bool) -> None:
    if kept:
        later = "Later fits skip this."
    else:
        later = "To keep the result, set NUMBA_CACHE_DIR to a writable folder."
    logging.getLogger("gwbayes").warning(f"Compiling this model's sampler, which may take a minute. {later}")
