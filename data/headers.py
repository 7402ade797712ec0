"""The headers by which a column is recognised, in the form that `fold` gives them."""

from gwbayes.data.reading.values.cells import fold


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


DATE = _set("date dates data datum fecha dt onset timestamp")
GENERATION = _set("generation generations gen g generazione")
DAY = _set("day days giorno tag jour dia")
WEEK = _set("week weeks epiweek epi_week settimana woche semaine semana")
PERIOD = _set("t time step period month year")
TIME = DATE | GENERATION | DAY | WEEK | PERIOD

CASES = _set("cases casi casos cas falle faelle count counts incidence positivi infections infected")
COUNT = CASES | _set("n i z total totals number value confirm confirmed frequency freq anzahl individuals")
NEW = _set("new daily weekly incidence incident nuovi neue nuevos nouveaux")
CUMULATIVE = _set("cum cumul cumulative cumulated cumsum cumulativi kumulativ acumulados")
TOTAL = _set("total totals totale totali totaal sum summe gesamt insgesamt grand_total overall all")
LOCAL = _set("local locally domestic autochthonous indigenous")
NOT_CASES = _set(
    "age id year month population pop rate ratio percent pct per share mean average avg smoothed "
    "death deaths died tests tested recovered weight lat long latitude longitude code zip"
)
OUTBREAK = _set(
    "outbreak outbreak_id outbreak_name epidemic series replicate chain chain_id cluster cluster_id"
)
REMARK = _set("note notes comment comments remark remarks")

INFECTEE = _set("to infectee infectee_id target child recipient contact infected secondary_case")
CASE = _set("id case case_id caseid case_no case_number patient patient_id person person_id individual")
INFECTOR = _set(
    "infector infector_id infectorid infected_by infectedby source_case source_id parent_id ancestor"
)
MAYBE_INFECTOR = _set("from source parent donor")
INFECTIOUS = _set("infectious still_infectious ongoing censored")

OFFSPRING = _set(
    "offspring n_offspring num_offspring number_of_offspring offspring_count offspring_number j "
    "secondary secondary_cases secondary_infections n_secondary number_of_secondary_cases"
)
FREQUENCY = COUNT | _set(
    "parents chains clusters outbreaks n_cases n_chains number_of_cases number_of_chains"
)
CHAIN_SIZE = _set("chain_size chain_sizes cluster_size cluster_sizes final_size outbreak_size")
SIZE = _set("size sizes")
INDEX_CASES = _set("index_cases n_index n_index_cases primary_cases introductions")
FINISHED = _set("finished complete completed ended extinct")

KNOWN = frozenset().union(
    *(TIME, OUTBREAK, INFECTEE, CASE, INFECTOR, MAYBE_INFECTOR, INFECTIOUS, OFFSPRING, FREQUENCY),
    *(CHAIN_SIZE, SIZE, INDEX_CASES, FINISHED, _set("new_cases daily_cases cumulative_cases total_cases")),
)


def mentions(name: str, words: frozenset[str]) -> bool:
    """Whether one of the words of a header is among `words`."""
    return not words.isdisjoint(fold(name).split("_"))
