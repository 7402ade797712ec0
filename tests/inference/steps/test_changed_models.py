"""A model that is changed after it was built gives the posterior of one built afresh, or a clear refusal."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from exact import assert_mean, assert_same_mean
from pymc.model.transform.optimization import freeze_dims_and_data

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.steps import EstimatorStep
from gwbayes.models.record import Record

pytestmark = pytest.mark.slow

T = np.array([1, 2, 2, 3, 2, 4, 13])
FEWER = np.array([1, 0, 1, 2, 0, 3])  # Other children for the same parents.
QUIET = {"random_seed": 1, "progressbar": False, "compute_convergence_checks": False, "chains": 2, "cores": 1}
P = gw.priors
OURS = [P.DirichletProcess(k=14), P.Dirichlet.flat(5), P.LearnedDP(k=20), P.DPMixture(groups=5, k=30)]
PARAMETRIC = [P.NegativeBinomial(), P.Poisson(), P.Geometric(), P.Heyde()]
SMALL = [P.DirichletProcess(k=3), P.Dirichlet.flat(2), P.LearnedDP(k=2), P.DPMixture(groups=2, k=5)]
every_estimator = pytest.mark.parametrize("prior", OURS + PARAMETRIC, ids=lambda prior: prior.label)


@pytest.fixture(autouse=True)
def uncompiled():
    """These graphs are small and many, so that compiling them would take longer than running them."""
    with pytensor.config.change_flags(mode="FAST_COMPILE", cxx=""):
        yield


def sample(model, draws=200, **options):
    return pm.sample(draws, model=model, **{"tune": 100, "nuts_sampler": "pymc"} | QUIET | options)


def afresh(parents, children, prior):
    return posterior_of(np.column_stack([parents, children]), prior, draws=1000, chains=2, random_seed=2)


def assert_same_posterior(idata, expected):
    for name in ("m", "q"):
        assert_same_mean(idata.posterior[name].values, expected.dataset[name].values)
    assert_same_mean(*(np.log(fit["offspring_var"].values) for fit in (idata.posterior, expected.dataset)))


@every_estimator
def test_new_parents_and_children_are_sampled_summarised_and_compared(prior):
    model = gw.build_model(T, prior)
    pm.set_data({"parents": 10 * T[:-1]}, model=model)
    idata = sample(freeze_dims_and_data(pm.observe(model, {"children": 10 * FEWER})))
    assert_same_posterior(idata, afresh(10 * T[:-1], 10 * FEWER, prior))
    summary = gw.summarize(idata)
    assert (summary.parents, summary.children, summary.present) == (140, 70, None)
    assert "pulls m" not in " ".join(summary.warnings)
    with pytest.raises(gw.InputError, match="present="):
        gw.forecast(idata)
    with pytest.raises(gw.InputError, match="different data"):
        gw.compare([idata, posterior_of(T, prior)])


@pytest.mark.parametrize("prior", OURS, ids=lambda prior: prior.label)
def test_a_step_that_was_made_before_set_data_samples_the_new_data(prior):
    with gw.build_model(T, prior) as model:
        step = (gw.ImputationStep if prior in OURS[:2] else EstimatorStep)()
        pm.set_data({"parents": 10 * T[:-1]})
    assert_same_posterior(sample(model, step=step), afresh(10 * T[:-1], T[1:], prior))


def test_a_step_refuses_a_term_that_came_after_it():
    with gw.build_model(T) as model:
        step = gw.ImputationStep()
        pm.Potential("late", -model["m"])
    with pytest.raises(gw.InputError, match="Make the step last"):
        sample(model, step=step)


def test_a_new_series_is_forecast_from_its_own_last_generation(tmp_path):
    model = gw.build_model(T)
    pm.set_data({"parents": [3, 4, 4, 5, 3, 2]}, model=model)
    gw.save(sample(pm.observe(model, {"children": [4, 4, 5, 3, 2, 1]})), tmp_path / "fit.nc")
    assert gw.forecast(gw.load(tmp_path / "fit.nc"))["observed"].values.tolist() == [3, 4, 4, 5, 3, 2, 1]


@pytest.mark.parametrize("prior", [OURS[2], PARAMETRIC[1]], ids=lambda prior: prior.label)
def test_newly_observed_traced_cases_replace_the_old(prior):
    model = gw.build_model(gw.OffspringCounts([0, 0, 0, 1]), prior)
    counts = np.bincount([3, 3, 2, 2], minlength=21) if prior in OURS else np.array([3, 3, 2, 2])
    idata = sample(pm.observe(model, {"traced": counts}))
    assert gw.summarize(idata).children == 10
    assert_same_posterior(
        idata, posterior_of(gw.OffspringCounts([3, 3, 2, 2]), prior, chains=2, random_seed=2)
    )


def test_new_data_that_the_old_cut_cannot_explain_are_refused():
    for prior in OURS[1:3]:
        with pytest.raises(ValueError, match="k="):
            sample(pm.observe(gw.build_model(T, prior), {"children": 100 * T[1:]}))


@pytest.mark.parametrize(
    ("prior", "term"),
    [(prior, "potential") for prior in [*SMALL[:2], SMALL[3], *PARAMETRIC]]
    + [(SMALL[0], "nested"), (PARAMETRIC[0], "nested")],
    ids=lambda value: getattr(value, "label", value),
)
def test_an_added_term_weighs_the_posterior(prior, term):
    with gw.build_model(T[:4], prior) as model:
        if term == "potential":
            pm.Potential("measured", -0.5 * ((model["m"] - 0.6) / 0.4) ** 2)
        else:
            with pm.Model("survey"):
                pm.Normal("measured", model["m"], 0.4, observed=0.6)
    idata = sample(model, draws=50, tune=30)
    before = posterior_of(T[:4], prior, draws=4000, random_seed=2).laws.mean
    assert_mean(
        idata.posterior["m"].values, np.average(before, weights=np.exp(-0.5 * ((before - 0.6) / 0.4) ** 2))
    )
    if term != "potential":
        assert "'survey::measured' was added" in gw.summarize(idata).notes[0]
        with pytest.raises(gw.InputError, match="after the model was built"):
            gw.compare([idata, idata])


@pytest.mark.parametrize("prior", [*SMALL[:2], SMALL[3]], ids=lambda prior: prior.label)
def test_a_second_likelihood_on_pi_counts_as_traced_cases(prior):
    with gw.build_model(T[:4], prior) as model:
        pm.Multinomial("more", 12, model["pi"], observed=np.bincount([0] * 11 + [1], minlength=prior.k + 1))
    idata, both = (
        sample(model, draws=50, tune=30),
        [gw.GenerationTotals(T[:4]), gw.OffspringCounts([0] * 11 + [1])],
    )
    expected = posterior_of(both, prior, draws=1000, chains=2, random_seed=2).dataset
    assert_same_mean(idata.posterior["pi"].values[..., 0], expected["pi"].values[..., 0])
    assert gw.summarize(idata).parents is None


def test_the_learned_dp_follows_a_potential_and_a_second_likelihood_on_pi():
    with gw.build_model(T[:4], SMALL[2]) as model:
        pm.Multinomial("more", 1000, model["pi"], observed=[300, 0, 700])
        pm.Potential("firm", -0.5 * ((model["base_mean"] - 3) / 0.1) ** 2)
    posterior = sample(model, draws=3, tune=10, chains=1).posterior
    assert float(posterior["pi"].mean(("chain", "draw"))[0]) == pytest.approx(0.3, abs=0.06)
    assert float(posterior["base_mean"].mean()) == pytest.approx(3, abs=0.4)


def test_a_fixed_dispersion_of_one_is_the_geometric_law():
    idata = sample(pm.do(gw.build_model(T, P.NegativeBinomial()), {"rate_cv": 1.0}))
    assert_same_posterior(idata, posterior_of(T, P.Geometric(), chains=2, random_seed=2))
    assert "'rate_cv' was fixed" in gw.summarize(idata).notes[0]


def test_a_learned_dp_with_everything_fixed_is_a_dp():
    fixed = {"a": 3.0, "base_mean": 0.5, "base_dispersion": 2.0}
    idata = sample(pm.do(gw.build_model(T, P.LearnedDP(k=20)), fixed))
    same = P.DirichletProcess(3.0, gw.laws.NegativeBinomial(0.5, 2.0), 20)
    assert_same_posterior(idata, posterior_of(T, same, draws=1000, chains=2, random_seed=2))
    assert gw.summarize(idata).m.mean == pytest.approx(float(idata.posterior["m"].mean()))


def test_an_expression_put_in_place_of_a_variable_is_not_passed_over():
    model = gw.build_model(T, P.LearnedDP(k=20))
    assert isinstance(EstimatorStep(model=model), EstimatorStep)
    changed = pm.do(model, {"base_dispersion": 5 * model["rate_cv"]})
    assert not isinstance(EstimatorStep(model=changed), EstimatorStep)


@every_estimator
def test_children_that_are_set_and_not_observed_are_not_reported_as_data(prior):
    model = pm.do(gw.build_model(T, prior, store_counts=False), {"children": T[1:]})
    assert Record.of(model).altered == "'children' is no longer observed"


def own_model(children, with_counts=False, name=""):
    with pm.Model(name) as model:
        pi = gw.DirichletWeights("pi", np.zeros(4))
        observed = gw.GaltonWatson("children", pi, [2, 3, 5], observed=children)
        if with_counts:
            gw.ImputedCounts("Z", pi, [2, 3, 5], observed)
    return model


@pytest.mark.filterwarnings("ignore:Data in children")
def test_a_masked_generation_is_left_out_of_the_likelihood():
    masked = np.ma.masked_array([3, 999, 4], [False, True, False])
    pi = sample(own_model(masked), draws=80, tune=20).posterior["pi"].values
    assert_mean(pi @ np.arange(4), (6 + 7) / (4 + 7))
    with pytest.raises(gw.InputError, match="missing or not observed"):
        sample(own_model(masked, with_counts=True))
    assert "true_cases" in gw.build_model(masked).named_vars


def test_a_named_model_is_summarised():
    idata = sample(own_model([3, 5, 4], with_counts=True, name="north"))
    assert gw.summarize(idata).m.mean == pytest.approx((6 + 12) / (4 + 10), abs=0.06)


@every_estimator
@pytest.mark.filterwarnings("ignore:Not converged")
def test_predictive_draws_follow_the_data_that_the_model_holds(prior):
    with gw.build_model(T, prior):
        idata = gw.fit(T, prior, draws=50, tune=50, **QUIET)
        pm.set_data({"parents": 100 * T[:-1]})
        after = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False).posterior_predictive
        ratios = after["children"].values.sum(axis=-1) / 1400
        assert np.median(np.abs(ratios / idata.posterior["m"].values - 1)) < 0.1
        if prior.label == "heyde":
            with pytest.raises(gw.InputError, match="improper"):
                pm.sample_prior_predictive(5)
        else:
            before = pm.sample_prior_predictive(150, random_seed=1)
            grew = before.prior_predictive["children"].values.sum(axis=-1) > 1400
            assert grew.mean() == pytest.approx(prior.p_supercritical(), abs=0.16)


@every_estimator
def test_every_models_graph_can_be_drawn(prior):
    parts = gw.OffspringCounts([0, 2]), gw.GenerationTotals([2, 0, 1, 3], [0, 0, 1, 0]), gw.ChainSizes([3, 1])
    model = gw.build_model(gw.MixedData(*parts), prior)
    assert "parents --> children" in pm.model_to_mermaid(model)
    assert {dim for dims in model.named_vars_to_dims.values() for dim in dims} <= set(model.coords)
    assert np.isfinite(model.compile_logp()(model.initial_point(0)))


def test_every_chain_is_tuned_on_one_core_as_on_two():
    with pm.Model() as model:
        pm.Normal("other")
        gw.GaltonWatson("children", gw.DPWeights("pi", 1, gw.laws.Poisson(0.7), 14), T[:-1], observed=T[1:])
    one, two = (
        sample(model, draws=20, tune=150, cores=cores, step=[pm.Slice([model["other"]], model=model)])
        for cores in (1, 2)
    )
    np.testing.assert_array_equal(one.sample_stats["sweeps"], two.sample_stats["sweeps"])
    np.testing.assert_allclose(one.posterior["pi"], two.posterior["pi"], atol=1e-12)


@pytest.mark.filterwarnings("ignore:Not converged")
@pytest.mark.parametrize(
    ("prior", "name", "far"), [(OURS[2], "a", 1e-30), (OURS[3], "rates", np.array([1, 2, 3, 1e-30, 1e-30]))]
)
def test_a_chain_starts_from_the_initial_values_that_are_given(prior, name, far, monkeypatch):
    monkeypatch.setattr("gwbayes.inference.mcmc.sampler.Sampler.advance", lambda self: None)
    fit = gw.fit(T, prior, initvals={name: far}, draws=1, tune=0, **QUIET)
    np.testing.assert_allclose(fit.posterior[name].values[0, 0], far)
