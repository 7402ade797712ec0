"""`with_predictive`, against `gw.simulate`, the exact laws of chains and the calibration's own simulators."""

import warnings

import numpy as np
import pymc as pm
import pytest
import xarray as xr
from exact import assert_mean
from released import KINDS, stored
from scipy import stats

import gwbayes as gw
from gwbayes.models.compat import from_groups, groups_of
from gwbayes.models.laws.ensembles import GammaPoisson
from gwbayes.models.observation.daily.daily_model import DailyLaws, daily_model
from gwbayes.models.observation.recorded_chains import RecordedChains
from sbc.daily_designs import INTERVAL

LAW = gw.laws.NegativeBinomial(0.8, 0.5)

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")


def at_the_law(data, draws=1500):
    """The groups that `with_predictive` adds to a fit whose every draw is `LAW`."""
    groups = groups_of(
        gw.fit(data, gw.priors.NegativeBinomial(), draws=draws, chains=1, random_seed=1, progressbar=False)
    )
    m = groups["posterior"]["m"]
    groups["posterior"] = groups["posterior"].assign(m=0 * m + LAW.mean, dispersion=0 * m + LAW.dispersion)
    return groups_of(gw.with_predictive(from_groups(groups), random_seed=1))


def simulated(generations, ancestors=1, number=1500, **options):
    rng = np.random.default_rng(2)
    return [gw.simulate(LAW, generations, ancestors, rng, **options) for _ in range(number)]


def assert_same_law(first, second):
    assert stats.ks_2samp(np.ravel(first), np.ravel(second), method="asymp").pvalue > 0.001


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_every_kind_of_stored_fit_gets_replicates_of_all_that_it_observed(kind, tmp_path):
    fit, has_prior = stored(kind), kind not in ("heyde", "custom")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gw.ReliabilityWarning)
        checked = gw.with_predictive(fit, random_seed=1)
    groups = groups_of(checked)
    assert "posterior_predictive" not in groups_of(fit)
    assert ("prior" in groups) == ("prior_predictive" in groups) == has_prior
    assert any("left out" in str(one.message) for one in caught) != has_prior
    for group in ["posterior_predictive", "prior_predictive"][: 1 + has_prior]:
        # That fit is from before marks had a rate, which the prior now draws.
        added = {"marked_imports"} if (kind, group) == ("marked_days", "prior_predictive") else set()
        assert set(groups[group]) - added == set(groups["observed_data"]) != set()
        for name, observed in groups["observed_data"].items():
            assert (groups[group][name].dims[2:], groups[group][name].shape[2:]) == (
                observed.dims,
                observed.shape,
            )
            assert groups[group][name].min() >= 0
    if has_prior:
        assert {"m", "q", *({"support_size", "dispersion", "m_t"} & set(fit.posterior))} <= set(
            groups["prior"]
        )
    gw.save(checked, tmp_path / "fit.nc")
    assert gw.summarize(gw.load(tmp_path / "fit.nc")).to_dict() == gw.summarize(fit).to_dict()
    again = gw.with_predictive(checked, random_seed=1)
    xr.testing.assert_identical(groups_of(again)["posterior_predictive"], groups["posterior_predictive"])


def test_a_generation_is_drawn_from_the_observed_one_before_it():
    children = at_the_law([3, 9, 4])["posterior_predictive"]["children"].values[0]
    for column, parents in enumerate([3, 9]):
        assert_same_law(children[:, column], [one.totals[1] for one in simulated(1, parents)])


@pytest.mark.parametrize("share", [1, 0.4])
def test_traced_cases_are_those_of_the_simulator(share):
    data = gw.OffspringCounts.from_individuals([0, 0, 1, 3], detection=share)
    frequencies = gw.simulate(LAW, 1, 10_000, 1, detection=share).frequencies
    replicates = at_the_law(data)["posterior_predictive"]["case_offspring"]
    assert_same_law(replicates, np.repeat(np.arange(len(frequencies)), frequencies))


