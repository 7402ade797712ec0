"""Calls from one kernel to another that is compiled apart from it.

The caller holds only the callee's name and argument types, and asks for its address at the first call. So a large
kernel is compiled once for all its callers, by a second process while they are, or never if no call reaches it.
"""

import ctypes
import gc
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import wraps
from importlib import import_module
from typing import Any, NamedTuple

import llvmlite.binding
import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

_RESULTS = {
    float: types.float64,
    None: types.none,
    tuple[float, bool]: types.Tuple((types.float64, types.boolean)),
}
_TICKET, _NO_TICKET = b"1", b"0"


class NotLinkedError(RuntimeError):
    """Raised by a kernel whose callee failed to compile. `failures` has the cause, which cannot pass through it."""


failures = threading.local()


class _Request(NamedTuple):
    """A kernel for some types of argument."""

    module: str
    name: str
    arguments: tuple[Any, ...]

    def address(self) -> int:
        """Of its machine code, which is loaded from the disk or else compiled."""
        kernel = getattr(import_module(self.module), self.name)
        kernel.entry.compile(self.arguments)
        code = kernel.entry.overloads[self.arguments]
        if code.signature.return_type != _result(kernel):
            raise TypeError(f"{self.name} returns {code.signature.return_type}, against its annotation.")
        return int(code.library.get_pointer_to_function(code.fndesc.llvm_func_name))


class _Ahead:
    """The kernels that are sure to be wanted. A second process takes them from the front, and this one from the back.

    The first is the second process's. Each other needs a ticket, from a pipe that both read.
    """

    def __init__(self) -> None:
        self.requests: list[_Request] = []
        self.process: Any = None
        self.tickets = -1, -1
        self.allowed = (
            len(os.sched_getaffinity(0)) > 1 if sys.platform == "linux" else (os.cpu_count() or 1) > 1
        )
        self.waiting, self.sending = threading.Lock(), threading.Lock()

    def add(self, request: _Request, kept: bool) -> None:
        if request in self.requests:
            return
        self.requests.append(request)
        with self.sending, suppress(OSError, ValueError):
            if self.allowed and kept and sys.executable and not hasattr(sys, "frozen"):
                if self.process:
                    os.write(self.tickets[1], _TICKET)
                self.process = self.process or self._start()
                self.process.stdin.write(pickle.dumps(request))

    def _start(self) -> Any:
        places = {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
        self.tickets = os.pipe()
        try:
            return subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                bufsize=0,
                env=os.environ | places,
                stdin=subprocess.PIPE,
                stdout=self.tickets[0],  # Only the standard streams pass to a child on every system.
                stderr=subprocess.DEVNULL,
            )
        except BaseException:
            self._close_tickets()
            raise

    def _close_tickets(self) -> None:
        for end in self.tickets:
            os.close(end)

    def _share(self, process: Any) -> None:
        """Compile what the second process has not come to, and wait for it. A fork may hold either pipe open."""
        try:
            os.write(self.tickets[1], 2 * _NO_TICKET)
            with suppress(OSError):
                process.stdin.write(pickle.dumps(None))
            sent = self.requests[:]
            while os.read(self.tickets[0], 1) == _TICKET:
                sent.pop().address()
        finally:
            self._close_tickets()
        process.communicate()

    def finish(self) -> None:
        with self.waiting:
            with self.sending:
                process, self.process, allowed, self.allowed = self.process, None, self.allowed, False
            try:
                if process:
                    self._share(process)
                while self.requests:
                    self.requests.pop().address()
            finally:
                self.allowed = allowed


AHEAD = _Ahead()


def serve() -> None:
    """Be the second process: compile the requests on standard input."""
    AHEAD.allowed = False
    gc.disable()
    sent, going = list[_Request](), True
    while request := pickle.load(sys.stdin.buffer):
        if going := going and (not sent or os.read(sys.stdout.fileno(), 1) == _TICKET):
            request.address()
        sent.append(request)
    AHEAD.requests = [request for request in AHEAD.requests if request not in sent]
    AHEAD.finish()
    os._exit(0)  # The first process is waiting, and nothing here needs clearing up.


@ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_int64, ctypes.POINTER(ctypes.c_void_p))
def _link(request: int, size: int, slot: Any) -> None:
    try:
        AHEAD.finish()
        slot[0] = pickle.loads(ctypes.string_at(request, size)).address()
    except BaseException as error:
        failures.last = error


llvmlite.binding.add_symbol("gwbayes_link", ctypes.cast(_link, ctypes.c_void_p).value)


def _result(kernel: Any) -> Any:
    return _RESULTS[kernel.__annotations__["return"]]


def request_ahead(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """Have `kernel` compiled for these types of argument, unless it is loaded."""
    if arguments not in kernel.entry.overloads:
        AHEAD.add(_Request(kernel.__module__, kernel.__name__, arguments), kernel.kept)


def link_at_first_call(kernel: Any, ahead: bool) -> None:
    """Teach Numba to call `kernel` through its address."""

    @wraps(kernel.__wrapped__)
    def typer(*arguments: Any) -> Any:
        signature = _result(kernel)(*map(types.unliteral, arguments))
        if ahead and all(argument.is_precise() for argument in arguments):
            request_ahead(kernel, signature.args)
        return signature

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        request = _Request(kernel.__module__, kernel.__name__, tuple(signature.args))
        kind = context.call_conv.get_function_type(signature.return_type, signature.args)
        callee = builder.bitcast(_address(context, builder, pickle.dumps(request)), kind.as_pointer())
        status, result = context.call_conv.call_function(
            builder, callee, signature.return_type, signature.args, values
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return result

    type_callable(kernel)(lambda context: typer)
    lower_builtin(kernel, types.VarArg(types.Any))(lower)


def _address(context: Any, builder: Any, request: bytes) -> Any:
    """Emit code that gives the address of `request`, and calls `_link` if it does not know it yet."""
    module, pointer, size = builder.module, cgutils.voidptr_t, ir.IntType(64)
    slot = cgutils.add_global_variable(module, pointer, "address")
    slot.linkage, slot.initializer = "internal", pointer(None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        text = cgutils.global_constant(module, "request", cgutils.make_bytearray(request))
        kind = ir.FunctionType(ir.VoidType(), [pointer, size, slot.type])
        link = cgutils.get_or_insert_function(module, kind, "gwbayes_link")
        builder.call(link, [builder.bitcast(text, pointer), size(len(request)), slot])
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
            context.call_conv.return_user_exc(builder, NotLinkedError, ("A kernel could not be compiled.",))
    return builder.load(slot)
