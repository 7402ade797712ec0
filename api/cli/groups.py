"""`gwbayes fit --by`: a fit for each group, in one table."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import click
import numpy as np
import pandas as pd

from gwbayes.cli.account import plain_notes
from gwbayes.cli.formats import as_json, suffix_of, write_csv, write_forest
from gwbayes.cli.group_text import remarks_on, table_lines, verdict_on
from gwbayes.cli.options import gathered
from gwbayes.cli.outputs import Outputs
from gwbayes.cli.priors import prior_from_options
from gwbayes.cli.questions import Answers, Questions
from gwbayes.cli.sampling import Sampling, typed_command
from gwbayes.cli.sources import Groups, Request, load_groups
from gwbayes.cli.terminal import BAD_INPUT, NOT_CONVERGED, say, warn
from gwbayes.cli.varying import Change
from gwbayes.data.base import Data
from gwbayes.data.errors import InputError, ReliabilityWarning

if TYPE_CHECKING:
    from gwbayes.models.compat import Fit

_MOST_WORKERS = 4  # By default, as in PyMC: each one holds its own copy of the libraries.
_GROUPS_A_WORKER = 3  # With fewer, starting it costs more than it saves.


class _Answered(NamedTuple):
    """What a worker sends back of one fit: its answers, and for --csv its tidy table."""

    answers: Answers
    tidy: pd.DataFrame | None


def fit_groups(wanted: Sequence[Request], by: str, options: Mapping[str, Any], outputs: Outputs) -> None:
    """Fit, print and write. Every group has its row, whatever the exit code."""
    if suffix_of(outputs.output) in (".nc", ".json", ".xlsx"):
        raise InputError(
            f"With --by, --output writes CSV, which {outputs.output!r} does not name. End it in .csv."
        )
    if outputs.given:
        raise InputError("--given is for one fit. Leave it out, or choose one group with --where.")
    groups = load_groups(wanted, by)
    first = _first_data(groups, "No group could be read")
    notes = [[] if isinstance(data, InputError) else plain_notes(data) for data in groups.values()]
    groups = _answerable(groups, outputs.questions)
    _first_data(groups, "No group can give what was asked")

    from gwbayes.inference.seeds import as_seed

    seed = as_seed(options["seed"])
    answered = _fit_each(groups, options, outputs, seed, by_day=bool(first.sufficient.other))
    table = answered.drop(columns="answer", errors="ignore")
    table["notes"] = [" ".join(own) for own in notes]
    verdict = verdict_on(table, seed)
    remarks = remarks_on(table, notes)

    try:
        _write_tables(table, answered, outputs)
        if outputs.report is not None:
            from gwbayes.reporting.many import report_many

            report_many(
                table,
                outputs.report,
                [verdict, *remarks],
                title=first.source.name or "Outbreak report",
                command=typed_command(seed),
                answers={group: answers.values() for group, answers in _answers_by_group(answered).items()},
            )
    finally:
        if outputs.as_json:
            say(as_json(table.astype(object).where(table.notna(), None).to_dict("records")))
        else:
            wrapped = [click.wrap_text(remark, width=100, subsequent_indent="  ") for remark in remarks]
            say("\n".join([*table_lines(table, by), "", verdict, *wrapped]))

    if not table["converged"].all():
        if outputs.as_json:
            warn(verdict)
        any_failed = (table["error"] != "").any()
        raise click.exceptions.Exit(BAD_INPUT if any_failed else NOT_CONVERGED)


def _first_data(groups: Groups, complaint: str) -> Data:
    """Return the first group that has data. If all have errors, raise the complaint with the first of those."""
    for data in groups.values():
        if not isinstance(data, InputError):
            return data
    name, error = next(iter(groups.items()))
    raise InputError(f"{complaint}. In the first, {name!r}: {error}")


def _answerable(groups: Groups, questions: Questions) -> Groups:
    """Return the groups, with its error in place of each that cannot answer the questions, so that it is not fitted."""
    checked = dict(groups)
    for name, data in groups.items():
        if isinstance(data, InputError):
            continue
        try:
            questions.check_data(data, name)
        except InputError as error:
            checked[name] = error
    return checked


def _fit_each(
    groups: Groups, options: Mapping[str, Any], outputs: Outputs, seed: int, by_day: bool
) -> pd.DataFrame:
    """Return the table of `fit_many`, with an `_Answered` for each group if a file needs one."""
    from gwbayes.inference.many import fit_many

    sampling = gathered(Sampling, options)
    sampling.check()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)  # The verdict counts the faults.
        return fit_many(
            groups,
            prior_from_options(options, by_day),
            varying=gathered(Change, options).make(),
            interval=outputs.interval,
            random_seed=seed,
            n_jobs=sampling.cores or _default_workers(len(groups)),
            progressbar=not options["quiet"],
            ask=partial(_answer, outputs) if outputs.writes_answers else None,
            **replace(sampling, cores=None).keywords,
        )


def _default_workers(groups: int) -> int:
    worthwhile = max(groups // _GROUPS_A_WORKER, 1)
    return min(worthwhile, _MOST_WORKERS, os.cpu_count() or 1)


def _answer(outputs: Outputs, fit: "Fit") -> _Answered:
    from gwbayes.cli.delivery import tidy_table

    answers = outputs.questions.answers(fit, outputs.interval)
    tidy = tidy_table(fit, answers, outputs.interval) if outputs.csv else None
    return _Answered(answers, tidy)


def _answers_by_group(answered: pd.DataFrame) -> dict[str, Answers]:
    """Return the answers of the groups that did not fail."""
    return {row.group: row.answer.answers for row in answered.itertuples() if not row.error}


def _write_tables(table: pd.DataFrame, answered: pd.DataFrame, outputs: Outputs) -> None:
    """Write the files of --output, --plot, --csv and --hubverse."""
    from gwbayes.inference.questions.frames import to_frame

    if outputs.output is not None:
        write_csv(table, outputs.output)
    if outputs.plot is not None:
        write_forest(table, outputs.plot)
    if outputs.csv is not None:
        tidy_tables = (None if answer is None else answer.tidy for answer in answered["answer"])
        write_csv(to_frame(answered.assign(answer=np.fromiter(tidy_tables, object))), outputs.csv)
    if outputs.hubverse is not None:
        hub = outputs.questions.hub
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # The remarks have them.
            rows = [
                hub.rows(answers["forecast"], group) for group, answers in _answers_by_group(answered).items()
            ]
        if rows:
            write_csv(pd.concat(rows), outputs.hubverse)