@pytest.mark.slow
def test_chains_are_whole_new_ones_like_the_simulators():
    groups = at_the_law(gw.ChainSizes([1, 40, 3, 5], index_cases=[1, 1, 3, 1], finished=[1, 1, 1, 0]))
    sizes, children = (groups["posterior_predictive"][name].values[0] for name in ("chain_size", "children"))
    assert groups["observed_data"]["chain_size"].values.tolist() == [1, 40, 3, 5]
    assert (children == sizes[:, :3] - [1, 1, 3]).all()
    assert_same_law(sizes[:, [0, 1, 3]], [one.totals.sum() for one in simulated(60)])
    assert_same_law(sizes[:, 2], [one.totals.sum() for one in simulated(60, 3)])


@pytest.mark.parametrize("prior", [gw.priors.DirichletProcess(), gw.priors.NegativeBinomial()])
def test_about_as_many_replicated_chains_are_single_cases_as_in_the_data(prior):
    sizes = np.array([one.totals.sum() for one in simulated(60, number=80)])
    fit = gw.fit(gw.ChainSizes(sizes), prior, draws=200, chains=1, tune=100, random_seed=1, progressbar=False)
    replicates = gw.with_predictive(fit, random_seed=1).posterior_predictive["chain_size"].values
    standard_error = np.sqrt(np.var(sizes == 1) / len(sizes))
    assert np.mean(replicates == 1) == pytest.approx(np.mean(sizes == 1), abs=2 * standard_error)


@pytest.mark.parametrize(
    ("law", "share", "sentinel", "least"),
    [
        (LAW, 1, False, 3),
        (LAW, 0.3, False, 1),
        (LAW, 0.3, True, 2),
        (gw.laws.Poisson(0.2), 1, False, 9),
        (gw.laws.Poisson(0.2), 0.5, False, 5),
    ],
)
def test_recorded_chains_have_the_law_that_the_likelihood_gives_them_however_rare(
    law, share, sentinel, least
):
    chains, sizes = RecordedChains(law.ensemble, share, sentinel), least + np.array([1, 2, 5])
    drawn = chains.draw(np.random.default_rng(1), np.ones(4000, int), np.full(4000, least), 1000)[0]
    assert drawn.min() == least
    for size, chance in zip(sizes, chains.reach(1, least, sizes)[0], strict=True):
        assert_mean(drawn >= size, chance, slack=1e-3)


def test_an_endless_chain_stands_at_the_limit():
    law = gw.laws.Poisson(2.0)
    drawn = RecordedChains(law.ensemble).draw(
        np.random.default_rng(1), np.ones(3000, int), np.zeros(3000, int), 1000
    )
    assert_mean(drawn[0] == 1000, 1 - law.extinction_probability())


def test_the_prior_and_its_predictive_are_those_that_pymc_draws_from_the_model():
    data, prior, varying = [4, 6, 5], gw.priors.NegativeBinomial(), gw.varying.Walk()
    fit = gw.fit(
        data, prior, varying=varying, draws=1500, chains=1, tune=10, random_seed=1, progressbar=False
    )
    ours = gw.with_predictive(fit, random_seed=1)
    model = gw.build_model(data, prior, varying=varying)
    names = ["m", "q", "dispersion", "walk_sd", "children"]
    theirs = dict(
        zip(names, pm.draw([model[name] for name in names], 1500, 1, mode="FAST_COMPILE"), strict=True)
    )
    for name in names[:-1]:
        assert_same_law(ours.prior[name], theirs[name])
    assert_same_law(ours.prior_predictive["children"][..., 1], theirs["children"][:, 1])


