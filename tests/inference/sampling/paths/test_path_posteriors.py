"""Each sampler and each kind of path, against answers that use none of their kernels."""

import json

import numpy as np
import pytest
from exact import REFERENCE, assert_mean
from exact_paths import (
    GROUPS,
    LEARNED_WALK,
    POOLED_GROUPS,
    STEPS,
    errors,
    fixed_walk,
    importance_draws,
    laws_at,
    run,
    stretches,
)

import gwbayes as gw
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.paths.mixture_sampler import ScaledMixtureSampler
from gwbayes.inference.sampling.paths.scaled_sampler import ScaledSampler
from gwbayes.inference.sampling.paths.tilted_sampler import TiltedLearnedSampler, TiltedSampler
from gwbayes.models.varying.path_prior import POOLED, PathPrior

CASES = json.loads((REFERENCE / "path_posteriors.json").read_text())

SERIES = stretches([2, 4, 7, 3, 0, 0])
STRETCHES = stretches([2, 3, 5, 4, 2], at=[2])
LARGE = stretches([50, 62, 40])
TRACED = [Evidence(np.array([4, 1, 0, 1])), Evidence(), Evidence(np.array([1, 1, 2]))]
SELECTED = [
    gw.ChainSizes([2, 2, 3, 5], min_size=2).evidence,
    Evidence.joined(
        [
            Evidence(np.array([1, 0, 1]), unfinished=np.array([[1, 5]]), unfinished_thresholds=np.array([0])),
            *stretches([3, 4]),
        ]
    ),
]

NEGATIVE_BINOMIAL = ScaledSampler, gw.priors.NegativeBinomial()
DIRICHLET = TiltedSampler, gw.priors.Dirichlet([1.5, 0.4, 0.3, 0.2, 0.2])
DP = TiltedSampler, gw.priors.DirichletProcess(k=9)
LEARNED = TiltedLearnedSampler, gw.priors.LearnedDP(a_rate=0.1, k=7)
MIXTURE = ScaledMixtureSampler, gw.priors.DPMixture(groups=5, k=30)

MODELS = {
    "negative binomial, walk": (*NEGATIVE_BINOMIAL, SERIES, LEARNED_WALK),
    "negative binomial, pooled selected chains": (*NEGATIVE_BINOMIAL, SELECTED, POOLED_GROUPS),
    "Poisson, groups of selected chains": (ScaledSampler, gw.priors.Poisson(), SELECTED, GROUPS),
    "geometric, traced steps": (ScaledSampler, gw.priors.Geometric(), TRACED, STEPS),
    "Dirichlet, walk of large generations": (*DIRICHLET, LARGE, LEARNED_WALK),
    "Dirichlet, groups of selected chains": (*DIRICHLET, SELECTED, GROUPS),
    "Dirichlet, traced pool of fixed sd": (*DIRICHLET, TRACED, PathPrior(POOLED, False, 0.6, 0.5)),
    "DP, walk": (*DP, SERIES, LEARNED_WALK),
    "DP, steps": (*DP, STRETCHES, STEPS),
    "learned DP, walk": (*LEARNED, SERIES, LEARNED_WALK),
    "learned DP, traced pool": (*LEARNED, TRACED, POOLED_GROUPS),
    "mixture, walk": (*MIXTURE, SERIES, LEARNED_WALK),
    "mixture, groups of selected chains": (*MIXTURE, SELECTED, GROUPS),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.slow
def test_the_posterior_is_that_of_importance_sampling(name):
    make, prior, periods, path = MODELS[name]
    exact, worth = importance_draws(
        prior, periods, path, size=30_000 if make is ScaledMixtureSampler else 60_000
    )
    sampled = run(make, prior, periods, path, draws=400, tune=30)
    if hasattr(prior, "fixed_dispersion"):
        sampled["dispersion"] = np.full(len(sampled["m"]), prior.fixed_dispersion)
    assert worth > 300
    assert {key: z for key, z in errors(sampled, exact, worth).items() if not abs(z) < 4.2} == {}


@pytest.mark.parametrize("name", CASES)
def test_the_reference_posterior_is_matched(name):
    case = CASES[name]
    make, prior = (
        (TiltedSampler, gw.priors.Dirichlet(case["alpha"])) if "alpha" in case else NEGATIVE_BINOMIAL
    )
    path = fixed_walk(case["sd"]) if "sd" in case else STEPS
    draws = run(make, prior, stretches(case["totals"], case.get("at")), path, draws=600, tune=50)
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
