import math

import joblib
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.inference.studies import conclusions
from gwbayes.inference.studies.metrics import averages

laws = gw.laws
priors = gw.priors

CRITICAL = laws.Finite([0.4, 0.3, 0.2, 0.1])
ALWAYS_ONE = laws.Finite([0, 1])
SAMPLED = {"complete": False, "posterior": True, "draws": 300}


def run(law, estimators, **options):
    return gw.study(law, estimators, **{"random_seed": 1, "progressbar": False} | options)


def by_metric(law, estimator, **options):
    return run(law, estimator, **options).set_index("metric")


def agrees(row, exact, slack=0.0):
    return abs(row["value"] - exact) <= 4 * row["se"] + slack


def test_the_spread_of_the_mle_from_one_generation_is_sigma_over_root_n():
    table = by_metric(laws.Poisson(1.5), "mle", generations=1, ancestors=20)
    assert agrees(table.loc["m_mean"], 1.5)
    assert agrees(table.loc["m_sd"], math.sqrt(1.5 / 20))
    assert agrees(table.loc["m_rmse"], math.sqrt(1.5 / 20))
    assert agrees(table.loc["correct"], stats.poisson(30).sf(19))


def test_standard_errors_match_the_scatter_between_studies():
    samples = np.random.default_rng(1).exponential(size=(400, 300))
    studies = [list(averages([{"m_mean": x} for x in sample], true_m=0.5))[1:] for sample in samples]
    for metric in zip(*studies, strict=True):
        _, values, errors, _ = zip(*metric, strict=True)
        assert np.mean(errors) == pytest.approx(np.std(values), rel=0.2)


@pytest.mark.parametrize("complete", [True, False])
def test_posterior_scores_match_enumeration_for_a_beta_posterior(complete):
    # With 0 or 2 offspring, totals reveal the counts, m = 2 p and q = min(1, (1 - p) / p).
    prior = priors.DirichletProcess(2, laws.Finite([0.5, 0, 0.5]))
    table = by_metric(
        laws.Finite([0.35, 0, 0.65]),
        prior,
        generations=1,
        ancestors=6,
        complete=complete,
        posterior=True,
        interval=0.7,
        repetitions=1000,
    )
    twos = np.arange(7)
    chance = stats.binom(6, 0.65).pmf(twos)
    p = stats.beta(1 + twos, 7 - twos)
    lower, upper = p.interval(0.7)
    exact = {
        "m_coverage": (lower <= 0.65) & (upper >= 0.65),
        "q_coverage": (lower <= 0.65) & (upper >= 0.65),
        "m_width": 2 * (upper - lower),
        "q_width": np.minimum(1, 1 / lower - 1) - np.minimum(1, 1 / upper - 1),
        "brier": p.cdf(0.5) ** 2,
        "pi_error": abs(p.mean() - 0.65),
    }
    for metric, values in exact.items():
        assert agrees(table.loc[metric], chance @ values, slack=0.015), metric


def test_heydes_brier_score_and_coverage_match_the_gamma_posterior():
    table = by_metric(laws.Poisson(1.2), priors.Heyde(), generations=1, ancestors=15, **SAMPLED)
    children = np.arange(1, 80)
    chance = stats.poisson(18).pmf(children)
    m = stats.gamma(children, scale=1 / 15)
    assert agrees(table.loc["brier"], chance @ m.cdf(1) ** 2)
    assert agrees(table.loc["m_coverage"], chance @ (abs(m.cdf(1.2) - 0.5) <= 0.45), slack=0.03)


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
@pytest.mark.parametrize("complete", [True, False])
def test_every_prior_finds_m_in_a_large_outbreak(complete):
    estimators = [
        "mle",
        *(maker() for cls in priors.Prior.classes.values() for maker in cls.makers().values()),
    ]
    estimators = {repr(estimator): estimator for estimator in estimators}
    options = {"generations": 4, "ancestors": 20, "repetitions": 1, "draws": 100, "posterior": True}
    table = run(laws.Poisson(1.5), estimators, complete=complete, **options)
    found = table.pivot(index="estimator", columns="metric", values="value")
    mle = found["m_mean"]["'mle'"]
    bayesian = found.drop("'mle'")
    assert len(bayesian) == len(estimators) - 1 >= 8
    assert (abs(bayesian["m_mean"] - mle) < bayesian["m_width"] / 2).all()
    assert (bayesian["m_width"] < mle).all()
    assert bayesian["pi_error"].between(0, 1).all()