def test_each_group_is_replicated_under_its_own_law():
    groups = {
        "rising": gw.MixedData(gw.GenerationTotals([100, 300]), gw.OffspringCounts.from_individuals([3] * 5)),
        "falling": [400, 100],
    }
    fit = gw.fit(
        groups,
        gw.priors.Poisson(),
        varying=gw.varying.Groups(),
        draws=300,
        chains=1,
        random_seed=1,
        progressbar=False,
    )
    replicates = gw.with_predictive(fit, random_seed=1).posterior_predictive
    np.testing.assert_allclose(replicates["children"].mean(["chain", "draw"]), [300, 100], rtol=0.05)
    assert float(replicates["case_offspring"].mean()) == pytest.approx(3, rel=0.1)
    with pytest.raises(gw.InputError, match="whole fit"):
        gw.with_predictive(fit.sel(group="rising"))


def test_under_the_prior_reported_days_have_the_moments_of_the_renewal_equation():
    """By the model's definition, each day's log cases are normal around the renewal equation."""
    rng = np.random.default_rng(1)
    chances = INTERVAL.probabilities
    laws = [GammaPoisson(np.full(3000, m), np.full(3000, 0.5)) for m in np.linspace(1.4, 0.8, 14)]
    drawn = daily_model(gw.Incidence([5] * 14, INTERVAL).sufficient).draw_hidden(rng, laws)
    x = drawn["log_cases"]
    expected = 0.8 * np.exp(x[:, 12 : 12 - len(chances) : -1]) @ chances + 0.02
    variance = drawn["daily_noise"] ** 2 + 1 / (expected / (1 + 0.8 / 0.5) + 2)
    assert (
        stats.kstest((x[:, 13] - np.log(expected) + variance / 2) / np.sqrt(variance), "norm").pvalue > 0.001
    )
    assert stats.kstest((x[:, 0] - 3) / 4, "norm").pvalue > 0.001


@pytest.mark.parametrize("share", [1, 0.5])
def test_under_the_prior_an_exact_day_is_drawn_from_the_cases_before_it(share):
    """With a lag of one day, a day is a generation. The first day's true size is negative binomial given its count."""
    rng = np.random.default_rng(1)
    sufficient = gw.Incidence([6, 2], [1.0], exact=True, detection=share).sufficient
    laws = [GammaPoisson(np.full(1500, LAW.mean), np.full(1500, LAW.dispersion))] * 2
    hidden = daily_model(sufficient).draw_hidden(rng, laws)
    ours = daily_model(sufficient, {}, hidden).expected(DailyLaws.of(laws)).replicates(rng)[:, 0]
    true = [
        gw.simulate(LAW, 1, 6 + unseen, rng).totals[1] for unseen in rng.negative_binomial(7, share, 1500)
    ]
    assert_same_law(ours, rng.binomial(true, share))


def test_totals_that_miss_cases_are_thinned_from_true_sizes_that_grow_by_m():
    groups = groups_of(
        gw.with_predictive(stored("missed_totals_dp").isel(draw=np.arange(1000) % 25), random_seed=1)
    )
    for sizes, seen in ("prior", "prior_predictive"), ("posterior", "posterior_predictive"):
        assert_mean(
            groups[seen]["seen_local"].values[..., 1] - 0.6 * groups[sizes]["true_cases"].values[..., 1], 0
        )
    true, m = groups["prior"]["true_cases"].values[0], groups["prior"]["m"].values[0]
    assert_mean(true[:, 0], 2 + 3 * 0.4 / 0.6)
    assert_mean(true[:, 2] - m * true[:, 1], 0)


def test_a_bare_sample_keeps_its_record_when_observed_data_are_added():
    model = gw.build_model(gw.ChainSizes([1, 1, 4]), gw.priors.Dirichlet.flat(3))
    idata = pm.sample(
        20, tune=5, chains=1, model=model, random_seed=1, progressbar=False, compute_convergence_checks=False
    )
    assert gw.summarize(gw.with_predictive(idata)).parents == 6


def test_a_model_of_ones_own_is_refused():
    own = from_groups(
        {"posterior": xr.Dataset({"pi": (("chain", "draw", "offspring"), np.full((1, 2, 2), 0.5))})}
    )
    with pytest.raises(gw.InputError, match=r"pm\.sample_posterior_predictive"):
        gw.with_predictive(own)
