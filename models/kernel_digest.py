"""A hash of all that a kernel's machine code depends on: its bytecode, its callees and its constants."""

import hashlib
import importlib
import pkgutil
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType, ModuleType

import numpy as np

_DIGEST_LENGTH = 12  # Short, as Windows allows a path 260 characters.


def compiled_in(subject: str) -> Iterator[object]:
    """Yield the kernels and the named tuples that the modules of a package define or import."""
    package = importlib.import_module(subject)
    found = pkgutil.walk_packages(getattr(package, "__path__", []), f"{subject}.")
    for name in [subject, *(module.name for module in found)]:
        for value in _members_of(importlib.import_module(name)).values():
            if _is_kernel(value) or _is_named_tuple(value):
                yield value


def _members_of(owner: type | ModuleType) -> dict[str, object]:
    """Return a copy of a namespace. Another thread may add to it, as Python 3.14 does on reading annotations."""
    return vars(owner).copy()


def _is_kernel(value: object) -> bool:
    return "py_func" in getattr(value, "__dict__", {})


def _is_named_tuple(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, tuple) and hasattr(value, "_fields")


def code_digest(values: Iterable[object]) -> str:
    """Return a hash of all that the machine code of these kernels and named tuples can depend on."""
    seen: set[int] = set()
    parts = [part for value in values for part in _describe(value, seen)]
    return text_digest("\0".join(parts))


def text_digest(text: str) -> str:
    """Return a short hash of a text."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_DIGEST_LENGTH]


def _describe(value: object, seen: set[int]) -> Iterator[str]:
    """Yield text that changes if `value` does. What Numba cannot take as a constant is described by its type."""
    if isinstance(value, int | float | complex | str | np.generic | None):
        yield repr(value)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple):
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, CodeType):
        yield from _describe_code(value, seen)
    elif isinstance(value, property):
        yield from _describe(value.fget, seen)
    elif _is_kernel(value):
        yield _in_order(vars(value).get("options"))
        yield from _describe(vars(value)["py_func"], seen)
    elif isinstance(value, FunctionType | type):
        yield from _describe_definition(value, seen)
    else:
        yield getattr(value, "__name__", type(value).__name__)


def _in_order(options: object) -> str:
    """Write a kernel's options with each set sorted. The order of a set of strings differs between processes."""
    if isinstance(options, dict):
        return "{" + ", ".join(f"{name!r}: {_in_order(value)}" for name, value in options.items()) + "}"
    if isinstance(options, set):
        return "{" + ", ".join(sorted(map(repr, options))) + "}"
    return repr(options)


def _describe_definition(definition: FunctionType | type, seen: set[int]) -> Iterator[str]:
    yield f"{definition.__module__}.{definition.__qualname__}"
    if id(definition) in seen or not definition.__module__.startswith("gwbayes"):
        return
    seen.add(id(definition))
    if isinstance(definition, FunctionType):
        yield from _describe_function(definition, seen)
    elif _is_named_tuple(definition):
        members = [value for name, value in _members_of(definition).items() if not name.startswith("__")]
        yield from _describe(tuple(members), seen)
        yield from _describe(tuple(definition.__annotations__.values()), seen)


def _describe_function(function: FunctionType, seen: set[int]) -> Iterator[str]:
    yield from _describe_code(function.__code__, seen, function.__doc__)
    yield from _describe(function.__defaults__, seen)
    for cell in function.__closure__ or ():
        yield from _describe(cell.cell_contents, seen)
    for value in _globals_read_by(function):
        yield from _describe(value, seen)


def _describe_code(code: CodeType, seen: set[int], docstring: str | None = None) -> Iterator[str]:
    yield code.co_code.hex()
    yield from code.co_names
    constants = code.co_consts if docstring is None else code.co_consts[1:]
    yield from _describe(constants, seen)


def _globals_read_by(function: FunctionType) -> Iterator[object]:
    """Yield the globals that a function names, and what it names in those that are modules of ours."""
    names = list(_names_in(function.__code__))
    for name in names:
        value = function.__globals__.get(name)
        yield value
        if isinstance(value, ModuleType) and value.__name__.startswith("gwbayes"):
            yield from (vars(value).get(attribute) for attribute in names)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
