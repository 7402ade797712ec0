"""How every inner loop is compiled.

Numba would optimise each function and make machine code of it, and then do so again inside every caller. That would
nearly double the wait for a first fit. So a function that a kernel calls is only translated, and the rest is done once,
for the kernel that Python calls.
"""

import copy
import logging
import threading
from collections.abc import Callable, Iterable
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from gwbayes.models.linking import AHEAD, NotLinkedError, failures, link_at_first_call, request_ahead

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": {"contract"}}
# `_Unfinished` overrides private methods, so other versions of Numba do all the work.
_CHECKED = (0, 61), (0, 68)
_PATIENCE = 3.0  # Seconds of compiling, after which the user is told.


class _Unfinished(JITCodeLibrary):
    """Code that is only ever linked into other code."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        codegen: Any = copy.copy(self._codegen)
        codegen.set_env = lambda name, environment: None
        return codegen


class _Translator(Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        if _CHECKED[0] <= numba.version_info.short <= _CHECKED[1]:
            library = _Unfinished(target.codegen(), "kernel")
        super().__init__(typing, target, library, *rest)


class _Kernel:
    """A function that is compiled when Python first calls it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        try:
            self.entry, self.kept = numba.njit(cache=True, nogil=True, **_OPTIONS)(function), True
        except RuntimeError:  # No folder can be written to.
            self.entry, self.kept = numba.njit(nogil=True, **_OPTIONS)(function), False
        _NOTICE.kept[self.entry] = self.kept

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        try:
            return self.entry(*arguments, **keywords)
        except NotLinkedError:
            raise failures.last from None


class _Part(_Kernel):
    """A kernel that becomes part of each kernel that calls it."""

    def __init__(self, function: Callable[..., Any], inline: bool) -> None:
        super().__init__(function)
        self.inner = numba.njit(
            no_cpython_wrapper=True,
            pipeline_class=_Translator,
            forceinline=inline,
            _nrt=not inline,
            **_OPTIONS,
        )(function)
        self._numba_type_ = numba.typeof(self.inner)


class _Notice(event.Listener):
    """Says once that a wait is for compiling."""

    def __init__(self) -> None:
        self.kept: dict[Any, bool] = {}  # For each kernel, whether its code is kept on disk.
        self.timer: threading.Timer | None = None
        self.told = False

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in self.kept and not self.told:
            self.timer = threading.Timer(_PATIENCE, self._tell, [self.kept[started.data["dispatcher"]]])
            self.timer.daemon = True
            self.timer.start()

    def on_end(self, ended: Any) -> None:
        if ended.data["dispatcher"] in self.kept and self.timer:
            self.timer.cancel()

    def _tell(self, kept: bool) -> None:
        self.told = True
        later = (
            "Later fits skip this."
            if kept
            else "To keep the result, set NUMBA_CACHE_DIR to a writable folder."
        )
        logging.getLogger("gwbayes").warning(
            f"Compiling this model's sampler, which may take half a minute. {later}"
        )


_NOTICE = _Notice()
event.register("numba:compile", _NOTICE)


def inlined(function: Callable[P, R]) -> Callable[P, R]:
    """Like `compiled`, for a helper of a hot loop. It counts no references, which took a sixth of a sweep.

    So it only borrows its arguments: it must not make an array, return one, or take one from a kernel that it calls.
    """
    return cast(Callable[P, R], _Part(function, inline=True))


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Compile with Numba on first use, and keep the machine code on disk.

    Numba sees a change only in the file of the function that was called. After editing a kernel, run
    ``make clean-kernels`` so that its callers in other files are compiled again.
    """
    return cast(Callable[P, R], _Part(function, inline=False))


def separate(function: Callable[P, R], ahead: bool = True) -> Callable[P, R]:
    """Like `compiled`, for a large kernel whose callers share one copy of its code. See `linking` for its results."""
    link_at_first_call(kernel := _Kernel(function), ahead)
    return cast(Callable[P, R], kernel)


def on_demand(function: Callable[P, R]) -> Callable[P, R]:
    """Like `separate`, for a kernel that only some kinds of data need. It is compiled when a call reaches it."""
    return separate(function, ahead=False)


class _HeadStart(event.Listener):
    """Gives the second process its work as soon as this one starts to compile."""

    def __init__(self, calls: Iterable[Any]) -> None:
        self.calls = iter(calls)

    def on_start(self, started: Any) -> None:
        for call in self.calls:
            request_ahead(call.func, tuple(map(numba.typeof, call.args)))

    def on_end(self, ended: Any) -> None:
        pass


def begin(*calls: partial[Any]) -> None:
    """Have the second process start on those of these separate kernels that are not on the disk."""
    for call in calls:
        kernel: Any = call.func
        if kernel.kept and not any(Path(kernel.entry.stats.cache_path).glob(f"*.{kernel.__name__}-*.nbi")):
            request_ahead(kernel, tuple(map(numba.typeof, call.args)))


def prepare(call: partial[Any], inner_calls: Iterable[partial[Any]]) -> None:
    """Compile a kernel now, for the arguments of `call`. A second process meanwhile does the separate ones in it.

    It starts sooner on those that `inner_calls` name, which are read only if there is something to compile.
    """
    with event.install_listener("numba:compile", _HeadStart(inner_calls)):
        cast(_Kernel, call.func).entry.compile(tuple(map(numba.typeof, call.args)))
    AHEAD.finish()
