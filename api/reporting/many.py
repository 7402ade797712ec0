"""One page about the table of `fit_many`."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence

import pandas as pd
import xarray as xr

from gwbayes.atomic import FilePath
from gwbayes.data.base import counted
from gwbayes.data.errors import InputError
from gwbayes.inference.summary.text_blocks import Table
from gwbayes.reporting.asked import QUESTIONS, part_of
from gwbayes.reporting.opening import NO_FORESIGHT, TESTING
from gwbayes.reporting.pictures import forest_picture
from gwbayes.reporting.plain import day_in_words, percent, rounded
from gwbayes.reporting.tables import ranking_header
from gwbayes.reporting.writing import write_page

_COLUMNS = {"group", "p_supercritical", "m_median", "error", "warnings"}
_LIKELY = 0.9  # The headline counts a group as growing, or as falling, from this chance on.


def report_many(
    table: pd.DataFrame,
    path: FilePath,
    remarks: Sequence[str] | None = None,
    *,
    title: str,
    command: str | None = None,
    answers: Mapping[Hashable, Iterable[xr.Dataset]] | None = None,
) -> None:
    """Write the groups in the order of their chance of growing, their forest plot, and the `remarks` on them.

    `answers` has the results of `forecast` and `what_if` for each group. By default they are those in the table.
    """
    if not _COLUMNS.issubset(table.columns):
        raise InputError("Of tables, a report takes only that of gw.fit_many.")
    if remarks is None:
        remarks = list(_remarks(table))
    if answers is None:
        answers = _answers_in(table)
    by_day = "next_week_median" in table
    ranked = _ranked(table)
    answered = [group for group in ranked["group"] if group in answers]
    is_doubted = ~table["converged"] | (table["warnings"] != "")
    any_fitted = (table["error"] == "").any()
    write_page(
        path,
        "many",
        title=title,
        headline=_headline(table),
        dates=_last_days(table) if by_day else "",
        ranking=_ranking(ranked, by_day),
        doubted=table["group"][is_doubted].tolist(),
        risks=_risks(by_day),
        with_imports="p_rising" in table,
        pictures=[forest_picture(table)] if any_fitted else [],
        asked={group: list(map(part_of, answers[group])) for group in answered},
        remarks=remarks,
        recipe=command,
    )


def _headline(table: pd.DataFrame) -> str:
    chances = table["p_supercritical"][table["converged"]]
    if chances.empty:
        return "No reliable finding: no calculation settled"
    if "p_rising" not in table:
        return _on_trends(chances, len(table))
    rising = table["p_rising"][table["converged"]].fillna(chances)
    sustained = (chances >= _LIKELY).sum()
    return f"{_on_trends(rising, len(table))}; local spread could probably sustain itself in {sustained:,}"


def _on_trends(chances: pd.Series, groups: int) -> str:
    growing = (chances >= _LIKELY).sum()
    falling = (chances <= 1 - _LIKELY).sum()
    return (
        f"Cases are probably growing in {growing:,} of {counted(groups, 'group')}, and falling in {falling:,}"
    )


def _last_days(table: pd.DataFrame) -> str:
    """Name the earliest and the latest day on which the data of a group end; nothing if no group was fitted."""
    days = set(table["last_day"]) - {""}
    if not days:
        return ""
    return " or ".join(day_in_words(day) for day in sorted({min(days), max(days)}))


def _risks(by_day: bool) -> str:
    risks = f"{TESTING} {NO_FORESIGHT}"
    if by_day:
        return f"Reports lag infections, so a recent change in transmission does not show yet. {risks}"
    return risks


def _ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Sort the groups by their chance of growing, and then by m. Those that did not converge come last."""
    chance = table["p_supercritical"].round(2).where(table["converged"])
    return table.assign(chance=chance).sort_values(["chance", "m_median"], ascending=False)


def _ranking(ranked: pd.DataFrame, by_day: bool) -> Table:
    outlook = "Cases in the next 7 days" if by_day else "Chance that a new chain ends"
    rows = [[*ranking_header("p_rising" in ranked), outlook]]
    for rank, (_, row) in enumerate(ranked.iterrows(), 1):
        rows.append(_cells(rank, row, by_day))
    return rows


def _cells(rank: int, row: pd.Series, by_day: bool) -> list[str]:
    name = str(row["group"])
    if row["warnings"] or row["error"]:
        name += "*"
    if not row["converged"]:
        return ["-", name, "no answer" if row["error"] else "did not settle", "-", "-"]
    m = f"{row['m_median']:.2f}\n({row['m_lower']:.2f} to {row['m_upper']:.2f})"
    if by_day:
        median, lower, upper = map(rounded, row[["next_week_median", "next_week_lower", "next_week_upper"]])
        outlook = f"{median}\n({lower} to {upper})"
    else:
        outlook = percent(row["q_mean"])
    return [str(rank), name, percent(row["p_supercritical"]), m, outlook]


def _answers_in(table: pd.DataFrame) -> dict[Hashable, list[xr.Dataset]]:
    if "answer" not in table:
        return {}
    answers = {}
    for group, answer in zip(table["group"], table["answer"], strict=True):
        if isinstance(answer, xr.Dataset) and answer.attrs.get("question") in QUESTIONS:
            answers[group] = [answer]
    return answers


def _remarks(table: pd.DataFrame) -> Iterator[str]:
    for row in table.itertuples():
        if row.error or row.warnings:
            yield f"{row.group}: {row.error or row.warnings}"
        if getattr(row, "chosen", ""):
            yield f"Chosen for {row.group}: {row.chosen}"
