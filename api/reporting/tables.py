"""The tables of a report that are worded for someone who is no statistician."""

from gwbayes.inference.checks.cautions import SURPRISING
from gwbayes.inference.checks.convergence import MAX_RHAT, MIN_ESS
from gwbayes.inference.forecast.week_ahead import DailyAnswers
from gwbayes.inference.summary.answers_text import (
    Scale,
    StatedAnswer,
    control_effort,
    extinction_answers,
    outbreak_answers,
)
from gwbayes.inference.summary.daily_text import forecast_rows
from gwbayes.inference.summary.estimate import count, distinct_ends, ends
from gwbayes.inference.summary.findings import CommonFindings, Findings, GroupFindings
from gwbayes.inference.summary.text_blocks import Table
from gwbayes.reporting.plain import percent, rounded


def ranking_header(with_imports: bool) -> list[str]:
    """Return the header of a ranking by P(m > 1), which with imports is no chance that cases grow."""
    chance = "Chance of lasting without imports" if with_imports else "Chance of growing"
    return ["", "Group", chance, "New cases for each case (R)"]


def answer_table(summary: Findings) -> Table:
    """Return the main answers: for an outbreak team, or the chances that a population dies out."""
    if summary.census:
        return [["Dies out within", "Chance", "Plausible range"], *map(_row, extinction_answers(summary))]
    effort = control_effort(summary)
    return [
        ["Question", "Answer", "Plausible range"],
        *map(_row, outbreak_answers(summary)),
        [effort.question, effort.answer, ""],
    ]


def _row(answer: StatedAnswer) -> list[str]:
    if answer.scale is Scale.COUNT:
        return [answer.question, count(answer.centre), ends(answer.estimate, count)]
    return [answer.question, percent(answer.centre), distinct_ends(answer.estimate, percent)]


def week_table(daily: DailyAnswers, interval: float) -> Table:
    """Return the forecast of the week ahead."""
    _, *rows = forecast_rows(daily, interval)
    return [["Day", "Middle estimate", "Plausible range"], *rows]


def ranking_table(summary: GroupFindings) -> Table:
    """Return the groups in their rank, by day with the week ahead of each and of all together."""
    rows = [ranking_header(summary.with_imports)]
    for rank, group in enumerate(summary.ranked, 1):
        rows.append(
            [str(rank), group, percent(summary.p_supercritical[group]), f"{summary.m[group].median:.2f}"]
        )
    week = summary.next_week
    if week is None:
        return rows
    rows.append(["", "All together", "", ""])
    coming = [*(week.cases[group] for group in summary.ranked), week.total]
    column = [f"{rounded(one.median)}\n({rounded(one.lower)} to {rounded(one.upper)})" for one in coming]
    return [[*row, cell] for row, cell in zip(rows, ["Cases in the next 7 days", *column], strict=True)]


def diagnostics_table(summary: CommonFindings) -> Table:
    """Return each check with what was found and what is wanted."""
    worst = summary.diagnostics
    rhat = "unknown" if worst.max_rhat is None else f"{worst.max_rhat:.3f}"
    ess = "unknown" if worst.min_ess is None else f"{worst.min_ess:,.0f}"
    rows = [
        ["Check", "Found", "Wanted"],
        ["Agreement between the runs (largest R-hat)", rhat, f"at most {MAX_RHAT:g}"],
        ["Effective number of draws (smallest ESS)", ess, f"at least {MIN_ESS:g}"],
        ["Failed steps (divergences)", str(worst.divergences), "0"],
    ]
    if summary.dispersion_p_value is not None:
        check = "Chance that the model gives data as uneven as these"
        rows.append([check, percent(summary.dispersion_p_value), f"{SURPRISING:.0%} or more"])
    return rows
