"""From words on the command line to a change of m."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from gwbayes.cli.priors import Command
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.predictors.change import Varying

BETWEEN_GROUPS = "groups", "pooled"


def varying_options(command: Command) -> Command:
    """Give a click command the options that `varying_from_options` reads."""
    for option in (
        click.option("--walk-sd", type=float, metavar="NUMBER", help="Fix the size of a walk's steps."),
        click.option(
            "--steps",
            metavar="AT,...",
            help="A new m from each of these generations or days (from 0) or dates.",
        ),
        click.option(
            "--varying",
            type=click.Choice(["constant", "walk", *BETWEEN_GROUPS]),
            help="Let m change: in each generation or day, or between groups, each on its own or partly pooled. "
            "By day the default is walk.",
        ),
    ):
        command = option(command)
    return command


def varying_from_options(options: Mapping[str, Any]) -> "Varying | None":
    """The change that the options describe; None if they name none."""
    word, steps, sd = options["varying"], options["steps"], options["walk_sd"]
    if steps is not None and (word is not None or sd is not None):
        raise InputError(
            "--steps is a way for m to change of its own. Leave out --varying and --walk-sd, or --steps."
        )
    if sd is not None and word not in (None, "walk"):
        raise InputError(f"--walk-sd belongs to --varying walk, not {word}. Leave one out.")

    from gwbayes.models.predictors import Constant, Groups, Steps, Walk

    if steps is not None:
        return Steps(steps.split(","))
    if word == "walk" or sd is not None:
        return Walk(sd)
    return Groups(pooled=word == "pooled") if word in BETWEEN_GROUPS else word and Constant()
