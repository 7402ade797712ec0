"""Who infected whom: pairs, or a line list with an infector column."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, counted
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.reading.traced.columns import case_names, link_columns
from gwbayes.data.reading.traced.dated import dated_cases
from gwbayes.data.reading.traced.links import Cases, find_links
from gwbayes.data.reading.traced.origins import note_unused_dates, unknown_infectors
from gwbayes.data.reading.traced.outbreak_ids import id_scope
from gwbayes.data.reading.traced.tallies import note_infectious, offspring_counts
from gwbayes.data.reading.traced.traced_cases import Traced, traits_of_cases
from gwbayes.data.reading.traced.tree import NOBODY, transmission_tree
from gwbayes.data.reading.traits import of_parents, without_gaps
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.phrases import listed, option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table
from gwbayes.data.typed import TypedCases

_SPREADSHEET_ERRORS = ["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!"]


def read_infections(reading: Reading) -> Data:
    """Count the offspring of every case, by generation where that is possible; or date the cases."""
    options = reading.options
    tree = trace(reading)
    if options.generation_interval is not None:
        return dated_cases(reading, tree)
    reading.unknown_infectors = unknown_infectors(reading, tree)
    note_unused_dates(reading, reading.unknown_infectors, len(tree.names))
    parents = ~still_infectious(reading, tree)
    if not parents.any():
        raise InputError(
            f"Every case is still infectious, so none is a parent. Check {option('infectious')}."
        )
    if options.types:
        types = without_gaps(reading, traits_of_cases(reading, tree, "types"))
        return TypedCases(types.iloc[:, 0], tree.infectors, infectious=~parents)
    offspring = tree.offspring[parents]
    if options.covariates:
        covariates, kept = of_parents(reading, traits_of_cases(reading, tree, "covariates")[parents])
        return OffspringCounts.from_individuals(
            offspring[kept], covariates=covariates, detection=options.share
        )
    before_last = tree.generations < tree.generations.max()
    if parents.all() or (parents == before_last).all():
        return offspring_counts(reading, offspring, generations=tree.generations[parents])
    reading.notes.append("That leaves generations incomplete, so only the frequencies are kept.")
    return offspring_counts(reading, offspring)


def trace(reading: Reading) -> Traced:
    """Follow the links of the table to a tree."""
    infector, case = link_columns(reading)
    if case.key not in headers.INFECTEE:
        case.refuse(case.missing, ". Name the case in every row.")
    for column in infector, case:
        column.refuse(column.by_row(_are_errors), ", which is a spreadsheet's error. Correct it.")
    cases = Cases(case, id_scope(reading, infector, case))
    roster = None if reading.line_list is None else _roster(reading, reading.line_list, cases)
    links = find_links(reading, cases, infector, roster)
    infectors, generations = transmission_tree(links, reading.options, reading.notes)
    _note_tree(reading, len(infectors), links.names[infectors == NOBODY])
    return Traced(links.names, infectors, generations, cases, Cases(infector, cases.outbreaks), roster)


def _are_errors(spellings: Texts) -> Flags:
    return pd.Index(spellings, dtype=object).isin(_SPREADSHEET_ERRORS)


def _note_tree(reading: Reading, cases: int, index_cases: Texts) -> None:
    note = (
        f"Of {counted(cases, 'case')}, those with no known infector make generation 0: "
        f"{listed(index_cases, most=5)}. Cases that infected nobody count as zeros."
    )
    if len(index_cases) > 1:
        note += " If any of generation 0 was infected by another case here, m is too low."
    if reading.options.generation_interval is None:
        reading.notes.append(note)
    if reading.options.where:
        reading.notes.append(
            "Infections in the rows that were left out are not counted as offspring. To count all the offspring of "
            f"some of the cases, use gw.read_groups ({option('by')})."
        )


def _roster(reading: Reading, line_list: Table, cases: Cases) -> Cases:
    """Find the column of the joined line list that names its cases."""
    case = cases.column
    known = set(case_names(case)) - {""}
    candidates = line_list.among(headers.CASE | {case.key}) or line_list.columns
    shared = {column: len(known.intersection(case_names(column))) for column in candidates}
    roster = max(shared, key=shared.__getitem__)
    if not shared[roster]:
        raise InputError(
            f"No column of {option('line_list')} names the cases in {quoted(case.name)}. Check it."
        )
    roster.refuse(roster.missing, " of the line list. Name the case in every row.")
    reading.notes.append(f"The pairs were joined to the line list by its column {quoted(roster.name)}.")
    reading.joined.append(roster.name)
    if cases.outbreaks is None:
        return Cases(roster, None)
    outbreaks = line_list.called(cases.outbreaks.name) or line_list.among(headers.OUTBREAK)
    if not outbreaks:
        raise InputError(
            f"The ids start again in each {quoted(cases.outbreaks.name)}. Add that column to the line list."
        )
    reading.joined.append(outbreaks[0].name)
    return Cases(roster, outbreaks[0])


def still_infectious(reading: Reading, tree: Traced) -> Flags:
    """Flag the cases that may still infect others, by a mark beside each case or else in the joined line list."""
    if marks := reading.column("infectious", headers.INFECTIOUS):
        owners = tree.cases.names
    elif marks := _mark_in_line_list(reading):
        reading.joined.append(marks.name)
        owners = tree.owners
    else:
        reading.notes.append(
            "Every case was taken to have stopped infecting others, though the file does not say that the outbreak is "
            f"over. If it is not, m is too low: mark the recent cases with {option('infectious')}."
        )
        reading.open_ended = True
        return np.zeros(len(tree.names), dtype=bool)
    infectious = pd.Index(tree.names).isin(owners[reading.flags(marks)])
    if infectious.any():
        note_infectious(infectious, reading.notes)
    return infectious


def _mark_in_line_list(reading: Reading) -> Column | None:
    if reading.line_list is None:
        return None
    if reading.options.infectious is not None:
        return reading.line_list.named(reading.options.infectious, "infectious")
    return replace(reading, table=reading.line_list, roles={}).column("infectious", headers.INFECTIOUS)
