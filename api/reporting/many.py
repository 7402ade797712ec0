"""One page about the table of `fit_many`."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
import xarray as xr

from gwbayes.atomic import FilePath
from gwbayes.data.base import counted
from gwbayes.data.errors import InputError
from gwbayes.reporting import asked, wording
from gwbayes.reporting.pictures import forest_picture
from gwbayes.reporting.writing import write_page

_LIKELY = 0.9


def report_many(
    table: pd.DataFrame,
    path: FilePath,
    remarks: Sequence[str] | None = None,
    *,
    title: str,
    command: str | None = None,
    answers: Mapping[Any, Iterable[xr.Dataset]] | None = None,
) -> None:
    """Write the groups in the order of their chance of growing, their forest plot, and the `remarks` on them.

    `answers` has the results of `forecast` and `what_if` for each group. By default they are those in the table.
    """
    if not {"group", "p_supercritical", "m_median", "error", "warnings"} <= set(table.columns):
        raise InputError("Of tables, a report takes only that of gw.fit_many.")
    by_day = "next_week_median" in table
    ranked = table.assign(chance=table["p_supercritical"].round(2).where(table["converged"]))
    ranked = ranked.sort_values(["chance", "m_median"], ascending=False)
    last_days = sorted(set(table["last_day"]) - {""}) if by_day else []
    answers = _answers_in(table) if answers is None else answers
    write_page(
        path,
        "many",
        title=title,
        headline=_headline(table),
        dates=" or ".join(dict.fromkeys(map(wording.day_in_words, last_days[:1] + last_days[-1:]))),
        doubted=table["group"][~table["converged"] | (table["warnings"] != "")].tolist(),
        pictures=[forest_picture(table)] if (table["error"] == "").any() else [],
        by_day=by_day,
        rows=[_row(rank, row, by_day) for rank, row in enumerate(ranked.itertuples(), 1)],
        remarks=list(_remarks(table)) if remarks is None else remarks,
        recipe=command,
        asked={
            group: list(map(asked.part_of, answers[group])) for group in ranked["group"] if group in answers
        },
    )


def _answers_in(table: pd.DataFrame) -> dict[Any, list[xr.Dataset]]:
    return {
        group: [answer]
        for group, answer in zip(table["group"], table.get("answer", []), strict=False)
        if isinstance(answer, xr.Dataset) and answer.attrs.get("question") in ("forecast", "what_if")
    }


def _row(rank: int, row: Any, by_day: bool) -> list[str]:
    name = f"{row.group}{'*' * bool(row.warnings or row.error)}"
    if not row.converged:
        return ["-", name, "no answer" if row.error else "did not settle", "-", "-"]
    if not by_day:
        last = wording.percent(row.q_mean)
    else:
        last = _with_range(
            *map(wording.rounded, (row.next_week_median, row.next_week_lower, row.next_week_upper))
        )
    m = _with_range(*(f"{x:.2f}" for x in (row.m_median, row.m_lower, row.m_upper)))
    return [str(rank), name, wording.percent(row.p_supercritical), m, last]


def _with_range(middle: str, lower: str, upper: str) -> str:
    return f"{middle}\n({lower} to {upper})"


def _remarks(table: pd.DataFrame) -> Iterator[str]:
    for row in table.itertuples():
        if row.error or row.warnings:
            yield f"{row.group}: {row.error or row.warnings}"
        if getattr(row, "chosen", ""):
            yield f"Chosen for {row.group}: {row.chosen}"


def _headline(table: pd.DataFrame) -> str:
    chances = table["p_supercritical"][table["converged"]]
    if chances.empty:
        return "No reliable finding: no calculation settled"
    growing, falling = (chances >= _LIKELY).sum(), (chances <= 1 - _LIKELY).sum()
    return f"Cases are probably growing in {growing:,} of {counted(len(table), 'group')}, and falling in {falling:,}"
