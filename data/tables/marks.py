"""Columns that mark rows: as yes or no, as imported, as no case, or as incomplete."""

import re

import numpy as np

from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts, identifier, is_missing
from gwbayes.data.tables.table import Column

_YES = re.compile(r"1|true|t|yes|y|x|s[iìí]|ja|j|oui|sim|vero|wahr|vrai|verdadero|verdadeiro|waar")
_NO = re.compile(r"0|false|f|no|n|nein|non|nee|n[aã]o|falso|falsch|faux|onwaar")
_UNKNOWN = re.compile(r"unknown|unk|u|not (known|stated|reported)|missing|under investigation", re.IGNORECASE)
_NO_CASE = re.compile(
    r"(case_)?(discarded|excluded|ruled_out|rejected|duplicate|descartad[oa]|scartato|exclu|ausgeschlossen)(_case)?"
    r"|(not?|non)_?(an?_)?(case|infected|ill)|uninfected"
)
_PERHAPS_NO_CASE = re.compile(r"(test(ed)?_|pcr_|lab_)?negativ[eo]?|not_detected|contact|control|healthy")
_IS_CASE = re.compile(r"((is|was|became|got)_)?((a|contact|secondary)_)?(case|infected|ill|sick)(_status)?")
_MOST_KINDS = 20


def _matches(spellings: Texts, pattern: re.Pattern[str]) -> Flags:
    return np.array([bool(pattern.fullmatch(headers.fold(text))) for text in spellings])


def parse_answers(spellings: Texts) -> tuple[Flags, Flags]:
    """Which spellings say yes, and which say no."""
    words = [identifier(text).casefold() for text in spellings]
    yes, no = (np.array([bool(pattern.fullmatch(word)) for word in words]) for pattern in (_YES, _NO))
    return yes, no


def parse_unknowns(spellings: Texts) -> Flags:
    """Which spellings give no answer."""
    return np.array([is_missing(text) or bool(_UNKNOWN.fullmatch(text)) for text in spellings])


def parse_origins(spellings: Texts) -> tuple[Flags, Flags]:
    """Which spellings say that a case was imported, and which that it was local."""
    terms = [headers.term(text) for text in spellings]
    imported = [term in headers.IMPORTED | headers.TRAVEL for term in terms]
    return np.array(imported), np.array([term in headers.LOCAL for term in terms])


def gives_origin(column: Column) -> bool:
    """Whether the cells of `column` say 'imported' or 'local'."""
    return len(column.values) < 12 and bool(column.parse(parse_origins)[0][column.codes].any())


def no_cases(column: Column) -> tuple[Flags, Flags]:
    """The rows that `column` marks as no case; and those that it marks as perhaps none, as a negative test does."""
    if len(column.values) > _MOST_KINDS or column.key in headers.REMARK:
        return (nothing := np.zeros(len(column.codes), dtype=bool)), nothing
    yes, no = column.parse(parse_answers)
    no = no & yes.any() & (yes | no | column.parse(parse_unknowns)).all()
    surely = column.parse(_matches, _NO_CASE) | (
        no & bool(_IS_CASE.fullmatch("_".join(headers.words(column.name))))
    )
    perhaps = column.parse(_matches, _PERHAPS_NO_CASE) & headers.mentions(column.name, headers.STATUS)
    perhaps |= no & (column.key in ("confirmed", "positive"))
    return surely[column.codes], perhaps[column.codes]


def incomplete(column: Column) -> Flags:
    """The rows whose counts `column` marks as incomplete."""
    if len(column.values) > _MOST_KINDS:
        return np.zeros(len(column.codes), dtype=bool)
    yes, no = column.parse(parse_answers)
    said = np.array([headers.mentions(text, headers.INCOMPLETE) for text in column.spellings])
    if headers.mentions(column.name, headers.INCOMPLETE) and column.distinct <= 2:
        said |= yes | (column.spellings == "*")
    return (said | (no & headers.mentions(column.name, headers.COMPLETE)))[column.codes]
