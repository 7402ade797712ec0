"""Our parts in a user's own model, sampled by a bare `pm.sample`."""

import itertools
import warnings

import numpy as np
import pymc as pm
import pytest
from exact import EXACT, arrangements, assert_mean, exact_moments, pairs_of, rows
from scipy import special, stats

import gwbayes as gw
from gwbayes.inference.steps.franchise_step import draw_tables
from gwbayes.models.laws.ensembles import Tabulated

TOTALS, OTHER, ALPHA = [2, 3, 5, 4], [3, 2, 2, 1], np.array([1.0, 0.5, 0.7, 0.4])
QUIET = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False, "cores": 1, "chains": 2}

pytestmark = pytest.mark.filterwarnings("error::gwbayes.ReliabilityWarning")


def observe(name, pi, totals):
    return gw.GaltonWatson(name, pi, totals[:-1], observed=totals[1:])


def assert_reference(pi, case):
    for j, mean in enumerate(case["pi_mean"][: pi.shape[-1] - 1]):
        if mean > 0.01:
            assert_mean(pi[..., j], mean, slack=1e-5)
    q = Tabulated(pi.reshape(-1, pi.shape[-1])).extinction().reshape(pi.shape[:2])
    assert_mean(q, case["q_mean"], slack=2e-3)


def assert_enumerated(pi, pairs, alpha=ALPHA):
    for j, mean in enumerate(exact_moments(pairs, np.log(alpha))[0]):
        assert_mean(pi[..., j], mean)


def chosen_steps(model):
    return pm.sampling.mcmc.assign_step_methods(model)[1]


@pytest.mark.parametrize("name", ["sardinia-2-flat", "sardinia-2-agnostic"])
def test_a_plain_dirichlet_gets_our_step_and_matches_the_reference(name):
    with pm.Model():
        observe(
            "children", pm.Dirichlet("pi", np.array(EXACT[name]["prior"]["alpha"])), EXACT[name]["totals"]
        )
        idata = pm.sample(1500, tune=300, **QUIET)
    assert "sweeps" in idata.sample_stats
    assert_reference(idata.posterior["pi"].values, EXACT[name])
    assert gw.summarize(idata).converged


def test_each_row_of_a_batch_matches_its_own_reference():
    cases = EXACT["sardinia-2-dp"], EXACT["rival-atoms"]
    with pm.Model():
        pi = gw.DPWeights("pi", 1, gw.laws.Poisson(0.6954), 18, shape=(2, 19))
        for row, case in enumerate(cases):
            observe(f"children_{row}", pi[row], case["totals"])
        idata = pm.sample(1500, tune=300, **QUIET)
    for row, case in enumerate(cases):
        assert_reference(idata.posterior["pi"].values[:, :, row], case)


@pytest.mark.parametrize("layout", ["index", "rows", "columns"])
@pytest.mark.parametrize("stock", [False, True])
def test_a_batch_may_be_indexed_or_broadcast_and_its_counts_keep_both_constraints(layout, stock):
    series = np.array([TOTALS, OTHER])
    with pm.Model(coords={"region": ["north", "south"], "offspring": range(4)}):
        dims = {"dims": ("region", "offspring")}
        pi = pm.Dirichlet("pi", ALPHA, **dims) if stock else gw.DirichletWeights("pi", np.log(ALPHA), **dims)
        law, arranged = {
            "index": (pi[np.array([1, 0, 1, 0, 1, 0])], lambda x: x[::-1].T.ravel()),
            "rows": (pi[:, None, :], lambda x: x),
            "columns": (pi, np.transpose),
        }[layout]
        parents, children = arranged(series[:, :-1]), arranged(series[:, 1:])
        gw.ImputedCounts("Z", law, parents, gw.GaltonWatson("children", law, parents, observed=children))
        posterior = pm.sample(500, tune=50, **QUIET).posterior
    for row, totals in enumerate(series):
        assert_enumerated(posterior["pi"].values[:, :, row], pairs_of(totals))
    assert (posterior["Z"].values.sum(axis=-1) == parents).all()
    assert (posterior["Z"].values @ np.arange(4) == children).all()


def test_traced_cases_of_either_form_count_for_their_own_row():
    with pm.Model():
        pi = gw.DirichletWeights("pi", np.log(ALPHA), shape=(2, 4))
        observe("children", pi[0], TOTALS)
        pm.Categorical("cases", pi[np.array([0, 1, 1])], observed=[3, 0, 2])
        pm.Multinomial("tallies", 4, pi, observed=[[4, 0, 0, 0], [0, 1, 0, 3]])
        pi = pm.sample(500, tune=50, **QUIET).posterior["pi"].values
    assert_enumerated(pi[:, :, 0], pairs_of(TOTALS), ALPHA + np.array([4, 0, 0, 1]))
    assert_enumerated(pi[:, :, 1], [], ALPHA + np.array([1, 1, 1, 3]))


