"""Cells that say yes or no."""

import numpy as np

from gwbayes.data.labels import headers
from gwbayes.data.reading.values.cells import Flags, Texts, identifier

_YES = frozenset(
    [
        "1",
        "true",
        "t",
        "yes",
        "y",
        "x",
        "si",
        "sì",
        "sí",
        "ja",
        "j",
        "oui",
        "sim",
        "vero",
        "wahr",
        "vrai",
        "verdadero",
        "verdadeiro",
        "waar",
    ]
)
_NO = frozenset(
    ["0", "false", "f", "no", "n", "nein", "non", "nee", "não", "nao", "falso", "falsch", "faux", "onwaar"]
)


def parse_answers(spellings: Texts) -> tuple[Flags, Flags]:
    """Which spellings say yes, and which say no."""
    words = [identifier(text).casefold() for text in spellings]
    return np.array([word in _YES for word in words]), np.array([word in _NO for word in words])


def parse_origins(spellings: Texts) -> tuple[Flags, Flags]:
    """Which spellings say that a case was imported, and which that it was local."""
    terms = [headers.term(text) for text in spellings]
    imported = [term in headers.IMPORTED | headers.TRAVEL for term in terms]
    return np.array(imported), np.array([term in headers.LOCAL for term in terms])
