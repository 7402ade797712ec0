"""The parts of a summary that are about covariates and types. Each is empty for a fit that has none."""

from gwbayes.inference.summary.estimate import chance, median_and_ends, percent
from gwbayes.inference.summary.findings import Findings

_SURE = 0.9


def effect_rows(summary: Findings) -> list[list[str]]:
    """The header, and a row for each term."""
    if not summary.effects:
        return []
    ends, rows = f"{100 * summary.interval:g}% interval", []
    for term, effect in summary.effects.items():
        ratios = [
            cell for ratio in (effect.mean_ratio, effect.ratio) if ratio for cell in median_and_ends(ratio)
        ]
        rows.append([term + " (one unit more)" * (not effect.binary), *ratios, chance(effect.p_above_one)])
    tilted = ["ratio of odds", ends] * any(effect.mean_ratio for effect in summary.effects.values())
    return [["effect", "ratio of m", ends, *tilted, "P(above 1)"], *rows]


def association(summary: Findings) -> list[str]:
    """How to read the effects."""
    if not summary.effects:
        return []
    text = (
        "Each effect is an association, with the other terms held. It need not be a cause: what goes with a term, "
        "and is not in the formula, counts towards it."
    )
    if any(effect.mean_ratio for effect in summary.effects.values()):
        text += (
            " This law is tilted: the odds of each further offspring change by a fixed ratio. The ratio of m is "
            "from a case with each number at its mean, and each other term at 0."
        )
    return [text]


def matrix_rows(summary: Findings) -> list[list[str]]:
    """The header, and the mean children of each type for each type of parent."""
    if not summary.types:
        return []
    rows = [
        [name, *(f"{x.mean:.2f}" for x in (*one.children.values(), one.m)), median_and_ends(one.m)[1]]
        for name, one in summary.types.items()
    ]
    return [
        ["children of one case of", *summary.types, "in all", f"{100 * summary.interval:g}% interval"],
        *rows,
    ]


def type_rows(summary: Findings) -> list[list[str]]:
    """The header, and what each type does to the outbreak."""
    if not summary.types:
        return []
    rows = [
        [
            "type",
            "parents",
            "q",
            "P(grows alone)",
            "to stop for m < 1",
            f"{100 * summary.interval:g}% interval",
            "P(that can do)",
        ]
    ]
    for name, one in summary.types.items():
        stop = one.share_to_stop
        median, lower, upper = (
            "none" if not x else "> 100%" if x == 1 else percent(x)
            for x in (stop.median, stop.lower, stop.upper)
        )
        ends = " to ".join(dict.fromkeys([lower, upper]))
        rows.append(
            [
                name,
                f"{one.parents:,}",
                f"{one.q.mean:.3f}",
                chance(one.p_alone),
                median,
                ends,
                chance(one.p_enough),
            ]
        )
    return rows


def who_sustains(summary: Findings) -> str:
    """Which types could keep it going alone, in words."""
    chances = {name: one.p_alone for name, one in (summary.types or {}).items()}
    sure = [name for name, p in chances.items() if p >= _SURE]
    perhaps = [name for name, p in chances.items() if 1 - _SURE < p < _SURE]
    parts = [f"very likely {', '.join(sure)}"] * bool(sure) + [f"perhaps {', '.join(perhaps)}"] * bool(
        perhaps
    )
    return f"Types that could keep it going alone: {'; '.join(parts) or 'very likely none'}."


def type_findings(summary: Findings) -> list[str]:
    """How to read the table of the types."""
    if not summary.types:
        return []
    return [
        f"{who_sustains(summary)} The share to stop is of that type's transmission, with the others as they are. "
        "Over 100% means that stopping all of it would not do."
    ]
