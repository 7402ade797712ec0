"""The cases of a tree that have no infector in it: who of them came from outside, and whose infector is unknown."""

from dataclasses import replace

import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import date_columns
from gwbayes.data.notes import caution
from gwbayes.data.reading.series.imports import import_mark
from gwbayes.data.reading.traced.traced_cases import Traced
from gwbayes.data.reading.traced.tree import NOBODY
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import option, quoted
from gwbayes.data.tables.reading_state import Reading

_FROM_OUTSIDE = r"index( case)?|seed|primary|imported|import|travel|external"
_MANY = 0.1  # The share of unknown infectors from which unused dates get a caution.


def from_outside(reading: Reading, tree: Traced) -> Flags:
    """Flag the cases without an infector that are known to have come from outside.

    The cell of their infector says so, or a column that marks imports, or the option `unlinked`.
    """
    roots = tree.infectors == NOBODY
    if reading.options.unlinked == "imported":
        return roots
    names = pd.Index(tree.names)
    said = pd.Series(tree.sources.column.texts, dtype=object).str.fullmatch(_FROM_OUTSIDE, case=False)
    outside = names.isin(tree.cases.names[said.to_numpy(bool)])
    if mark := import_mark(reading):
        outside |= names.isin(tree.cases.names[reading.imported(mark)])
    elif reading.line_list is not None and (mark := import_mark(_of_line_list(reading))):
        reading.joined.append(mark.name)
        outside |= names.isin(tree.owners[reading.imported(mark)])
    return roots & outside


def _of_line_list(reading: Reading) -> Reading:
    """Return a reading of the joined line list, with any column of imports that was named in it."""
    assert reading.line_list is not None
    own = replace(reading, table=reading.line_list, roles={})
    if reading.options.imports and not reading.options.imports_unknown:
        own.claim("imports", own.table.named(reading.options.imports, "imports"))
    return own


def unknown_infectors(reading: Reading, tree: Traced) -> int:
    """Count the cases that another case here may have infected, though no link says so. An outbreak has an origin."""
    outbreaks = reading.columns("outbreak") or reading.free_among(headers.OUTBREAK)
    origins = outbreaks[0].distinct if outbreaks else 1
    outside = int(from_outside(reading, tree).sum())
    return max(int((tree.infectors == NOBODY).sum()) - max(outside, origins), 0)


def note_unused_dates(reading: Reading, unknown: int, cases: int) -> None:
    """Tell a file that has dates to use them, if it is read without."""
    dated = date_columns(reading)
    if not dated and reading.line_list is not None:
        dated = date_columns(replace(reading, table=reading.line_list, roles={}))
    if not dated:
        return
    note = (
        f"The dates in {quoted(dated[0].name)} were not used. Give {option('generation_interval')} to use them: "
        "m then comes from all the cases, and allows for those that are too recent to have had their offspring."
    )
    if unknown > _MANY * cases:
        reading.notes.append(caution(f"{note} The links alone leave out {counted(unknown, 'case')}."))
    else:
        reading.notes.append(note)
