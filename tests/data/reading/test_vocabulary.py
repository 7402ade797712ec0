"""Each list of header words holds in every language that the manual names."""

import pytest

from gwbayes.data.tables import headers

# Italian, German, French, Spanish, Portuguese and Dutch.
HEADERS = {
    "DATE": "Data, Datum, Date, Fecha, Data, Datum",
    "GENERATION": "Generazione, Generation, Génération, Generación, Geração, Generatie",
    "DAY": "Giorno, Tag, Jour, Día, Dia, Dag",
    "WEEK": "Settimana, Woche, Semaine, Semana, Semana, Weeknummer",
    "PERIOD": "Anno, Monat, Période, Año, Mês, Jaar",
    "TIME": "Giorno, Jahr, Mois, Fecha, Semana, Dag",
    "STARTING": "Inizio settimana, Wochenbeginn, Début de semaine, Inicio de semana, Início da semana, Begindatum",
    "ENDING": "Fine settimana, Ende der Woche, Date de fin, Fecha final, Fim da semana, Einddatum",
    "VERSION": "Versione, Datenstand, Version, Versión, Versão, Versie",
    "REPORTED": "Data notifica, Meldedatum, Déclaration, Fecha notificación, Data notificação, Datum melding",
    "CASES": "Casi, Fälle, Cas, Casos, Casos, Gevallen",
    "COUNT": "Numero, Anzahl, Nombre, Conteo, Contagem, Aantal",
    "ILLNESS": "Contagi, Erkrankungen, Décès, Confirmados, Óbitos, Besmettingen",
    "OUTCOMES": "Ricoveri, Todesfälle, Hospitalisations, Ingresos, Internações, Ziekenhuisopnames",
    "NEW": "Nuovi casi, Neue Fälle, Nouveaux cas, Casos nuevos, Novos casos, Nieuwe gevallen",
    "CUMULATIVE": "Casi cumulativi, Fälle kumuliert, Cas cumulés, Acumulados, Casos acumulados, Cumulatief",
    "ROLLING": "Somma mobile, Gleitende Summe, Somme glissante, Suma móvil, Soma móvel, Voortschrijdend",
    "TOTAL": "Totale, Gesamt, Total, Totales, Total, Totaal",
    "AVERAGE": "Media, Mittelwert, Moyenne, Promedio, Média, Gemiddelde",
    "SHARE": "Percentuale, Anteil, Pourcentage, Porcentaje, Percentagem, Procent",
    "LOCAL": "Autoctoni, Einheimisch, Autochtones, Locales, Locais, Lokaal",
    "IMPORTED": "Importati, Importiert, Importés, Importados, Importados, Geïmporteerd",
    "TRAVEL": "Viaggio, Ausland, Voyage, Viaje, Viagem, Buitenland",
    "POPULATION": "Popolazione, Bevölkerung, Population, Población, População, Populatie",
    "DESCRIPTIVE": "Età, Alter, Âge, Edad, Idade, Leeftijd",
    "NOT_CASES": "Guariti, Todesfälle, Taux, Tasa, Testes, Overleden",
    "WHOLE_OUTBREAK": "Focolaio, Ausbruch, Foyer, Brote, Surto, Uitbraak",
    "OUTBREAK": "Catena, Infektionskette, Chaîne, Cadena, Cadeia, Keten",
    "GROUPING": "Famiglia, Haushalt, Ménage, Hogar, Domicílio, Huishouden",
    "CLASSIFICATION": "Classificazione, Falldefinition, Classement, Clasificación, Classificação, Classificatie",
    "STATUS": "Esito, Befund, Statut, Estado, Situação, Uitslag",
    "INCOMPLETE": "Provvisorio, Vorläufig, Provisoire, Preliminar, Provisório, Voorlopig",
    "COMPLETE": "Definitivo, Vollständig, Définitif, Completo, Completo, Volledig",
    "REMARK": "Nota, Bemerkung, Remarque, Observaciones, Observação, Opmerking",
    "INFECTEE": "Contagiato, Infizierter, Contaminé, Infectado, Infetado, Geïnfecteerde",
    "CASE_OR_COUNT": "Paziente, Fall, Personne, Caso, Pessoa, Geval",
    "CASE": "ID caso, Fallnummer, Patient, Paciente, ID do caso, Persoon",
    "INFECTOR": "Infettato da, Infiziert durch, Contaminé par, Contagiado por, Transmissor, Besmet door",
    "FROM": "Da, Von, De, Desde, Origem, Van",
    "TO": "A, Nach, Vers, Hacia, Para, Naar",
    "MAYBE_INFECTOR": "Fonte, Infektionsquelle, Cas index, Fuente, Caso índice, Bron",
    "INFECTIOUS": "Contagioso, Infektiös, Contagieux, Infeccioso, Infeccioso, Besmettelijk",
    "OFFSPRING": "Casi secondari, Folgefälle, Descendants, Casos secundarios, Descendentes, Secundaire gevallen",
    "FREQUENCY": "Frequenza, Häufigkeit, Effectif, Frecuencia, Número de surtos, Aantal ketens",
    "CHAIN_SIZE": "Dimensione catena, Clustergröße, Taille du foyer, Tamaño del brote, Tamanho do surto, Ketengrootte",
    "ANY_SIZE": "Dimensione, Größe, Taille, Tamaño, Tamanho, Grootte",
    "INDEX_CASES": "Casi indice, Indexfälle, Nombre de cas index, Casos índice, Casos índice, Indexgevallen",
    "FINISHED": "Concluso, Beendet, Terminé, Finalizado, Encerrado, Afgelopen",
}
ONLY_PARTS_OR_UNIONS = {"SIZE", "KNOWN"}


@pytest.mark.parametrize("name", HEADERS)
def test_a_list_knows_its_header_in_each_language(name):
    known = getattr(headers, name)
    found = HEADERS[name].split(", ")
    assert len(found) == 6
    assert [one for one in found if headers.term(one) not in known and not headers.mentions(one, known)] == []


def test_no_list_is_left_out():
    lists = {name for name, value in vars(headers).items() if isinstance(value, frozenset) and name[0] != "_"}
    assert lists - ONLY_PARTS_OR_UNIONS == set(HEADERS)