def test_a_dirichlet_that_is_no_offspring_law_is_left_to_nuts():
    with pm.Model() as model:
        pm.Multinomial("votes", 5, pm.Dirichlet("shares", np.ones(3)), observed=[1, 2, 2])
    assert list(chosen_steps(model)) == [pm.NUTS]


def test_the_claim_on_a_dirichlet_outlasts_a_copy_of_the_model():
    with pm.Model() as model:
        gw.GaltonWatson("children", pm.Dirichlet("pi", ALPHA), TOTALS[:-1])
    assert list(chosen_steps(pm.observe(model, {"children": np.array(TOTALS[1:])}))) == [gw.ImputationStep]


def test_a_law_that_is_computed_from_a_dirichlet_stays_with_nuts_and_says_why():
    with pm.Model() as model:
        observe("children", 0.5 * pm.Dirichlet("w", ALPHA) + 0.125, TOTALS)
    with pytest.warns(gw.ReliabilityWarning, match="w cannot get .* computed from it"):
        assert list(chosen_steps(model)) == [pm.NUTS]


@pytest.mark.parametrize(
    ("addition", "reason"),
    [
        (lambda pi: pm.Normal("measured", pi[0], observed=0.3), "measured depends on it"),
        (lambda pi: pm.Categorical("next", pi), "next depends on it, and is not observed"),
        (lambda pi: pm.Multinomial("more", pm.Poisson("n", 3), pi, observed=[1, 1, 1, 0]), "variable n"),
        (lambda pi: gw.GaltonWatson("more", pi, pi.argmax() + 1, observed=2), "parents of more are computed"),
        (lambda pi: observe("reversed", pi[::-1], OTHER), "is not one of its rows"),
    ],
)
def test_weights_that_cannot_get_our_step_say_why(addition, reason, monkeypatch):
    monkeypatch.setattr(pm.Slice, "__init__", lambda self, vars, model: setattr(self, "vars", vars))
    with pm.Model():
        observe("children", pi := gw.DirichletWeights("pi", np.log(ALPHA)), TOTALS)
        addition(pi)
        with pytest.warns(gw.ReliabilityWarning, match=reason):
            gw.ImputationStep()


@pytest.mark.slow
def test_a_plain_dirichlet_that_is_not_conjugate_goes_to_nuts_with_a_warning_and_is_right():
    with pm.Model():
        observe("children", pi := pm.Dirichlet("pi", ALPHA), TOTALS)
        pm.Potential("six_more", 6 * pm.math.log(pi[3]))
        with pytest.warns(gw.ReliabilityWarning, match="six_more depends on it"):
            idata = pm.sample(600, tune=300, **QUIET)
    assert_enumerated(idata.posterior["pi"].values, pairs_of(TOTALS), ALPHA + np.array([0, 0, 0, 6]))


@pytest.mark.slow
def test_a_plain_dirichlet_with_a_tiny_random_parameter_warns_of_the_bias():
    with pm.Model():
        observe("children", pm.Dirichlet("pi", pm.Gamma("a", 2, 2) * np.array([1, 1, 1e-4])), OTHER)
        with pytest.warns(gw.ReliabilityWarning, match="Use gw.DirichletWeights"):
            gw.ImputationStep()


def hierarchical_means(series, a, gamma):
    """E[G0] and each E[pi], by listing the counts of each series and the tables that each count can fill.

    With pi integrated out, a count n of an atom with weight G0_j gives the factor sum_t s(n, t) (a G0_j)^t, where s
    are the unsigned Stirling numbers of the first kind. Each term has a Dirichlet integral over G0.
    """
    k, total, base, laws = len(gamma) - 1, 0.0, 0.0, 0.0
    tables = [itertools.product(*(rows(*pair, k) for pair in pairs_of(totals))) for totals in series]
    for chosen in itertools.product(*tables):
        counts = np.array([np.sum(table, axis=0) for table in chosen])
        ways = np.prod([arrangements(row) for table in chosen for row in table])
        stirling = [np.polynomial.polynomial.polyfromroots(-np.arange(n)) for n in counts.ravel()]
        for filled in itertools.product(*(np.flatnonzero(row) for row in stirling)):
            t = np.reshape(filled, counts.shape).sum(axis=0)
            weight = ways * np.prod([row[i] for row, i in zip(stirling, filled, strict=True)]) * a ** t.sum()
            weight *= special.poch(gamma, t).prod() / special.poch(gamma.sum(), t.sum())
            mean = (gamma + t) / (gamma + t).sum()
            total, base = total + weight, base + weight * mean
            laws = laws + weight * (a * mean + counts) / (a + counts.sum(axis=1, keepdims=True))
    return base / total, laws / total


