"""Giving a function the options of `read`: in its signature, in its docstring and for type checkers."""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, Protocol

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.tables.options import OPTIONS, Options, Readable

P = ParamSpec("P")


class Read(Protocol[P]):
    """The type of `read`."""

    def __call__(self, source: Readable, *args: P.args, **options: P.kwargs) -> Data: ...


class ReadGroups(Protocol[P]):
    """The type of `read_groups`."""

    def __call__(
        self, source: Readable, by: str, *args: P.args, **options: P.kwargs
    ) -> dict[str, Data | InputError]: ...


def reads(declared: Callable[P, Options]) -> Callable[[Callable[..., Data]], Read[P]]:
    """Decorate `read`."""
    return functools.partial(_with_keywords, declared)


def reads_groups(declared: Callable[P, Options]) -> Callable[[Callable[..., Any]], ReadGroups[P]]:
    """Decorate `read_groups`."""
    return functools.partial(_with_keywords, declared)


def _with_keywords(declared: Callable[..., Options], function: Callable[..., Any]) -> Any:
    """Put a keyword for each option in the place of the last parameter, ``options``."""
    own = inspect.signature(function)
    *leading, _ = own.parameters.values()

    @functools.wraps(function)
    def door(*args: Any, **keywords: Any) -> Any:
        options = declared(**{name: keywords.pop(name) for name in OPTIONS if name in keywords})
        if "options" in keywords:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument 'options'")
        return function(*args, **keywords, options=options)

    public = own.replace(parameters=[*leading, *inspect.signature(declared).parameters.values()])
    door.__signature__ = public  # type: ignore[attr-defined]
    door.__annotations__ = {name: one.annotation for name, one in public.parameters.items()}
    door.__annotations__["return"] = own.return_annotation
    door.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", _described())
    return door


def _described() -> str:
    entries = []
    for name, declared in OPTIONS.items():
        choices = f" One of {', '.join(map(repr, declared.choices))}." if declared.choices else ""
        entries += [name, textwrap.indent(textwrap.fill(declared.help + choices, 100), "    ")]
    return "\n".join(entries)
