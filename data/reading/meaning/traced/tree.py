"""From links between cases to a forest: one infector for each case, and no cycles."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.reading.options import Options
from gwbayes.data.reading.phrases import (
    Doubt,
    listed,
    quoted,
    rows_named,
    way,
)
from gwbayes.data.reading.values.cells import Texts

NOBODY = -1
_UNSEEN, _ON_PATH = -1, -2


class Links(NamedTuple):
    """Row ``rows[i]`` says that ``infectors[i]`` infected ``cases[i]``; both are positions in `names`."""

    names: Texts
    cases: Ints
    infectors: Ints
    rows: Ints


def transmission_tree(links: Links, options: Options, notes: list[str]) -> tuple[Ints, Ints]:
    """The infector of each case, or `NOBODY`, and its generation."""
    chosen = _one_infector_each(links, options.several_infectors, notes)
    infectors, rows = np.full((2, len(links.names)), NOBODY)
    infectors[chosen["case"]], rows[chosen["case"]] = chosen["infector"], chosen["row"]

    generations, cycles = find_generations(infectors.tolist())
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
    return infectors, find_generations(infectors.tolist())[0]


def _one_infector_each(links: Links, how: str | None, notes: list[str]) -> pd.DataFrame:
    pairs = pd.DataFrame({"case": links.cases, "infector": links.infectors, "row": links.rows})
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


def find_generations(infectors: list[int]) -> tuple[Ints, list[list[int]]]:
    """Walk up from each case to one whose generation is known, so that each link is followed once.

    The generations mean nothing if any cycles are returned.
    """
    generations = [_UNSEEN] * len(infectors)
    cycles = []
    for case in range(len(infectors)):
        path = []
        while case != NOBODY and generations[case] == _UNSEEN:
            generations[case] = _ON_PATH
            path.append(case)
            case = infectors[case]
        if case != NOBODY and generations[case] == _ON_PATH:
            cycles.append(path[path.index(case) :])
            case = NOBODY
        first = 0 if case == NOBODY else generations[case] + 1
        for generation, descendant in enumerate(reversed(path), first):
            generations[descendant] = generation
    return np.array(generations, dtype=np.int64), cycles
