"""Weights over totals that do not get our step say so, and nothing else does."""

import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.sampling.mcmc import assign_step_methods

import gwbayes as gw

PARENTS, CHILDREN = np.array([2, 3, 5]), np.array([3, 5, 4])
WEIGHTS = {
    "dp": lambda: gw.DPWeights("w", 1, gw.laws.Poisson(1), 3),
    "dirichlet": lambda: pm.Dirichlet("w", np.ones(4)),
    "beta": lambda: gw.stick_breaking(pm.Beta("w", 1, 2, shape=3)),
    "stock sticks": lambda: pm.StickBreakingWeights("w", 2, 3),
}


@pytest.fixture(autouse=True)
def uncompiled_samplers(monkeypatch):
    for kind in pm.Slice, pm.NUTS:
        monkeypatch.setattr(kind, "__init__", lambda self, vars, model: setattr(self, "vars", vars))


def said_on_choosing_steps(model):
    """The warnings that `pm.sample` would give before its first draw."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if ours := assign_step_methods(model)[1].get(gw.ImputationStep):
            gw.ImputationStep(ours, model=model)
    return [str(one.message) for one in caught if one.category is gw.ReliabilityWarning]


def log_likelihood(children, pi):
    return pm.logp(gw.GaltonWatson.dist(pi, PARENTS), children)


def by_hand(v):
    return pt.concatenate([v, [1]]) * pt.concatenate([[1], pt.cumprod(1 - v)])


@pytest.mark.parametrize("weights", WEIGHTS)
def test_our_likelihood_in_a_potential_warns_and_says_how_to_write_it(weights):
    with pm.Model() as model:
        pm.Potential("totals", log_likelihood(CHILDREN, WEIGHTS[weights]()).sum())
    (said,) = said_on_choosing_steps(model)
    assert "w cannot get" in said
    assert "totals holds the likelihood of the totals in a pm.Potential" in said
    assert "observed=children" in said


@pytest.mark.parametrize("weights", WEIGHTS)
def test_our_likelihood_in_a_custom_distribution_warns(weights):
    with pm.Model() as model:
        pm.CustomDist(
            "totals", WEIGHTS[weights](), logp=log_likelihood, signature="(k)->()", observed=CHILDREN
        )
        (said,) = said_on_choosing_steps(model)
    assert "w cannot get" in said


@pytest.mark.parametrize(
    "law",
    [
        lambda: by_hand(pm.Beta("w", 1, 2, shape=3)),
        lambda: gw.stick_breaking(pt.stack([pm.Beta(name, 1, 2) for name in "wxy"])),
        lambda: gw.stick_breaking(pm.Beta("w", 1, 2, shape=4)[:-1]),
        lambda: gw.stick_breaking(pm.Beta("w", 1, 2, shape=3, default_transform=None)),
        lambda: gw.stick_breaking(pm.Kumaraswamy("w", 1, 2, shape=3)),
        lambda: gw.stick_breaking(pm.Dirichlet("w", np.ones(3))),
        lambda: 0.5 * WEIGHTS["beta"]() + 0.125,
        lambda: 0.5 * WEIGHTS["dp"]() + 0.125,
        lambda: WEIGHTS["stock sticks"]()[::-1],
        lambda: pt.special.softmax(pm.HalfNormal("sd") * pm.ZeroSumNormal("w", shape=4), axis=-1),
    ],
)
def test_weights_that_are_built_another_way_warn_once(law):
    with pm.Model() as model:
        gw.GaltonWatson("children", law(), PARENTS, observed=CHILDREN)
        (said,) = said_on_choosing_steps(model)
    assert "cannot get gwbayes's ImputationStep" in said


def test_a_named_family_and_sticks_that_are_no_offspring_law_stay_with_nuts_in_silence():
    with pm.Model() as model:
        binomial = pm.Binomial.dist(3, pm.Beta("p", 1, 1))
        gw.GaltonWatson(
            "children", pt.exp(pm.logp(binomial, np.arange(4), warn_rvs=False)), PARENTS, observed=CHILDREN
        )
        pm.Categorical("labels", pm.StickBreakingWeights("w", 2, 3), observed=[0, 1])
        pm.Bernoulli("coins", pm.Beta("bias", 1, 1, shape=3), observed=[0, 1, 1])
        assert said_on_choosing_steps(model) == []
        assert list(assign_step_methods(model)[1]) == [pm.NUTS]
