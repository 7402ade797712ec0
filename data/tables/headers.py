"""What a header says of its column. The sets hold English words, into which `words` and `term` translate."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from gwbayes.data.tables.vocabulary import ENGLISH, WHOLE_HEADERS


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DATE = _set("date dates dt onset timestamp")
GENERATION = _set("generation generations gen g")
DAY = _set("day days")
WEEK = _set("week weeks")
PERIOD = _set("t time step period month year")
TIME = DATE | GENERATION | DAY | WEEK | PERIOD
STARTING = _set("start starting starts begin beginning commencing inicio")
ENDING = _set("end ending ended ends until final weekend weekending weekendingdate enddate")
VERSION = _set("version issue revision vintage release snapshot")
REPORTED = VERSION | _set(
    "report reported reporting notification notified confirmation confirmed sample diagnosis diagnosed entered "
    "received published asof meldedatum"
)

CASES = _set("cases count counts incidence infections infected")
COUNT = CASES | _set("n i z total totals number value confirm confirmed frequency freq individuals")
ILLNESS = _set("case cases incidence infections infected confirmed onset deaths notified notifications")
OUTCOMES = _set("death deaths admissions hospitalizations")
NEW = _set("new daily weekly incidence incident")
CUMULATIVE = _set("cum cumul cumulative cumulated cumsum running")
ROLLING = _set("rolling moving trailing smoothed")
TOTAL = _set("total totals totale totali totales totaal sum summe gesamt insgesamt grand_total overall all")
AVERAGE = _set("mean average avg median")
SHARE = _set("percent percentage pct share proportion")
LOCAL = _set("local locally domestic autochthonous indigenous")
IMPORTED = _set("imported")
TRAVEL = _set("travel")
POPULATION = _set("population pop")
DESCRIPTIVE = POPULATION | _set("age id year month weight height lat long latitude longitude code zip")
NOT_CASES = (
    DESCRIPTIVE | AVERAGE | SHARE | _set("rate ratio per smoothed death deaths died tests tested recovered")
)
WHOLE_OUTBREAK = _set("outbreak outbreak_id outbreak_name")
OUTBREAK = WHOLE_OUTBREAK | _set("epidemic series replicate chain chain_id cluster cluster_id")
GROUPING = _set("household family group tree site village")
CLASSIFICATION = _set("classification definition def")
STATUS = CLASSIFICATION | _set("status class category type result outcome")
INCOMPLETE = _set("incomplete provisional preliminary partial pending delay delayed lag")
COMPLETE = _set("complete completed final finalised finalized")
REMARK = _set("note notes comment comments remark remarks")

INFECTEE = _set("to infectee target child recipient contact infected secondary_case")
CASE_OR_COUNT = _set("case patient person individual")
CASE = CASE_OR_COUNT | _set("id case_id caseid case_no case_number patient_id person_id")
INFECTOR = _set("infector infectorid infectedby source_case source_id parent_id ancestor")
FROM = _set("from von da de van desde origen origine origem index indice")
TO = _set("to nach an a vers naar para hacia destino destinazione kontakt contatto contacto contato contact")
MAYBE_INFECTOR = _set("from source parent donor index_case primary_case")
INFECTIOUS = _set("infectious still_infectious ongoing censored")

OFFSPRING = _set("offspring j secondary")
FREQUENCY = COUNT | _set("parents chains clusters outbreaks n_cases n_chains")
CHAIN_SIZE = _set("chain_size final_size")
SIZE = _set("size sizes")
ANY_SIZE = SIZE | _set("extent")  # Abroad, the word is also that for a patient's height.
INDEX_CASES = _set("index_cases n_index n_index_cases primary_cases introductions")
FINISHED = _set("finished complete completed ended extinct")

KNOWN = (
    TIME
    | OUTBREAK
    | INFECTEE
    | CASE
    | INFECTOR
    | MAYBE_INFECTOR
    | INFECTIOUS
    | OFFSPRING
    | FREQUENCY
    | CHAIN_SIZE
    | SIZE
    | INDEX_CASES
    | FINISHED
    | IMPORTED
    | _set("new_cases daily_cases cumulative_cases total_cases local season")
)

_COMPOUND = re.compile(r"(import|inland|ausland|reise|lokal|neu)s?(falle|faelle|gevallen|infektionen)")
_BY = _set("by da von durch par por door")
_GLUE = _BY | _set("of the di del della dei de du des d la l do dos der van from in im aus dem uit het")
_ID = _set("id no nr number code name identifier")
_NUMBER = _set("n no nr nb num number count")
_WHO = _ID | CASE_OR_COUNT | {"cases"}
_HOW_MANY = _NUMBER | CASES | NEW | _set("case confirmed acquired related associated transmission")
_CALENDAR = _NUMBER | _set("mmwr cdc epi iso calendar report reporting epidemiological epidemiologica")
_GROUP = _set("outbreak chain cluster")


class _Phrase(NamedTuple):
    """A header stands for `term` if it has a word of each set in `needed`, and no others but `optional` ones."""

    term: str
    needed: list[frozenset[str]]
    optional: frozenset[str] = frozenset()

    def fits(self, found: set[str]) -> bool:
        has_each = all(found & choices for choices in self.needed)
        return has_each and found <= self.optional.union(*self.needed)


_PHRASES = [
    _Phrase("infector", [_set("infector")], _WHO | _set("presumed likely probable")),
    _Phrase("infectee", [_set("infectee")], _WHO),
    _Phrase("chain_size", [_GROUP, ANY_SIZE], _set("final total transmission")),
    _Phrase("offspring", [_set("offspring")], _NUMBER | {"cases"}),
    _Phrase("offspring", [_set("secondary"), _NUMBER | _set("cases infections")]),
    _Phrase("imported", [IMPORTED], _HOW_MANY | TRAVEL | _set("is which los")),
    _Phrase("travel", [TRAVEL], _HOW_MANY),
    _Phrase("local", [LOCAL], _HOW_MANY),
    _Phrase("week", [_set("week")], _CALENDAR | _set("year")),
    _Phrase("year", [_set("year")], _CALENDAR),
    _Phrase("season", [_set("season")], _set("flu influenza influenzale")),
    _Phrase("outbreak_id", [_set("outbreak"), _ID]),
    _Phrase("cluster_id", [_GROUP, _ID | {"transmission"}]),
    _Phrase("source_case", [_set("source"), _set("case id")]),
    _Phrase("index_case", [_set("index"), _set("case")], _set("id")),
    _Phrase("index_cases", [_set("index"), _set("cases")], _NUMBER),
    _Phrase("secondary_case", [_set("secondary"), _set("case")], _set("id")),
    _Phrase("new_cases", [NEW, _set("case")]),
    _Phrase("n_cases", [_set("n count"), _set("case")]),
    _Phrase("case_id", [CASE_OR_COUNT, _set("id")]),
    _Phrase("n_cases", [_NUMBER, _set("cases")]),
    _Phrase("n_chains", [_NUMBER, _set("chains clusters outbreaks")]),
]


@lru_cache(maxsize=1 << 12)
def fold(name: str) -> str:
    """Return a header without case, accents or punctuation: 'New Cases ' and 'newCases' give 'new_cases'."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", name)
    decomposed = unicodedata.normalize("NFKD", parted)
    letters = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_") or parted


@lru_cache(maxsize=1 << 12)
def words(name: str) -> tuple[str, ...]:
    """Return the words of a header, in English where they are known."""
    folded = fold(name)
    folded = WHOLE_HEADERS.get(folded, folded)
    found: list[str] = []
    for word in _COMPOUND.sub(r"\1_\2", folded).split("_"):
        found += ENGLISH.get(word, word).split("_")
    return tuple(found)


@lru_cache(maxsize=1 << 12)
def term(name: str) -> str:
    """Return what a header says: 'Casi importati' gives 'imported', and 'infector.case' gives 'infector'."""
    found = words(name)
    plain = "_".join(found)
    if plain in KNOWN:
        return plain
    if _says_infected_by(found):
        return "infector"
    for phrase in _PHRASES:
        if phrase.fits(set(found) - _GLUE):
            return phrase.term
    return plain


def _says_infected_by(found: tuple[str, ...]) -> bool:
    rest = set(found[1:]) - _WHO
    return found[0] in ("infected", "infectee") and len(rest) == 1 and rest <= _BY


def mentions(name: str, among: frozenset[str]) -> bool:
    """Tell whether a word of a header, as written or in English, is among these."""
    return not among.isdisjoint([*words(name), *fold(name).split("_")])
