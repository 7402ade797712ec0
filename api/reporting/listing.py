"""The data as they were read, in tables."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.completeness import shown_shares
from gwbayes.data.covariates.listing import structure_tables
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals

MOST_ROWS = 1_000


class Listing(NamedTuple):
    """A table of text, and the number of rows that were left off its end."""

    header: list[str]
    rows: list[list[str]]
    hidden: int


def listings(data: Data) -> Iterator[Listing]:
    """The tables for one kind of data."""
    if isinstance(data, GenerationTotals):
        lengths, imports = list(map(len, data.outbreaks)), np.concatenate(data.imports)
        columns: dict[str, Any] = {
            "Outbreak": np.repeat(np.arange(len(lengths)), lengths) if len(lengths) > 1 else (),
            "Generation": np.concatenate([np.arange(length) for length in lengths]),
            "Year" if data.source.years else "From": data.source.labels
            if len(data.source.labels) == len(imports)
            else (),
            f"{data.source.member.capitalize()}s": data.shown_counts,
            "Complete": shown_shares(np.concatenate(data.completeness)),
            "Of them imported": imports if imports.any() else (),
        }
        yield _listing(columns)
    elif isinstance(data, Incidence):
        days = list(map(data.label, range(len(data.counts))))
        imported = data.imports if data.imports.any() else ()
        latest_first = {
            "Day": days,
            "Cases": data.shown_counts,
            "Complete": shown_shares(data.completeness.shares),
            "Of them imported": imported,
        }
        yield _listing({name: values[::-1] for name, values in latest_first.items()})
    elif isinstance(data, OffspringCounts):
        seen = np.flatnonzero(data.frequencies)
        yield _listing({"People infected": seen, "Cases who infected that many": data.frequencies[seen]})
        if data.totals is not None:
            yield _listing({"Generation": np.arange(len(data.totals)), "Cases": data.totals})
    elif isinstance(data, ChainSizes):
        kinds, chains = np.unique([data.sizes, data.index_cases, data.finished], axis=1, return_counts=True)
        finished = np.where(kinds[2], "yes", "no")
        yield _listing({"Size": kinds[0], "First cases": kinds[1], "Finished": finished, "Chains": chains})
    for table in structure_tables(data):
        yield _listing({name[0].upper() + name[1:]: values for name, values in table.items()})


def _listing(columns: dict[str, Any]) -> Listing:
    shown = {name: values for name, values in columns.items() if len(values)}
    cells = [[x if isinstance(x, str) else f"{x:,}" for x in values[:MOST_ROWS]] for values in shown.values()]
    hidden = max(max(map(len, shown.values())) - MOST_ROWS, 0)
    return Listing(list(shown), [list(map(str, row)) for row in zip(*cells, strict=True)], hidden)
