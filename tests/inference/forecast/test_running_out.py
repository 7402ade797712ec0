"""Susceptibles that run out, and sizes that fall under a threshold."""

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import optimize, stats

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.models.processes.susceptibles import Susceptibles

POOL = 1_000_000


def final_share(m):
    return optimize.brentq(lambda z: z + np.expm1(-m * z), 1e-6, 1)


@pytest.fixture(scope="module")
def daily_fit():
    """Exact counts that grow by 1.5 in each generation of two days, so that m is all but known."""
    counts = np.zeros(14)
    counts[::2] = np.round(400 * 1.5 ** np.arange(7))
    data = gw.Incidence(counts, gw.GenerationInterval([0, 1]), exact=True)
    return gw.fit(
        data, gw.priors.Poisson(), varying=gw.varying.Constant(), draws=200, random_seed=1, progressbar=False
    )


@pytest.mark.parametrize("law", [gw.laws.Poisson(1.5), gw.laws.NegativeBinomial(3, 0.5)])
def test_a_held_m_infects_the_share_of_the_final_size_equation(law):
    ahead = gw.forecast(law, 80, present=200, susceptible=POOL, paths=200, random_seed=1)
    last = ahead.sel(generation=80, quantile=0.5, statistic="mean")
    assert last["total"] / POOL == pytest.approx(final_share(law.ensemble.mean[0]), abs=0.002)
    assert last["p_extinct"] == last["p_ever_extinct"] == 1


@pytest.mark.slow
def test_by_day_it_infects_the_same_share_and_a_measure_that_of_its_own_m(daily_fit):
    pool = 100 * POOL
    ahead = gw.forecast(daily_fit, days=200, susceptible=pool, paths=400, random_seed=1)
    assert ahead["total"].sel(day=200, quantile=0.5) / pool == pytest.approx(0.583, abs=0.01)
    assert ahead["p_extinct"].sel(day=[50, 200], statistic="mean").round(2).values.tolist() == [0, 1]

    measures = {"fewer": gw.measures.Reduce(0.15), "isolated": gw.measures.Isolate(0.15, after=1)}
    result = gw.what_if(daily_fit, measures, 300, susceptible=pool, paths=400, random_seed=1)
    expected = [final_share(1.5), final_share(1.275), final_share(1.275)]
    assert result["total"].sel(quantile=0.5).values / pool == pytest.approx(expected, abs=0.015)


def test_by_generation_a_measure_gives_the_final_size_of_its_own_m():
    result = gw.what_if(
        gw.laws.Poisson(2),
        gw.measures.Reduce(0.25),
        generations=80,
        present=200,
        susceptible=POOL,
        paths=200,
        random_seed=1,
    )
    expected = [final_share(2), final_share(1.5)]
    assert result["total"].sel(quantile=0.5).values / POOL == pytest.approx(expected, abs=0.002)
    assert "not used up" not in result.attrs["assumes"]


@pytest.mark.parametrize("pool", [0, 1, 7])
def test_no_more_are_infected_than_can_be(pool, daily_fit):
    for fit in gw.laws.Poisson(20), daily_fit:
        ahead = gw.forecast(fit, 5, susceptible=pool, quantiles=1, paths=200, random_seed=1)
        assert ahead["total"][-1].item() == pool


def test_transmissions_infect_as_many_as_if_each_chose_a_person():
    rng = np.random.default_rng(1)
    pool = Susceptibles(20, np.full(20_000, 12.0))
    cases = pool.infect(rng, np.full(20_000, 6.0))
    chosen = rng.integers(20, size=(20_000, 6))
    direct = (chosen[..., None] == np.arange(12)).any(axis=1).sum(axis=1)
    assert cases.mean() == pytest.approx(direct.mean(), abs=0.04)
    assert cases.std() == pytest.approx(direct.std(), abs=0.04)


def test_the_chance_of_having_been_below_is_that_of_the_absorbing_chain():
    sizes = np.arange(5, 200)
    stays_above = stats.poisson.pmf(sizes, 1.05 * sizes[:, None])
    exact = [1 - np.linalg.matrix_power(stays_above, t)[sizes == 8].sum() for t in range(7)]
    ahead = gw.forecast(gw.laws.Poisson(1.05), 6, present=8, below=[1, 5], random_seed=1)
    assert ahead["p_below"].sel(below=5).values == pytest.approx(exact, abs=0.012)
    gone = ahead["p_extinct"].sel(statistic="mean").values
    assert ahead["p_below"].sel(below=1).values == pytest.approx(gone, abs=0.01)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"susceptible": -1}, "susceptible"),
        ({"susceptible": 0.4}, "susceptible"),
        ({"below": 9}, "present size of 8"),
        ({"below": 0}, "below"),
    ],
)
def test_an_impossible_number_is_refused(options, words):
    with pytest.raises(gw.InputError, match=words):
        gw.forecast(gw.laws.Poisson(1.5), present=8, **options)


def test_the_command_line_takes_both():
    command = ["fit", "5,9,14,20", "--prior", "poisson", "--seed", "1", "--generations", "3"]
    result = CliRunner().invoke(main, [*command, "--susceptible", "30", "--below", "10"])
    assert "P(under 10 by then)" in result.output
    assert "Only 30 more can be infected" in result.output
    refused = CliRunner().invoke(main, [*command, "--below", "21"])
    assert refused.exit_code == 2
    assert "Sampling" not in refused.output
