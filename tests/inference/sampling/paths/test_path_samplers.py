import numpy as np
import pytest
from exact import assert_mean
from exact_paths import (
    GROUPS,
    LEARNED_WALK,
    POOLED_GROUPS,
    STEPS,
    fixed_walk,
    laws_at,
    quantities,
    run,
    stretches,
)
from scipy import stats

import gwbayes as gw
from gwbayes.data.evidence import Evidence
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.sampling.paths.gamma_poisson import gamma_poisson_shape, log_shape_factor
from gwbayes.inference.sampling.paths.mixture_sampler import ScaledMixtureSampler
from gwbayes.inference.sampling.paths.periods import Pairs, Periods
from gwbayes.inference.sampling.paths.scaled_sampler import ScaledSampler
from gwbayes.inference.sampling.paths.tilted_sampler import TiltedLearnedSampler, TiltedSampler
from gwbayes.inference.sampling.paths.transport import Tree, match_sd, transport
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.sums.reach import log_reach

SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
SAMPLERS = [
    (ScaledSampler, gw.priors.NegativeBinomial()),
    (TiltedSampler, gw.priors.DirichletProcess(k=12)),
    (TiltedLearnedSampler, gw.priors.LearnedDP(k=12)),
    (ScaledMixtureSampler, gw.priors.DPMixture(k=40)),
]


@pytest.mark.parametrize("path", [LEARNED_WALK, STEPS, GROUPS, POOLED_GROUPS])
def test_the_transport_is_undone_by_its_inverse(path):
    periods = stretches(SARDEGNA)
    shape, tree = gamma_poisson_shape(Periods.of(periods, path), 1.5), Tree.of(path, len(periods), False)
    z, levels, back = np.random.default_rng(0).standard_normal((3, len(periods) + 1))
    z[1 : tree.first] = 0
    assert transport(shape, tree, 0.3, levels, z, True) == pytest.approx(
        transport(shape, tree, 0.3, levels, back, False)
    )
    assert back == pytest.approx(z)


@pytest.mark.parametrize("sd", [0.01, 0.1, 0.4])
def test_matching_the_sd_is_undone_by_the_reverse_change_and_has_its_jacobian(sd):
    periods, tree = Periods.of(stretches(SARDEGNA), LEARNED_WALK), Tree.of(LEARNED_WALK, 11, False)
    old, new = gamma_poisson_shape(periods, 4.0), gamma_poisson_shape(periods, 2.0)
    matched, log_jacobian = match_sd(old, new, tree, sd)
    assert matched > sd
    assert match_sd(new, old, tree, matched) == pytest.approx((sd, -log_jacobian))
    slope = np.log(match_sd(old, new, tree, sd * np.exp(1e-7))[0] / matched) / 1e-7
    assert np.log(slope) == pytest.approx(log_jacobian, abs=1e-4)


@pytest.mark.parametrize("dispersion", [0.05, 30.0, 1e5])
def test_the_two_factors_make_up_the_negative_binomial_likelihood(dispersion):
    periods, m, cv = stretches([40, 90, 300], at=[]), 1.7, dispersion**-0.5
    n, s = periods[0].parents, periods[0].children
    total = gamma_poisson_shape(Periods.of(periods, STEPS), cv).log_likelihood(1, np.log(m))
    total += log_shape_factor(Pairs.of(periods), cv**2) + (stats.poisson.logpmf(s, n) + n).sum()
    assert total == pytest.approx(stats.nbinom.logpmf(s, n * dispersion, dispersion / (dispersion + m)).sum())


@pytest.mark.parametrize("m", [0.1, 0.9, 2.0])
def test_dwass_sums_give_the_chance_of_reaching_a_size(m):
    chain = Evidence(unfinished=np.array([[2, 40]]), unfinished_thresholds=np.array([0]))
    shape = gamma_poisson_shape(Periods.of([chain], GROUPS), 1.0)
    pi = GammaPoisson(np.array([m]), np.ones(1)).table(41)[0]
    assert shape.log_likelihood(1, np.log(m)) == pytest.approx(log_reach(pi, chain.reach_factors()))


@pytest.mark.parametrize(("make", "prior"), SAMPLERS)
def test_a_seed_repeats_the_draws(make, prior):
    first, second = (run(make, prior, stretches([2, 5, 3]), LEARNED_WALK, 1, 5, 5) for _ in range(2))
    for name, values in first.items():
        assert np.array_equal(values, second[name])
        assert not np.array_equal(values[0], values[-1])


@pytest.mark.parametrize(("make", "prior"), SAMPLERS)
def test_a_walk_with_no_sd_stays_put(make, prior):
    assert not run(make, prior, stretches([2, 5, 3]), fixed_walk(0.0), 1, 5, 5)["shift"].any()


@pytest.mark.parametrize(("make", "prior"), SAMPLERS)
def test_one_period_leaves_the_sd_at_its_prior(make, prior):
    draws = run(make, prior, stretches([2, 3]), LEARNED_WALK, 1, 200, 10)
    assert_mean(draws["sd"], 0.25 * np.sqrt(2 / np.pi))


@pytest.mark.parametrize(("make", "prior"), SAMPLERS[1:3])
def test_Z_fits_the_totals_and_asking_for_it_does_not_change_the_draws(make, prior):
    periods = [
        *stretches([1, 4, 60, 90], at=[2]),
        Evidence(np.array([0, 0, 0, 2])),
        *stretches([90, 1, 0, 0]),
    ]
    joined = Evidence.joined(periods)
    asked, left = (
        make(np.random.default_rng(1), type(prior)(k=20), periods, LEARNED_WALK, 1.0) for _ in range(2)
    )
    for _ in range(10):
        asked.advance()
        left.advance()
        Z = asked.Z
        assert Z.dtype == np.int32
        assert np.array_equal(Z.sum(axis=1), joined.parents)
        assert np.array_equal(Z @ np.arange(21), joined.children)
        assert asked.n_distinct == len({3, *np.flatnonzero(Z.sum(axis=0))})
    assert np.array_equal(asked.values()["log_pi"], left.values()["log_pi"])


@pytest.mark.parametrize(("make", "prior"), SAMPLERS[:2])
def test_the_law_mixes_when_a_million_cases_pin_each_m(make, prior):
    totals = np.array([100_003, 180_011, 400_137, 1_000_871, 800_422])
    draws = run(make, prior, stretches(totals), LEARNED_WALK, 2, 250, 40)
    for shift, ratio in zip(draws["shift"].T, totals[1:] / totals[:-1], strict=True):
        assert np.median(laws_at(draws, shift).mean) == pytest.approx(ratio, rel=0.01)
    assert min(rhat_and_ess(values.reshape(2, -1))[1] for values in quantities(draws).values()) > 50
