import json
import signal
import threading

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytensor
import pytest
from exact import assert_mean, direct_log_probability, pairs_of
from numba.core import event

import gwbayes as gw
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of

pytestmark = pytest.mark.filterwarnings("ignore:Not converged")
BRIEF = {"draws": 60, "tune": 20, "chains": 2, "random_seed": 1, "progressbar": False}
LENIENT = {"missing_dims": "ignore"}
WAVE_2 = gw.example("sardinia-wave-2")


def warnings_of(fit):
    return " ".join(gw.summarize(fit).warnings)


def test_arviz_takes_a_fit_as_it_is(wave_2_fit):
    assert wave_2_fit.posterior["Z"].dims == ("chain", "draw", "generation", "offspring")
    assert float(az.summary(wave_2_fit).loc["m", "mean"]) == pytest.approx(1.28, abs=0.03)
    small = gw.fit([1, 2, 0], gw.priors.Dirichlet.flat(3), **BRIEF)  # With constant counts.
    az.plot_trace(small)
    az.plot_rank(small)
    az.plot_trace(wave_2_fit, var_names=["m", "q", "pi"])
    assert len(plt.get_fignums()) >= 2
    plt.close("all")


def test_the_log_likelihood_has_one_exact_term_for_each_generation(wave_2_fit):
    log_pi = np.log(wave_2_fit.posterior["pi"].values[1, 7] + 1e-300)
    expected = [direct_log_probability(log_pi, *pair) for pair in pairs_of(WAVE_2.totals)]
    np.testing.assert_allclose(wave_2_fit.log_likelihood["children"].values[1, 7], expected, atol=1e-8)


@pytest.mark.filterwarnings("ignore")
def test_arviz_can_compare_fits_with_empty_generations():
    options = BRIEF | {"draws": 500}
    fits = {f"k={k}": gw.fit([3, 4, 4, 2, 1, 0, 0], gw.priors.Dirichlet.flat(k), **options) for k in (2, 30)}
    assert az.compare(fits).index[0] == "k=2"


def test_the_summary_has_the_exact_values_and_is_plain_json(wave_2_fit):
    summary = gw.summarize(wave_2_fit)
    plain = json.loads(json.dumps(summary.to_dict(), allow_nan=False))
    assert (plain["parents"], plain["children"], plain["converged"], plain["warnings"]) == (55, 71, True, [])
    assert (plain["m"]["mean"], plain["m"]["sd"]) == pytest.approx((1.280, 0.165), abs=0.012)
    assert (plain["p_supercritical"], plain["prior_p_supercritical"]) == pytest.approx(
        (0.963, 0.234), abs=0.012
    )
    assert plain["support_size_mode"] == 4
    assert summary.p_present_extinct == pytest.approx(float((wave_2_fit.posterior["q"] ** 17).mean()))
    assert "reconstructed" in str(summary)
    assert "<table>" in summary._repr_html_()


def test_a_constant_q_is_no_failure_but_a_stuck_or_frozen_chain_is():
    posterior = posterior_of(gw.OffspringCounts([0] * 300 + [1] * 30), chains=4, random_seed=1)
    assert (posterior.q == 1).all()
    assert diagnose(posterior).problem is None
    for draws in ([0] * 500, range(500)):
        for chains in ([0, 0, 0, 0], [0, 1, 2, 3]):
            dataset = posterior.dataset.isel(draw=list(draws), chain=chains).copy(deep=True)
            if len(set(draws)) > 1:
                dataset["pi"][0] = dataset["pi"][0, 0].values
            assert diagnose(Posterior({"posterior": dataset}, posterior.record)).problem


def test_one_chain_is_never_called_converged():
    assert "one chain" in diagnose(posterior_of([1, 2], draws=2000, random_seed=1)).problem


def test_chains_start_far_apart():
    data = gw.GenerationTotals([1000, 1098, 1124, 1200])
    log_alpha = gw.priors.DirichletProcess().resolve(data).log_alpha()
    table = CountTable.of_statistics(data.sufficient, len(log_alpha) - 1)
    shares = [
        ImputationSampler(np.random.default_rng(seed), table, log_alpha).counts[0] / 3222
        for seed in range(20)
    ]
    assert min(shares) < 0.2
    assert max(shares) > 0.7


@pytest.mark.parametrize(
    "prior", [gw.priors.DirichletProcess(k=4), gw.priors.DirichletProcess.agnostic("geometric", k=9)]
)
def test_a_cut_that_matters_warns(prior):
    with pytest.warns(gw.ReliabilityWarning, match="cut at k"):
        fit = gw.fit(WAVE_2, prior, **BRIEF)
    assert "cut at k" in warnings_of(fit)


