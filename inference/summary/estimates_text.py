"""The tables of the estimates, which the terminal and the page share."""

from gwbayes.inference.forecast.tables import share_in_words
from gwbayes.inference.summary.estimate import (
    Estimate,
    chance,
    count,
    digits_for,
    ends,
    interval_name,
    median_and_ends,
)
from gwbayes.inference.summary.findings import Findings, GroupFindings
from gwbayes.inference.summary.text_blocks import Table
from gwbayes.inference.summary.week_of_groups import WeekOfGroups

_MOST_RATIOS = 15
_LABELS = {
    "offspring_var": "offspring variance",
    "detection": "share of cases seen",
    "growth_rate": "growth rate (log, per day)",
    "environment_sd": "environment sd (good and bad years)",
    "departure_memory": "departure memory (days)",
    "wave_memory": "wave memory (days)",
}
_ALWAYS_WITH_MEAN = {"m", "q", "offspring_var", "support_size", "detection", "growth_rate"}

_NEVER_WITH_MEAN = {"capacity"}  # It is a ratio whose denominator may be near 0.


def estimate_rows(summary: Findings) -> Table:
    """Return the table of the estimates of one law."""
    meaning = _meaning_of_m(summary)
    labels = {
        **_LABELS,
        "m": f"m ({meaning}, now)" if summary.m_t else f"m ({meaning})",
        "q": f"q (extinction, one {summary.words.member})",
        "import_rate": "imports a day, now" if summary.daily else f"imports a {summary.words.step}",
    }
    if summary.years_differ:
        labels["m"] = f"m ({meaning}, typical)"
    if summary.imports:
        labels["growth_rate"] = "growth without imports (log, per day)"
    return _table(summary.estimates, labels, summary.interval)


def shared_rows(summary: GroupFindings) -> Table:
    """Return the table of the parameters that groups share; nothing if they share none."""
    if not summary.parameters:
        return []
    return _table(summary.parameters, _LABELS, summary.interval)


def group_rows(summary: GroupFindings) -> Table:
    """Return a table with a row for each group. Those that share a path are ranked."""
    if summary.next_week:
        return _rows_by_day(summary, summary.next_week)
    rows = [["group", "parents", "m", interval_name(summary.interval), "P(m > 1)", "q"]]
    for name in summary.ranked if summary.shares_path else summary.m:
        m = summary.m[name]
        write = digits_for(m)
        parents = f"{summary.parents[name]:,}"
        p_supercritical = chance(summary.p_supercritical[name])
        q = f"{summary.q[name].mean:.3f}"
        rows.append([name, parents, write(m.mean), ends(m, write), p_supercritical, q])
    return rows


def _rows_by_day(summary: GroupFindings, week: WeekOfGroups) -> Table:
    interval = interval_name(summary.interval)
    rows = [["group", "cases", "m now", interval, "P(m > 1)", "next 7 days", interval, "share"]]
    for name in summary.ranked:
        m = summary.m[name]
        coming = week.cases[name]
        share = share_in_words(week.shares[name].median) if week.shares else "-"
        now = [f"{m.mean:.2f}", f"{m.lower:.2f} to {m.upper:.2f}", chance(summary.p_supercritical[name])]
        rows.append(
            [name, f"{summary.parents[name]:,}", *now, count(coming.median), ends(coming, count), share]
        )
    return [*rows, ["all together", "", "", "", "", count(week.total.median), ends(week.total, count), ""]]


def ratio_rows(summary: GroupFindings) -> Table:
    """Return a table with a row for each two groups; nothing if those are too many to read."""
    if len(summary.ratios) > _MOST_RATIOS:
        return []
    rows = [["ratio of m", "median", interval_name(summary.interval), "P(above 1)"]]
    for pair in summary.ratios:
        rows.append([f"{pair.group} / {pair.other}", *median_and_ends(pair.ratio), chance(pair.p_exceeds)])
    return rows


def _meaning_of_m(summary: Findings) -> str:
    if summary.census:
        return f"growth factor a {summary.census}"
    if summary.types:
        return "R, the largest eigenvalue"
    if summary.m_is_r:
        return "reproduction number R"
    return "mean offspring"


def _table(estimates: dict[str, Estimate], labels: dict[str, str], interval: float) -> Table:
    rows = [["", "mean", "sd", "median", interval_name(interval)]]
    for name, estimate in estimates.items():
        label = labels.get(name, name.replace("_", " "))
        rows.append([label, *_moments(name, estimate), *_quantiles(name, estimate)])
    return rows


def _moments(name: str, estimate: Estimate) -> list[str]:
    width = estimate.upper - estimate.lower
    # A tail this heavy, as of a dispersion near the Poisson limit, has no mean.
    has_heavy_tail = estimate.sd > 5 * width > 0
    if name in _NEVER_WITH_MEAN or (has_heavy_tail and name not in _ALWAYS_WITH_MEAN):
        return ["-", "-"]
    write = digits_for(estimate)
    return [write(estimate.mean), write(estimate.sd)]


def _quantiles(name: str, estimate: Estimate) -> list[str]:
    if name in ("support_size", "capacity"):
        return [f"{estimate.median:,.0f}", f"{estimate.lower:,.0f} to {estimate.upper:,.0f}"]
    return median_and_ends(estimate)