@pytest.mark.parametrize("generations", [1, 2, 3, 7, 10])
def test_an_estimate_of_exactly_one_is_called_supercritical(generations):
    tied = [
        "mle",
        priors.Dirichlet.agnostic(2),
        priors.Dirichlet([0.1] * 3),
        priors.DirichletProcess(3, CRITICAL),
    ]
    table = run(ALWAYS_ONE, tied, generations=generations, repetitions=2)
    assert table.loc[table["metric"] == "called_supercritical", "value"].to_list() == [1] * 4


def test_a_critical_law_is_not_supercritical_however_its_mean_is_rounded():
    law = laws.Finite([0.4, 0.3 - 1e-15, 0.2, 0.1 + 1e-15])
    assert law.m > 1
    value = by_metric(law, "mle", repetitions=50)["value"]
    assert value["correct"] == pytest.approx(1 - value["called_supercritical"])
    assert value["correct"] > 0.5


def test_the_mle_calls_exactly_the_surviving_outbreaks_supercritical():
    table = run(CRITICAL, "mle", repetitions=100, by_survival=True).set_index(["metric", "outbreaks"])
    called = table.loc["called_supercritical"]
    assert called["value"].to_dict() == {
        "all": called["n"]["still going"] / 100,
        "died out": 0,
        "still going": 1,
    }


def test_a_known_k_reaches_only_the_priors_that_leave_it_open():
    def values(estimators, **options):
        return run(CRITICAL, estimators, complete=False, repetitions=20, **options)["value"].to_list()

    told = [priors.Dirichlet.agnostic(), priors.DirichletProcess(), priors.Dirichlet.flat(6), "mle"]
    given = [priors.Dirichlet.agnostic(3), priors.DirichletProcess(k=3), priors.Dirichlet.flat(6), "mle"]
    assert values(told, known_k=True) == values(given)
    assert values(told) != values(given)


def test_totals_that_k_cannot_produce_are_counted_and_reported():
    with pytest.warns(gw.ReliabilityWarning, match=r"refused \d+ of 500 data sets.*k=2"):
        table = by_metric(laws.Poisson(2), priors.Dirichlet.flat(2), generations=1, complete=False)
    assert (table["n"] + table["refused"] == 500).all()
    assert table["refused"].iloc[0] in range(
        *map(int, stats.binom(500, stats.poisson(2).sf(2)).interval(0.9999))
    )


def test_an_estimator_that_refuses_everything_keeps_its_row():
    with pytest.warns(gw.ReliabilityWarning, match="refused 3 of 3"):
        (row,) = run(laws.Finite([0, 0, 1]), priors.Dirichlet.flat(1), repetitions=3).itertuples()
    assert (row.n, row.refused) == (0, 3)
    assert math.isnan(row.value)


def test_heyde_classifies_a_childless_outbreak_but_has_no_interval_for_it():
    with pytest.warns(gw.ReliabilityWarning, match="improper"):
        table = by_metric(CRITICAL, priors.Heyde(), generations=1, repetitions=100, **SAMPLED)
    assert table["n"]["correct"] == table["n"]["brier"] == 100
    assert 20 < table["refused"]["m_coverage"] == 100 - table["n"]["m_coverage"] < 60


def test_a_cut_that_matters_is_counted_and_reported():
    with pytest.warns(gw.ReliabilityWarning, match="cut at k on 2 of 2"):
        table = run(
            laws.Finite([0, 0, 1]), priors.DirichletProcess(k=2), generations=2, repetitions=2, **SAMPLED
        )
    assert (table["doubtful"] == 2).all()


