"""A summary in words, for a terminal and for Jupyter."""

import math
import textwrap
from collections.abc import Callable
from html import escape
from typing import Any

from gwbayes.data.base import counted
from gwbayes.inference.summary import daily_text as by_day
from gwbayes.inference.summary import effects_text as structured
from gwbayes.inference.summary.daily_text import count
from gwbayes.inference.summary.estimate import Estimate, chance, median_and_ends, number, percent
from gwbayes.inference.summary.findings import Findings, GroupFindings

Block = list[str] | list[list[str]]  # Lines of text, or the header and the rows of a table.

_WIDTH, _LONGEST_LINE = 96, 130
_MOST_RATIOS = 15
_MOST_TIMES = 12
_LABELS = {
    "m": "m (mean offspring)",
    "q": "q (extinction, one case)",
    "offspring_var": "offspring variance",
    "support_size": "support size",
    "detection": "share of cases seen",
    "growth_rate": "growth rate (log, per day)",
}


def _cells(name: str, estimate: Estimate) -> list[str]:
    spread = min((estimate.upper - estimate.lower) / 3, abs(estimate.median) or math.inf)
    mean, sd = number(estimate.mean, spread), number(estimate.sd, spread)
    if estimate.sd > 5 * (estimate.upper - estimate.lower) > 0 and name not in _LABELS:
        mean = sd = "-"  # A tail this heavy, as of a dispersion near the Poisson limit, has no mean.
    quantiles = estimate.median, estimate.lower, estimate.upper
    median, lower, upper = (f"{x:.0f}" if name == "support_size" else number(x, spread) for x in quantiles)
    label = _LABELS.get(name, name.replace("_", " "))
    return [f"{label} (days)" if name == "wave_memory" else label, mean, sd, median, f"{lower} to {upper}"]


def _header(interval: float) -> list[str]:
    return ["", "mean", "sd", "median", f"{100 * interval:g}% interval"]


def _meaning_of_m(summary: Findings) -> str:
    if summary.census:
        return f"growth factor a {summary.census}"
    if summary.types:
        return "R, the largest eigenvalue"
    return "reproduction number R" if summary.m_is_r else "mean offspring"


def table(summary: Findings | GroupFindings) -> list[list[str]]:
    """The header and the rows of the estimates; of groups, those that they share."""
    estimates = summary.estimates if isinstance(summary, Findings) else summary.parameters
    rows = [_cells(name, estimate) for name, estimate in estimates.items()]
    if isinstance(summary, Findings):
        rows[0][0] = f"m ({_meaning_of_m(summary)}{', now' if summary.m_t else ''})"
        if summary.census:
            rows[1][0] = "q (extinction, one individual)"
    return [_header(summary.interval), *rows] if rows else []


def _setting(summary: Findings) -> list[str]:
    if summary.parents is None or summary.children is None:
        return []
    source = "".join(f"{name}: " for name in (summary.source, summary.group) if name)
    children = f"{summary.children:,} {'child' if summary.children == 1 else 'children'}"
    prior = ", ".join(filter(None, [summary.prior, summary.varying]))
    weight = (
        "" if summary.prior_weight is None else f", with {percent(summary.prior_weight)} of the weight in m"
    )
    amount = f"{counted(summary.parents, 'parent')}, {children}"
    if summary.daily:
        amount = f"{counted(summary.parents, 'case')}, to {summary.daily.today}"
    elif summary.census:
        amount = f"{counted(summary.present or 0, 'individual')} at the last"
    return [
        f"Data:  {source}{summary.data} ({amount})",
        *([f"       with {summary.daily.generation_interval}"] if summary.daily else []),
        *(
            [f"       and {summary.daily.delay} from infection"]
            if summary.daily and summary.daily.delay
            else []
        ),
        f"Prior: {prior}{weight}",
        *[f"Given: {summary.given}"] * bool(summary.given),
    ]


