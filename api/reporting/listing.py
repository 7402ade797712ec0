"""The data as they were read, in tables."""

from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch
from typing import NamedTuple

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.completeness import shown_shares
from gwbayes.data.covariates.listing import structure_tables
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.summary.text_blocks import Table

MOST_ROWS = 1_000

Column = Sequence[object] | np.ndarray  # An empty one is left out of its table.


class Listing(NamedTuple):
    """A table of text, and the number of rows that were left off its end."""

    header: list[str]
    rows: Table
    hidden: int


def listings(data: Data) -> Iterator[Listing]:
    """Yield the tables for one kind of data: of its counts, and then of its covariates or types."""
    for columns in _count_tables(data):
        yield _listing(columns)
    for columns in structure_tables(data):
        yield _listing({name[0].upper() + name[1:]: values for name, values in columns.items()})


@singledispatch
def _count_tables(data: Data) -> list[Mapping[str, Column]]:
    """Return the columns of each table of the counts, by their headings."""
    return []


@_count_tables.register
def _generations(data: GenerationTotals) -> list[Mapping[str, Column]]:
    lengths = [len(outbreak) for outbreak in data.outbreaks]
    columns: dict[str, Column] = {}
    if len(lengths) > 1:
        columns["Outbreak"] = np.repeat(np.arange(len(lengths)), lengths)
    columns["Generation"] = np.concatenate([np.arange(length) for length in lengths])
    if len(data.source.labels) == sum(lengths):
        columns["Year" if data.source.years else "From"] = data.source.labels
    columns[f"{data.source.member.capitalize()}s"] = data.shown_counts
    columns["Complete"] = shown_shares(np.concatenate(data.completeness))
    imports = np.concatenate(data.imports)
    if imports.any():
        columns["Of them imported"] = imports
    return [columns]


@_count_tables.register
def _days(data: Incidence) -> list[Mapping[str, Column]]:
    columns: dict[str, Column] = {
        "Day": [data.label(row) for row in range(len(data.counts))],
        "Cases": data.shown_counts,
        "Complete": shown_shares(data.completeness.shares),
    }
    if data.imports.any():
        columns["Of them imported"] = data.imports
    latest_first = {name: values[::-1] for name, values in columns.items()}
    tables: list[Mapping[str, Column]] = [latest_first]
    for name, stream in data.streams.items():
        tables.append({"Day": stream.labels[::-1], name: stream.shown_counts[::-1]})
    return tables


@_count_tables.register
def _traced_cases(data: OffspringCounts) -> list[Mapping[str, Column]]:
    seen = np.flatnonzero(data.frequencies)
    tables: list[Mapping[str, Column]] = [
        {"People infected": seen, "Cases who infected that many": data.frequencies[seen]}
    ]
    if data.totals is not None:
        tables.append({"Generation": np.arange(len(data.totals)), "Cases": data.totals})
    return tables


@_count_tables.register
def _chains(data: ChainSizes) -> list[Mapping[str, Column]]:
    each_chain = np.array([data.sizes, data.index_cases, data.finished])
    (sizes, index_cases, finished), chains = np.unique(each_chain, axis=1, return_counts=True)
    columns = {
        "Size": sizes,
        "First cases": index_cases,
        "Finished": np.where(finished, "yes", "no"),
        "Chains": chains,
    }
    return [columns]


def _listing(columns: Mapping[str, Column]) -> Listing:
    shown = {name: values for name, values in columns.items() if len(values)}
    cells_by_column = [map(_cell, values[:MOST_ROWS]) for values in shown.values()]
    rows = [list(row) for row in zip(*cells_by_column, strict=True)]
    length = max(map(len, shown.values()))
    return Listing(list(shown), rows, hidden=length - len(rows))


def _cell(value: object) -> str:
    return str(value) if isinstance(value, str) else f"{value:,}"
