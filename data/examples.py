"""Small data sets that ship with the library."""

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.notes import SourceNote, SourceNoteKind
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals

_SARDINIA = (
    "Daily COVID-19 cases in Sardinia, reconstructed from the published estimates in Cannas, Guindani and "
    "Piras, 'Nonparametric Bayesian analysis for the Galton-Watson process'.",
    SourceNote(
        SourceNoteKind.PER_ROW,
        "One day is taken as one generation, as in that paper, so m is growth per day and not a reproduction "
        "number.",
    ),
)
_EBOLA = ("Ebola in Conakry, Guinea, 2014: Faye et al. (2015), as analysed by Althaus (2015).",)

EXAMPLES: dict[str, tuple[Data, tuple[str, ...]]] = {
    "sardinia-wave-1": (GenerationTotals([1, 2, 2, 1, 4, 4, 3, 7, 5, 6]), _SARDINIA),
    "sardinia-wave-2": (GenerationTotals([1, 2, 2, 3, 2, 4, 13, 12, 16, 17]), _SARDINIA),
    "ebola": (
        OffspringCounts.from_frequencies({0: 109, 1: 16, 2: 9, 3: 5, 4: 5, 5: 2, 8: 1, 9: 3, 14: 1, 17: 1}),
        _EBOLA,
    ),
}


def example(name: str) -> Data:
    """Load a bundled data set. Its credit is in ``.source.notes``.

    Parameters
    ----------
    name
        ``"sardinia-wave-1"`` or ``"sardinia-wave-2"``: ten daily COVID-19 totals, reconstructed from the
        published estimates of Cannas, Guindani and Piras. ``"ebola"``: the offspring of 152 cases in
        Conakry, 2014 (Faye et al. 2015; Althaus 2015).
    """
    if name not in EXAMPLES:
        raise InputError(f"There is no example called {name!r}. Choose from {', '.join(EXAMPLES)}.")
    data, notes = EXAMPLES[name]
    return data.with_source(Source(name, notes))