def test_the_default_cut_gives_the_answer_of_a_much_larger_one():
    totals = [4, 8, 50, 102, 22, 2, 0]
    k = gw.priors.DirichletProcess().resolve(gw.GenerationTotals(totals)).k
    pi = posterior_of(totals, gw.priors.DirichletProcess(k=200), random_seed=1).draws["pi"]
    assert k < 102
    assert pi[:, k:].max() < 1e-12


def test_the_summary_says_when_the_prior_dominates_or_is_too_narrow(ebola_fit, negative_binomial_fit):
    assert "dominated by the prior" in warnings_of(gw.fit(WAVE_2, gw.priors.DirichletProcess(a=100), **BRIEF))
    assert "pulls m" in warnings_of(gw.fit(WAVE_2, gw.priors.Dirichlet.flat(10), **BRIEF))
    assert "Leave prior out" in warnings_of(ebola_fit)
    assert warnings_of(negative_binomial_fit) == ""


@pytest.mark.parametrize(
    ("totals", "prior"),
    [
        pytest.param([10**7, 10**7 + 4000, 10**7 + 1000], gw.priors.DirichletProcess(), id="10^7 parents"),
        pytest.param(
            [3, 7, 1500, 900], gw.priors.DirichletProcess(1.0, gw.laws.Geometric(0.05), 1000), id="k = 1,000"
        ),
        pytest.param(40 + np.arange(10_001) * 7 % 13, gw.priors.DirichletProcess(), id="10,000 generations"),
    ],
)
def test_the_stated_limits_are_supported(totals, prior):
    fit = gw.fit(totals, prior, varying=gw.varying.Constant(), **BRIEF)
    assert_mean(fit.posterior["m"].values, gw.posterior_mean(totals, prior))
    assert ("Z" in fit.posterior) == (len(totals) < 100)
    assert ("Z are not stored" in " ".join(gw.summarize(fit).notes)) == (len(totals) > 100)


def test_a_second_fit_compiles_nothing(wave_2_fit):
    with event.install_recorder("numba:compile") as recorder:
        gw.fit([[3, 30, 41, 700], [2, 5]], gw.priors.Dirichlet.flat(30), **BRIEF)
    assert not recorder.buffer


@pytest.mark.skipif(
    threading.current_thread() is not threading.main_thread(), reason="Signals need the main thread."
)
def test_ctrl_c_stops_all_chains():
    draws = []

    def press(trace, draw):
        draws.append(draw)
        if len(draws) == 30:
            signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            gw.fit(WAVE_2, callback=press, cores=1, **BRIEF)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, previous)
    assert len(draws) == 30


@pytest.mark.parametrize(
    ("keyword", "remedy"), [("seed", "random_seed"), ("generation_time", "gw.read"), ("k", "the prior")]
)
def test_a_keyword_of_something_else_is_sent_there(keyword, remedy):
    with pytest.raises(gw.InputError, match=remedy):
        gw.fit([1, 2, 3], **{keyword: 5})


@pytest.mark.parametrize("name", ["mle", "early_detection", "extinction_probability"])
def test_a_fit_in_the_wrong_place_is_named(wave_2_fit, name):
    with pytest.raises(gw.InputError, match=r"is a fit|summarize\(fit\)"):
        getattr(gw, name)(wave_2_fit)


def test_the_seed_that_a_fit_chose_repeats_it():
    first = gw.fit([1, 2, 3], **BRIEF | {"random_seed": None}).posterior
    again = gw.fit([1, 2, 3], **BRIEF | {"random_seed": first.attrs["random_seed"]}).posterior
    np.testing.assert_array_equal(first["support_size"] + first["m"], again["support_size"] + again["m"])


def test_fit_works_inside_another_model_and_leaves_it_alone():
    with pm.Model() as outer:
        gw.fit([1, 2, 3], **BRIEF)
    assert not outer.named_vars


@pytest.mark.parametrize(
    "options",
    [{"method": "gibbs"}, {"max_tries": 5}, {"effort": 0}, {"draws": 0}, {"tune": -1}, {"random_seed": -3},
     {"prior": gw.priors.Heyde(), "method": "accept-reject"}, {"return_inferencedata": False}],
)  # fmt: skip
def test_bad_options_are_refused(options):
    with pytest.raises(gw.InputError):
        gw.fit([1, 2], **options)


@pytest.mark.parametrize(
    ("prior", "options", "library", "sampler"),
    [
        (gw.priors.DirichletProcess(), {}, gw, "imputation"),
        (gw.priors.DirichletProcess(), {"method": "accept-reject"}, gw, "accept-reject"),
        (gw.priors.DirichletProcess(), {"callback": lambda trace, draw: None}, pm, "pm.sample"),
        (gw.priors.Poisson(), {}, gw, "grid"),
    ],
)
def test_a_fits_attributes_say_what_made_its_draws(prior, options, library, sampler):
    attrs = gw.fit([1, 2, 3], prior, **BRIEF | options).posterior.attrs
    assert attrs["inference_library"] == library.__name__
    assert attrs["inference_library_version"] == library.__version__
    assert attrs["sampler"] == sampler


