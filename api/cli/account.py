"""What `gwbayes read` prints: the data as they were understood, and the notes from reading them."""

from collections.abc import Iterator, Sequence
from functools import singledispatch

import click
import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.completeness import shown_shares
from gwbayes.data.covariates.listing import structure_tables
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals

_Columns = dict[str, Sequence[object] | np.ndarray]  # By header. An empty column is not shown.

_MOST_ROWS = 60
_WIDTH = 100


def account_of(data: Data) -> Iterator[str]:
    """Yield the lines of the account."""
    yield f"{data.source.name}: {data.describe()}"
    children = "Children and imports" if data.sufficient.with_imports else "Children"
    yield f"Parents: {data.parents:,}    {children}: {data.children:,}"
    for columns in [*_tables(data), *structure_tables(data)]:
        yield ""
        yield from _aligned(columns)
    notes = plain_notes(data)
    if notes:
        yield "\nNotes"
    for note in notes:
        yield click.wrap_text(note, width=_WIDTH, initial_indent="- ", subsequent_indent="  ")
    for caution in data.cautions:
        yield "\n" + click.wrap_text(caution, width=_WIDTH, subsequent_indent="  ")


def plain_notes(data: Data) -> list[str]:
    """Return the notes from reading the data, less the cautions."""
    return [note for note in data.source.notes if note not in data.cautions]


@singledispatch
def _tables(data: Data) -> list[_Columns]:
    """Return the tables that show the counts of this kind of data."""
    return []


@_tables.register
def _totals_tables(data: GenerationTotals) -> list[_Columns]:
    if len(data.outbreaks) > 1:
        totals = [" ".join(map(str, sizes)) for sizes in data.arguments()["totals"]]
        return [{"outbreak": range(len(totals)), "totals": totals}]
    cases = data.outbreaks[0]
    columns: _Columns = {
        "generation": range(len(cases)),
        "from": data.source.labels,
        "cases": cases if data.complete else data.shown_counts,
        "complete": shown_shares(data.completeness[0]),
    }
    if data.imports[0].any():
        columns["imported"] = data.imports[0]
    return [columns]


@_tables.register
def _incidence_tables(data: Incidence) -> list[_Columns]:
    columns: _Columns = {
        "from": [data.label(row) for row in range(len(data.counts))],
        "cases": data.shown_counts,
        "complete": shown_shares(data.completeness.shares),
    }
    if data.imports.any():
        columns["imported"] = data.imports
    tables = [columns]
    for name, stream in data.streams.items():
        tables.append({"from": stream.labels, name: stream.shown_counts})
    return tables


@_tables.register
def _offspring_tables(data: OffspringCounts) -> list[_Columns]:
    tables: list[_Columns] = []
    if data.totals is not None:
        tables.append({"generation": range(len(data.totals)), "cases": data.totals})
    seen = np.flatnonzero(data.frequencies)
    tables.append({"offspring": seen, "cases": data.frequencies[seen]})
    return tables


@_tables.register
def _chain_tables(data: ChainSizes) -> list[_Columns]:
    finished = ["yes" if done else "no" for done in data.finished]
    return [{"size": data.sizes, "index cases": data.index_cases, "finished": finished}]


def _aligned(columns: _Columns) -> Iterator[str]:
    """Yield the first rows of a table; or the last, if the latest counts are incomplete."""
    has_incomplete_rows = len(columns.get("complete", ())) > 0
    shown = slice(-_MOST_ROWS, None) if has_incomplete_rows else slice(_MOST_ROWS)
    cells = [[header, *map(str, values[shown])] for header, values in columns.items() if len(values)]
    widths = [max(map(len, column)) for column in cells]
    for row in zip(*cells, strict=True):
        yield "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True))
    hidden = max(map(len, columns.values())) - _MOST_ROWS
    if hidden > 0:
        yield f"... and {hidden:,} more; --json gives them all."
