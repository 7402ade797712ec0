"""Imports, running totals, and headers that the values contradict."""

from itertools import accumulate

import numpy as np
import pandas as pd
import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read


def daily(header, *columns):
    rows = [",".join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *(f"2021-03-{day:02},{row}" for day, row in enumerate(rows, 1))])


@pytest.mark.parametrize(
    "header",
    [
        *(
            "date,Local cases,Imported cases",
            "data,casi_locali,casi_importati",
            "Datum,autochthon,importiert",
        ),
        *("date,cas autochtones,cas importés", "fecha,autóctonos,importados", "data,locais,importados"),
        *(
            "datum,lokaal,geïmporteerd",
            "date,locally_acquired,travel_related",
            "date,domestic,n_imports",
            "Datum,Inlandsfälle,Importfälle",
            "date,local,from_abroad",
            "date,secondary,imported",
        ),
    ],
)
def test_imports_beside_local_cases_need_no_option(parse, header):
    data = parse(daily(header, [1, 2, 1], [3, 0, 2]))
    assert (data.totals.tolist(), data.imports[0].tolist(), data.cautions) == ([4, 2, 3], [3, 0, 2], ())


@pytest.mark.parametrize(
    "content",
    [
        daily("date,local,imported,total", [1, 2], [3, 1], [4, 3]),
        daily("data,casi,di cui importati", [4, 3], [3, 1]),
        daily("date,total,imported", [4, 3], [3, 1]),
        daily("date,cases,imported", [1, 2], [3, 1]),
        "day,origin,cases\n1,local,1\n1,imported,3\n2,local,2\n2,imported,1",
        "day,imported,cases\n1,0,1\n1,1,3\n2,0,2\n2,1,1",
        "id,day,importato\n1,1,no\n2,1,sì\n3,1,sì\n4,1,sì\n5,2,no\n6,2,no\n7,2,sì",
        "id,day,type\n1,1,Local\n2,1,Imported\n3,1,Imported\n4,1,Imported\n5,2,Local\n6,2,Local\n7,2,Imported",
        "onset,imported\n"
        + "".join(f"2021-03-0{day},{mark}\n" for day, mark in zip("1111222", "0111001", strict=True)),
    ],
)
def test_every_way_to_write_imports_gives_the_same_data(parse, content):
    data = parse(content)
    assert (data.totals.tolist(), data.imports[0].tolist(), data.cautions) == ([4, 3], [3, 1], ())


def test_imports_that_were_passed_over_get_a_caution(parse):
    assert "'imported'" in parse(daily("date,local,imported", [1, 2], [3, 1]), count="local").cautions[0]
    assert "'imported'" in parse("id,day,imported\n1,1,yes\n2,2,unknown\n3,2,no").cautions[0]


@pytest.mark.parametrize(
    "header", ["date,case", "data,caso", "Datum,Fall", "date,onset", "data,esordio", "date,patient"]
)
@pytest.mark.parametrize("counts", [[1, 2, 2, 5, 3, 1], [1, 3, 9, 12, 7, 2]])
def test_counts_under_the_header_of_a_line_list_are_counts(totals, header, counts):
    assert totals(daily(header, counts)) == counts
    assert totals(daily(header + ",deaths", counts, [0, 0, 1, 0, 1, 1])) == counts


@pytest.mark.parametrize("header", ["week,case", "day,onset", "generation,case"])
def test_so_are_those_beside_numbered_times(totals, header):
    assert totals(header + "\n1,1\n2,4\n3,4\n4,2") == [1, 4, 4, 2]


def test_counts_headed_case_in_several_places_are_no_line_list(readings):
    rows = [f"2021-03-0{day},{town},{n}" for town in "AB" for day, n in enumerate([2, 5, 5, 1], 1)]
    assert [4, 10, 10, 2] in [
        data.to_dict()["totals"] for data in readings("\n".join(["date,town,case", *rows]))
    ]


def test_rising_numbers_on_every_day_could_be_ids_or_counts(readings):
    assert [data.parents for data in readings(daily("date,case", range(1, 7)))] == [15, 5]


@pytest.mark.parametrize("header", ["case", "cas", "n", "caso"])
def test_ids_under_the_header_of_counts_are_ids(totals, header):
    rows = [f"{i},2021-03-0{day}" for i, day in enumerate([1, 2, 2, 3, 3, 3], 1)]
    assert totals("\n".join([f"{header},date", *rows])) == [1, 2, 3]


@pytest.mark.parametrize(
    ("header", "value"), [("lat", "45.1{}"), ("età", "3{}"), ("temp", "38.{}"), ("PLZ", "1011{}")]
)
def test_measurements_beside_dates_that_repeat_are_no_counts(parse, header, value):
    rows = [f"2021-03-0{day},{value.format(i)}" for i, day in enumerate([1, 2, 2, 3, 3, 3], 1)]
    data = parse("\n".join([f"onset,{header}", *rows]))
    assert (data.totals.tolist(), data.cautions) == ([1, 2, 3], ())
    assert header in " ".join(data.source.notes)


@pytest.mark.parametrize("header", ["data,nuovi_casi,totale_casi", "Datum,Fälle,Fälle kumuliert", "date,a,b"])
def test_new_cases_are_chosen_over_their_running_total(parse, header):
    data = parse(daily(header, new := [2, 1, 4, 3], accumulate(new)))
    assert (data.totals.tolist(), data.cautions) == (new, ())


@pytest.mark.parametrize(
    "new", [[2, 3, 6, 9, 7, -2, 5, 3, 1], [1, 4, 9, 30, 41, -6, 52, 33, 20, 24, -1, 11, 6, 7, 2, 1, 2, 1]]
)
def test_running_totals_that_were_revised_are_queried(readings, new):
    assert readings(daily("date,cases", accumulate(new)), after_empty="import")[0].totals.sum() == sum(new)


def test_growing_epidemics_are_seldom_queried_and_revised_totals_never_pass_unnoticed():
    def remark(values):
        try:
            return "caution" if read(pd.DataFrame({"day": range(20), "cases": values})).cautions else ""
        except InputError as error:
            return "refusal" if "hardly ever" in str(error) else ""

    rng, days = np.random.default_rng(1), np.arange(20)
    growing = [remark(rng.poisson(8 * 1.15**days) + 1) for _ in range(60)]
    assert growing.count("refusal") <= 3
    for _ in range(30):
        new = rng.poisson(2 + 20 * np.exp(-(((days - 8) / 4) ** 2)))
        new[rng.integers(5, 18)] = -2
        assert remark(new.cumsum())
