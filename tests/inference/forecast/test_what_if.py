"""Measures, against closed forms and against a simulation of individual cases."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from released import stored

import gwbayes as gw
from gwbayes.inference.posterior import Posterior

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
Reduce, Isolate = gw.measures.Reduce, gw.measures.Isolate
LEVELS = np.arange(0.001, 1, 0.002)  # Their mean is about the mean.


def mean(result):
    return result.sel(statistic="mean").values


@pytest.mark.parametrize(
    "kind",
    [
        "dp",
        "walk_nb",
        "missed_totals_nb",
        "typed_totals",
        "reported_days",
        "delayed_days",
        "missed_days",
        "regression_dated",
    ],
)
def test_a_measure_scales_m_and_averts_cases_on_every_path(kind):
    measures = {"idle": Reduce(0), "some": Reduce(0.3), "late": Reduce(0.3, start=4), "all": Reduce(1)}
    result = gw.what_if(fit := stored(kind), measures, quantiles=[0, 0.5, 1], paths=500, random_seed=1)
    assert result["scenario"].values.tolist() == ["none", *measures]
    np.testing.assert_allclose(
        mean(result["m"]), fit.posterior["m"].mean().item() * np.array([1, 1, 0.7, 0.7, 0])
    )
    assert (result["averted"] >= 0).all()
    assert not result["averted"].sel(scenario="idle").any()
    np.testing.assert_array_equal(
        result["cases"].sel(scenario="late")[:3], result["cases"].sel(scenario="none")[:3]
    )
    assert (np.diff(mean(result["p_extinct"])[[0, 3, 2, 4]]) >= -1e-9).all()
    assert "your assumption" in result.attrs["assumes"]


def test_by_generation_it_agrees_with_the_thinned_law():
    law, thinned = gw.laws.NegativeBinomial(2, 0.5), gw.laws.NegativeBinomial(1.4, 0.5)
    measures = {"now": Reduce(0.3), "later": Reduce(0.3, start=2)}
    result = gw.what_if(
        law, measures, generations=2, present=3, quantiles=LEVELS, paths=40_000, random_seed=1
    )
    np.testing.assert_allclose(
        result["total"].mean("quantile"), [3 * (2 + 4), 3 * (1.4 + 1.96), 3 * (2 + 2.8)], rtol=0.03
    )
    q = thinned.ensemble.extinction()
    np.testing.assert_allclose(
        mean(result["p_extinct"])[1:], [q[0] ** 3, law.ensemble.pgf(q)[0] ** 3], rtol=1e-6
    )


def individual_cases(rng, first_days, m, interval, share, delays, start, days):
    """For each of many outbreaks: its cases on the days 1 to `days`, and whether it died out."""
    runs = 6_000
    run, day = np.arange(runs).repeat(len(first_days)), np.tile(first_days, runs)
    counts, large = np.zeros(runs), np.zeros(runs, bool)
    while len(run):
        last_lag = np.where(rng.random(len(run)) < share, rng.choice(len(delays), len(run), p=delays), np.inf)
        parent = np.arange(len(run)).repeat(rng.poisson(m, len(run)))
        lag = 1 + rng.choice(len(interval), len(parent), p=interval)
        born = (day[parent] + lag > 0) & ((lag <= last_lag[parent]) | (day[parent] + lag < start))
        run, day = run[parent][born], (day[parent] + lag)[born]
        counts += np.bincount(run[day <= days], minlength=runs)
        large |= np.bincount(run, minlength=runs) > 60
        followed = ~large[run] | (day <= days)
        run, day = run[followed], day[followed]
    return counts, ~large


def test_isolation_agrees_with_a_simulation_of_individual_cases():
    interval, delays = [0.2, 0.4, 0.4], [0.2, 0.5, 0.3]
    data = gw.Incidence([1, 0, 0, 1, 1], interval, exact=True)
    fit = gw.fit(
        data, gw.priors.Poisson(), varying=gw.varying.Constant(), draws=4, tune=4, chains=1, progressbar=False
    )
    known = Posterior.of(fit)
    known = Posterior(
        known.groups | {"posterior": known.dataset.assign(m=known.dataset["m"] * 0 + 2.4)}, known.built
    )
    measure = Isolate(0.6, after=gw.Delay(delays), start=2)
    result = gw.what_if(known, {"isolation": measure}, 8, quantiles=LEVELS, random_seed=1).sel(
        scenario="isolation"
    )
    counts, ended = individual_cases(np.random.default_rng(1), [-1, 0], 2.4, interval, 0.6, delays, 2, 8)
    assert mean(result["m"]) == pytest.approx(2.4 * (0.4 + 0.6 * (0.5 * 0.2 + 0.3 * 0.6)))
    assert result["total"].mean() == pytest.approx(counts.mean(), rel=0.045)
    assert result["total"].std() == pytest.approx(counts.std(), rel=0.06)
    assert mean(result["p_extinct"]) == pytest.approx(ended.mean(), abs=0.025)


@pytest.mark.parametrize("hold", [True, False])
def test_without_a_measure_it_is_the_forecast(hold):
    fit = stored("reported_days")
    result = gw.what_if(
        fit, {"a": Reduce(0.5, start="2020-03-25")}, 14, hold=hold, paths=4000, random_seed=1
    ).sel(scenario="none")
    ahead = gw.forecast(fit, days=14, hold=hold, paths=4000, random_seed=2)
    assert result["total"].sel(quantile=0.5) == pytest.approx(
        ahead["total"][-1].sel(quantile=0.5).item(), rel=0.1
    )
    assert mean(result["p_extinct"]) == pytest.approx(mean(ahead["p_ever_extinct"]), abs=1e-6)
    np.testing.assert_array_equal(result["date"], ahead["date"][1:])


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: Reduce(30), "between 0 and 1"),
        (lambda: Isolate(0.5, after=-1), "after"),
        (lambda: gw.what_if(stored("dp"), {"a": Isolate(0.5, after=3)}), "generation interval"),
        (lambda: gw.what_if(stored("dp"), {"none": Reduce(0.5)}), "another name"),
        (lambda: gw.what_if(stored("dp"), {"a": 0.5}), "gw.measures"),
        (lambda: gw.what_if(stored("exact_days"), Reduce(0.5, start="2020-03-01")), "no dates"),
        (lambda: gw.what_if(stored("reported_days"), Reduce(0.5, start="2020-03-01")), "later date"),
        (lambda: gw.what_if(stored("reported_days"), Reduce(0.5), days=1000), "366"),
    ],
)
def test_bad_input_gets_a_clear_error(ask, message):
    with pytest.raises(gw.InputError, match=message):
        ask()


def test_the_plot_names_each_scenario_and_what_is_assumed():
    ax = gw.plots.what_if(gw.what_if(stored("dp"), {"masks": Reduce(0.3)}, paths=200), Figure().subplots())
    assert [label.partition(":")[0] for label in ax.get_legend_handles_labels()[1]] == [
        "No new measure",
        "masks",
    ]
    assert "assumed" in ax.get_title()
