"""Each sampler and each kind of path, against answers that use none of their kernels."""

import json

import numpy as np
import pytest
from exact import REFERENCE, assert_mean
from exact_paths import errors, importance_draws, laws_at, run

import gwbayes as gw
from gwbayes.inference.route import checked_record

CASES = json.loads((REFERENCE / "path_posteriors.json").read_text())

SERIES = [2, 4, 7, 3, 0]
TRACED = {
    "a": gw.OffspringCounts.from_frequencies([4, 1, 0, 1]),
    "b": gw.OffspringCounts.from_frequencies([1, 1, 2]),
}
BY_GENERATION = gw.OffspringCounts([[2, 1, 0, 1], [1, 1, 2, 0]])
SELECTED = {
    "a": gw.ChainSizes([2, 2, 3, 5], min_size=2),
    "b": gw.MixedData(
        gw.OffspringCounts.from_frequencies([1, 0, 1]),
        gw.ChainSizes([5], finished=[False]),
        gw.GenerationTotals([3, 4]),
    ),
}
WALK = gw.varying.Walk()
GROUPS = gw.varying.Groups()
POOLED = gw.varying.Groups(pooled=True)

NEGATIVE_BINOMIAL = gw.priors.NegativeBinomial()
DIRICHLET = gw.priors.Dirichlet([1.5, 0.4, 0.3, 0.2, 0.2])
DP = gw.priors.DirichletProcess(k=9)
LEARNED = gw.priors.LearnedDP(a_rate=0.1, k=7)
MIXTURE = gw.priors.DPMixture(groups=5, k=30)

MODELS = {
    "negative binomial, walk": (SERIES, NEGATIVE_BINOMIAL, WALK),
    "negative binomial, pooled selected chains": (SELECTED, NEGATIVE_BINOMIAL, POOLED),
    "Poisson, groups of selected chains": (SELECTED, gw.priors.Poisson(), GROUPS),
    "geometric, traced steps": (BY_GENERATION, gw.priors.Geometric(), gw.varying.Steps([1])),
    "Dirichlet, walk of large generations": ([50, 62, 40], DIRICHLET, WALK),
    "Dirichlet, groups of selected chains": (SELECTED, DIRICHLET, GROUPS),
    "Dirichlet, traced pool": (TRACED, DIRICHLET, POOLED),
    "DP, walk": (SERIES, DP, WALK),
    "DP, steps": ([2, 3, 5, 4, 2], DP, gw.varying.Steps([2])),
    "learned DP, walk": (SERIES, LEARNED, WALK),
    "learned DP, traced pool": (TRACED, LEARNED, POOLED),
    "mixture, walk": (SERIES, MIXTURE, WALK),
    "mixture, groups of selected chains": (SELECTED, MIXTURE, GROUPS),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_posterior_is_that_of_importance_sampling(name):
    data, prior, varying = MODELS[name]
    periods = varying.split(checked_record(data, prior, varying).data).periods
    exact, worth = importance_draws(prior, periods, varying, size=30_000 if prior is MIXTURE else 200_000)
    sampled = run(data, prior, varying, draws=400, tune=30)
    assert worth > 300
    assert {key: z for key, z in errors(sampled, exact, worth).items() if not abs(z) < 4.2} == {}


@pytest.mark.parametrize("name", CASES)
def test_the_reference_posterior_is_matched(name):
    case = CASES[name]
    prior = gw.priors.Dirichlet(case["alpha"]) if "alpha" in case else NEGATIVE_BINOMIAL
    varying = gw.varying.Walk(case["sd"]) if "sd" in case else gw.varying.Steps(case["at"])
    draws = run(case["totals"], prior, varying, draws=600, tune=50)
    laws = [laws_at(draws, shift) for shift in draws["shift"].T]
    generations = np.arange(len(case["totals"]) - 1)
    periods = np.searchsorted(case["at"], generations, side="right") if "at" in case else generations

    pairs = [(np.log(laws[t].mean), mean) for t, mean in zip(periods, case["log_m_t_mean"], strict=True)]
    pairs.append((laws[-1].mean > 1, case["p_supercritical"]))
    if "alpha" in case:
        pairs += zip(laws[-1].pi.T, case["pi_mean"], strict=True)
    else:
        pairs.append((draws["dispersion"] < 0.5, case["p_dispersion_below_half"]))
    for values, mean in pairs:
        assert_mean(values.reshape(2, -1), mean, slack=0.005)
    assert np.log(laws[-1].mean).std() == pytest.approx(case["log_m_sd"], rel=0.1)
