"""The options that say where the results of `fit` and `show` go, and their checks before any work."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click

from gwbayes.atomic import check_writable
from gwbayes.cli.formats import PICTURE_SUFFIXES, suffix_of
from gwbayes.cli.hub import Hub
from gwbayes.cli.options import LEVEL, gathered, stacked
from gwbayes.cli.questions import Questions
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.record import Record

_TRUTH_VALUES = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}

output_options = stacked(
    click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, and nothing else."),
    click.option("--report", metavar="FILE.html", help="Write one page for a reader who is no statistician."),
    click.option("--plot", metavar="FILE.png", help="Draw the posterior, as PNG, PDF or SVG."),
    click.option("--csv", metavar="FILE.csv", help="Write the estimates and any forecast as one tidy table."),
    click.option(
        "--given",
        multiple=True,
        metavar="NAME=VALUE",
        help="Answer for this kind of case: a covariate's value, or type=NAME. May be repeated.",
    ),
    click.option(
        "--interval",
        type=LEVEL,
        default=0.9,
        metavar="LEVEL",
        help="The probability of the intervals; 0.9 by default.",
    ),
)


@dataclass(frozen=True)
class Outputs:
    """Where the results go, and what is asked of the fit."""

    as_json: bool
    interval: float
    report: str | None
    plot: str | None
    given: tuple[str, ...] = ()
    csv: str | None = None
    output: str | None = None
    questions: Questions = field(default_factory=Questions)

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Outputs":
        """Gather them from a command's options."""
        questions = gathered(Questions, options, hub=gathered(Hub, options))
        return gathered(cls, options, questions=questions)

    @property
    def hubverse(self) -> str | None:
        """The hub's file."""
        return self.questions.hub.hubverse

    @property
    def writes_answers(self) -> bool:
        """Whether some file would hold a forecast or the measures."""
        return bool(self.csv or self.report or self.hubverse)

    def check(self, inputs: Iterable[str], grouped: bool = False, together: bool = False) -> None:
        """Refuse faulty options, and a file that cannot be written or that would replace another.

        `grouped` is whether each group has a fit of its own, and `together` whether groups may be forecast as one.
        """
        if math.isnan(self.interval):
            raise InputError("--interval must lie between 0 and 1, such as 0.95.")
        self.questions.check(grouped, together)
        self._given_texts()
        if (self.as_json or grouped) and self.questions.asked and not self.writes_answers:
            raise InputError(
                "With --json or --by, a forecast or a measure is not printed. Add --csv FILE.csv or --report."
            )
        self._check_files(inputs)

    def check_model(self, record: "Record") -> None:
        """Refuse a --given or a question that a fit of this record could not answer."""
        self.stated(record)
        self.questions.check_model(record, bool(self.given))

    def stated(self, record: "Record") -> dict[str, str | float] | None:
        """Return --given as `summarize` takes it, checked against the record of a fit."""
        from gwbayes.models.varying.binding import stated

        if not self.given:
            return None
        covariates = record.data.covariates
        numeric = [] if covariates is None else list(covariates.select_dtypes("number"))
        values = {
            name: _as_number(text) if name in numeric else text for name, text in self._given_texts().items()
        }
        stated(record.varying, record.data, values)
        return values

    def _given_texts(self) -> dict[str, str]:
        texts = {}
        for typed in self.given:
            name, equals, value = typed.partition("=")
            if not equals:
                raise InputError(f"--given takes NAME=VALUE, such as age=30 or type=ward, but got {typed!r}.")
            texts[name.strip()] = value.strip()
        return texts

    def _check_files(self, inputs: Iterable[str]) -> None:
        files = {
            "--output": self.output,
            "--report": self.report,
            "--plot": self.plot,
            "--csv": self.csv,
            "--hubverse": self.hubverse,
        }
        other_use = {_real_path(name): "is also being read" for name in inputs}
        for flag, name in files.items():
            if name is None:
                continue
            check_output_file(flag, name)
            place = _real_path(name)
            if place in other_use:
                raise InputError(f"{name!r}, given to {flag}, {other_use[place]}. Choose another name.")
            other_use[place] = f"is also given to {flag}"
        if self.plot is not None and suffix_of(self.plot) not in PICTURE_SUFFIXES:
            raise InputError(
                f"--plot cannot tell the format of {self.plot!r}. End it in {', '.join(PICTURE_SUFFIXES)}."
            )


def check_output_file(flag: str, name: str) -> None:
    """Refuse a file, given to `flag`, that could not be written."""
    if name == "-":
        raise InputError(f"{flag} takes the name of a file. For standard output, use --json.")
    check_writable(name)


def _real_path(name: str) -> str:
    return os.path.realpath(os.path.expanduser(name))


def _as_number(text: str) -> float | str:
    """Read the value of a numeric covariate. Text that is no number is kept, for the model to refuse by name."""
    if text.lower() in _TRUTH_VALUES:
        return _TRUTH_VALUES[text.lower()]
    try:
        return float(text)
    except ValueError:
        return text
