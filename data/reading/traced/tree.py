"""From links between cases to a forest: one infector for each case, and no cycles."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.numerals import Numerals
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.phrases import (
    Doubt,
    listed,
    quoted,
    rows_named,
    way,
)

NOBODY = -1
_LOW_HALF = (1 << 32) - 1


class Links(NamedTuple):
    """Row ``rows[i]`` says that ``infectors[i]`` infected ``cases[i]``; both are positions in `names`."""

    names: Texts | Numerals
    cases: Ints
    infectors: Ints
    rows: Ints


def transmission_tree(links: Links, options: Options, notes: list[str]) -> tuple[Ints, Ints]:
    """The infector of each case, or `NOBODY`, and its generation."""
    chosen = _one_infector_each(links, options.several_infectors, notes)
    infectors, rows = np.full((2, len(links.names)), NOBODY)
    infectors[chosen["case"]], rows[chosen["case"]] = chosen["infector"], chosen["row"]

    generations, cycles = find_generations(infectors)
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
    return infectors, find_generations(infectors)[0]


def _one_infector_each(links: Links, how: str | None, notes: list[str]) -> pd.DataFrame:
    pairs = pd.DataFrame({"case": links.cases, "infector": links.infectors, "row": links.rows})
    if np.bincount(links.cases).max(initial=0) < 2:
        return pairs
    if (again := pairs.duplicated(["case", "infector"])).any():
        notes.append(f"Repeats of a pair ({rows_named(pairs['row'][again].to_numpy())}) were left out.")
        pairs = pairs[~again]
    disputed = pairs[pairs.duplicated("case", keep=False)]
    if disputed.empty:
        return pairs
    if how is None:
        first = disputed[disputed["case"] == disputed["case"].iloc[0]]
        raise Doubt(
            f"Case {quoted(links.names[first['case'].iloc[0]])} has {len(first)} infectors, "
            f"{listed(links.names[first['infector']])} ({rows_named(first['row'].unique())}).",
            *(way(f"to keep the one listed {which}", several_infectors=which) for which in ("first", "last")),
            way("to keep none", several_infectors="unknown"),
        )
    fate = "none was kept" if how == "unknown" else f"the one listed {how} was kept"
    notes.append(f"Of the several infectors of {listed(links.names[disputed['case'].unique()])}, {fate}.")
    return pairs.drop_duplicates("case", keep=False if how == "unknown" else how)


def find_generations(infectors: Ints) -> tuple[Ints, list[list[int]]]:
    """Look twice as far up from each case in every round. The generations mean nothing if any cycles are returned."""
    # Each entry has the steps climbed in its high half, and the case reached in its low one. Nobody is one more case.
    nobody = len(infectors)
    state = np.append(np.where(infectors == NOBODY, nobody, infectors + (1 << 32)), nobody)
    for _ in range(nobody.bit_length()):
        above = state & _LOW_HALF
        if (above == nobody).all():
            break
        state += state[above] - above
    generations, climbing = state[:-1] >> 32, np.flatnonzero(state & _LOW_HALF != nobody)
    cycles, walk_of = [], dict[int, int]()
    for start in climbing.tolist():
        path, case = [], start
        while case not in walk_of:
            walk_of[case] = start
            path.append(case)
            case = int(infectors[case])
        if walk_of[case] == start:
            cycles.append(path[path.index(case) :])
    return generations, cycles
