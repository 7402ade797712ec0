"""The latest reports are checked against the rest."""

import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.checks.latest import doubtful_latest

INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
BRIEF = {"draws": 200, "tune": 200, "chains": 2, "random_seed": 1, "progressbar": False}

# What becomes of the last days' cases, and the days in a row.
FAULTS = {
    "7 zeros": ([0] * 7, 1),
    "20 zeros": ([0] * 20, 1),
    "part of a week": ([0] * 4, 7),
    "still filling": ([0.9, 0.75, 0.45, 0.1], 1),
    "a weekly backlog": ([2.5] * 7, 7),
    "two backlogs": ([4, 1, 1, 4], 1),
    "a holiday": ([0.3, 0.3, 0.3, 3.1], 1),
}


def growing(seed, factors=(1,), period=1):
    """Eight weeks at m = 1.2, with weekday effects and noise."""
    rng, rate = np.random.default_rng(seed), INTERVAL.growth_rate(np.array([1.2]))[0]
    mean = 60 * np.exp(rate * np.arange(56)) * np.resize([1.15, 1.1, 1.1, 1.05, 1, 0.8, 0.7], 56)
    mean[-len(factors) :] *= factors
    counts = rng.poisson(mean * rng.gamma(100, 0.01, 56)).reshape(-1, period).sum(axis=1)
    return gw.Incidence(counts, INTERVAL, start="2021-03-01", period=period)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_at_the_end_is_found_and_m_without_it_is_right(fault):
    found = [doubtful_latest(growing(seed, *FAULTS[fault]), m=0.5) for seed in range(20)]
    assert all(found)
    assert np.median([latest.m_before for latest in found]) == pytest.approx(1.2, abs=0.05)


@pytest.mark.parametrize("period", [1, 7])
def test_a_sound_series_is_seldom_doubted_whatever_its_fit(period):
    assert sum(doubtful_latest(growing(seed, period=period), m=0.5) is not None for seed in range(100)) <= 3


def test_the_end_of_a_small_outbreak_is_no_fault():
    cases = [1, 0, 0, 2, 1, 0, 3, 2, 1, 2, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, *[0] * 25]
    assert doubtful_latest(gw.Incidence(cases, INTERVAL, exact=True), m=0.2) is None


def test_the_fit_the_summary_and_the_report_warn_beside_the_headline(tmp_path):
    with pytest.warns(gw.ReliabilityWarning) as caught:
        fit = gw.fit(growing(1, [0.3] * 3), **BRIEF)
    assert any("latest" in str(one.message) for one in caught)
    text = " ".join(str(gw.summarize(fit)).split())
    assert text.index("latest reports (2021-04-23 to 2021-04-25)") < text.index("P(m > 1):")
    assert float(re.search(r"m is about (\d\.\d+)", text)[1]) == pytest.approx(1.2, abs=0.1)
    gw.report(fit, tmp_path / "page.html")
    assert re.search("<h1>(The latest reports do not fit|No reliable)", (tmp_path / "page.html").read_text())


def test_the_option_that_the_command_line_names_ends_the_warning(tmp_path):
    data = growing(1, [0.3] * 3)
    pd.DataFrame({"date": data.source.labels, "new_cases": data.counts}).to_csv(
        tmp_path / "a.csv", index=False
    )
    command = [
        "fit",
        str(tmp_path / "a.csv"),
        "--generation-interval",
        "4.7,2.9",
        "--draws",
        "200",
        "--seed",
        "1",
    ]
    (end,) = re.findall(r"\(--end\s+([\d-]+)\)", CliRunner().invoke(main, command).output)
    second = CliRunner().invoke(main, [*command, "--end", end])
    assert "P(m > 1)" in second.output
    assert "latest" not in second.output


def test_mers_by_date_of_report_is_doubted(shared_data):
    data = gw.read(
        shared_data / "mers_korea_2015_cases.csv", date="dt_report", generation_interval="12.6,2.8"
    )
    assert doubtful_latest(data, m=3.1).m_during < 2


def test_at_most_one_italian_window_in_ten_is_doubted_whatever_its_fit(shared_data):
    regions = pd.read_csv(shared_data / "italy_regions_daily.csv").groupby("denominazione_regione")[
        "nuovi_positivi"
    ]
    windows = [
        counts.to_numpy()[end - 60 : end] for _, counts in regions for end in range(60, len(counts), 23)
    ]
    assert (
        np.mean([doubtful_latest(gw.Incidence(one, INTERVAL), m=100) is not None for one in windows]) <= 0.1
    )
