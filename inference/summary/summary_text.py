"""A summary in words, as blocks for a terminal and for Jupyter."""

from collections.abc import Iterable

from gwbayes.data.base import counted
from gwbayes.inference.checks.convergence import Trust
from gwbayes.inference.summary import daily_text, effects_text, imports_text
from gwbayes.inference.summary.answers_text import answer_rows
from gwbayes.inference.summary.estimate import chance, count, ends, interval_name, median_and_ends, percent
from gwbayes.inference.summary.estimates_text import estimate_rows, group_rows, ratio_rows, shared_rows
from gwbayes.inference.summary.findings import CommonFindings, Findings, GroupFindings
from gwbayes.inference.summary.habitat_text import capacity_in_words, what_is_estimated
from gwbayes.inference.summary.streams import stream_blocks
from gwbayes.inference.summary.text_blocks import Block, Lines, Paragraphs
from gwbayes.inference.summary.verdicts import Extinction

# Of a longer path, so many of the first and the last medians are shown.
_LONGEST_PATH = 12
_FIRST_MEDIANS = 3
_LAST_MEDIANS = 8


def blocks(summary: Findings) -> list[Block]:
    """Return the parts of the summary of one law, in their order."""
    findings = [*_on_growth(summary), *_on_extinction(summary), *_on_convergence(summary)]
    return [
        Lines(_setting(summary)),
        _labelled("Chosen", summary.chosen),
        estimate_rows(summary),
        _labelled("Warning", summary.warnings),
        *effects_text.effect_blocks(summary),
        *effects_text.type_blocks(summary),
        *_path_blocks(summary),
        _on_imports(summary),
        Lines(findings),
        daily_text.forecast_rows(summary.daily, summary.interval) if summary.daily else [],
        *stream_blocks(summary.streams, summary.interval),
        answer_rows(summary),
        _labelled("Note", summary.notes),
    ]


def group_blocks(summary: GroupFindings) -> list[Block]:
    """Return the parts of the summary of several groups, in their order."""
    source = f"{summary.source}: " if summary.source else ""
    too_many_ratios = Lines([f"The {len(summary.ratios):,} ratios of m are in .ratios, and in --json."])
    return [
        Lines([f"Data:  {source}{summary.data}", f"Prior: {summary.prior}, {summary.varying}"]),
        _labelled("Chosen", summary.chosen),
        group_rows(summary),
        _labelled("Warning", summary.warnings),
        ratio_rows(summary) or (too_many_ratios if summary.ratios else []),
        Lines(_on_shared_path(summary)),
        *effects_text.effect_blocks(summary),
        shared_rows(summary),
        Lines(_on_convergence(summary)),
        _labelled("Note", summary.notes),
    ]


def _on_shared_path(summary: GroupFindings) -> list[str]:
    """Say of which time the estimates are, and what ties the groups together."""
    if not summary.shares_path:
        return []
    lines = ["Each m is that of its group's last parent generation."]
    if summary.next_week:
        lines = [
            f"Each m is that of its group's last day, and the next 7 days follow {summary.next_week.last_day}."
        ]
    if summary.steady_ratios:
        return [*lines, "The groups share one path, and their ratios are taken to be steady."]
    return [
        *lines,
        "The groups borrow from each other: each has the common path, and a departure of its own.",
    ]


def _labelled(label: str, remarks: Iterable[object]) -> Paragraphs:
    return [f"{label}: {remark}" for remark in remarks]


def _setting(summary: Findings) -> list[str]:
    """Say what was fitted, if that is known."""
    if summary.parents is None or summary.children is None:
        return []
    names = "".join(f"{name}: " for name in (summary.source, summary.group) if name)
    amount = _amount(summary, summary.parents, summary.children)
    lines = [f"Data:  {names}{summary.data} ({amount})"]
    if summary.daily:
        lines.append(f"       with {summary.daily.generation_interval}")
        if summary.daily.delay:
            lines.append(f"       and {summary.daily.delay} from infection")
    if summary.closed:
        lines.append(f'       {imports_text.assumed_away(summary)}. If some do, give imports="unknown".')

    prior = f"Prior: {summary.prior}"
    if summary.varying:
        prior += f", {summary.varying}"
    if summary.prior_weight is not None:
        prior += f", with {percent(summary.prior_weight)} of the weight in m"
    lines.append(prior)
    if summary.given:
        lines.append(f"Given: {summary.given}")
    return lines


