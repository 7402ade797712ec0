"""Yearly counts of a population get its words and its answers."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main

COUNTS = [31, 27, 30, 22, 25, 19, 23, 17, 20, 15, 18, 16]
YEARS = pd.Index(range(2010, 2022), name="year")
OUTBREAK_WORDS = re.compile("outbreak|infect|transmission|superspread", re.IGNORECASE)


@pytest.fixture(scope="module")
def fit():
    return gw.fit(pd.Series(COUNTS, YEARS, name="adults"), random_seed=1, progressbar=False)


@pytest.mark.parametrize(
    ("header", "options", "census"),
    [
        ("adults", {}, "year"),
        ("cases", {}, None),
        ("adults", {"population": False}, None),
        ("cases", {"population": True}, "year"),
    ],
)
def test_yearly_counts_are_a_population_unless_they_are_said_to_be_cases(header, options, census):
    series = pd.Series(COUNTS, YEARS, name=header)
    for data in gw.GenerationTotals(series, **options), gw.read(io.StringIO(series.to_csv()), **options):
        assert data.source.census == census
        assert data.source.years == list(YEARS)


def test_any_counts_may_be_declared_a_population():
    assert gw.GenerationTotals(COUNTS).source.census is None
    result = CliRunner().invoke(
        main, ["fit", "9,7,8,5,6", "--population", "--prior", "poisson", "--seed", "1"]
    )
    assert "P(extinct within 10 steps)" in result.output


def test_the_chance_of_extinction_is_that_of_the_iterated_generating_function(fit):
    pi = fit.posterior["pi"].values.reshape(-1, fit.posterior["pi"].shape[-1])
    gone = np.zeros(len(pi))
    for _ in range(25):
        gone = np.polynomial.polynomial.polyval(gone, pi.T, tensor=False)
    exact = np.mean(gone ** COUNTS[-1])
    assert gw.summarize(fit).answers.extinct_by["25 years"].mean == pytest.approx(exact, abs=0.02)
    ahead = gw.forecast(fit, 25, random_seed=1).sel(generation=25, statistic="mean")
    assert (ahead["year"], ahead["p_extinct"]) == (2046, pytest.approx(exact))


def test_the_summary_and_the_report_of_a_stored_fit_speak_of_a_population_and_of_its_limits(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    stored = gw.load(tmp_path / "fit.nc")
    gw.report(stored, tmp_path / "report.html")
    page = re.sub(r"(?s)<style.*?</style>|<[^>]*>", " ", (tmp_path / "report.html").read_text("utf-8"))
    for text in str(gw.summarize(stored)), page:
        assert not OUTBREAK_WORDS.findall(text)
        assert "extinction may be too low" in " ".join(text.split())


def test_years_that_were_not_counted_are_read_as_gaps(shared_data):
    file = shared_data / "populations" / "wild_dogs_serengeti.csv"
    assert gw.read(file).describe() == "totals of 22 years (3 not counted)"
    assert gw.read(file, start=1979).describe() == "totals of 13 years"
