"""The parts of a summary that are about covariates and types."""

from collections.abc import Mapping

from gwbayes.inference.summary.effects import Effect
from gwbayes.inference.summary.estimate import (
    chance,
    digits_for,
    distinct_ends,
    ends,
    interval_name,
    median_and_ends,
    percent,
)
from gwbayes.inference.summary.findings import Findings, GroupFindings
from gwbayes.inference.summary.text_blocks import Block, Table
from gwbayes.inference.summary.types import OneType

_SURE = 0.9


def effect_blocks(summary: Findings | GroupFindings) -> list[Block]:
    """Return the table of the effects and how to read it; nothing unless the fit is a regression."""
    if not summary.effects:
        return []
    return [effect_rows(summary.effects, summary.interval), [how_to_read_effects(summary.effects)]]


def type_blocks(summary: Findings) -> list[Block]:
    """Return the tables of the types and how to read them; nothing unless the data have types."""
    if not summary.types:
        return []
    return [
        _matrix_rows(summary.types, summary.interval),
        type_rows(summary.types, summary.interval),
        [how_to_read_types(summary.types)],
    ]


def effect_rows(effects: Mapping[str, Effect], interval: float) -> Table:
    """Return a table with a row for each term."""
    header = ["effect", "ratio of m", interval_name(interval)]
    if _is_tilted(effects):
        header += ["ratio of odds", interval_name(interval)]
    rows = [[*header, "P(above 1)"]]
    for term, effect in effects.items():
        row = [term if effect.binary else f"{term} (one unit more)"]
        if effect.mean_ratio:
            row += median_and_ends(effect.mean_ratio)
        row += median_and_ends(effect.ratio)
        rows.append([*row, chance(effect.p_above_one)])
    return rows


def how_to_read_effects(effects: Mapping[str, Effect]) -> str:
    """Say what an effect is, and what it is not."""
    text = (
        "Each effect is an association, with the other terms held. It need not be a cause: what goes with a term, "
        "and is not in the formula, counts towards it."
    )
    if _is_tilted(effects):
        text += (
            " This law is tilted: the odds of each further offspring change by a fixed ratio. The ratio of m is "
            "from a case with each number at its mean, and each other term at 0."
        )
    return text


def _is_tilted(effects: Mapping[str, Effect]) -> bool:
    return any(effect.mean_ratio for effect in effects.values())


def _matrix_rows(types: Mapping[str, OneType], interval: float) -> Table:
    """Return a table of the mean children of each type, for each type of parent."""
    rows = [["children of one case of", *types, "in all", interval_name(interval)]]
    for name, parent in types.items():
        by_type = [f"{children.mean:.2f}" for children in parent.children.values()]
        rows.append([name, *by_type, f"{parent.m.mean:.2f}", ends(parent.m, digits_for(parent.m))])
    return rows


def type_rows(types: Mapping[str, OneType], interval: float) -> Table:
    """Return a table of what each type does to the outbreak."""
    level = interval_name(interval)
    rows = [["type", "parents", "q", "P(grows alone)", "to stop for m < 1", level, "P(that can do)"]]
    for name, of_type in types.items():
        row = [
            name,
            f"{of_type.parents:,}",
            f"{of_type.q.mean:.3f}",
            chance(of_type.p_alone),
            _share_to_stop(of_type.share_to_stop.median),
            distinct_ends(of_type.share_to_stop, _share_to_stop),
            chance(of_type.p_enough),
        ]
        rows.append(row)
    return rows


def _share_to_stop(share: float) -> str:
    if share == 0:
        return "none"
    if share == 1:
        return "> 100%"
    return percent(share)


def who_sustains(types: Mapping[str, OneType]) -> str:
    """Say which types could keep the outbreak going alone."""
    sure = [name for name, of_type in types.items() if of_type.p_alone >= _SURE]
    perhaps = [name for name, of_type in types.items() if 1 - _SURE < of_type.p_alone < _SURE]
    parts = []
    if sure:
        parts.append(f"very likely {', '.join(sure)}")
    if perhaps:
        parts.append(f"perhaps {', '.join(perhaps)}")
    who = "; ".join(parts) or "very likely none"
    return f"Types that could keep it going alone: {who}."


def how_to_read_types(types: Mapping[str, OneType]) -> str:
    """Say what the table of the types comes to, and what its share to stop means."""
    return (
        f"{who_sustains(types)} The share to stop is of that type's transmission, with the others as they are. "
        "Over 100% means that stopping all of it would not do."
    )
