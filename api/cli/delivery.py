"""Printing and writing the results of one fit. This module loads PyMC, so the commands import it late."""

import warnings

import click
import pandas as pd

import gwbayes as gw
from gwbayes.cli.formats import as_json, write_csv, write_forest, write_picture
from gwbayes.cli.outputs import Outputs
from gwbayes.cli.questions import Answers
from gwbayes.cli.terminal import NOT_CONVERGED, one_line, say, warn
from gwbayes.data.errors import ReliabilityWarning
from gwbayes.inference.checks.structure import given_text
from gwbayes.inference.forecast.tables import forecast_rows, group_forecast_rows, what_if_rows
from gwbayes.inference.narrowing import with_given
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.frames import joined, to_frame
from gwbayes.inference.summary.group_summary import GroupSummary
from gwbayes.inference.summary.summary import Summary, summarize
from gwbayes.inference.summary.text_blocks import as_text
from gwbayes.models.compat import Fit


def deliver(fit: Fit, outputs: Outputs) -> None:
    """Print the summary of `fit`, write the files, and exit with the code for its convergence."""
    posterior = Posterior.of(fit)
    if outputs.given:
        posterior = with_given(posterior, outputs.stated(posterior.required_record("--given")))
    summary = summarize(posterior, outputs.interval)
    if outputs.as_json:
        text = as_json(summary.to_dict())
    else:
        text = "\n".join(one_line(line) for line in str(summary).split("\n"))

    try:
        # Files first, so that a reader who closes the pipe early does not cost the fit.
        if outputs.output is not None:
            gw.save(fit, outputs.output)
        if outputs.plot is not None:
            _write_plot(posterior, summary, outputs.plot)
        answers = _answer_and_write(posterior, outputs)
        if answers and not outputs.as_json:
            text += "\n\n" + _answers_in_words(answers)
    finally:
        say(text)

    if outputs.as_json:
        for warning in summary.warnings:
            warn(warning)
    if outputs.hubverse and outputs.given:
        warn(f"{outputs.hubverse} is conditional on {given_text(posterior)}, but a hub's file cannot say so.")
    if not summary.converged:
        raise click.exceptions.Exit(NOT_CONVERGED)


def tidy_table(fit: Fit, answers: Answers, interval: float) -> pd.DataFrame:
    """Return the table of --csv: the fit and its answers, told apart by the column `result`.

    If they are conditional on a kind of case, the column `given` says which.
    """
    results = {"fit": fit} | answers
    table = joined([to_frame(result, interval).assign(result=name) for name, result in results.items()])
    if given := given_text(Posterior.of(fit)):
        table["given"] = given
    return table[["result", *table.columns.drop("result")]]


def _answer_and_write(posterior: Posterior, outputs: Outputs) -> Answers:
    """Answer the questions, and write the files that hold the answers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)  # The summary has them.
        answers = outputs.questions.answers(posterior, outputs.interval)
        if outputs.report is not None:
            gw.report(
                posterior,
                outputs.report,
                interval=outputs.interval,
                forecast=answers.get("forecast"),
                what_if=answers.get("what_if"),
            )
        if outputs.csv is not None:
            write_csv(tidy_table(posterior, answers, outputs.interval), outputs.csv)
        if outputs.hubverse is not None:
            write_csv(outputs.questions.hub.rows(answers["forecast"]), outputs.hubverse)
    return answers


def _answers_in_words(answers: Answers) -> str:
    blocks: list[list] = []
    for question, answer in answers.items():
        rows = forecast_rows(answer) if question == "forecast" else what_if_rows(answer)
        blocks += [rows, group_forecast_rows(answer)]
        if assumes := answer.attrs.get("assumes"):
            blocks.append([f"Note: {assumes}"])
    return as_text(blocks)


def _write_plot(posterior: Posterior, summary: Summary | GroupSummary, path: str) -> None:
    """Draw the forest of groups, the path of a changing m, or else the overview."""
    from gwbayes.plots.over_time import PATH_SIZE
    from gwbayes.plots.panels import OVERVIEW_SIZE

    interval = summary.interval
    if isinstance(summary, GroupSummary):
        write_forest(summary.to_frame(), path)
    elif summary.m_t:
        write_picture(
            path, PATH_SIZE, lambda figure: gw.plots.path(posterior, figure.subplots(), interval=interval)
        )
    else:
        write_picture(
            path,
            OVERVIEW_SIZE,
            lambda figure: gw.plots.overview(posterior, figure.subplots(2, 2), interval=interval),
        )
