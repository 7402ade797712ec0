"""A summary in words, for a terminal and for Jupyter."""

import math
import textwrap
from collections.abc import Callable
from html import escape

from gwbayes.data.base import counted
from gwbayes.inference.answers.estimate import Estimate
from gwbayes.inference.answers.findings import Findings

_WIDTH = 96
_LABELS = {
    "m": "m (mean offspring)",
    "q": "q (extinction, one case)",
    "offspring_var": "offspring variance",
    "support_size": "support size",
}


def chance(value: float) -> str:
    """A probability, without claiming a certainty that draws cannot give."""
    return "< 0.001" if value < 0.001 else "> 0.999" if value > 0.999 else f"{value:.3f}"


def number(value: float, spread: float) -> str:
    """`value`, to the digits that its uncertainty `spread` supports."""
    if abs(value) >= 1e6:
        return f"{value:.2g}"
    decimals = 2 - math.floor(math.log10(spread)) if spread > 0 else 3
    return f"{value:.{min(max(decimals, 0), 6)}f}"


def _cells(name: str, estimate: Estimate) -> list[str]:
    spread = min((estimate.upper - estimate.lower) / 3, abs(estimate.median) or math.inf)
    mean, sd = number(estimate.mean, spread), number(estimate.sd, spread)
    if estimate.sd > 5 * (estimate.upper - estimate.lower) > 0 and name not in _LABELS:
        mean = sd = "-"  # A tail this heavy, as of a dispersion near the Poisson limit, has no mean.
    quantiles = estimate.median, estimate.lower, estimate.upper
    median, lower, upper = (f"{x:.0f}" if name == "support_size" else number(x, spread) for x in quantiles)
    return [_LABELS.get(name, name.replace("_", " ")), mean, sd, median, f"{lower} to {upper}"]


def table(summary: Findings) -> list[list[str]]:
    """The header and the rows of the estimates."""
    header = ["", "mean", "sd", "median", f"{100 * summary.interval:g}% interval"]
    return [header, *(_cells(name, estimate) for name, estimate in summary.estimates.items())]


def _setting(summary: Findings) -> list[str]:
    if summary.parents is None or summary.children is None:
        return []
    source = f"{summary.source}: " if summary.source else ""
    children = f"{summary.children:,} {'child' if summary.children == 1 else 'children'}"
    return [
        f"Data:  {source}{summary.data} ({counted(summary.parents, 'parent')}, {children})",
        f"Prior: {summary.prior}, with {_percent(summary.prior_weight or 0)} of the weight in m",
    ]


def _findings(summary: Findings) -> list[str]:
    before = summary.prior_p_supercritical
    lines = [
        f"P(m > 1): {chance(summary.p_supercritical)}"
        + ("" if before is None else f" (prior: {chance(before)})")
    ]
    if summary.present == 0:
        lines.append("The last generation is empty: this outbreak has died out.")
    elif summary.present and summary.p_present_extinct is not None:
        cases = counted(summary.present, "case")
        lines.append(f"P(the line of the present {cases} dies out): {chance(summary.p_present_extinct)}")
    if summary.converged:
        worst = summary.diagnostics
        lines.append(
            f"Converged: R-hat at most {worst.max_rhat:.3f}, ESS at least {worst.min_ess:,.0f} "
            f"({summary.chains} chains of {summary.draws:,} draws)."
        )
    return lines


def _percent(share: float) -> str:
    return "< 1%" if share < 0.005 else "> 99%" if share > 0.995 else f"{share:.0%}"


def _count(size: float) -> str:
    return f"{size:,.0f}" if size < 1e12 else f"{size:.3g}"


def answer_rows(summary: Findings) -> list[list[str]]:
    """The header and the rows of the main answers. A size is given by its median, a chance by its mean."""
    answers, horizon = summary.answers, summary.answers.horizon
    rows = [["", "estimate", f"{100 * summary.interval:g}% interval"]]

    def add(label: str, estimate: Estimate | None, shown: Callable[[float], str]) -> None:
        if estimate is not None:
            centre = estimate.median if shown is _count else estimate.mean
            rows.append([label, shown(centre), f"{shown(estimate.lower)} to {shown(estimate.upper)}"])

    if summary.present:
        add("cases in the next generation", answers.next_generation, _count)
        add(f"P(extinct within {horizon} generations)", answers.extinct_within, chance)
    add(f"P(a new case's chain outlasts {horizon} generations)", answers.chain_outlasts, chance)
    add(f"cases behind {answers.share:.0%} of transmission", answers.cases_behind, _percent)
    add("cases who infect no one", answers.infect_no_one, _percent)
    effort = f"{math.ceil(100 * answers.control_effort)}%" if answers.control_effort else "none"
    return [*rows, [f"transmission to prevent for P(m > 1) <= {answers.level:g}", effort, ""]]


def _remarks(summary: Findings) -> list[str]:
    return [f"Warning: {text}" for text in summary.warnings] + [f"Note: {text}" for text in summary.notes]


def aligned(rows: list[list[str]]) -> list[str]:
    """The lines of a table, with its first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([label.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for label, *cells in rows
    ]


def as_text(summary: Findings) -> str:
    """The summary for a terminal."""
    remarks = [
        textwrap.fill(text, _WIDTH, subsequent_indent="  ", break_on_hyphens=False)
        for text in _remarks(summary)
    ]
    estimates, answers = aligned(table(summary)), aligned(answer_rows(summary))
    blocks = _setting(summary), estimates, _findings(summary), answers, remarks
    return "\n\n".join("\n".join(block) for block in blocks if block)


def as_html(summary: Findings) -> str:
    """The summary for Jupyter."""

    def paragraph(lines: list[str]) -> str:
        return f"<p>{'<br>'.join(map(escape, lines))}</p>" if lines else ""

    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    def grid(rows: list[list[str]]) -> str:
        body = "".join(row(cells, "td") for cells in rows[1:])
        return f"<table><thead>{row(rows[0], 'th')}</thead><tbody>{body}</tbody></table>"

    return (
        paragraph(_setting(summary))
        + grid(table(summary))
        + paragraph(_findings(summary))
        + grid(answer_rows(summary))
        + paragraph(_remarks(summary))
    )