def test_poor_mixing_is_counted_and_reported(monkeypatch):
    monkeypatch.setattr(conclusions, "LEAST_ESS", math.inf)
    with pytest.warns(gw.ReliabilityWarning, match="ESS under .* on 2 of 2"):
        table = run(CRITICAL, priors.DirichletProcess(), repetitions=2, **SAMPLED)
    assert (table["doubtful"] == 2).all()


def test_identical_data_sets_are_fitted_once_and_all_counted(monkeypatch):
    fits = []
    posterior_of = conclusions.posterior_of

    def counted(*arguments, **options):
        fits.append(arguments)
        return posterior_of(*arguments, **options)

    monkeypatch.setattr(conclusions, "posterior_of", counted)
    table = run(laws.Finite([0.5, 0.5]), priors.DirichletProcess(), generations=1, repetitions=40, **SAMPLED)
    assert len(fits) == 2
    assert (table["n"] == 40).all()


@settings(max_examples=5)
@given(st.integers(0, 2**32), st.permutations([CRITICAL, laws.Poisson(1.1)]))
def test_a_figure_does_not_depend_on_what_else_is_in_the_study(seed, both):
    options = {"repetitions": 3, "generations": 3, "random_seed": seed, "posterior": True}
    alone = run(CRITICAL, {"dp": priors.DirichletProcess()}, **options)
    crowd = run(both, {"flat": priors.Dirichlet.flat(), "dp": priors.DirichletProcess()}, **options)
    pd.testing.assert_frame_equal(crowd.query("m == 1 and estimator == 'dp'").reset_index(drop=True), alone)


def small_study(**options):
    estimators = ["mle", priors.DirichletProcess(), priors.NegativeBinomial()]
    return run([CRITICAL, laws.Poisson(1.2)], estimators, repetitions=6, generations=4, **SAMPLED | options)


@pytest.mark.slow
def test_two_processes_give_the_same_table_as_one():
    pd.testing.assert_frame_equal(small_study(n_jobs=2), small_study(n_jobs=1), check_exact=True)


def test_a_dask_cluster_does_the_work_and_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None, "processes": False}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        table = small_study()
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
    pd.testing.assert_frame_equal(table, small_study(), check_exact=True)


def test_an_unseeded_study_records_a_seed_that_repeats_it():
    first = run(CRITICAL, "mle", repetitions=30, random_seed=None)
    assert first.equals(run(CRITICAL, gw.mle, repetitions=30, random_seed=first.attrs["random_seed"]))
    assert not first.equals(run(CRITICAL, "mle", repetitions=30, random_seed=first.attrs["random_seed"] + 1))


def test_progress_goes_to_standard_error(capsys):
    run(CRITICAL, "mle", repetitions=5, progressbar=True)
    shown = capsys.readouterr()
    assert not shown.out
    assert "100%" in shown.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"laws": [0.4, 0.6]}, "must be a law"),
        ({"laws": []}, "laws is empty"),
        ({"estimators": "bayes"}, "'mle' or a prior"),
        ({"estimators": laws.Poisson(1)}, "'mle' or a prior"),
        ({"estimators": ["mle", gw.mle]}, "holds mle 2 times"),
        ({"laws": laws.Poisson(1), "known_k": True}, "no largest number"),
        ({"laws": ALWAYS_ONE, "estimators": priors.Dirichlet.agnostic(), "known_k": True}, "has k=1"),
        ({"repetitions": 0}, "repetitions must be"),
        ({"generations": 1.5}, "generations must be"),
        ({"interval": 90}, "interval must lie"),
        ({"n_jobs": 0}, "n_jobs cannot be 0"),
        ({"laws": laws.Poisson(50)}, "fewer generations"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(arguments, message):
    with pytest.raises(gw.InputError, match=message):
        gw.study(**{"laws": CRITICAL, "estimators": "mle", "random_seed": 1} | arguments)
