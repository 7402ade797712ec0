"""`gwbayes fit --by`: a fit for each group, in one table."""

import os
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from gwbayes.cli.outputs import Outputs, as_json, write_csv, write_forest
from gwbayes.cli.priors import prior_from_options
from gwbayes.cli.questions import tidy
from gwbayes.cli.sources import Request, load_all
from gwbayes.cli.terminal import (
    BAD_INPUT,
    NOT_CONVERGED,
    lasting_imports,
    one_line,
    start_workers,
    typed_command,
    warn,
)
from gwbayes.cli.varying import varying_from_options
from gwbayes.data.base import Data, counted
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.mixed import MixedData
from gwbayes.data.reading import read_groups

_MOST_WORKERS = 4  # By default, as in PyMC: each one holds its own copy of the libraries.
_GROUPS_A_WORKER = 3  # With fewer, starting it costs more than it saves.


def load_groups(wanted: Sequence[Request], by: str | None) -> dict[str, Any]:
    """A group for each value of the column `by`, or else for each source."""
    if by is None:
        names = [Path(one.source).stem if one.files else one.source for one in wanted]
        if len(set(names)) < len(names):
            names = [f"{i}: {name}" for i, name in enumerate(names, 1)]
        data = load_all(wanted)
        return dict(zip(names, data.parts if isinstance(data, MixedData) else [data], strict=True))
    source, reading = wanted[0]
    if len(wanted) > 1 or not (source == "-" or os.path.exists(os.path.expanduser(source))):
        given = " and ".join(repr(one.source) for one in wanted)
        raise InputError(f"--by needs one file, or - for standard input, but got {given}.")
    return read_groups(source, by, **reading)


