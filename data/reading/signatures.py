"""Giving a function the options of `read`: in its signature, in its docstring and for type checkers."""

import functools
import inspect
import textwrap
from collections.abc import Callable, Sequence
from typing import ParamSpec, Protocol, TypeVar

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.tables.options import OPTIONS, Options, Readable

P = ParamSpec("P")
Result = TypeVar("Result")


class Read(Protocol[P]):
    """The type of `read`."""

    def __call__(self, source: Readable, *args: P.args, **options: P.kwargs) -> Data: ...


class ReadGroups(Protocol[P]):
    """The type of `read_groups`."""

    def __call__(
        self,
        source: Readable,
        by: str | Sequence[str],
        aligned: bool = False,
        *args: P.args,
        **options: P.kwargs,
    ) -> dict[str, Data | InputError]: ...


def reads(declared: Callable[P, Options]) -> Callable[[Callable[..., Data]], Read[P]]:
    """Make the decorator that gives `read` the keywords of `declared`."""
    return lambda function: _with_keywords(declared, function)


def reads_groups(
    declared: Callable[P, Options],
) -> Callable[[Callable[..., dict[str, Data | InputError]]], ReadGroups[P]]:
    """Make the decorator that gives `read_groups` the keywords of `declared`."""
    return lambda function: _with_keywords(declared, function)


def _with_keywords(
    declared: Callable[..., Options], function: Callable[..., Result]
) -> Callable[..., Result]:
    """Put a keyword for each option in the place of the last parameter, ``options``."""
    own = inspect.signature(function)
    *leading, _ = own.parameters.values()

    @functools.wraps(function)
    def door(*args: object, **keywords: object) -> Result:
        given = {name: keywords.pop(name) for name in OPTIONS if name in keywords}
        options = declared(**given)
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
        text = declared.help
        if declared.choices:
            text += f" One of {', '.join(map(repr, declared.choices))}."
        entries.append(name)
        entries.append(textwrap.indent(textwrap.fill(text, 100), "    "))
    return "\n".join(entries)
