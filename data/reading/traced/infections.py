"""Who infected whom: pairs, or a line list with an infector column."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import Data, counted
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.reading.traced.attributes import of_each_case
from gwbayes.data.reading.traced.columns import case_names, link_columns
from gwbayes.data.reading.traced.dated import dated_cases
from gwbayes.data.reading.traced.outbreak_ids import id_scope, scoped
from gwbayes.data.reading.traced.tallies import note_infectious, offspring_counts
from gwbayes.data.reading.traced.tree import NOBODY, Links, transmission_tree
from gwbayes.data.reading.traits import settled
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.numerals import EMPTY, Numerals
from gwbayes.data.tables.phrases import listed, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, Table
from gwbayes.data.typed import TypedCases

_NO_INFECTOR = re.compile(
    r"unknown|unk|none|nobody|missing|index( case)?|seed|primary|imported|import|travel|community|external"
    r"|sconosciuto|ignoto|nessuno|unbekannt|keiner?|inconnu|aucun|desconocido|ninguno|desconhecido|onbekend|geen",
    re.IGNORECASE,
)
_ALTERNATIVES = re.compile(r" ?[;,/|] ?| or | and ")


class _Cases(NamedTuple):
    """A column that names cases, and the column of their outbreaks if the ids start again in each."""

    column: Column
    outbreaks: Column | None

    @property
    def names(self) -> Texts:
        return scoped(case_names(self.column), self.outbreaks)


class _Numbered(NamedTuple):
    """The case and the infector of each row, as `NOBODY` or a place in `names`. The first `listed` are cases."""

    names: Texts | Numerals
    listed: int
    cases: Ints
    infectors: Ints

    @classmethod
    def of(cls, roster: Texts | None, cases: Texts, infectors: Texts) -> "_Numbered":
        """Without a roster, the list is that of `cases`."""
        ahead = np.array(["", *([] if roster is None else roster)], dtype=object)
        codes, names = pd.factorize(np.concatenate([ahead, cases, infectors]))
        listed = int(codes[: len(ahead) + len(cases) * (roster is None)].max())
        return cls(names[1:], listed, *np.split(codes[len(ahead) :] - 1, 2))

    @classmethod
    def of_numerals(cls, case: Column, infector: Column) -> "_Numbered | None":
        """The infections, without spelling the ids; None unless both columns are `Numerals`."""
        if not (isinstance(case.values, Numerals) and isinstance(infector.values, Numerals)):
            return None
        ids = [EMPTY], case.values.numbers[case.codes], infector.values.numbers[infector.codes]
        codes, names = pd.factorize(np.concatenate(ids))
        return cls(Numerals(names[1:]), int(codes[: 1 + len(case.codes)].max()), *np.split(codes[1:] - 1, 2))

    @property
    def strangers(self) -> Flags:
        return self.infectors >= self.listed

    def without_strangers(self) -> "_Numbered":
        """With those infectors unknown. Cases that are not listed either keep their places, which come next."""
        names = self.names[: max(self.listed, self.cases.max() + 1)]
        return self._replace(names=names, infectors=np.where(self.strangers, NOBODY, self.infectors))


class Traced(NamedTuple):
    """The cases of a table, with the infector and the generation of each, and the columns that name them."""

    names: Texts | Numerals
    infectors: Ints
    generations: Ints
    cases: _Cases
    sources: _Cases
    roster: _Cases | None

    @property
    def offspring(self) -> Ints:
        """Of each case."""
        return np.bincount(self.infectors[self.infectors != NOBODY], minlength=len(self.infectors))

    @property
    def owners(self) -> Texts:
        """The case of each row of the joined line list, or else of the table."""
        return (self.roster or self.cases).names


def trace(reading: Reading) -> Traced:
    """Follow the links."""
    infector, case = link_columns(reading)
    if case.key not in headers.INFECTEE:
        case.refuse(case.missing, ". Name the case in every row.")
    for column in infector, case:
        if not isinstance(column.values, Numerals):
            errors = column.parse(_are_errors)[column.codes]
            column.refuse(errors, ", which is a spreadsheet's error. Correct it.")
    cases = _Cases(case, id_scope(reading, infector, case))
    roster = _roster(reading, cases)
    links = _links(reading, cases, infector, roster)
    infectors, generations = transmission_tree(links, reading.options, reading.notes)
    index_cases = links.names[infectors == NOBODY]
    reading.notes.append(
        f"Of {counted(len(infectors), 'case')}, those with no known infector make generation 0: "
        f"{listed(index_cases, most=5)}. Cases that infected nobody count as zeros."
        + " If any of generation 0 was infected by another case here, m is too low."
        * (len(index_cases) > 1)
    )
    if reading.options.where:
        reading.notes.append(
            "Infections in the rows that were left out are not counted as offspring. To count all the offspring of "
            f"some of the cases, use gw.read_groups ({option('by')})."
        )
    return Traced(links.names, infectors, generations, cases, _Cases(infector, cases.outbreaks), roster)


def read_infections(reading: Reading) -> Data:
    """Count the offspring of every case, by generation where that is possible; or date the cases."""
    tree = trace(reading)
    if reading.options.generation_interval is not None:
        return dated_cases(reading, np.asarray(tree.names), tree.infectors, tree.owners, tree.sources.names)
    parents, generations, offspring = ~still_infectious(reading, tree), tree.generations, tree.offspring
    if not parents.any():
        raise InputError(
            f"Every case is still infectious, so none is a parent. Check {option('infectious')}."
        )
    if reading.options.types:
        types = of_each_case(reading, "types", np.asarray(tree.names), tree.owners)
        return TypedCases(
            settled(reading, types, skips=False)[0].iloc[:, 0], tree.infectors, infectious=~parents
        )
    if reading.options.covariates:
        frame = of_each_case(reading, "covariates", np.asarray(tree.names), tree.owners)
        frame, kept = settled(reading, frame[parents], skips=True)
        return OffspringCounts.from_individuals(
            offspring[parents][kept], covariates=frame, detection=reading.options.share
        )
    last = generations == generations.max()
    whole_generations = parents.all() or (parents != last).all()
    if not whole_generations:
        reading.notes.append("That leaves generations incomplete, so only the frequencies are kept.")
    by_generation = generations[parents] if whole_generations else None
    return offspring_counts(
        offspring[parents],
        np.ones_like(offspring[parents]),
        by_generation,
        reading.notes,
        reading.options.share,
    )


def _are_errors(spellings: Texts) -> Flags:
    return pd.Index(spellings, dtype=object).isin(["#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!"])


def _roster(reading: Reading, cases: _Cases) -> _Cases | None:
    """The column of the joined line list that names its cases."""
    if reading.line_list is None:
        return None
    case = cases.column
    known = set(case_names(case)) - {""}
    columns = reading.line_list.among(headers.CASE | {case.key}) or reading.line_list.columns
    shared = {column: len(known.intersection(case_names(column))) for column in columns}
    roster = max(shared, key=shared.__getitem__)
    if not shared[roster]:
        raise InputError(
            f"No column of {option('line_list')} names the cases in {quoted(case.name)}. Check it."
        )
    roster.refuse(roster.missing, " of the line list. Name the case in every row.")
    reading.notes.append(f"The pairs were joined to the line list by its column {quoted(roster.name)}.")
    reading.joined.append(roster.name)
    if cases.outbreaks is None:
        return _Cases(roster, None)
    found = reading.line_list.called(cases.outbreaks.name) or reading.line_list.among(headers.OUTBREAK)
    if not found:
        raise InputError(
            f"The ids start again in each {quoted(cases.outbreaks.name)}. Add that column to the line list."
        )
    reading.joined.append(found[0].name)
    return _Cases(roster, found[0])


def _links(reading: Reading, listing: _Cases, infector: Column, roster: _Cases | None) -> Links:
    """Number the cases, and settle the names that are not among them."""
    case = listing.column
    found = None if roster or listing.outbreaks else _Numbered.of_numerals(case, infector)
    if found is not None:
        placeholders = found.strangers
        placeholders[placeholders] = infector.values[infector.codes[placeholders]] == "0"
    else:
        found, positions, placeholders = _matched(listing, infector, roster, reading.notes)
        case, infector = case.take(positions), infector.take(positions)
    strangers = found.strangers

    # Pairs never list their index cases. A line list does, so a stranger there may be a typing error.
    is_line_list = roster is not None or (found.infectors == NOBODY).any()
    if not is_line_list and case.key not in headers.INFECTEE:
        doubtful = strangers & placeholders
    else:
        doubtful = strangers & is_line_list & ((found.cases != NOBODY) | (roster is not None))
    _settle_unlisted(reading, infector, found, doubtful)
    if roster is not None:
        absent = found.cases >= found.listed
        if reading.options.unlisted != "add":
            case.refuse(
                absent,
                ", who is not in the line list.",
                way("to add them", unlisted="add"),
                remedy="Correct it",
            )
        elif absent.any():
            added = found.names[pd.unique(found.cases[absent])]
            reading.notes.append(f"Added, though not in the line list: {listed(added)}.")
    elif not is_line_list:
        reading.notes.append(
            "Only the cases in these pairs are known. If others infected nobody, m is too high: "
            f"join the full list of cases with {option('line_list')}."
        )

    found = found.without_strangers() if reading.options.unlisted == "unknown" else found
    if not len(found.names):
        raise InputError(f"No row names a case. Check {option('case')} and {option('infector')}.")
    linked = (found.cases != NOBODY) & (found.infectors != NOBODY)
    return Links(found.names, found.cases[linked], found.infectors[linked], case.rows[linked])


def _matched(
    listing: _Cases, infector: Column, roster: _Cases | None, notes: list[str]
) -> tuple[_Numbered, Ints, Flags]:
    """The links under any names, the position of each in the table, and which infectors are 0 or -1."""
    named = case_names(infector)
    found = _Numbered.of(case_names(roster.column) if roster else None, case_names(listing.column), named)
    positions, infectors = _resolved(named, found.strangers, found.names[: found.listed], notes)
    placeholders = pd.Index(infectors, dtype=object).isin(["0", "-1"])
    if listing.outbreaks is not None:
        infectors = scoped(infectors, listing.outbreaks.take(positions))
    if infectors is not named:
        found = _Numbered.of(roster.names if roster else None, listing.names[positions], infectors)
    return found, positions, placeholders


def _resolved(infectors: Texts, unknown: Flags, known: Texts, notes: list[str]) -> tuple[np.ndarray, Texts]:
    """Match the infectors to known cases. A cell that names several becomes a row for each."""
    strangers = pd.unique(infectors[unknown]).tolist()
    pieces = {part for name in strangers for part in [name, *_ALTERNATIVES.split(name)]}
    exact, loosely = pieces.intersection(known), _loosely(known, set(map(_loose, pieces)))
    meanings: dict[str, list[str]] = {}
    for name in strangers:
        parts = [name] if _loose(name) in loosely else _ALTERNATIVES.split(name)
        if _NO_INFECTOR.fullmatch(name):
            meanings[name] = [""]
        elif any(_loose(part) in loosely for part in parts):
            meanings[name] = [part if part in exact else loosely.get(_loose(part), part) for part in parts]
        else:
            loosely[_loose(name)] = name
    if not meanings:
        return np.arange(len(infectors)), infectors
    changes = [f"{name} as {' or '.join(meant) or 'no infector'}" for name, meant in meanings.items()]
    notes.append(f"Infectors were read as follows: {listed(changes, most=5)}.")
    meant = pd.Series([meanings.get(name, name) for name in infectors], dtype=object).explode()
    return meant.index.to_numpy(), meant.to_numpy(dtype=object, copy=True)


def _loosely(known: Texts, wanted: set[str]) -> dict[str, str]:
    """The known names by their loose form. Those that are not `wanted` may be left out."""
    lines = "\n" + "\n".join(known)
    if not wanted or (lines.replace("\n", "").isdecimal() and "\n0" not in lines):
        return {name: name for name in wanted.intersection(known)}
    return {_loose(name): name for name in known}


def _loose(name: str) -> str:
    return name.casefold().lstrip("0").rstrip(".?*")


def _settle_unlisted(reading: Reading, column: Column, found: _Numbered, doubtful: Flags) -> None:
    how, strangers = reading.options.unlisted, found.strangers
    if how is None:
        column.refuse(
            doubtful,
            ", who is not listed as a case.",
            way("to add an index case", unlisted="add"),
            way("if it stands for no known infector", unlisted="unknown"),
            remedy="Correct it",
        )
    elif strangers.any():
        fate = "added as index cases" if how == "add" else "taken as unknown"
        reading.notes.append(
            f"Infectors that are not listed were {fate}: {listed(found.names[pd.unique(found.infectors[strangers])])}."
        )


def still_infectious(reading: Reading, tree: Traced) -> Flags:
    """The mark is read from the joined line list if it has one, and else from beside each case."""
    marks, owners = reading.column("infectious", headers.INFECTIOUS), tree.cases
    if marks is None and tree.roster is not None and reading.line_list is not None:
        marks, owners = _mark_in(reading.line_list, reading), tree.roster
        reading.joined += [marks.name] if marks else []
    if marks is None:
        reading.notes.append(
            "Every case was taken to have stopped infecting others, so the outbreak reads as over. If it is not, "
            f"m is too low: mark the recent cases with {option('infectious')}."
        )
        return np.zeros(len(tree.names), dtype=bool)
    marked = set(owners.names[reading.flags(marks)])
    infectious = np.array([name in marked for name in tree.names])
    if infectious.any():
        note_infectious(infectious, reading.notes)
    return infectious


def _mark_in(line_list: Table, reading: Reading) -> Column | None:
    if reading.options.infectious is not None:
        return line_list.named(reading.options.infectious, "infectious")
    return replace(reading, table=line_list, roles={}).column("infectious", headers.INFECTIOUS)
