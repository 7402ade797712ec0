"""The headers by which a column is recognised, in the form that `term` gives them."""

import re
import unicodedata
from functools import lru_cache


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Italian, German, French, Spanish, Portuguese and Dutch, as `fold` writes them; and English variants.
_TRANSLATIONS = {
    "date": "data datum fecha meldedatum",
    "day": "giorno tag jour dia dag",
    "week": "settimana woche semaine semana wk kw epiweek isoweek mmwrweek yearweek yearwk weeknum "
    "kalenderwoche meldewoche weeknummer weeknr jaarweek",
    "month": "mese monat mois mes maand",
    "year": "anno jahr annee ano anio jaar yr epiyear isoyear mmwryear meldejahr",
    "season": "stagione saison temporada epoca seizoen",
    "generation": "generazione generacion geracao generatie",
    "generations": "generazioni generationen generaciones geracoes generaties",
    "onset": "onsets esordio esordi insorgenza erkrankungsbeginn symptombeginn inicio",
    "case": "caso fall geval casus",
    "cases": "casi casos cas falle faelle gevallen fallzahl fallzahlen positivi contagi contagios infezioni "
    "infektionen erkrankungen besmettingen meldingen",
    "new_cases": "neuinfektionen neuerkrankungen",
    "case_id": "fallnummer fallnr fallid",
    "patient": "paziente paciente",
    "person": "persona personne pessoa persoon",
    "count": "anzahl aantal conteggio conteo contagem effectif",
    "number": "numero nombre nummer",
    "frequency": "frequenza haufigkeit haeufigkeit frequence frecuencia frequencia frequentie",
    "confirmed": "confermati bestatigte confirmes confirmados bevestigde",
    "new": "nuovi neue neu nuevos nouveaux novos nieuwe nieuw giornalieri diarios",
    "cumulative": "cumulativi cumulativo cumulati cumulato kumulativ kumulative kumuliert kumulierte cumule "
    "cumules cumulatif acumulados acumulado cumulatief cumulatieve",
    "local": "locali locale lokal lokale locaux locales locais lokaal autoctoni autoctono autoctonos autoctones "
    "autochtone autochtones autochthon autochthone autochtoon inland einheimisch einheimische binnenlands",
    "imported": "import imports importation importations importati importato importazione importiert "
    "importierte importe importes importees importados importado geimporteerd geimporteerde eingeschleppt",
    "travel": "introduced traveller travellers traveler travelers abroad overseas foreign viaggio viaggi estero reise "
    "reiseassoziiert ausland voyage etranger viaje viajeros extranjero viagem reis buitenland",
    "deaths": "decessi deceduti morti todesfalle todesfaelle tote verstorbene deces morts muertes fallecidos "
    "defunciones obitos mortes sterfgevallen overleden doden overlijdens",
    "tests": "tamponi pruebas testes testen",
    "age": "eta alter edad idade leeftijd",
    "latitude": "latitudine latitud breitengrad breedtegraad",
    "longitude": "longitudine longitud langengrad lengtegraad lon lng",
    "population": "popolazione bevolkerung einwohner poblacion populacao bevolking inwoners",
    "code": "codice codigo postcode plz",
    "name": "nome nom naam",
    "outbreak": "focolaio epidemia ausbruch foyer epidemie flambee brote surto uitbraak",
    "chain": "catena kette infektionskette chaine cadena cadeia keten",
    "cluster": "conglomerado aglomerado grappe",
    "chains": "catene ketten chaines cadenas cadeias ketens",
    "outbreaks": "focolai ausbruche foyers brotes surtos uitbraken",
    "extent": "dimensione dimensioni ampiezza grosse groesse umfang taille tamano tamanho grootte omvang",
    "chain_size": "clustergrosse clustergroesse kettengrosse kettengroesse ausbruchsgrosse ausbruchsgroesse "
    "clustergrootte ketengrootte uitbraakgrootte",
    "infector": "infettore infettante contagiante untore infecteur contaminateur infectante infetante "
    "contagiador transmisor transmissor ubertrager uebertrager infizierer infizierender ansteckender "
    "besmetter infecteerder transmitter",
    "infectee": "infettato contagiato infizierter infizierte infiziert angesteckt angesteckter infecte "
    "contamine infectado infetado contagiado besmet besmette geinfecteerde geinfecteerd",
    "source": "fonte quelle infektionsquelle ansteckungsquelle fuente bron",
    "index_case": "indexfall indexgeval",
    "index": "indice",
    "which": "davon cui dont cuales quais waarvan",
    "secondary": "secondario secundario secundair secondari secondaires secundarios secundaire sekundare sekundaere",
    "offspring": "folgefalle folgefaelle sekundarfalle sekundaerfaelle nachkommen discendenti descendants "
    "descendientes descendentes nakomelingen",
}
_ENGLISH = {word: english for english, words in _TRANSLATIONS.items() for word in words.split()}
_WHOLE_HEADERS = {"se": "week", "sem": "week", "sett": "week", "cas_source": "source_case"}
_WHOLE_HEADERS |= {"cas_index": "index_case", "cas_secondaire": "secondary_case"}
_COMPOUND = re.compile(r"(import|inland|ausland|reise|lokal|neu)s?(falle|faelle|gevallen|infektionen)")
_BY = _set("by da von durch par por door")
_GLUE = _BY | _set("of the di del della dei de du des d la l do dos der van from in im aus dem uit het")