@pytest.mark.parametrize(
    "form",
    [
        "batch",
        "separate",
        "stock base",
    ],
)
@pytest.mark.slow
def test_the_hierarchical_dp_matches_enumeration(form):
    series, a, base = ([2, 4, 3], [3, 2, 2]), 1.5, gw.laws.Poisson(0.7)
    gamma = 2 * np.exp(base.cut(4))
    with pm.Model():
        G0 = pm.Dirichlet("G0", gamma) if form == "stock base" else gw.DPWeights("G0", 2, base, 4)
        if form == "separate":
            pi = pm.Deterministic(
                "pi", pm.math.stack(own := [gw.DPWeights(f"pi_{i}", a, G0, 4) for i in (0, 1)])
            )
        else:
            own = pi = gw.DPWeights("pi", a, base=G0, k=4, shape=(2, 5))
        for i, totals in enumerate(series):
            observe(f"children_{i}", own[i], totals)
        posterior = pm.sample(2500, tune=200, **QUIET).posterior
    for name, expected in zip(("G0", pi.name), hierarchical_means(series, a, gamma), strict=True):
        for place in np.ndindex(expected.shape):
            assert_mean(posterior[name].values[(..., *place)], expected[place])


@pytest.mark.slow
def test_a_hierarchical_dp_that_learns_both_concentrations_keeps_their_prior_when_the_data_say_nothing():
    """One parent of one series tells nothing of either."""
    with pm.Model():
        G0 = gw.DPWeights("G0", pm.Gamma("gamma", 3, 1), gw.laws.Poisson(0.7), 6)
        observe("children", gw.DPWeights("pi", pm.Gamma("a", 4, 2), G0, shape=(2, 7))[0], [1, 2])
        posterior = pm.sample(1000, tune=300, **QUIET).posterior
    assert_mean(posterior["a"].values, 2.0)
    assert_mean(posterior["gamma"].values, 3.0)


@pytest.mark.parametrize(
    ("alpha", "customers"), [(0.7, 5), (3.0, 100_000), (1e-9, 10**9), (2.0, 0), (500.0, 700)]
)
def test_the_tables_have_the_mean_and_variance_of_their_independent_customers(alpha, customers):
    drawn = draw_tables(np.random.default_rng(1), np.full(1500, alpha), np.full(1500, customers))
    mean = alpha * (special.digamma(alpha + customers) - special.digamma(alpha))
    variance = mean - alpha**2 * (special.polygamma(1, alpha) - special.polygamma(1, alpha + customers))
    assert_mean(drawn, mean, slack=1e-6)
    assert_mean((drawn - mean) ** 2, variance, slack=1e-6)


def test_a_fixed_base_of_weights_gives_that_dirichlet():
    base, pi = np.array([0.5, 0.3, 0.2]), np.array([0.2, 0.2, 0.6])
    for given in base, list(base), pm.math.constant(base):
        logp = pm.logp(gw.DPWeights.dist([2, 5], given, k=2), pi).eval(mode="FAST_COMPILE")
        np.testing.assert_allclose(logp, [stats.dirichlet.logpdf(pi, a * base) for a in (2, 5)])


@pytest.mark.parametrize(
    ("base", "words"),
    [
        (lambda: [0.7, -0.2, 0.5], "negative"),
        (lambda: pm.Data("G0", [0.7, -0.2, 0.5]), "negative"),
        (lambda: [0.5, 0.5], "has 2"),
        (lambda: gw.DPWeights("G0", 1, gw.laws.Poisson(1), 5), "has 6"),
        (lambda: pm.Dirichlet("G0", np.ones(4), dims="four"), "has 4"),
        (lambda: [1, 2, 3], "add up to 6"),
        (lambda: "poisson", "vector of weights"),
        (lambda: gw.laws.Poisson([1.0, 2.0]), "one law"),
    ],
)
def test_a_bad_base_is_refused(base, words):
    with pm.Model(coords={"four": range(4)}), pytest.raises(gw.InputError, match=words):
        gw.DPWeights("pi", 1, base(), k=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "prior"), [("q", gw.priors.Poisson()), ("m", gw.priors.Poisson()), ("pi", gw.priors.Poisson())]
)
def test_a_variable_in_custom_does_not_replace_ours(name, prior):
    varying = gw.varying.Custom(lambda: pm.Normal(name, -1, 0.1) * np.array([0, 1, 1]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        with pytest.warns(UserWarning, match=f"custom_{name}"):
            fit = gw.fit(TOTALS, prior, varying=varying, draws=50, tune=50, **QUIET)
    posterior = fit.posterior
    assert (posterior[f"custom_{name}"] < 0).all()
    np.testing.assert_allclose(posterior["m"], posterior["m_t"][..., -1])
    np.testing.assert_allclose(
        posterior["q"].values.ravel(), gw.laws.Poisson(posterior["m"]).extinction_probability(), atol=1e-6
    )
    assert f"custom_{name}" in gw.summarize(fit).parameters


def test_a_variable_in_custom_does_not_replace_the_weights_of_a_dp():
    varying = gw.varying.Custom(lambda: pm.Normal("pi") * pm.Normal("q") * np.array([0, 1, 1]))
    with pytest.warns(UserWarning, match="custom_"):
        model = gw.build_model(TOTALS, gw.priors.DirichletProcess(), varying=varying)
    assert {"pi", "q"} <= {variable.name for variable in model.deterministics}
    assert {"custom_pi", "custom_q"} <= {variable.name for variable in model.free_RVs}
