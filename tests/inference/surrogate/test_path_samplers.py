import numpy as np
import pytest
from exact import assert_mean
from exact_paths import laws_at, quantities, run

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.surrogate.whitening import match_quantile

WALK = gw.varying.Walk()
PRIORS = [
    gw.priors.NegativeBinomial(),
    gw.priors.DirichletProcess(k=12),
    gw.priors.LearnedDP(k=12),
    gw.priors.DPMixture(k=40),
]


@pytest.mark.parametrize("ratio", [0.02, 0.4, 2.0])
def test_matching_a_quantile_is_undone_by_the_reverse_change_and_has_its_jacobian(ratio):
    old, new = np.random.default_rng(0).dirichlet(np.ones(11), 2)
    factor, log_jacobian = match_quantile(old, new, ratio)
    assert factor != pytest.approx(1)
    assert match_quantile(new, old, ratio * factor) == pytest.approx((1 / factor, -log_jacobian))
    slope = 1 + np.log(match_quantile(old, new, ratio * np.exp(1e-7))[0] / factor) / 1e-7
    assert np.log(slope) == pytest.approx(log_jacobian, abs=1e-4)


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_a_seed_repeats_the_draws(prior):
    first, second = (run([2, 5, 3], prior, WALK, 1, 5, 5) for _ in range(2))
    for name, values in first.items():
        assert np.array_equal(values, second[name])
    assert not np.array_equal(*first["shift"][[0, -1]])


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_a_walk_with_next_to_no_sd_stays_put(prior):
    assert 0 < np.abs(run([2, 5, 3], prior, gw.varying.Walk(1e-6), 1, 5, 5)["shift"]).max() < 1e-5


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_one_period_leaves_the_sd_at_its_prior(prior):
    assert_mean(run([2, 3], prior, WALK, 1, 300, 10)["sd"], 0.25 * np.sqrt(2 / np.pi))


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
@pytest.mark.parametrize("kind", [gw.priors.DirichletProcess, gw.priors.LearnedDP])
def test_Z_fits_the_totals_and_asking_for_it_does_not_change_the_draws(kind):
    data = gw.GenerationTotals([[1, 4, 60, 90, 1], [3, 5, 2]])
    short = {"varying": WALK, "draws": 10, "tune": 5, "chains": 1, "random_seed": 1, "progressbar": False}
    asked, left = (gw.fit(data, kind(k=20), store_counts=kept, **short).posterior for kept in (True, False))
    Z = asked["Z"].values[0]
    assert (Z.sum(axis=2) == data.sufficient.parents).all()
    assert (Z @ np.arange(21) == data.sufficient.children).all()
    assert np.array_equal(asked["n_distinct"][0], np.count_nonzero(Z.sum(axis=1), axis=1))
    assert np.array_equal(asked["pi"], left["pi"])


@pytest.mark.parametrize("prior", PRIORS[:2], ids=repr)
def test_the_law_mixes_when_a_million_cases_pin_each_m(prior):
    totals = np.array([100_003, 180_011, 400_137, 1_000_871, 800_422])
    draws = run(totals, prior, WALK, 2, 250, 40)
    for shift, ratio in zip(draws["shift"].T, totals[1:] / totals[:-1], strict=True):
        assert np.median(laws_at(draws, shift).mean) == pytest.approx(ratio, rel=0.01)
    assert min(rhat_and_ess(values.reshape(2, -1))[1] for values in quantities(draws).values()) > 50
