"""Rows that are no cases, such as discarded reports and contacts who stayed well."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.tables import headers
from gwbayes.data.tables.marks import no_cases
from gwbayes.data.tables.phrases import caution, listed, option, quoted
from gwbayes.data.tables.reading_state import Reading


def leave_out_non_cases(reading: Reading, shape: str) -> None:
    """Drop the rows that a column plainly marks as no case. A pair keeps its infector, who is one."""
    if reading.line_list is not None:
        listing = replace(reading, table=reading.line_list, line_list=None, roles={})
        leave_out_non_cases(listing, "line-list")
        for ids, contacts in product(
            reading.line_list.among(headers.CASE), reading.table.among(headers.INFECTEE)
        ):
            gone = ids.texts[~np.isin(ids.rows, listing.table.rows)]
            reading.table = reading.table.emptied(contacts, pd.Index(contacts.texts).isin(gone))
        reading.line_list = listing.table
    chosen = [column.name for name, _ in reading.options.conditions for column in reading.table.called(name)]
    # Zeros and ones may as well be counts, or ids.
    chosen += [column.name for column in reading.numeric() if shape == "counts" or not column.repeats]
    for name in [column.name for column in reading.free if column.name not in chosen]:
        surely, perhaps = no_cases(column := reading.table.called(name)[0])
        if not (marked := surely if surely.any() else perhaps).any() or marked.all():
            continue
        marks = listed(dict.fromkeys(column.texts[marked]))
        rows = f"{counted(int(marked.sum()), 'row')} whose {quoted(name)} is {marks}"
        if not surely.any():
            others = [f"{name}={text}" for text in dict.fromkeys(column.texts[~marked])]
            reading.notes.append(
                caution(f"Counted as cases: {rows}. If they are none, use {option('where', others)}.")
            )
            continue
        reading.notes.append(
            f"Left out for being no case: {rows}. To choose the rows yourself, use {option('where')}."
        )
        reading.claim("status", column)
        if shape == "infections" and (infectees := reading.table.among(headers.INFECTEE - {column.key})):
            reading.table = reading.table.emptied(infectees[0], marked)
        else:
            reading.keep(~marked)