def test_options_are_taken_in_every_form_that_pymc_takes():
    fit = gw.fit([1, 2, 3], **BRIEF | {"var_names": "pi", "tune": None, "random_seed": np.array([1, 2])})
    assert list(fit.posterior.data_vars) == ["pi"]
    assert fit.posterior.attrs["tuning_steps"] == 200
    again = gw.fit([1, 2, 3], **BRIEF | {"tune": None, "random_seed": [1, 2]})
    np.testing.assert_array_equal(fit.posterior["pi"], again.posterior["pi"])
    with pytest.raises(gw.InputError, match="var_names has 'R0'"):
        gw.fit([1, 2, 3], var_names=["R0"], **BRIEF)


def test_a_fit_that_kept_only_pi_is_summarised():
    fit = gw.fit([1, 2, 3], gw.priors.LearnedDP(), var_names="pi", **BRIEF)
    assert gw.summarize(fit).parameters == {}


@pytest.mark.parametrize(
    "prior", [gw.priors.DirichletProcess(), gw.priors.LearnedDP(k=9), gw.priors.DPMixture(groups=4, k=20)]
)
def test_the_studies_and_pymcs_loop_get_the_draws_of_fit(prior):
    fit = gw.fit([2, 3, 5], prior, **BRIEF)
    studied = posterior_of([2, 3, 5], prior, draws=60, tune=20, chains=2, random_seed=1)
    np.testing.assert_array_equal(fit.posterior["pi"], studied.dataset["pi"])
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        looped = gw.fit([2, 3, 5], prior, callback=lambda trace, draw: None, cores=1, **BRIEF)
    for group in ("posterior", "sample_stats", "observed_data", "constant_data"):
        assert set(fit[group].data_vars) == set(looped[group].data_vars)
        for name, values in fit[group].data_vars.items():
            assert values.dims == looped[group][name].dims
            np.testing.assert_allclose(values, looped[group][name], atol=1e-9)


def test_pi_is_read_by_its_labels_or_refused(wave_2_fit):
    backward = wave_2_fit.isel(offspring=slice(None, None, -1), **LENIENT)
    assert gw.summarize(backward).m.mean == pytest.approx(float(wave_2_fit.posterior["m"].mean()))
    for part in slice(1, None), slice(0, 3), 2:
        with pytest.raises(gw.InputError, match="keep the law whole"):
            gw.summarize(wave_2_fit.sel(offspring=part))


def test_one_chain_or_one_draw_can_be_selected(wave_2_fit):
    summary = gw.summarize(wave_2_fit.sel(chain=1))
    assert summary.m.mean == pytest.approx(float(wave_2_fit.posterior["m"][1].mean()))
    assert "one chain" in summary.warnings[0]
    assert gw.summarize(wave_2_fit.sel(draw=5)).draws == 1


def test_ctrl_c_stops_chains_that_run_in_threads():
    if threading.current_thread() is not threading.main_thread():
        pytest.skip("Signals need the main thread.")
    previous, before = signal.signal(signal.SIGINT, signal.default_int_handler), set(threading.enumerate())
    try:
        threading.Timer(0.3, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
        with pytest.raises(KeyboardInterrupt):
            gw.fit(WAVE_2, **BRIEF | {"tune": 10**8, "cores": 2})
    finally:
        signal.signal(signal.SIGINT, previous)
    for thread in set(threading.enumerate()) - before:
        thread.join(120)
        assert not thread.is_alive()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("draws", [1000, 1001])
def test_a_full_parametric_run_that_narrowly_fails_becomes_a_longer_one_that_is_thinned(monkeypatch, draws):
    def fit(**options):
        options |= {"varying": gw.varying.Steps([3]), "random_seed": 1, "progressbar": False}
        found = gw.fit(WAVE_2, gw.priors.Poisson(), **options)
        return found.posterior["m"].values, found.sample_stats["sweeps"].values

    (m, sweeps), short = fit(draws=draws), fit(draws=500)
    monkeypatch.setattr("gwbayes.inference.checks.convergence.MAX_RHAT", 0.5)
    longer, more = fit(draws=draws)
    np.testing.assert_array_equal(more, 8 * sweeps)
    np.testing.assert_array_equal(longer[:, :100], m[:, 7 + 7 * (draws % 2) :: 8][:, :100])
    assert len(np.unique(longer)) > 0.99 * longer.size
    np.testing.assert_array_equal(fit(draws=draws, effort=2)[1], 2 * sweeps)
    np.testing.assert_array_equal(fit(draws=500), short)
