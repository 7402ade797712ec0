"""Controlled processes, in which the number of parents is a latent variable."""

import json
from itertools import product

import numpy as np
import pymc as pm
import pytest
from exact import REFERENCE, assert_mean
from exact_sticks import QUIET, assert_law, dirichlet_sticks, mixed
from scipy import stats

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess

CONTROLLED = json.loads((REFERENCE / "controlled_posterior.json").read_text())
ALPHA = np.array([1.0, 0.5, 0.7, 0.4])

pytestmark = pytest.mark.filterwarnings("error::gwbayes.ReliabilityWarning")


@pytest.mark.slow
def test_a_controlled_process_matches_its_reference():
    totals = np.array(CONTROLLED["totals"])
    with pm.Model():
        pi = pm.Dirichlet("pi", np.array(CONTROLLED["alpha"], dtype=float))
        parents = pm.Binomial("parents", totals[:-1], pm.Beta("share", *CONTROLLED["share"]))
        gw.GaltonWatson("children", pi, parents, observed=totals[1:])
        posterior = pm.sample(600, tune=150, **QUIET).posterior
    assert_law(posterior["pi"].values, CONTROLLED["pi_mean"])
    assert_mean(posterior["share"].values, CONTROLLED["share_mean"], slack=1e-3)
    assert_mean(np.log(posterior["pi"].values @ np.arange(4)), CONTROLLED["log_m_mean"], slack=1e-3)
    assert rhat_and_ess(posterior["share"].values)[1] > 150


@pytest.mark.slow
def test_parents_computed_from_a_latent_count_match_enumeration_and_fit_the_stored_counts():
    cases, children = np.array([4, 5]), [5, 3]
    a, b = np.array([0.7, 2.0, 0.4]), np.array([5.0, 0.3, 4.0])
    with pm.Model():
        pi = pm.Deterministic("pi", gw.stick_breaking(pm.Beta("v", a, b)))
        parents = cases - pm.Poisson("left", 1.5, shape=2)
        gw.ImputedCounts("Z", pi, parents, gw.GaltonWatson("children", pi, parents, observed=children))
        posterior = pm.sample(400, tune=50, **QUIET).posterior
    left = np.array(list(product(range(5), range(6))))
    weights, means = mixed(
        [
            (stats.poisson.pmf(one, 1.5).prod(), list(zip(cases - one, children, strict=True)), a, b)
            for one in left
        ]
    )
    assert_law(posterior["pi"].values, means)
    for i in range(2):
        assert_mean(posterior["left"].values[..., i], weights @ left[:, i])
    assert (posterior["Z"].values.sum(axis=-1) == cases - posterior["left"].values).all()
    assert (posterior["Z"].values @ np.arange(4) == children).all()


@pytest.mark.slow
def test_a_stored_z_does_not_hold_still_the_cases_that_reproduce():
    with pm.Model():
        pi = gw.DirichletWeights("pi", np.log(ALPHA))
        parents = pm.Bernoulli("reproduces", 0.6, shape=4).sum()
        gw.ImputedCounts("Z", pi, parents, gw.GaltonWatson("children", pi, parents, observed=5))
        posterior = pm.sample(250, tune=20, **QUIET).posterior
    weights, means = mixed(
        [(stats.binom.pmf(n, 4, 0.6), [(n, 5)], *dirichlet_sticks(ALPHA)) for n in range(5)]
    )
    drawn = posterior["reproduces"].values.sum(axis=-1)
    assert_law(posterior["pi"].values, means)
    assert_mean(drawn, weights @ np.arange(5))
    assert (posterior["Z"].values.sum(axis=-1) == drawn).all()


@pytest.mark.slow
def test_a_generation_that_was_not_counted_matches_enumeration():
    with pm.Model():
        pi = gw.DirichletWeights("pi", np.log(ALPHA))
        unseen = gw.GaltonWatson("unseen", pi, 3, initval=4)
        gw.GaltonWatson("children", pi, unseen, observed=7)
        posterior = pm.sample(1500, tune=200, **QUIET).posterior
    weights, means = mixed([(1, [(3, n), (n, 7)], *dirichlet_sticks(ALPHA)) for n in range(10)])
    assert_law(posterior["pi"].values, means)
    assert_mean(posterior["unseen"].values, weights @ np.arange(10))


@pytest.mark.parametrize(
    "parents",
    [lambda: pm.Beta("share", 2, 2) * np.array([3, 5]), lambda: pm.Gamma("n", 4, 1), lambda: [2.5, 3]],
)
def test_parents_that_are_not_whole_are_refused(parents):
    with pm.Model(), pytest.raises(gw.InputError, match="whole numbers"):
        gw.GaltonWatson("children", pm.Dirichlet("pi", ALPHA), parents(), observed=[4, 4])


@pytest.mark.parametrize(("alpha", "start"), [(ALPHA, 0), (ALPHA, 2), ([1, 1, 0, 0, 1], 2)])
def test_a_start_from_which_the_children_are_impossible_is_refused(alpha, start):
    with pm.Model(), np.errstate(divide="ignore"):
        pi = gw.DirichletWeights("pi", np.log(alpha))
        gw.GaltonWatson("children", pi, pm.Poisson("n", 4), observed=7)
        with pytest.raises(gw.InputError, match=f"{start} parents and 7 children.*Give n a start"):
            pm.sample(initvals={"n": start}, **QUIET)
