"""Rows that are no cases, such as discarded reports and contacts who stayed well."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.notes import caution
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.marks import non_cases
from gwbayes.data.tables.phrases import listed, option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table


def leave_out_non_cases(reading: Reading, shape: str) -> None:
    """Drop the rows that a column plainly marks as no case. A pair keeps its infector, who is one."""
    if reading.line_list is not None:
        _leave_out_of_line_list(reading, reading.line_list)
    for name in _possible_marks(reading, shape):
        column = reading.table.called(name)[0]
        surely, perhaps = non_cases(column)
        if surely.any() and not surely.all():
            _leave_out(reading, column, surely, shape)
            column = reading.table.called(name)[0]
            surely, perhaps = non_cases(column)
        doubtful = perhaps & ~surely
        if doubtful.any() and not doubtful.all():
            others = [f"{name}={text}" for text in dict.fromkeys(column.texts[~doubtful])]
            remedy = f"If they are none, use {option('where', others)}."
            reading.notes.append(caution(f"Counted as cases: {_described(column, doubtful)}. {remedy}"))


def _leave_out_of_line_list(reading: Reading, line_list: Table) -> None:
    """Drop the non-cases of the joined line list, and empty their names among the infected of the pairs."""
    listing = replace(reading, table=line_list, line_list=None, roles={})
    leave_out_non_cases(listing, "line-list")
    for ids in line_list.among(headers.CASE):
        gone = ids.texts[~np.isin(ids.rows, listing.table.rows)]
        for contacts in reading.table.among(headers.INFECTEE):
            reading.table = reading.table.emptied(contacts, pd.Index(contacts.texts).isin(gone))
    reading.line_list = listing.table


def _possible_marks(reading: Reading, shape: str) -> list[str]:
    """Name the free columns by which the user has not chosen rows. Zeros and ones may as well be counts, or ids."""
    excluded = [column for column in reading.numeric() if shape == "counts" or not column.repeats]
    for condition in reading.options.conditions:
        if condition.keeps:
            excluded += reading.table.called(condition.column)
    return [column.name for column in reading.free if column not in excluded]


def _leave_out(reading: Reading, column: Column, marked: Flags, shape: str) -> None:
    reading.notes.append(
        f"Left out for being no case: {_described(column, marked)}. To choose the rows yourself, use {option('where')}."
    )
    reading.claim("status", column)
    infectees = reading.table.among(headers.INFECTEE - {column.key})
    if shape == "infections" and infectees:
        reading.table = reading.table.emptied(infectees[0], marked)
    else:
        reading.keep(~marked)


def _described(column: Column, marked: Flags) -> str:
    labels = listed(dict.fromkeys(column.texts[marked]))
    return f"{counted(int(marked.sum()), 'row')} whose {quoted(column.name)} is {labels}"
