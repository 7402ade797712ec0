"""The cases of a tree of infections, and the covariates or the type of each."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traced.links import Cases
from gwbayes.data.reading.traced.tree import NOBODY
from gwbayes.data.reading.traits import traits
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.phrases import listed, option, quoted, rows_named
from gwbayes.data.tables.reading_state import Reading


class Traced(NamedTuple):
    """The name, the infector and the generation of each case, and the columns from which they were read.

    Attributes
    ----------
    cases, sources
        The columns of the table that name the case and the infector of each row.
    roster
        The column of the joined line list that names its cases, if there is one.
    """

    names: Texts
    infectors: Ints
    generations: Ints
    cases: Cases
    sources: Cases
    roster: Cases | None

    @property
    def offspring(self) -> Ints:
        """The number of offspring of each case."""
        return np.bincount(self.infectors[self.infectors != NOBODY], minlength=len(self.infectors))

    @property
    def owners(self) -> Texts:
        """The case of each row of the joined line list, or else of the table."""
        return (self.roster or self.cases).names


def traits_of_cases(reading: Reading, tree: Traced, role: str) -> pd.DataFrame:
    """Return a row for each case, known by its row in the file. One that has none is empty, and known by its name."""
    frame = traits(reading, reading.case_table, role)
    if role == "types" and frame.shape[1] > 1:
        raise InputError(f"{option('types')} takes one column here: the type of each case.")
    owners = tree.owners
    repeated = frame.reset_index(drop=True).assign(**{" case": owners}).duplicated().to_numpy()
    kept = (owners != "") & ~repeated
    frame = frame[kept]
    cases = pd.Index(owners[kept])
    if cases.has_duplicates:
        case = cases[cases.duplicated()][0]
        raise InputError(
            f"Case {quoted(case)} has rows whose {role} differ: see {listed(frame.columns)} in "
            f"{rows_named(frame.index[cases == case].tolist())}. Keep one."
        )
    places = cases.get_indexer(pd.Index(tree.names))
    labels = np.where(places < 0, "that of case " + tree.names, frame.index.to_numpy(object)[places])
    return frame.reset_index(drop=True).reindex(places).set_axis(labels)
