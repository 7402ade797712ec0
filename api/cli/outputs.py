"""What a command prints and writes once it has a result."""

import csv
import json
import math
import os
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gwbayes.atomic import check_writable, replacing
from gwbayes.cli.priors import Command
from gwbayes.cli.questions import Questions, answer_blocks, tidy
from gwbayes.cli.terminal import NOT_CONVERGED, one_line, warn
from gwbayes.data.errors import InputError, ReliabilityWarning

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_PICTURES = ".png", ".pdf", ".svg"
_FORMULA_STARTS = "=", "+", "-", "@"


def output_options(command: Command) -> Command:
    """Give a click command the options that `fit` and `show` share."""
    for option in (
        click.option(
            "--interval",
            type=click.FloatRange(0, 1, min_open=True, max_open=True),
            default=0.9,
            metavar="LEVEL",
            help="The probability of the intervals; 0.9 by default.",
        ),
        click.option(
            "--given",
            multiple=True,
            metavar="NAME=VALUE",
            help="Answer for this kind of case: a covariate's value, or type=NAME. May be repeated.",
        ),
        click.option(
            "--csv", metavar="FILE.csv", help="Write the estimates and any forecast as one tidy table."
        ),
        click.option("--plot", metavar="FILE.png", help="Draw the posterior, as PNG, PDF or SVG."),
        click.option(
            "--report", metavar="FILE.html", help="Write one page for a reader who is no statistician."
        ),
        click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON, and nothing else."),
    ):
        command = option(command)
    return command


@dataclass(frozen=True)
class Outputs:
    """Where the results go."""

    as_json: bool
    interval: float
    report: str | None
    plot: str | None
    given: tuple[str, ...] = ()
    csv: str | None = None
    output: str | None = None
    questions: Questions = field(default_factory=Questions)

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Outputs":
        """From a command's options."""
        own, asked = (
            {one.name: options[one.name] for one in fields(kind) if one.name in options}
            for kind in (cls, Questions)
        )
        return cls(**own, questions=Questions(**asked))

    def stated(self, record: Any) -> dict[str, Any] | None:
        """--given as `summarize` takes it, checked against the record of a fit."""
        from gwbayes.models.varying.binding import stated

        if not self.given:
            return None
        if odd := [text for text in self.given if "=" not in text]:
            raise InputError(f"--given takes NAME=VALUE, such as age=30 or type=ward, but got {odd[0]!r}.")
        values: dict[str, Any] = {
            name.strip(): x.strip() for name, _, x in (text.partition("=") for text in self.given)
        }
        frame = record.data.covariates
        for name in values.keys() & set([] if frame is None else frame.select_dtypes("number")):
            with suppress(ValueError):
                values[name] = float(
                    {"yes": 1, "true": 1, "no": 0, "false": 0}.get(values[name].lower(), values[name])
                )
        stated(record.varying, values, future=False)
        return values

    def check(self, inputs: Iterable[str], grouped: bool = False) -> None:
        """Refuse, before any work, a file that cannot be written or that would replace another."""
        if math.isnan(self.interval):
            raise InputError("--interval must lie between 0 and 1, such as 0.95.")
        taken = {os.path.realpath(os.path.expanduser(name)): "is also being read" for name in inputs}
        self.questions.check(grouped)
        if (
            (self.as_json or grouped)
            and (self.questions.horizon or self.questions.measures())
            and not (self.csv or self.report or self.questions.hubverse)
        ):
            raise InputError(
                "With --json or --by, a forecast or a measure is not printed. Add --csv FILE.csv or --report."
            )
        files = {"--output": self.output, "--report": self.report, "--plot": self.plot, "--csv": self.csv}
        for flag, name in (files | {"--hubverse": self.questions.hubverse}).items():
            if name is None:
                continue
            if name == "-":
                raise InputError(f"{flag} takes the name of a file. For standard output, use --json.")
            check_writable(name)
            place = os.path.realpath(os.path.expanduser(name))
            if place in taken:
                raise InputError(f"{name!r}, given to {flag}, {taken[place]}. Choose another name.")
            taken[place] = f"is also given to {flag}"
        if self.plot is not None and Path(self.plot).suffix.lower() not in _PICTURES:
            raise InputError(
                f"--plot cannot tell the format of {self.plot!r}. End it in {', '.join(_PICTURES)}."
            )