def _path(summary: Findings) -> list[str]:
    if not summary.m_t:
        return []
    if summary.daily:
        day = "day of infection" if summary.daily.delay else "day"
        held = "The growth rate assumes" if summary.only_reports else "q and the growth rate assume"
        return [f"The estimates are of the last {day}. {held} that its m holds from now on."]
    medians = [f"{estimate.median:.2f}" for estimate in summary.m_t]
    if len(medians) > _MOST_TIMES:
        medians = [*medians[:3], "...", *medians[4 - _MOST_TIMES :]]
    return [
        f"Median m by {summary.census or 'generation'}: {' '.join(medians)}",
        "The estimates are of the present law, that of the last parent generation.",
        "q and the chance of ever dying out assume that the present law holds from now on.",
    ]


def _verdict(summary: Findings | GroupFindings) -> list[str]:
    worst = summary.diagnostics
    if not summary.converged:
        return []
    if worst.few:
        draws = summary.chains * summary.draws
        return [f"The draws are independent, but few ({draws:,}), so the estimates are rough."]
    if worst.max_rhat is None:  # One chain, which passes only if its draws are independent.
        return [f"The draws are independent, with an ESS of at least {worst.min_ess:,.0f}."]
    return [
        f"Converged: R-hat at most {worst.max_rhat:.3f}, ESS at least {worst.min_ess:,.0f} "
        f"({summary.chains} chains of {summary.draws:,} draws)."
    ]


def _findings(summary: Findings) -> list[str]:
    before = summary.prior_p_supercritical
    lines = [
        f"P(m > 1): {chance(summary.p_supercritical)}"
        + ("" if before is None else f" (prior: {chance(before)})")
    ]
    if daily := summary.daily:
        lines += [
            by_day.growth(daily, summary.interval),
            *by_day.little_known(daily),
            *by_day.nowcast(daily, summary.interval),
        ]
        if daily.p_over is not None:
            case = "case, seen or unseen" if daily.missed_cases else "case"
            lines.append(f"P(no further {case}): {chance(daily.p_over)}. {by_day.wait(daily)}")
    if change := summary.change_ahead:
        median, ends = median_and_ends(change.m)
        lines += [
            f"But {change.what}.",
            f"That takes m to {median} ({ends}) {change.when}, and P(m > 1) to {chance(change.p_supercritical)}.",
        ]
    if summary.census and summary.p_present_extinct is not None:
        lines.append(f"P(the population ever dies out): {chance(summary.p_present_extinct)}")
    elif (
        (true := summary.true_present)
        and summary.p_over is not None
        and summary.p_present_extinct is not None
    ):
        lines += [
            f"Cases in the last generation: {count(summary.present or 0)} seen, about {count(true.median)} in truth "
            f"({100 * summary.interval:g}% interval: {count(true.lower)} to {count(true.upper)}).",
            *[f"P(the outbreak is over): {chance(summary.p_over)}"] * (not summary.present),
            f"P(the line of its true cases dies out): {chance(summary.p_present_extinct)}",
        ]
    elif summary.present == 0:
        lines.append("The last generation is empty: this outbreak has died out.")
    elif summary.present and summary.p_present_extinct is not None:
        cases = counted(summary.present, "case")
        lines.append(f"P(the line of the present {cases} dies out): {chance(summary.p_present_extinct)}")
    return lines + _verdict(summary)


def answer_rows(summary: Findings) -> list[list[str]]:
    """The header and the rows of the main answers. A size is given by its median, a chance by its mean."""
    answers, horizon = summary.answers, summary.answers.horizon
    rows = [["", "estimate", f"{100 * summary.interval:g}% interval"]]

    def add(label: str, estimate: Estimate | None, shown: Callable[[float], str]) -> None:
        if estimate is not None:
            centre = estimate.median if shown is count else estimate.mean
            rows.append([label, shown(centre), f"{shown(estimate.lower)} to {shown(estimate.upper)}"])

    if summary.census:
        add(f"individuals one {summary.census} on", answers.next_generation, count)
        for span, estimate in answers.extinct_by.items():
            add(f"P(extinct within {span})", estimate, chance)
        return rows
    if summary.going:
        add(f"{'true ' * summary.missed_cases}cases in the next generation", answers.next_generation, count)
        add(f"P(extinct within {horizon} generations)", answers.extinct_within, chance)
    add(f"P(a new case's chain outlasts {horizon} generations)", answers.chain_outlasts, chance)
    add(f"cases behind {answers.share:.0%} of transmission", answers.cases_behind, percent)
    add("cases who infect no one", answers.infect_no_one, percent)
    effort = f"{math.ceil(100 * answers.control_effort)}%" if answers.control_effort else "none"
    return [*rows, [f"transmission to prevent for P(m > 1) <= {answers.level:g}", effort, ""]]


