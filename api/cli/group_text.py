"""The table of `gwbayes fit --by` in words for a terminal."""

from collections import defaultdict

import pandas as pd

from gwbayes.cli.terminal import one_line
from gwbayes.data.base import counted
from gwbayes.data.notes import SourceNote, SourceNoteKind


def table_lines(table: pd.DataFrame, by: str) -> list[str]:
    """Return the header, whose first column is called `by`, and a line for each group."""
    from gwbayes.inference.summary.text_blocks import aligned

    by_day = "next_week_median" in table
    size = "cases" if by_day else "parents"
    outlook = "next 7 days" if by_day else "q"
    interval = f"{100 * table['interval'].iloc[0]:g}% interval"
    header = [by, size, "m", interval, "P(m > 1)", outlook, "converged"]
    rows = [[one_line(row["group"]), *_cells(row, by_day)] for _, row in table.iterrows()]
    return list(aligned([header, *rows]))


def _cells(row: pd.Series, by_day: bool) -> list[str]:
    from gwbayes.inference.summary.estimate import chance

    if row["error"]:
        return ["-", "-", "-", "-", "-", "failed"]
    if by_day:
        outlook = f"{row['next_week_lower']:,.0f} to {row['next_week_upper']:,.0f}"
    else:
        outlook = f"{row['q_mean']:.3f}"
    return [
        f"{row['parents']:,}",
        f"{row['m_mean']:.3f}",
        f"{row['m_lower']:.3f} to {row['m_upper']:.3f}",
        chance(row["p_supercritical"]),
        outlook,
        "yes" if row["converged"] else "NO",
    ]


def verdict_on(table: pd.DataFrame, seed: int) -> str:
    """Say how many groups converged or failed, under which priors and with which seed."""
    outcome = f"{table['converged'].sum():,} of {counted(len(table), 'group')} converged"
    failed = (table["error"] != "").sum()
    if failed:
        outcome += f", and {failed:,} failed"
    priors = table.loc[table["prior"] != "", "prior"].value_counts()
    if len(priors) == 1:
        return f"{outcome}. Prior: {priors.index[0]}. Seed: {seed}."
    each = "; ".join(f"{prior} for {groups:,}" for prior, groups in priors.items())
    return f"{outcome}. Priors: {each or 'none'}. Seed: {seed}."


def remarks_on(table: pd.DataFrame, notes: list[list[str]]) -> list[str]:
    """Return each error, warning, choice and note once, with the groups that it is about."""
    groups_of: defaultdict[tuple[str, str], list[str]] = defaultdict(list)
    for kind, column in ("Error", "error"), ("Warning", "warnings"), ("Chosen", "chosen"):
        for group, text in zip(table["group"], table[column], strict=True):
            if text:
                groups_of[kind, text].append(str(group))
    for group, own_notes in zip(table["group"], notes, strict=True):
        for note in own_notes:
            if SourceNote.of(note).kind is not SourceNoteKind.OWN_ROWS:
                groups_of["Note", note].append(str(group))

    remarks = []
    for (kind, text), groups in groups_of.items():
        who = "all groups" if len(groups) == len(table) else ", ".join(groups)
        remarks.append(one_line(f"{kind} ({who}): {text}"))
    return remarks