DATE = _set("date dates dt onset timestamp")
GENERATION = _set("generation generations gen g")
DAY = _set("day days")
WEEK = _set("week weeks")
PERIOD = _set("t time step period month year")
TIME = DATE | GENERATION | DAY | WEEK | PERIOD
MMWR = _set("mmwr mmwrweek cdc")
STARTING = _set("start starting starts begin beginning commencing")
ENDING = _set("end ending ended ends weekend weekending weekendingdate enddate")
VERSION = _set("version issue revision vintage release snapshot")
REPORTED = VERSION | _set(
    "report reported reporting notification notified confirmation confirmed sample diagnosis diagnosed entered "
    "received published asof notifica notificacion notificacao meldung declaration signalement"
)

CASES = _set("cases count counts incidence infections infected")
COUNT = CASES | _set("n i z total totals number value confirm confirmed frequency freq individuals")
ILLNESS = _set("case cases incidence infections infected confirmed onset deaths notified notifications")
NEW = _set("new daily weekly incidence incident")
CUMULATIVE = _set("cum cumul cumulative cumulated cumsum running")
TOTAL = _set("total totals totale totali totales totaal sum summe gesamt insgesamt grand_total overall all")
LOCAL = _set("local locally domestic autochthonous indigenous")
IMPORTED = _set("imported")
TRAVEL = _set("travel")
DESCRIPTIVE = _set("age id year month population pop weight height lat long latitude longitude code zip")
NOT_CASES = DESCRIPTIVE | _set(
    "rate ratio percent pct per share mean average avg smoothed death deaths died tests tested recovered"
)
WHOLE_OUTBREAK = _set("outbreak outbreak_id outbreak_name")
OUTBREAK = WHOLE_OUTBREAK | _set("epidemic series replicate chain chain_id cluster cluster_id")
GROUPING = _set("household family group tree site village famiglia haushalt menage hogar huishouden")
STATUS = _set("status classification class category definition def type result outcome")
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

KNOWN = frozenset().union(
    *(TIME, OUTBREAK, INFECTEE, CASE, INFECTOR, MAYBE_INFECTOR, INFECTIOUS, OFFSPRING, FREQUENCY),
    *(CHAIN_SIZE, SIZE, INDEX_CASES, FINISHED, _set("new_cases daily_cases cumulative_cases total_cases")),
    *(IMPORTED, _set("local season")),
)

_ID = _set("id no nr number code name identifier")
_NUMBER = _set("n no nr nb num number count")
_WHO = _ID | CASE_OR_COUNT | {"cases"}
_HOW_MANY = _NUMBER | CASES | NEW | _set("case confirmed acquired related associated transmission")
_CALENDAR = _NUMBER | MMWR | _set("epi iso calendar report reporting epidemiological epidemiologica")
_GROUP = _set("outbreak chain cluster")

# A header stands for a term if it has a word of each set, and no others than those of the last.
_PHRASES: list[tuple[str, list[frozenset[str]], frozenset[str]]] = [
    ("infector", [_set("infector")], _WHO | _set("presumed likely probable")),
    ("infectee", [_set("infectee")], _WHO),
    ("chain_size", [_GROUP, ANY_SIZE], _set("final total transmission")),
    ("offspring", [_set("offspring")], _NUMBER | {"cases"}),
    ("offspring", [_set("secondary"), _NUMBER | _set("cases infections")], _set("")),
    ("imported", [IMPORTED], _HOW_MANY | TRAVEL | _set("is which los")),
    ("travel", [TRAVEL], _HOW_MANY),
    ("local", [LOCAL], _HOW_MANY),
    ("week", [_set("week")], _CALENDAR | _set("year")),
    ("year", [_set("year")], _CALENDAR),
    ("season", [_set("season")], _set("flu influenza influenzale")),
    ("outbreak_id", [_set("outbreak"), _ID], _set("")),
    ("cluster_id", [_GROUP, _ID | {"transmission"}], _set("")),
    ("source_case", [_set("source"), _set("case id")], _set("")),
    ("index_case", [_set("index"), _set("case")], _set("id")),
    ("secondary_case", [_set("secondary"), _set("case")], _set("id")),
    ("new_cases", [NEW, _set("case")], _set("")),
    ("n_cases", [_set("n count"), _set("case")], _set("")),
    ("case_id", [CASE_OR_COUNT, _set("id")], _set("")),
    ("n_cases", [_NUMBER, _set("cases")], _set("")),
    ("n_chains", [_NUMBER, _set("chains clusters outbreaks")], _set("")),
]


@lru_cache(maxsize=1 << 12)
def fold(name: str) -> str:
    """A header without case, accents or punctuation: 'New Cases ' and 'newCases' give 'new_cases'."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", name)
    letters = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.sub(r"[\W_]+", "_", letters.casefold()).strip("_") or name


@lru_cache(maxsize=1 << 12)
def words(name: str) -> tuple[str, ...]:
    """The words of a header, in English where they are known."""
    folded = fold(name)
    parts = _COMPOUND.sub(r"\1_\2", _WHOLE_HEADERS.get(folded, folded)).split("_")
    return tuple("_".join(_ENGLISH.get(word, word) for word in parts).split("_"))


@lru_cache(maxsize=1 << 12)
def term(name: str) -> str:
    """What a header says: 'Casi importati' gives 'imported', and 'infector.case' gives 'infector'."""
    plain = "_".join(found := words(name))
    if plain in KNOWN:
        return plain
    if found[0] in ("infected", "infectee") and set(found[1:]) - _WHO in ({word} for word in _BY):
        return "infector"
    rest = set(found) - _GLUE
    for meaning, needed, allowed in _PHRASES:
        if all(rest & one for one in needed) and rest <= allowed.union(*needed):
            return meaning
    return plain


def mentions(name: str, among: frozenset[str]) -> bool:
    """Whether one of the words of a header is among these."""
    return not among.isdisjoint(words(name))
