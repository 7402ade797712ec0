import pandas as pd
import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read, read_groups

SARS = [3, 5, 21, 40, 40, 23, 9, 2, 4, 10, 30, 50, 10, 3]


def test_sardinia_has_its_known_five_day_totals(shared_data):
    data = read(
        shared_data / "italy_regions_daily.csv",
        where={"denominazione_regione": "Sardegna"},
        end="2020-05-01",
        generation_time=5,
    )
    assert data.totals.tolist() == [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
    assert data.source.labels[:2] == ("2020-03-03", "2020-03-08")
    assert (data.source.name, data.source.generation_time) == ("italy_regions_daily.csv", 5)


def test_all_italian_regions_agree_with_a_pandas_resample(shared_data):
    path = shared_data / "italy_regions_daily.csv"
    regions = read_groups(
        path, "denominazione_regione", start="2020-09-01", end="2020-10-30", generation_time=5
    )
    daily = pd.read_csv(path, parse_dates=["data"], index_col="data").loc["2020-09-01":"2020-10-30"]
    assert len(regions) == 21
    for name, rows in daily.groupby("denominazione_regione"):
        assert regions[name].totals.tolist() == rows["nuovi_positivi"].resample("5D").sum().tolist()


def test_sars_routes_add_up_to_the_known_totals(shared_data):
    path = shared_data / "sars_canada_2003.csv"
    assert read(path, count="cases_*", generation_time=8).totals.tolist() == SARS[:-1]
    with pytest.raises(InputError, match=r"cases_travel.*cases_other.*--count"):
        read(path, generation_time=8)


def test_sars_totals_include_the_imports(shared_data):
    data = read(
        shared_data / "sars_canada_2003.csv", imports="cases_travel", generation_time=8, keep_partial=True
    )
    assert data.totals.tolist() == SARS
    assert data.imports[0].sum() == pd.read_csv(shared_data / "sars_canada_2003.csv")["cases_travel"].sum()


def test_hagelloch_has_its_known_generations_and_offspring(shared_data):
    data = read(shared_data / "measles_hagelloch_1861.csv")
    assert data.totals.tolist() == [4, 8, 50, 102, 22, 2, 0]
    seen = {j: cases for j, cases in enumerate(data.frequencies) if cases}
    assert seen == {0: 126, 1: 21, 2: 16, 3: 12, 4: 6, 6: 2, 7: 3, 8: 1, 30: 1}


def test_mers_pairs_join_the_line_list_once_infectors_are_settled(shared_data):
    pairs, cases = shared_data / "mers_korea_2015_contacts.csv", shared_data / "mers_korea_2015_cases.csv"
    with pytest.raises(InputError, match=r"SK_107.*rows 32 and 34.*--several-infectors"):
        read(pairs)
    data = read(pairs, several_infectors="first", line_list=cases)
    assert (data.parents, data.children) == (162, 98 - 3)


def test_mers_line_list_counts_the_cases_that_have_an_onset(shared_data):
    path = shared_data / "mers_korea_2015_cases.csv"
    data = read(path, date="dt_onset", undated="skip", generation_time=7, keep_partial=True)
    assert data.totals.sum() == pd.read_csv(path)["dt_onset"].count()