def deliver(fit: Any, outputs: Outputs) -> None:
    """Print the summary of `fit`, write the files, and exit with the code for its convergence."""
    import gwbayes as gw
    from gwbayes.inference.posterior import Posterior
    from gwbayes.inference.summary.summary_text import as_text

    asked = Posterior.of(fit)
    asked = asked.given(outputs.stated(asked.required_record("--given"))) if outputs.given else asked
    summary = gw.summarize(asked, outputs.interval)
    text = (
        as_json(summary.to_dict()) if outputs.as_json else "\n".join(map(one_line, str(summary).split("\n")))
    )
    try:
        # Files first, so that a reader who closes the pipe early does not cost the fit.
        if outputs.output is not None:
            gw.save(fit, outputs.output)
        if outputs.plot is not None:
            _write_plot(asked, summary, outputs.plot)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # The summary has them.
            answers = outputs.questions.answers(asked, outputs.interval)
            if outputs.report is not None:
                gw.report(asked, outputs.report, interval=outputs.interval, **answers)
            if outputs.csv is not None:
                write_csv(tidy(asked, answers, outputs.interval), outputs.csv)
            if outputs.questions.hubverse is not None:
                write_csv(outputs.questions.hub_rows(answers), outputs.questions.hubverse)
        if answers and not outputs.as_json:
            text += "\n\n" + as_text(list(answer_blocks(answers)))
    finally:
        click.echo(text)
    if outputs.as_json:
        for warning in summary.warnings:
            warn(warning)
    if not summary.converged:
        raise click.exceptions.Exit(NOT_CONVERGED)


def _write_plot(fit: Any, summary: Any, path: str) -> None:
    """The forest of groups, the path of a changing m, or else the overview."""
    from gwbayes import plots
    from gwbayes.plots.over_time import PATH_SIZE
    from gwbayes.plots.panels import OVERVIEW_SIZE

    interval = summary.interval
    if hasattr(summary, "ratios"):
        write_forest(summary.to_frame(), path)
    elif summary.m_t:
        write_picture(path, PATH_SIZE, lambda figure: plots.path(fit, figure.subplots(), interval=interval))
    else:
        write_picture(
            path, OVERVIEW_SIZE, lambda figure: plots.overview(fit, figure.subplots(2, 2), interval=interval)
        )


def write_forest(table: "pd.DataFrame", path: str) -> None:
    """Write the forest plot of `table`, as tall as its groups need."""
    from gwbayes.plots import forest

    write_picture(
        path, (7.0, min(1.8 + 0.23 * len(table), 60.0)), lambda figure: forest(table, figure.subplots())
    )


def as_json(value: Any) -> str:
    """Strict JSON, in which a number that is not finite is null."""

    def finite(entry: Any) -> Any:
        if isinstance(entry, dict):
            return {name: finite(one) for name, one in entry.items()}
        if isinstance(entry, list | tuple):
            return list(map(finite, entry))
        return None if isinstance(entry, float) and not math.isfinite(entry) else entry

    return json.dumps(finite(value), allow_nan=False)


def write_picture(path: str, size: tuple[float, float], draw: Callable[["Figure"], Any]) -> None:
    """Let `draw` fill a new figure, and write that in the format that `path` ends in."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure)
    with replacing(path) as draft:
        figure.savefig(draft, format=Path(path).suffix[1:].lower(), dpi=150)


def write_csv(table: "pd.DataFrame", path: str) -> None:
    """Write `table`. Text that a spreadsheet would run as a formula gets an apostrophe in front."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and (
            cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
        )
        return f"'{cell}" if risky else cell

    texts = {
        name: table[name].map(inert) for name in table.select_dtypes(exclude=["number", "bool", "datetime"])
    }
    with replacing(path) as draft:
        # All text is quoted, so that no semicolon in it starts a cell where that is the separator.
        table.assign(**texts).to_csv(draft, index=False, quoting=csv.QUOTE_NONNUMERIC, errors="replace")