def _remarks(kind: str, texts: list[str]) -> list[str]:
    return [f"{kind}: {text}" for text in texts]


def _choices(summary: Findings | GroupFindings) -> list[str]:
    return _remarks("Chosen", [str(choice) for choice in summary.chosen])


def aligned(rows: list[list[str]]) -> list[str]:
    """The lines of a table, with its first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for label, *cells in rows
    ]


def group_rows(summary: GroupFindings) -> list[list[str]]:
    """The header, and a row for each group."""
    rows = [["group", "parents", "m", _header(summary.interval)[-1], "P(m > 1)", "q"]]
    for name, m in summary.m.items():
        _, mean, _, _, ends = _cells("m", m)
        chances = chance(summary.p_supercritical[name]), f"{summary.q[name].mean:.3f}"
        rows.append([name, f"{summary.parents[name]:,}", mean, ends, *chances])
    return rows


def ratio_rows(summary: GroupFindings) -> list[list[str]]:
    """The header, and a row for each two groups; nothing if those are too many to read."""
    if len(summary.ratios) > _MOST_RATIOS:
        return []
    rows = [["ratio of m", "median", _header(summary.interval)[-1], "P(above 1)"]]
    return rows + [
        [f"{one.group} / {one.other}", *median_and_ends(one.ratio), chance(one.p_exceeds)]
        for one in summary.ratios
    ]


def blocks(summary: Findings) -> list[Block]:
    """The parts of a summary."""
    daily = summary.daily
    return [
        _setting(summary),
        _choices(summary),
        table(summary),
        _remarks("Warning", summary.warnings),
        structured.effect_rows(summary),
        structured.association(summary),
        structured.matrix_rows(summary),
        structured.type_rows(summary),
        structured.type_findings(summary),
        by_day.path(daily, summary.m_t) if daily and summary.m_t else [],
        _path(summary),
        _findings(summary),
        by_day.forecast_rows(daily, summary.interval) if daily else [],
        answer_rows(summary),
        _remarks("Note", summary.notes),
    ]


def group_blocks(summary: GroupFindings) -> list[Block]:
    """The parts of a summary of groups."""
    source = f"{summary.source}: " if summary.source else ""
    setting = [f"Data:  {source}{summary.data}", f"Prior: {summary.prior}, {summary.varying}"]
    ratios: Block = ratio_rows(summary) or [
        f"The {len(summary.ratios):,} ratios of m are in .ratios, and in --json."
    ]
    warnings, notes = _remarks("Warning", summary.warnings), _remarks("Note", summary.notes)
    return [
        setting,
        _choices(summary),
        group_rows(summary),
        warnings,
        ratios,
        table(summary),
        _verdict(summary),
        notes,
    ]


def as_text(parts: list[Block]) -> str:
    """The parts for a terminal."""

    def lines(block: Any) -> list[str]:
        if isinstance(block[0], list):
            return aligned(block)
        if block[0].startswith(("Warning: ", "Note: ", "Chosen: ")) or (
            len(block[0]) > _LONGEST_LINE and block[0].endswith(".")
        ):
            return [
                textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False) for text in block
            ]
        return block

    return "\n\n".join("\n".join(lines(block)) for block in parts if block)


def as_html(parts: list[Block]) -> str:
    """The parts for Jupyter."""

    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def html(block: Any) -> str:
        if isinstance(block[0], str):
            return f"<p>{'<br>'.join(map(escape, block))}</p>"
        body = "".join(row(cells, "td") for cells in block[1:])
        return f"<table><thead>{row(block[0], 'th')}</thead><tbody>{body}</tbody></table>"

    return "".join(html(block) for block in parts if block)
