"""What the commands share in declaring their options, and in taking their values."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import partial
from typing import Any, TypeVar

import click

Function = TypeVar("Function", bound=Callable[..., None])
Decorator = Callable[[Function], Function]
Value = TypeVar("Value")

LEVEL = click.FloatRange(0, 1, min_open=True, max_open=True)


def stacked(*options: Decorator) -> Decorator:
    """Return one decorator that gives a command all these options, in this order."""

    def decorate(command: Function) -> Function:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def count_option(*names: str, text: str, least: int = 1, most: int | None = None) -> Decorator:
    """Return an option that takes a whole number from `least` to `most`."""
    return click.option(*names, type=click.IntRange(least, most), metavar="N", help=text)


def gathered(cls: type[Value], options: Mapping[str, Any], **more: object) -> Value:
    """Make a dataclass from those of a command's options that it has fields for."""
    names = [field.name for field in fields(cls)]  # type: ignore[arg-type]
    return cls(**{name: options[name] for name in names if name in options}, **more)


def _quieten_log(context: click.Context, option: click.Parameter, quiet: bool) -> bool:
    if quiet:
        logger = logging.getLogger("gwbayes")
        context.call_on_close(partial(logger.setLevel, logger.level))
        logger.setLevel(logging.ERROR)
    return quiet


quiet_option = click.option("--quiet", is_flag=True, callback=_quieten_log, help="Show no progress.")
