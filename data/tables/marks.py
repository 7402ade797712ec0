"""Columns that mark rows: as yes or no, as imported, as no case, or as incomplete."""

import re
from typing import NamedTuple

import numpy as np

from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts, identifier, is_missing
from gwbayes.data.tables.table import Column

_YES = re.compile(r"1|true|t|yes|y|x|s[iìí]|ja|j|oui|sim|vero|wahr|vrai|verdadero|verdadeiro|waar")
_NO = re.compile(r"0|false|f|no|n|nein|non|nee|n[aã]o|falso|falsch|faux|onwaar")
_UNKNOWN = re.compile(
    r"unknown|unk|u|not (known|stated|reported)|missing|under investigation"
    r"|sconosciuto|ignoto|unbekannt|inconnue?|desconocido|desconhecido|ignorado|onbekend",
    re.IGNORECASE,
)

_NOT = "no|not|non|kein|keine|nicht|pas|nao|geen|niet"
_DISCARDED = (
    r"discarded|excluded|ruled_out|rejected|duplicate|uninfected|scartat[oa]|esclus[oa]|ausgeschlossen|verworfen"
    r"|exclue?|ecartee?|infirmee?|descartad[oa]|excluid[oa]|uitgesloten|verworpen"
    rf"|({_NOT})_?((an?|un|um|es_un|e_um|e_un)_?)?(case|infected|ill|caso|fall|cas|geval)"
)
_NO_CASE = re.compile(rf"((case|caso|cas|fall|geval)_)?({_DISCARDED})(_case)?")
_HOLDS_NO_CASE = re.compile(rf"(.*_)?({_DISCARDED})(_.*)?")
_DENIED = re.compile(
    rf"(.*_)?({_NOT}|cannot|if|possible|possibly)_((yet|be|been|ancora|encore)_)*({_DISCARDED})(_.*)?"
)
_PERHAPS_NO_CASE = re.compile(
    r"(test(ed)?_|pcr_|lab_)?(negativ[eoa]?|negatie?f)|not_detected|contact|control|healthy"
)
_KIND_OF_CASE = re.compile(
    r".*(confirm|conferm|bestat|bevest|proba|provav|wahrsch|waarsch|susp|sosp|verda|poss|posi|mogl|mogel"
    r"|lab|clin|klin|epi|import|local).*"
)
_IS_CASE = re.compile(r"((is|was|became|got)_)?((a|contact|secondary)_)?(case|infected|ill|sick)(_status)?")
_MOST_KINDS = 20
_MOST_ORIGINS = 11


class Answers(NamedTuple):
    """Which spellings say yes, and which say no."""

    yes: Flags
    no: Flags

    @property
    def either(self) -> Flags:
        """The spellings that give an answer."""
        return self.yes | self.no


class NonCases(NamedTuple):
    """The rows that a column marks as no case, and those that may be none, as a negative test may."""

    surely: Flags
    perhaps: Flags


def _matches(spellings: Texts, pattern: re.Pattern[str]) -> Flags:
    return np.array([bool(pattern.fullmatch(headers.fold(text))) for text in spellings])


def parse_answers(spellings: Texts) -> Answers:
    """Tell which spellings say yes, and which say no."""
    words = [identifier(text).casefold() for text in spellings]
    return Answers(
        yes=np.array([bool(_YES.fullmatch(word)) for word in words]),
        no=np.array([bool(_NO.fullmatch(word)) for word in words]),
    )


def are_answered(spellings: Texts) -> Flags:
    """Flag the spellings that say yes or no. An empty cell is no in a column that only marks the yeses."""
    answers = parse_answers(spellings)
    if answers.no.any():
        return answers.either
    return answers.yes | (spellings == "")


def parse_unknowns(spellings: Texts) -> Flags:
    """Flag the spellings that give no answer."""
    return np.array([is_missing(text) or bool(_UNKNOWN.fullmatch(text)) for text in spellings])


def parse_origins(spellings: Texts) -> Answers:
    """Tell which spellings say that a case was imported (yes), and which that it was local (no)."""
    terms = [headers.term(text) for text in spellings]
    return Answers(
        yes=np.array([term in headers.IMPORTED | headers.TRAVEL for term in terms]),
        no=np.array([term in headers.LOCAL for term in terms]),
    )


def gives_origin(column: Column) -> bool:
    """Tell whether the cells of `column` say 'imported' or 'local'."""
    if len(column.spellings) > _MOST_ORIGINS:
        return False
    return bool(column.parse(parse_origins).yes[column.codes].any())


def non_cases(column: Column) -> NonCases:
    """Find the rows that `column` marks as no case, by a label or by a no."""
    if len(column.spellings) > _MOST_KINDS or column.key in headers.REMARK:
        nothing = np.zeros(column.size, dtype=bool)
        return NonCases(nothing, nothing)
    surely = column.parse(_matches, _NO_CASE)
    in_longer_label = column.parse(_matches, _HOLDS_NO_CASE)
    perhaps = in_longer_label
    if column.mentions(headers.STATUS):
        surely = surely | (in_longer_label & ~column.parse(_matches, _DENIED))
        perhaps = perhaps | column.parse(_matches, _PERHAPS_NO_CASE)
    if column.mentions(headers.CLASSIFICATION):
        perhaps = perhaps | ~(column.parse(_matches, _KIND_OF_CASE) | column.parse(parse_unknowns))

    answers = column.parse(parse_answers)
    if answers.yes.any() and (answers.either | column.parse(parse_unknowns)).all():
        if _IS_CASE.fullmatch("_".join(headers.words(column.name))):
            surely = surely | answers.no
        elif column.key in ("confirmed", "positive"):
            perhaps = perhaps | answers.no
    return NonCases(surely[column.codes], perhaps[column.codes])


def incomplete(column: Column) -> Flags:
    """Flag the rows whose counts `column` calls incomplete, in words or by a yes or no."""
    if len(column.spellings) > _MOST_KINDS:
        return np.zeros(column.size, dtype=bool)
    answers = column.parse(parse_answers)
    said = np.array([headers.mentions(text, headers.INCOMPLETE) for text in column.spellings])
    if column.mentions(headers.INCOMPLETE) and column.distinct <= 2:
        said |= answers.yes | (column.spellings == "*")
    if column.mentions(headers.COMPLETE):
        said |= answers.no
    return said[column.codes]
