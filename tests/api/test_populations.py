"""Yearly counts of a population get its words and its answers."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.cli.varying import Change

COUNTS = [31, 27, 30, 22, 25, 19, 23, 17, 20, 15, 18, 16]
YEARS = pd.Index(range(2010, 2022), name="year")
OUTBREAK_WORDS = re.compile("outbreak|infect|transmission|superspread", re.IGNORECASE)


@pytest.fixture(scope="module")
def fit():
    return gw.fit(
        pd.Series(COUNTS, YEARS, name="adults"),
        gw.priors.NegativeBinomial(),
        random_seed=1,
        progressbar=False,
    )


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


def test_the_chance_of_extinction_is_that_of_the_generating_functions_of_random_years(fit):
    draws = {name: fit.posterior[name].values.ravel() for name in ("m", "environment_sd", "dispersion")}
    rng = np.random.default_rng(1)
    gone = np.zeros((10, len(draws["m"])))
    for _ in range(25):
        m = draws["m"] * np.exp(draws["environment_sd"] * rng.standard_normal(gone.shape))
        gone = (1 + m * (1 - gone) / draws["dispersion"]) ** -draws["dispersion"]
    exact = np.mean(gone ** COUNTS[-1])
    assert gw.summarize(fit).answers.extinct_by["25 years"].mean == pytest.approx(exact, abs=0.03)
    ahead = gw.forecast(fit, 25, random_seed=1).sel(generation=25, statistic="mean")
    assert (ahead["year"], ahead["p_extinct"]) == (2046, pytest.approx(exact, abs=0.03))


def test_the_command_line_finds_a_ceiling_and_the_report_leads_with_it(tmp_path):
    counts = "5,9,14,25,36,55,70,88,93,104,97,108,95,101,99,106,92,100"
    options = ["--population", "--prior", "poisson", "--seed", "1", "--generations", "3", "--below", "80"]
    result = CliRunner().invoke(main, ["fit", counts, *options, "--report", str(tmp_path / "report.html")])
    assert "Chosen: Independent() + Crowding()" in result.output
    page = (tmp_path / "report.html").read_text("utf-8")
    assert re.search(r"Crowding holds this population to about (9|10)\d individuals", page)
    assert "P(under 80 by then)" in page


@pytest.mark.parametrize(
    ("options", "varying"),
    [
        ({"crowding": True}, "Independent() + Crowding()"),
        ({"crowding": True, "varying": "constant"}, "Crowding()"),
        ({"environment_sd": 0.2, "varying": "walk"}, "Independent(sd=0.2) + Walk()"),
        ({"varying": "independent"}, "Independent()"),
    ],
)
def test_the_options_of_the_command_line_add_up(options, varying):
    assert repr(Change(**options).make()) == varying


@pytest.mark.slow
def test_the_robins_leave_their_capacity_wide_open_around_the_published_one(shared_data):
    robins = gw.read(shared_data / "populations" / "black_robin.csv")
    varying = gw.varying.Independent() + gw.varying.Crowding()
    summary = gw.summarize(gw.fit(robins, varying=varying, random_seed=1, progressbar=False))
    capacity = summary.parameters["capacity"]
    assert capacity.lower < 132 < 146 < 200 < capacity.upper
    assert "These counts hardly tell it" in str(summary)


@pytest.mark.slow
def test_the_grizzlies_have_no_ceiling_and_the_risks_that_the_guide_gives(shared_data):
    bears = gw.read(shared_data / "populations" / "grizzly_yellowstone.csv")
    fit = gw.fit(bears, random_seed=1, progressbar=False)
    assert gw.summarize(fit).varying == "Independent()"
    risks = gw.forecast(fit, 50, below=[20, 50], random_seed=1)["p_below"].sel(generation=50)
    assert risks.values == pytest.approx([0.08, 0.18], abs=0.035)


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
