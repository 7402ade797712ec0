"""From words on the command line to a change of m."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from gwbayes.cli.priors import Command
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.varying.change import Varying

BETWEEN_GROUPS = "groups", "pooled"


def varying_options(command: Command) -> Command:
    """Give a click command the options that `varying_from_options` reads."""
    for option in (
        click.option(
            "--effect-sd", type=float, metavar="NUMBER", help="The sd of each effect's prior; 1 by default."
        ),
        click.option(
            "--formula",
            metavar="'A + B'",
            help="Let m depend on these columns, which are read as covariates. With --varying, m may also drift.",
        ),
        click.option("--walk-sd", type=float, metavar="NUMBER", help="Fix the size of a walk's steps."),
        click.option(
            "--steps",
            metavar="AT,...",
            help="A new m from each of these generations or days (from 0) or dates.",
        ),
        click.option(
            "--varying",
            type=click.Choice(["constant", "walk", "waves", *BETWEEN_GROUPS]),
            help="Let m change: in each generation or day, or between groups, each on its own or partly pooled. "
            "By day the default is waves.",
        ),
    ):
        command = option(command)
    return command


def varying_from_options(options: Mapping[str, Any]) -> "Varying | None":
    """The change that the options describe; None if they name none."""
    if (formula := options["formula"]) is None:
        if options["effect_sd"] is not None:
            raise InputError("--effect-sd belongs to --formula. Add that, or leave it out.")
        return _without_formula(options)

    from gwbayes.models.varying import Regression

    regression = Regression(formula, 1 if options["effect_sd"] is None else options["effect_sd"])
    other = None if options["varying"] == "constant" else _without_formula(options)
    return regression + other if other else regression


def with_formula_columns(options: dict[str, Any]) -> dict[str, Any]:
    """The options, with the columns that --formula names among the covariates to read."""
    if options["formula"] is None or options["covariates"]:
        return options
    return options | {"covariates": tuple(dict.fromkeys(SafeFormula.of(options["formula"]).columns.values()))}


def _without_formula(options: Mapping[str, Any]) -> "Varying | None":
    word, steps, sd = options["varying"], options["steps"], options["walk_sd"]
    if steps is not None and (word is not None or sd is not None):
        raise InputError(
            "--steps is a way for m to change of its own. Leave out --varying and --walk-sd, or --steps."
        )
    if sd is not None and word not in (None, "walk", "waves"):
        raise InputError(f"--walk-sd belongs to --varying walk or waves, not {word}. Leave one out.")

    from gwbayes.models.varying import Constant, Groups, Steps, Walk, Waves

    if steps is not None:
        return Steps(steps.split(","))
    if word == "waves":
        return Waves(sd)
    if word == "walk" or sd is not None:
        return Walk(sd)
    return Groups(pooled=word == "pooled") if word in BETWEEN_GROUPS else word and Constant()
