import runpy
from pathlib import Path

import numpy as np
import pytest

import gwbayes as gw
from gwbayes.inference.checks.change import find_change

SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
SARS = [3, 5, 21, 40, 40, 23, 9, 2, 4, 10, 30, 50, 10, 3]
BRIEF = {"draws": 20, "tune": 10, "chains": 2, "random_seed": 1, "progressbar": False}
SCRIPT = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "change.py"))


@pytest.mark.filterwarnings("ignore:Not converged")
@pytest.mark.parametrize("prior", [None, gw.priors.DirichletProcess()])
@pytest.mark.parametrize(("totals", "at"), [(SARDEGNA, [3]), (SARS, [3, 7, 11])])
def test_a_constant_fit_says_when_m_changed_and_what_to_do(totals, at, prior):
    with pytest.warns(gw.ReliabilityWarning, match="m seems to have changed") as caught:
        summary = gw.summarize(gw.fit(totals, prior, varying=gw.varying.Constant(), **BRIEF))
    (warning,) = [str(one.message) for one in caught if "changed" in str(one.message)]
    assert warning in summary.warnings
    assert summary.changed_at == at
    for words in "dispersion", "not to be trusted", "varying=gw.varying.Walk()", f"Steps(at={at})":
        assert words in warning


def test_the_papers_second_wave_is_steady(wave_2_fit):
    assert gw.summarize(wave_2_fit).changed_at is None


def test_totals_are_checked_among_other_data_and_in_each_group():
    assert find_change(gw.MixedData(gw.example("ebola"), gw.GenerationTotals(SARDEGNA))).at == [3]
    with pytest.warns(gw.ReliabilityWarning, match="changed over time in Sardegna\\."):
        gw.fit(
            {"Sardegna": SARDEGNA, "steady": [9, 10, 12]},
            gw.priors.NegativeBinomial(),
            varying=gw.varying.Groups(),
        )


@pytest.mark.parametrize(
    "dispersion",
    [0.1, pytest.param(0.5, marks=pytest.mark.slow), pytest.param(np.inf, marks=pytest.mark.slow)],
)
@pytest.mark.slow
def test_under_one_in_twenty_steady_outbreaks_is_called_changing(dispersion):
    designs = [(1.0, 5, 10), (1.2, 20, 12), (1.1, 500, 15)]
    shares = [
        SCRIPT["share_warned"]([m] * steps, dispersion, ancestors, 150) for m, ancestors, steps in designs
    ]
    assert np.mean(shares) <= 0.05


def test_a_halving_of_m_is_mostly_found():
    assert SCRIPT["share_warned"]([1.5] * 6 + [0.75] * 6, 1.0, 30, 100) > 0.8


def test_a_very_long_series_is_checked_at_evenly_spaced_places():
    rng, totals = np.random.default_rng(1), [5000]
    for t in range(1000):
        totals.append(rng.poisson(totals[-1] * (1.004 if t < 500 else 0.996)))
    assert any(abs(at - 500) < 70 for at in find_change(gw.GenerationTotals(totals)).at)
