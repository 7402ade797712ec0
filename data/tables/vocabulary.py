"""The words of headers in the languages that are understood, each under the English word that it stands for.

Words are written as `headers.fold` gives them: in lower case and without accents.
"""

# The six groups of an entry are Italian, German, French, Spanish, Portuguese and Dutch. A dash stands where a language
# has no single word, or only one that commonly means something else in a header.
TRANSLATIONS = {
    # Times
    "date": "data | datum meldedatum | date | fecha | data | datum",
    "day": "giorno | tag | jour | dia | dia | dag",
    "week": "settimana | woche kw kalenderwoche meldewoche | semaine | semana | semana | weeknummer weeknr jaarweek",
    "month": "mese | monat | mois | mes | mes | maand",
    "year": "anno | jahr meldejahr | annee | ano anio | ano | jaar",
    "season": "stagione | saison | saison | temporada | epoca | seizoen",
    "period": "periodo | zeitraum | periode | periodo | periodo | periode",
    "generation": "generazione | generation | generation | generacion | geracao | generatie",
    "generations": "generazioni | generationen | generations | generaciones | geracoes | generaties",
    "onset": "esordio esordi insorgenza | erkrankungsbeginn symptombeginn | apparition | inicio | inicio "
    "| ziektedag ziektebegin",
    "start": "inizio | beginn anfang wochenbeginn wochenanfang | debut | comienzo | comeco | begindatum weekbegin",
    "end": "fine | ende wochenende enddatum | fin | fin | fim | einde eind einddatum weekeinde",
    "version": "versione aggiornamento | stand datenstand | version | version | versao | versie",
    "report": "notifica segnalazione | meldung | declaration signalement | notificacion | notificacao "
    "| melding rapportage",
    # What is counted
    "case": "caso | fall | - | caso | caso | geval casus",
    "cases": "casi positivi contagi infezioni | falle faelle fallzahl fallzahlen infektionen erkrankungen | cas "
    "| casos contagios | casos | gevallen besmettingen meldingen",
    "new_cases": "- | neuinfektionen neuerkrankungen | - | - | - | -",
    "case_id": "- | fallnummer fallnr fallid | - | - | - | -",
    "patient": "paziente | patient | patient | paciente | paciente | patient",
    "person": "persona | person | personne | persona | pessoa | persoon",
    "count": "conteggio | anzahl | effectif | conteo | contagem | aantal",
    "number": "numero | nummer | nombre | numero | numero | nummer",
    "frequency": "frequenza | haufigkeit haeufigkeit | frequence | frecuencia | frequencia | frequentie",
    "confirmed": "confermati | bestatigte | confirmes | confirmados | confirmados | bevestigde",
    "new": "nuovi giornalieri | neue neu | nouveaux | nuevos diarios | novos | nieuwe nieuw",
    "cumulative": "cumulativi cumulativo cumulati cumulato | kumulativ kumulative kumuliert kumulierte "
    "| cumule cumules cumulatif | acumulados acumulado | acumulados | cumulatief cumulatieve",
    "rolling": "mobile | gleitend gleitende gleitender | glissant glissante | movil | movel "
    "| voortschrijdend voortschrijdende",
    "local": "locali locale autoctoni autoctono | lokal lokale autochthon autochthone inland einheimisch einheimische "
    "| locaux autochtone autochtones | locales autoctonos | locais autoctones | lokaal autochtoon binnenlands",
    "imported": "importati importato importazione | importiert importierte eingeschleppt | importe importes importees "
    "| importados importado | importados | geimporteerd geimporteerde",
    "travel": "viaggio viaggi estero | reise reiseassoziiert ausland | voyage etranger | viaje viajeros extranjero "
    "| viagem | reis buitenland",
    "which": "cui | davon | dont | cuales | quais | waarvan",
    # Other numbers
    "deaths": "decessi deceduti morti | todesfalle todesfaelle tote verstorbene | deces morts "
    "| muertes fallecidos defunciones | obitos mortes | sterfgevallen overleden doden overlijdens",
    "admissions": "ricoveri ospedalizzazioni | hospitalisierungen einweisungen | hospitalisations "
    "| ingresos hospitalizaciones | internacoes internamentos | opnames ziekenhuisopnames",
    "recovered": "guariti | genesene genesen | gueris | recuperados | recuperados | hersteld",
    "tests": "tamponi | tests | tests | pruebas | testes | testen",
    "rate": "tasso | rate | taux | tasa | taxa | verhouding",
    "percent": "percentuale | prozent anteil | pourcentage | porcentaje | percentagem porcentagem | procent",
    "mean": "media | mittelwert durchschnitt | moyenne | promedio | media | gemiddelde",
    "age": "eta | alter | age | edad | idade | leeftijd",
    "latitude": "latitudine | breitengrad | latitude | latitud | latitude | breedtegraad",
    "longitude": "longitudine | langengrad | longitude | longitud | longitude | lengtegraad",
    "population": "popolazione | bevolkerung bevoelkerung einwohner | population | poblacion | populacao "
    "| bevolking inwoners populatie",
    "code": "codice | plz | code | codigo | codigo | postcode",
    "name": "nome | name | nom | - | nome | naam",
    # Marks of rows
    "status": "stato | status | statut etat | estado | estado situacao | status",
    "classification": "classificazione | klassifikation klassifizierung falldefinition | classement | clasificacion "
    "| classificacao | classificatie",
    "result": "esito risultato | ergebnis befund | resultat | resultado | resultado | uitslag resultaat",
    "provisional": "provvisorio provvisori incompleto | vorlaufig vorlaeufig unvollstandig | provisoire provisoires "
    "incomplet | preliminar incompleto | provisorio provisorios | voorlopig onvolledig",
    "complete": "completo definitivo | vollstandig endgultig | complet definitif | completo | completo "
    "| volledig definitief",
    "note": "nota | bemerkung anmerkung kommentar hinweis | remarque commentaire | notas observaciones comentario "
    "| observacao observacoes | opmerking opmerkingen toelichting",
    # Outbreaks and chains
    "outbreak": "focolaio epidemia | ausbruch | foyer epidemie flambee | brote | surto | uitbraak",
    "outbreaks": "focolai | ausbruche | foyers | brotes | surtos | uitbraken",
    "chain": "catena | kette infektionskette | chaine | cadena | cadeia | keten",
    "chains": "catene | ketten | chaines | cadenas | cadeias | ketens",
    "cluster": "cluster | cluster | grappe | conglomerado | aglomerado | cluster",
    "household": "famiglia | haushalt | menage | hogar | domicilio | huishouden",
    "extent": "dimensione dimensioni ampiezza | grosse groesse umfang | taille | tamano | tamanho | grootte omvang",
    "chain_size": "- | clustergrosse clustergroesse kettengrosse kettengroesse ausbruchsgrosse ausbruchsgroesse "
    "| - | - | - | clustergrootte ketengrootte uitbraakgrootte",
    "finished": "concluso conclusa terminato | beendet abgeschlossen | termine terminee | terminado finalizado "
    "| encerrado concluido | afgelopen beeindigd",
    # Who infected whom
    "infector": "infettore infettante contagiante untore | ubertrager uebertrager infizierer infizierender "
    "ansteckender | infecteur contaminateur | infectante contagiador transmisor | infetante transmissor "
    "| besmetter infecteerder",
    "infectee": "infettato contagiato | infizierter infizierte infiziert angesteckt angesteckter | infecte contamine "
    "| infectado contagiado | infetado | besmet besmette geinfecteerde geinfecteerd",
    "infectious": "contagioso infettivo | infektios infektioes ansteckend | contagieux | contagioso infeccioso "
    "| infeccioso | besmettelijk",
    "source": "fonte | quelle infektionsquelle ansteckungsquelle | source | fuente | fonte | bron",
    "index": "indice | index | index | indice | indice | index",
    "index_case": "- | indexfall | - | - | - | indexgeval",
    "index_cases": "- | indexfalle indexfaelle | - | - | - | indexgevallen",
    "secondary": "secondario secondari | sekundare sekundaere | secondaires | secundario secundarios | secundarios "
    "| secundair secundaire",
    "offspring": "discendenti | folgefalle folgefaelle sekundarfalle sekundaerfaelle nachkommen | descendants "
    "| descendientes | descendentes | nakomelingen",
}

ENGLISH_VARIANTS = {
    "week": "wk epiweek isoweek mmwrweek yearweek yearwk weeknum",
    "year": "yr epiyear isoyear mmwryear",
    "onset": "onsets",
    "imported": "import imports importation importations",
    "travel": "introduced traveller travellers traveler travelers abroad overseas foreign",
    "longitude": "lon lng",
    "infector": "transmitter",
}

# These mean what they do only as a whole header.
WHOLE_HEADERS = {
    "se": "week",
    "sem": "week",
    "sett": "week",
    "cas_source": "source_case",
    "cas_index": "index_case",
    "cas_secondaire": "secondary_case",
}


def _english_by_word() -> dict[str, str]:
    english = {}
    for meaning, words in [*TRANSLATIONS.items(), *ENGLISH_VARIANTS.items()]:
        for word in words.split():
            if word.isalpha() and word not in TRANSLATIONS:
                english[word] = meaning
    return english


ENGLISH = _english_by_word()
