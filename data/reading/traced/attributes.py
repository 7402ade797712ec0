"""The covariates or the type of each case in a tree of infections."""

import numpy as np
import pandas as pd

from gwbayes.data.errors import InputError
from gwbayes.data.reading.traits import traits
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading


def of_each_case(reading: Reading, role: str, names: Texts, owners: Texts) -> pd.DataFrame:
    """A row for each of the `names`, known by its row in the file. One that has none is empty, and known by its name.

    `owners` names the case of each row of the joined line list, or else of the table.
    """
    frame = traits(reading, reading.line_list or reading.table, role)
    if role == "types" and frame.shape[1] > 1:
        raise InputError(f"{option('types')} takes one column here: the type of each case.")
    frame, owners = frame[owners != ""], owners[owners != ""]
    distinct = ~frame.reset_index(drop=True).assign(**{" case": owners}).duplicated().to_numpy()
    frame, cases = frame[distinct], pd.Index(owners[distinct])
    if cases.has_duplicates:
        raise InputError(
            f"Case {quoted(cases[cases.duplicated()][0])} has rows whose {role} differ. Keep one."
        )
    places = cases.get_indexer(pd.Index(names))
    labels = np.where(places < 0, "that of case " + names, frame.index.to_numpy(object)[places])
    return frame.reset_index(drop=True).reindex(places).set_axis(labels)
