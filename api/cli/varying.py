"""From words on the command line to a change of m."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from gwbayes.cli.options import stacked
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.varying.base import Varying

_BETWEEN_GROUPS = "groups", "pooled"
_SHARED_PATHS = "groups+waves", "groups+walk", "pooled-waves", "pooled-walk"

varying_options = stacked(
    click.option(
        "--varying",
        type=click.Choice(["constant", "walk", "waves", "independent", *_BETWEEN_GROUPS, *_SHARED_PATHS]),
        help="Let m change: constant; walk or waves, in each generation or day; groups or pooled, between groups. "
        "By day the default is waves, and for a population independent: good and bad years. "
        "With --by, groups+waves is one path with steady ratios, as of variants, and "
        "pooled-waves lets regions borrow from each other. Both also come with walk.",
        metavar="NAME",
    ),
    click.option(
        "--steps", metavar="AT,...", help="A new m from each of these generations or days (from 0) or dates."
    ),
    click.option("--walk-sd", type=float, metavar="NUMBER", help="Fix the size of a walk's steps."),
    click.option("--environment-sd", type=float, metavar="NUMBER", help="Fix the sd of good and bad years."),
    click.option(
        "--crowding",
        is_flag=True,
        help="Let m fall as the size rises. It adds to --varying, which here is independent by default.",
    ),
    click.option(
        "--formula",
        metavar="'A + B'",
        help="Let m depend on these columns, which are read as covariates. With --varying, m may also drift.",
    ),
    click.option(
        "--effect-sd", type=float, metavar="NUMBER", help="The sd of each effect's prior; 1 by default."
    ),
)


@dataclass(frozen=True)
class Change:
    """The options that say how m changes, as they were typed."""

    varying: str | None = None
    steps: str | None = None
    walk_sd: float | None = None
    environment_sd: float | None = None
    crowding: bool = False
    formula: str | None = None
    effect_sd: float | None = None

    @property
    def between_groups(self) -> bool:
        """Whether the groups are to be in one fit."""
        return self.varying in _BETWEEN_GROUPS or self.shares_path

    @property
    def shares_path(self) -> bool:
        """Whether the groups of one fit are to share a path, so that they can be forecast together."""
        return self.varying in _SHARED_PATHS

    @property
    def columns(self) -> tuple[str, ...]:
        """The columns that --formula names."""
        if self.formula is None:
            return ()
        return tuple(dict.fromkeys(SafeFormula.of(self.formula).columns.values()))

    def check(self) -> None:
        """Refuse options that do not go together."""
        if self.effect_sd is not None and self.formula is None:
            raise InputError("--effect-sd belongs to --formula. Add that, or leave it out.")
        if self.steps is not None and (self.varying is not None or self.walk_sd is not None):
            raise InputError(
                "--steps is a way for m to change of its own. Leave out --varying and --walk-sd, or --steps."
            )
        if self.environment_sd is not None and self.varying == "constant":
            raise InputError(
                "--environment-sd lets m differ from year to year. Leave it out, or --varying constant."
            )
        if self.walk_sd is not None and self.varying not in (None, "walk", "waves", *_SHARED_PATHS):
            raise InputError(
                f"--walk-sd belongs to --varying walk or waves, not {self.varying}. Leave one out."
            )

    def make(self) -> "Varying | None":
        """Return the change that the options describe; None if they leave it to the data."""
        from gwbayes.models.varying import Regression

        other = self._in_habitat(self._without_formula())
        if self.formula is None:
            return other
        regression = Regression(self.formula, 1 if self.effect_sd is None else self.effect_sd)
        return regression if other is None else regression + other

    def _in_habitat(self, other: "Varying | None") -> "Varying | None":
        """Add good and bad years, and crowding, as far as they are asked for."""
        from gwbayes.models.varying import Crowding, Independent

        is_default = self.crowding and other is None
        if self.varying == "independent" or self.environment_sd is not None or is_default:
            years = Independent(self.environment_sd)
            other = years if other is None else years + other
        if other is not None and self.crowding:
            return other + Crowding()
        return other

    def _without_formula(self) -> "Varying | None":
        from gwbayes.models.varying import Constant, Groups, Steps, Walk, Waves

        if self.steps is not None:
            return Steps(self.steps.split(","))
        if self.varying == "groups+waves":
            return Groups() + Waves(self.walk_sd)
        if self.varying == "groups+walk":
            return Groups() + Walk(self.walk_sd)
        if self.varying == "pooled-waves":
            return Waves(self.walk_sd, pooled=True)
        if self.varying == "pooled-walk":
            return Walk(self.walk_sd, pooled=True)
        if self.varying == "waves":
            return Waves(self.walk_sd)
        if self.varying == "walk" or self.walk_sd is not None:
            return Walk(self.walk_sd)
        if self.between_groups:
            return Groups(pooled=self.varying == "pooled")
        if self.varying == "constant":
            return Constant()
        return None