def _amount(summary: Findings, parents: int, children: int) -> str:
    if summary.daily:
        return f"{counted(parents, 'case')}, to {summary.daily.today}"
    if summary.census:
        return f"{counted(summary.present or 0, 'individual')} at the last"
    if summary.imports and not summary.imports.marked:
        return counted(parents, "parent")
    noun = "child" if children == 1 else "children"
    return f"{counted(parents, 'parent')}, {children:,} {noun}"


def _path_blocks(summary: Findings) -> list[Block]:
    """Show how m changed, and say that the estimates are of its last value."""
    if not summary.m_t:
        return []
    if summary.daily:
        day = "day of infection" if summary.daily.delay else "day"
        answers_assume = "The growth rate assumes" if summary.only_reports else "q and the growth rate assume"
        return [
            daily_text.path_rows(summary.daily, summary.m_t),
            Lines([f"The estimates are of the last {day}. {answers_assume} that its m holds from now on."]),
        ]
    medians = [f"{estimate.median:.2f}" for estimate in summary.m_t]
    if len(medians) > _LONGEST_PATH:
        medians = [*medians[:_FIRST_MEDIANS], "...", *medians[-_LAST_MEDIANS:]]
    if summary.years_differ or summary.crowded:
        return [Lines([f"Median m by {summary.words.step}: {' '.join(medians)}", what_is_estimated(summary)])]
    assume = "q assumes" if summary.imports else "q and the chance of ever dying out assume"
    lines = [
        f"Median m by {summary.words.step}: {' '.join(medians)}",
        "The estimates are of the present law, that of the last parent generation.",
        f"{assume} that the present law holds from now on.",
    ]
    return [Lines(lines)]


def _on_imports(summary: Findings) -> Paragraphs:
    if summary.imports is None:
        return []
    return [
        f"{imports_text.two_questions(summary, summary.imports)}.",
        imports_text.from_outside(summary, summary.imports, f"{interval_name(summary.interval)}:"),
    ]


def _on_growth(summary: Findings) -> list[str]:
    if summary.m_is_floor:
        return [f"{summary.overturned}."]
    p_supercritical = f"P(m > 1): {chance(summary.p_supercritical)}"
    if summary.prior_p_supercritical is not None:
        p_supercritical += f" (prior: {chance(summary.prior_p_supercritical)})"
    lines = [p_supercritical]
    if summary.crowded:
        lines.append(capacity_in_words(summary, f"{interval_name(summary.interval)}:"))
    if summary.daily:
        lines += daily_text.finding_lines(summary.daily, summary.interval, summary.imports is not None)
    change = summary.change_ahead
    if change:
        median, interval = median_and_ends(change.m)
        lines.append(f"But {change.what}.")
        lines.append(
            f"That takes m to {median} ({interval}) {change.when}, and P(m > 1) to {chance(change.p_supercritical)}."
        )
    return lines


def _on_extinction(summary: Findings) -> list[str]:
    if summary.p_present_extinct is None:
        return []
    if summary.crowded and summary.going:
        return ["Under a ceiling every line dies out in the end, so go by the chance within a span."]
    dies_out = chance(summary.p_present_extinct)
    if summary.census:
        return [f"P(the population ever dies out): {dies_out}"]
    seen = summary.present or 0
    true = summary.true_present
    if true and summary.p_over is not None:
        lines = [
            f"Cases in the last generation: {count(seen)} seen, about {count(true.median)} in truth "
            f"({interval_name(summary.interval)}: {ends(true, count)})."
        ]
        if not seen:
            lines.append(f"P(the outbreak is over): {chance(summary.p_over)}")
        return [*lines, f"P(the line of its true cases dies out): {dies_out}"]
    if summary.extinction is Extinction.DIED_OUT:
        return ["The last generation is empty: this outbreak has died out."]
    if seen:
        return [f"P(the line of the present {counted(seen, 'case')} dies out): {dies_out}"]
    return []


def _on_convergence(summary: CommonFindings) -> list[str]:
    worst = summary.diagnostics
    match worst.trust:
        case Trust.CONVERGED:
            return [
                f"Converged: R-hat at most {worst.max_rhat:.3f}, ESS at least {worst.min_ess:,.0f} "
                f"({summary.chains} chains of {summary.draws:,} draws)."
            ]
        case Trust.INDEPENDENT:
            return [f"The draws are independent, with an ESS of at least {worst.min_ess:,.0f}."]
        case Trust.INDEPENDENT_BUT_FEW:
            draws = summary.chains * summary.draws
            return [f"The draws are independent, but few ({draws:,}), so the estimates are rough."]
        case Trust.NOT_CONVERGED:
            return []  # A warning has said so.
