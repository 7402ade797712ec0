"""From links between cases to a forest: one infector for each case, and no cycles."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import Doubt, listed, quoted, rows_named, way

NOBODY = -1


class Links(NamedTuple):
    """Row ``rows[i]`` says that ``infectors[i]`` infected ``cases[i]``; both are positions in `names`."""

    names: Texts
    cases: Ints
    infectors: Ints
    rows: Ints


class Descent(NamedTuple):
    """The generation of each case, and the cycles of infection. The generations mean nothing if there is a cycle."""

    generations: Ints
    cycles: list[list[int]]


def transmission_tree(links: Links, options: Options, notes: list[str]) -> tuple[Ints, Ints]:
    """Return the infector of each case, or `NOBODY`, and its generation."""
    chosen = _one_infector_each(links, options.several_infectors, notes)
    infectors = np.full(len(links.names), NOBODY)
    infectors[chosen["case"]] = chosen["infector"]
    rows = np.zeros_like(infectors)
    rows[chosen["case"]] = chosen["row"]

    generations, cycles = descent(infectors)
    if not cycles:
        return infectors, generations
    if options.cycles is None:
        cycle = cycles[0]
        fault = "is their own infector" if len(cycle) == 1 else "infect one another in a cycle"
        raise Doubt(
            f"In {rows_named(np.sort(rows[cycle]))}, {listed(links.names[cycle])} {fault}.",
            way("to make the first of them an index case", cycles="break"),
            remedy="Correct a row",
        )
    cut = [cycle[rows[cycle].argmin()] for cycle in cycles]
    notes.append(f"To break cycles of infection, the infector in {rows_named(rows[cut])} was left out.")
    infectors[cut] = NOBODY
    return infectors, descent(infectors).generations


def _one_infector_each(links: Links, how: str | None, notes: list[str]) -> pd.DataFrame:
    pairs = pd.DataFrame({"case": links.cases, "infector": links.infectors, "row": links.rows})
    again = pairs.duplicated(["case", "infector"])
    if again.any():
        notes.append(f"Repeats of a pair ({rows_named(pairs['row'][again].to_numpy())}) were left out.")
        pairs = pairs[~again]
    disputed = pairs[pairs.duplicated("case", keep=False)]
    if disputed.empty:
        return pairs
    if how is None:
        case = disputed["case"].iloc[0]
        claims = disputed[disputed["case"] == case]
        raise Doubt(
            f"Case {quoted(links.names[case])} has {len(claims)} infectors, "
            f"{listed(links.names[claims['infector']])} ({rows_named(claims['row'].unique())}).",
            way("to keep the one listed first", several_infectors="first"),
            way("to keep the one listed last", several_infectors="last"),
            way("to keep none", several_infectors="unknown"),
        )
    subject = f"Of the several infectors of {listed(links.names[disputed['case'].unique()])}"
    if how == "unknown":
        notes.append(f"{subject}, none was kept.")
        return pairs.drop_duplicates("case", keep=False)
    notes.append(f"{subject}, the one listed {how} was kept.")
    return pairs.drop_duplicates("case", keep=how)


def descent(infectors: Ints) -> Descent:
    """Find the generations by pointer jumping: each round looks twice as far up from every case."""
    has_infector = infectors != NOBODY
    ancestors = np.where(has_infector, infectors, np.arange(len(infectors)))
    steps = has_infector.astype(np.int64)
    for _ in range(len(infectors).bit_length()):
        if not has_infector[ancestors].any():
            break
        steps = steps + steps[ancestors]
        ancestors = ancestors[ancestors]
    without_index_case = np.flatnonzero(has_infector[ancestors])
    return Descent(steps, _cycles(infectors, without_index_case))


def _cycles(infectors: Ints, starts: Ints) -> list[list[int]]:
    """Walk up from each of `starts`. A walk that meets itself has found a cycle."""
    cycles = []
    walk_of: dict[int, int] = {}
    for start in starts.tolist():
        path = []
        case = start
        while case not in walk_of:
            walk_of[case] = start
            path.append(case)
            case = int(infectors[case])
        if path and walk_of[case] == start:
            cycles.append(path[path.index(case) :])
    return cycles