def fit_groups(
    wanted: Sequence[Request], by: str, options: dict[str, Any], sampling: dict[str, Any], outputs: Outputs
) -> None:
    """Fit, print and write. Every group has its row, whatever the exit code."""
    if Path(outputs.output or "").suffix.lower() in (".nc", ".json", ".xlsx"):
        raise InputError(
            f"With --by, --output writes CSV, which {outputs.output!r} does not name. End it in .csv."
        )
    if outputs.given:
        raise InputError("--given is for one fit. Leave it out, or choose one group with --where.")
    groups = load_groups(wanted, by)
    notes = [  # The cautions come as warnings.
        tuple(note for note in data.source.notes if note not in data.cautions)
        if isinstance(data, Data)
        else ()
        for data in groups.values()
    ]
    if not any(isinstance(data, Data) for data in groups.values()):
        name, error = next(iter(groups.items()))
        raise InputError(f"No group could be read. In the first, {name!r}: {error}")

    with lasting_imports():
        from gwbayes.inference.many import fit_many
        from gwbayes.inference.seeds import as_seed
        from gwbayes.inference.summary.summary_text import aligned
    first = next(data for data in groups.values() if isinstance(data, Data))
    prior = prior_from_options(options, by_day=bool(first.sufficient.other))
    outputs.questions.check_data(first)
    seed, sampling = as_seed(options["seed"]), dict(sampling)
    workers = sampling.pop(
        "cores", min(_MOST_WORKERS, os.cpu_count() or 1, max(len(groups) // _GROUPS_A_WORKER, 1))
    )
    start_workers(workers)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        table = fit_many(
            groups,
            prior,
            varying=varying_from_options(options),
            interval=outputs.interval,
            random_seed=seed,
            n_jobs=workers,
            progressbar=not options["quiet"],
            ask=partial(_asked, outputs)
            if outputs.csv or outputs.report or outputs.questions.hubverse
            else None,
            **sampling,
        )
    answered, table = table, table.drop(columns="answer", errors="ignore")
    table["notes"] = [" ".join(own) for own in notes]

    verdict, rows, remarks = _verdict(table, seed), _rows(table, by), list(_remarks(table, notes))
    try:
        _write(table, outputs)
        _write_answers(answered, outputs)
        if outputs.report is not None:
            from gwbayes.reporting.many import report_many

            title, command = first.source.name or "Outbreak report", typed_command(seed)
            answers = {row.group: row.answer[0].values() for row in answered.itertuples() if not row.error}
            report_many(
                table, outputs.report, [verdict, *remarks], title=title, command=command, answers=answers
            )
    finally:
        if outputs.as_json:
            click.echo(as_json(table.astype(object).where(table.notna(), None).to_dict("records")))
        else:
            wrapped = [click.wrap_text(remark, width=100, subsequent_indent="  ") for remark in remarks]
            click.echo("\n".join([*aligned(rows), "", verdict, *wrapped]))
    if not table["converged"].all():
        if outputs.as_json:
            warn(verdict)
        raise click.exceptions.Exit(BAD_INPUT if (table["error"] != "").any() else NOT_CONVERGED)


def _asked(outputs: Outputs, fit: Any) -> tuple[dict[str, Any], pd.DataFrame | None]:
    answers = outputs.questions.answers(fit, outputs.interval)
    if outputs.questions.hubverse:
        outputs.questions.hub_rows(
            answers
        )  # A series that does not reach the reference date fails as a whole.
    return answers, tidy(fit, answers, outputs.interval) if outputs.csv else None


def _write_answers(table: pd.DataFrame, outputs: Outputs) -> None:
    from gwbayes.inference.questions.frames import to_frame

    if outputs.csv:
        frames = np.fromiter((found and found[1] for found in table["answer"]), object)
        write_csv(to_frame(table.assign(answer=frames)), outputs.csv)
    if outputs.questions.hubverse and (table["error"] == "").any():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # The remarks have them.
            rows = [
                outputs.questions.hub_rows(row.answer[0], row.group)
                for row in table.itertuples()
                if not row.error
            ]
        write_csv(pd.concat(rows), outputs.questions.hubverse)


def _write(table: pd.DataFrame, outputs: Outputs) -> None:
    if outputs.output is not None:
        write_csv(table, outputs.output)
    if outputs.plot is not None:
        write_forest(table, outputs.plot)


def _rows(table: pd.DataFrame, by: str) -> list[list[str]]:
    from gwbayes.inference.summary.estimate import chance

    daily = "next_week_median" in table
    level = f"{100 * table['interval'].iloc[0]:g}% interval"
    rows = [
        [
            by,
            "cases" if daily else "parents",
            "m",
            level,
            "P(m > 1)",
            "next 7 days" if daily else "q",
            "converged",
        ]
    ]
    for row in table.itertuples():
        cells = (
            ["-"] * 5 + ["failed"]
            if row.error
            else [
                f"{row.parents:,}",
                f"{row.m_mean:.3f}",
                f"{row.m_lower:.3f} to {row.m_upper:.3f}",
                chance(row.p_supercritical),
                f"{row.next_week_lower:,.0f} to {row.next_week_upper:,.0f}" if daily else f"{row.q_mean:.3f}",
                "yes" if row.converged else "NO",
            ]
        )
        rows.append([one_line(row.group), *cells])
    return rows


def _verdict(table: pd.DataFrame, seed: int) -> str:
    failed = (table["error"] != "").sum()
    text = f"{table['converged'].sum():,} of {counted(len(table), 'group')} converged"
    text += f", and {failed:,} failed" if failed else ""
    priors = table["prior"][table["prior"] != ""].value_counts()
    if len(priors) == 1:
        return f"{text}. Prior: {priors.index[0]}. Seed: {seed}."
    each = "; ".join(f"{prior} for {groups:,}" for prior, groups in priors.items())
    return f"{text}. Priors: {each or 'none'}. Seed: {seed}."


def _remarks(table: pd.DataFrame, notes: list[tuple[str, ...]]) -> Iterator[str]:
    """Each error, warning and note once, with the groups that it is about."""
    about: dict[tuple[str, str], list[str]] = {}
    kinds = {"Error": table["error"], "Warning": table["warnings"], "Chosen": table["chosen"], "Note": notes}
    for kind, texts in kinds.items():
        for group, found in zip(table["group"], texts, strict=True):
            for text in filter(None, [found] if isinstance(found, str) else found):
                # That a group has its own rows goes without saying.
                if not text.startswith("These are the "):
                    about.setdefault((kind, text), []).append(str(group))
    for (kind, text), groups in about.items():
        who = "all groups" if len(groups) == len(table) else ", ".join(groups)
        yield one_line(f"{kind} ({who}): {text}")
