import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of
from gwbayes.laws import Finite, Geometric, NegativeBinomial, Poisson

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ERROR = 4 * 0.5 / math.sqrt(20_000)


def test_one_step_under_heyde_is_the_gamma_poisson_predictive(heyde):
    limits = [3, 6, 9, 14, 20]
    result = gw.forecast(heyde, 1, above=limits, random_seed=1).sel(generation=1)
    exact = stats.nbinom(18, 14 / (14 + 7))
    assert result["p_cases_above"].values == pytest.approx(exact.sf(limits), abs=ERROR)
    assert result["cases"].values == pytest.approx(exact.ppf(result["quantile"]), abs=1)
    assert result["p_extinct"].sel(statistic="mean") == pytest.approx(exact.pmf(0), rel=0.08)


def test_later_generations_follow_the_linear_fractional_law():
    m, t = 1.5, 6
    result = gw.forecast(Geometric(1 / (1 + m)), t, random_seed=1).sel(generation=t)
    extinct, ratio = (m**t - 1) / (m ** (t + 1) - 1), m * (m**t - 1) / (m ** (t + 1) - 1)
    assert result["p_extinct"].sel(statistic="mean") == pytest.approx(extinct, rel=1e-12)
    assert result["expected"].sel(statistic="mean") == pytest.approx(m**t)
    upper = result["cases"].sel(quantile=[0.75, 0.95]).values
    assert (1 - extinct) * ratio**upper == pytest.approx([0.25, 0.05], abs=ERROR + 0.008)


def test_the_total_of_a_dying_outbreak_has_the_law_of_the_final_size():
    law, limits = NegativeBinomial(0.6, 0.4), np.array([0, 2, 10, 30])
    simulated = gw.forecast(law, 40, present=3, above=limits, random_seed=1)["p_total_above"][-1]
    exact = gw.final_size(law, 3)["p_above"].sel(size=limits + 3, statistic="mean")
    assert simulated.values == pytest.approx(exact.values, abs=ERROR)


def test_a_size_once_passed_stays_passed():
    result = gw.forecast(Finite([0.5, 0, 0.5]), 20, above=1, random_seed=1)
    assert result["p_cases_above"].values[1:, 0] == pytest.approx(0.5, abs=ERROR)


def test_a_path_keeps_its_law_for_all_generations(own_fit):
    result = gw.forecast(own_fit([[0, 1, 0], [0, 0, 1]]), 8, present=1, quantiles=[0.49, 0.51], random_seed=1)
    assert result["cases"][-1].values.tolist() == [1, 256]
    assert result["total"][-1].values.tolist() == [8, 510]


@pytest.mark.parametrize("law", [Poisson(1e6), NegativeBinomial(50, 0.01), Finite([0.1] + [0] * 99 + [0.9])])
def test_explosive_laws_stop_at_the_ceiling_and_never_overflow(law):
    result = gw.forecast(law, 200, present=10**15, paths=200, random_seed=1)
    assert all(np.isfinite(values).all() and (values >= 0).all() for values in result.values())
    assert (result["cases"][-1] == 1e100).all()


@pytest.mark.parametrize("present", [10**9, 10**11, 10**15])
@pytest.mark.parametrize("law", [NegativeBinomial(1.5, 0.2), Finite([0.5, 0.1, 0, 0.4])])
def test_huge_generations_keep_their_mean_and_variance(law, present):
    result = gw.forecast(law, 1, present=present, random_seed=1)
    scores = (result["cases"][1].values - present * law.m) / math.sqrt(present * law.variance)
    assert stats.norm.cdf(scores) == pytest.approx(result["quantile"].values, abs=ERROR)


def test_the_extinction_of_a_huge_generation_keeps_its_digits():
    result = gw.forecast(Finite([0.5, 0.5]), 60, present=10**15, paths=10, random_seed=1)
    exact = np.exp(1e15 * np.log1p(-(0.5 ** np.arange(45, 61))))
    assert result["p_extinct"].sel(statistic="mean").values[45:] == pytest.approx(exact, rel=1e-8)


def test_an_outbreak_that_has_ended_stays_ended():
    result = gw.forecast(posterior_of([2, 3, 0], gw.priors.Heyde(), random_seed=1), 3)
    assert not result["cases"].any()
    assert (result["p_extinct"].sel(statistic="lower") == 1).all()


def test_a_fit_is_continued_from_its_last_generation(wave_2_fit):
    result = gw.forecast(wave_2_fit, 2, random_seed=1)
    assert result["observed"].values.tolist() == gw.example("sardinia-wave-2").totals.tolist()
    assert (result["cases"].sel(generation=0) == 17).all()
    assert result["p_ever_extinct"].sel(statistic="mean") == pytest.approx(
        gw.summarize(wave_2_fit).p_present_extinct
    )
    assert "warning" not in result.attrs
    assert "observed" not in gw.forecast(wave_2_fit, 2, present=3)


def test_every_estimator_forecasts_its_own_mean(any_posterior):
    result = gw.forecast(any_posterior, 1, above=np.arange(400), random_seed=1).sel(generation=1)
    laws = any_posterior.laws
    error = math.sqrt(4 * laws.variance.mean() / 20_000)
    assert result["p_cases_above"].sum() == pytest.approx(4 * laws.mean.mean(), abs=5 * error)
    is_a_chain = "pi" in any_posterior.draws or "rates" in any_posterior.draws
    assert ("Not converged" in result.attrs.get("warning", "")) == is_a_chain


def test_the_recorded_seed_repeats_a_forecast():
    first = gw.forecast(Poisson(2), paths=100)
    assert first.identical(gw.forecast(Poisson(2), paths=100, random_seed=first.attrs["random_seed"]))


def test_data_without_generations_need_a_present(ebola_fit):
    with pytest.raises(gw.InputError, match="present=5"):
        gw.forecast(ebola_fit)


@pytest.mark.parametrize(
    "options",
    [{"generations": 0}, {"present": -1}, {"above": -1}, {"above": []}, {"above": 1e200}, {"quantiles": 95}],
)
def test_a_bad_option_is_named(options):
    with pytest.raises(gw.InputError, match=next(iter(options))):
        gw.forecast(Poisson(1), **options)


@pytest.fixture
def script(monkeypatch):
    folder = Path(__file__).parents[3] / "benchmarks"
    monkeypatch.syspath_prepend(folder)
    return runpy.run_path(str(folder / "backtest.py"))


@pytest.mark.parametrize(
    ("prior", "outbreaks"), [(gw.priors.Poisson(), 250), (gw.priors.DirichletProcess(), 100)]
)
@pytest.mark.slow
def test_one_step_forecasts_hold_their_levels_on_outbreaks_from_the_prior(script, prior, outbreaks):
    rng = np.random.default_rng(1)
    scores = script["backtest"](
        [script["outbreak"](None, prior, rng) for _ in range(outbreaks)], prior
    ).mean()
    for level in (0.5, 0.9):
        error = 3.5 * math.sqrt(level * (1 - level) / outbreaks)
        assert scores[f"PIT {level:.0%}"] == pytest.approx(level, abs=error)
        assert scores[f"interval {level:.0%}"] > level - error


def test_the_backtest_catches_a_model_that_is_too_narrow(script):
    rng, prior = np.random.default_rng(1), gw.priors.Poisson()
    series = [script["outbreak"](NegativeBinomial(1.2, 0.1), prior, rng) for _ in range(60)]
    assert script["backtest"](series, prior)["PIT 90%"].mean() < 0.75
