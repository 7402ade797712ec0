"""From the names in a table of who infected whom to links between numbered cases."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traced.columns import case_names
from gwbayes.data.reading.traced.outbreak_ids import scoped
from gwbayes.data.reading.traced.tree import NOBODY, Links
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.phrases import listed, option, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_NO_INFECTOR = re.compile(
    r"unknown|unk|none|nobody|missing|index( case)?|seed|primary|imported|import|travel|community|external"
    r"|sconosciuto|ignoto|nessuno|unbekannt|keiner?|inconnu|aucun|desconocido|ninguno|desconhecido|nenhum|onbekend|geen",
    re.IGNORECASE,
)
_ALTERNATIVES = re.compile(r" ?[;,/|] ?| or | and ")
_MANY_STRANGERS = 20
_LEAST_LISTED = 0.25  # Of the infectors that are named.
_SKIP = way("to leave out all who are not in it, as contacts who stayed well", unlisted="skip")


class Cases(NamedTuple):
    """A column that names cases, and the column of their outbreaks if the ids start again in each."""

    column: Column
    outbreaks: Column | None

    @property
    def names(self) -> Texts:
        """The name in each row, which is of one case in the whole file."""
        return scoped(case_names(self.column), self.outbreaks)


class _Numbered(NamedTuple):
    """The case and the infector of each row, as `NOBODY` or a place in `names`. The first `listed` are cases."""

    names: Texts
    listed: int
    cases: Ints
    infectors: Ints

    @classmethod
    def of(cls, roster: Texts, cases: Texts, infectors: Texts) -> "_Numbered":
        """Number the names in the `roster` of all cases, and then any others."""
        known = pd.unique(roster[roster != ""])
        mentioned = np.concatenate([known, cases, infectors])
        names = pd.Index(pd.unique(mentioned[mentioned != ""]), dtype=object)
        return cls(names.to_numpy(), len(known), names.get_indexer(cases), names.get_indexer(infectors))

    @property
    def strangers(self) -> Flags:
        """The rows whose infector is not listed."""
        return self.infectors >= self.listed

    @property
    def absent(self) -> Flags:
        """The rows whose case is not listed."""
        return self.cases >= self.listed

    @property
    def lists_a_part(self) -> bool:
        """Whether the list plainly holds only some of the cases.

        It does if too many infectors are unlisted to be typing errors, while enough are listed to show that both
        columns spell the names alike.
        """
        strangers = len(np.unique(self.infectors[self.strangers]))
        named = np.count_nonzero(self.infectors != NOBODY)
        listed = named - np.count_nonzero(self.strangers)
        return bool(strangers >= _MANY_STRANGERS and listed >= _LEAST_LISTED * named)

    def only_listed(self) -> "_Numbered":
        """Return the links with nobody in the place of those who are not listed."""
        return self._replace(
            names=self.names[: self.listed],
            cases=np.where(self.absent, NOBODY, self.cases),
            infectors=np.where(self.strangers, NOBODY, self.infectors),
        )


def find_links(reading: Reading, cases: Cases, infector: Column, roster: Cases | None) -> Links:
    """Number the cases, and settle the names that are not among them. `roster` is that of a joined line list."""
    everyone = roster or cases
    positions, sources = _resolved(case_names(infector), case_names(everyone.column), reading.notes)
    placeholders = pd.Index(sources, dtype=object).isin(["0", "-1"])
    if cases.outbreaks is not None:
        sources = scoped(sources, cases.outbreaks.take(positions))
    found = _Numbered.of(everyone.names, cases.names[positions], sources)
    case = cases.column.take(positions)
    infector = infector.take(positions)

    how = reading.options.unlisted
    # Pairs never list their index cases. A line list does, so a stranger there may be a typing error.
    if roster is not None:
        _settle_strangers(reading, how, infector, found, found.strangers)
        _settle_absent(reading, case, found)
    elif (found.infectors == NOBODY).any():
        if how is None and found.lists_a_part:
            how = "unknown"
        _settle_strangers(reading, how, infector, found, found.strangers & (found.cases != NOBODY))
    else:
        may_be_line_list = case.key not in headers.INFECTEE
        _settle_strangers(reading, how, infector, found, found.strangers & placeholders & may_be_line_list)
        reading.notes.append(
            "Only the cases in these pairs are known. If others infected nobody, m is too high: "
            f"join the full list of cases with {option('line_list')}."
        )

    if how in ("unknown", "skip"):
        found = found.only_listed()
    if not len(found.names):
        raise InputError(f"No row names a case. Check {option('case')} and {option('infector')}.")
    linked = (found.cases != NOBODY) & (found.infectors != NOBODY)
    return Links(found.names, found.cases[linked], found.infectors[linked], case.rows[linked])


def _resolved(infectors: Texts, known: Texts, notes: list[str]) -> tuple[Ints, Texts]:
    """Match the infectors to `known` cases. Return the position of each link in the table, and its infector.

    A cell that names several gives a link for each.
    """
    meanings = _meanings(infectors, known)
    if not meanings:
        return np.arange(len(infectors)), infectors
    changes = [f"{name} as {' or '.join(meant) or 'no infector'}" for name, meant in meanings.items()]
    notes.append(f"Infectors were read as follows: {listed(changes, most=5)}.")
    links = pd.Series([meanings.get(name, name) for name in infectors], dtype=object).explode()
    return links.index.to_numpy(), links.to_numpy(dtype=object, copy=True)


def _meanings(infectors: Texts, known: Texts) -> dict[str, list[str]]:
    """Find whom the infectors stand for that are no `known` case as they are written."""
    exact = set(known)
    strangers = [name for name in pd.unique(infectors) if name and name not in exact]
    if not strangers:
        return {}
    by_loose: dict[str, str] = {_loose(name): name for name in known if name}
    meanings = {}
    for name in strangers:
        parts: list[str] = [name] if _loose(name) in by_loose else _ALTERNATIVES.split(name)
        if _NO_INFECTOR.fullmatch(name):
            meanings[name] = [""]
        elif any(_loose(part) in by_loose for part in parts):
            meanings[name] = [part if part in exact else by_loose.get(_loose(part), part) for part in parts]
        else:
            by_loose[_loose(name)] = name
    return meanings


def _loose(name: str) -> str:
    return name.casefold().lstrip("0").rstrip(".?*")


def _settle_strangers(
    reading: Reading, how: str | None, infector: Column, found: _Numbered, doubtful: Flags
) -> None:
    """Stop at a `doubtful` infector who is not listed, or note `how` all such are taken."""
    if how is None:
        ways = [
            way("to add an index case", unlisted="add"),
            way("if it stands for no known infector", unlisted="unknown"),
        ]
        if found.absent.any():
            ways.append(_SKIP)
        infector.refuse(doubtful, ", who is not listed as a case.", *ways, remedy="Correct it")
    elif found.strangers.any():
        fate = "added as index cases" if how == "add" else "taken as unknown"
        strangers = found.names[pd.unique(found.infectors[found.strangers])]
        reading.notes.append(f"Infectors that are not listed were {fate}: {listed(strangers)}.")


def _settle_absent(reading: Reading, case: Column, found: _Numbered) -> None:
    """Stop at someone who was linked to but is not in the joined line list, or note what became of them."""
    if not found.absent.any():
        return
    absent = found.names[pd.unique(found.cases[found.absent])]
    if reading.options.unlisted == "add":
        reading.notes.append(f"Added, though not in the line list: {listed(absent)}.")
    elif reading.options.unlisted == "skip":
        reading.notes.append(
            f"Taken as no cases, for not being in the line list: {counted(len(absent), 'contact')} ({listed(absent)})."
        )
    else:
        add = way("to add them as cases", unlisted="add")
        case.refuse(found.absent, ", who is not in the line list.", add, _SKIP, remedy="Correct it")
