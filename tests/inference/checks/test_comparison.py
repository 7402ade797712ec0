import numpy as np
import pytest
from scipy import special

import gwbayes as gw
from gwbayes.inference.checks.leave_one_out import leave_one_out
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson

EBOLA = gw.example("ebola")


def without_one(j):
    frequencies = EBOLA.frequencies.copy()
    frequencies[j] -= 1
    return gw.OffspringCounts.from_frequencies(frequencies)


def test_the_dps_leave_one_out_is_that_of_refitting_without_each_case(ebola_fit, negative_binomial_fit):
    table = gw.compare({"dp": ebola_fit, "nb": negative_binomial_fit})
    prior, seen = gw.priors.DirichletProcess(k=30), np.flatnonzero(EBOLA.frequencies)
    refitted = [np.log(gw.conjugate_posterior(without_one(j), prior).pi_mean[j]) for j in seen]
    assert table.loc["dp", "elpd"] == pytest.approx(EBOLA.frequencies[seen] @ refitted)
    assert table["method"].to_dict() == {"nb": "PSIS", "dp": "exact"}
    assert table.loc["nb", "elpd"] == pytest.approx(
        -177.197 - 2, abs=0.6
    )  # R's maximum, less two parameters.
    assert table.loc["dp", "elpd_diff"] == pytest.approx(table.loc["nb", "elpd"] - table.loc["dp", "elpd"])
    assert not table["warning"].any()


def test_the_learned_dps_leave_one_out_of_a_value_seen_once_is_that_of_refitting():
    prior = gw.priors.LearnedDP(k=80)
    elpd, pareto_k, _, _ = leave_one_out(posterior_of(EBOLA, prior, draws=2000, chains=2, random_seed=1))
    draws = posterior_of(without_one(17), prior, draws=4000, random_seed=2).draws
    log_base = GammaPoisson(draws["base_mean"], draws["base_dispersion"]).log_pmf(np.array([17]))[:, 0]
    assert elpd[-1] == pytest.approx(
        special.logsumexp(log_base, b=draws["a"] / (draws["a"] + 151) / 4000), abs=0.15
    )
    assert pareto_k.max() < 0.7


def test_failed_importance_sampling_is_flagged(wave_2_fit):
    other = posterior_of(gw.example("sardinia-wave-2"), gw.priors.Geometric(), chains=4, random_seed=1)
    with pytest.warns(gw.ReliabilityWarning, match="Importance sampling fails"):
        table = gw.compare([wave_2_fit, other])
    assert table["warning"].to_dict() == {"Geometric()": False, gw.summarize(wave_2_fit).prior: True}


def test_fits_of_different_data_are_refused(wave_2_fit, ebola_fit):
    with pytest.raises(gw.InputError, match="different data"):
        gw.compare([wave_2_fit, ebola_fit])
    with pytest.raises(gw.InputError, match="at least two"):
        gw.compare(wave_2_fit)
