"""A case with no known infector was infected by some earlier case, or came from outside."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import gwbayes as gw
from gwbayes.reporting.headline import headline

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")

CHANCES = np.array([0.2, 0.5, 0.3])
DAYS = np.array([0, 1, 2, 2, 3, 4, 4, 9])
INFECTORS = [None, 0, None, 0, None, 2, None, None]
END = 10
SMALL = gw.DatedCases(DAYS, INFECTORS, CHANCES, end=END)
OPTIONS = {"random_seed": 1, "progressbar": False}


def by_enumeration(m, dispersion, chance, rate, scales=1.0):
    """The likelihood of `SMALL`, summed over every way to fill in its links. Draws are on the first axis."""
    due = m[:, None] * scales * np.array([CHANCES[: END - day].sum() for day in DAYS])
    own = m[:, None] * scales * np.ones(len(DAYS))
    size = dispersion[:, None]
    ways = [
        [-1, *np.flatnonzero((day > DAYS) & (day - 3 <= DAYS))] if known is None else [known]
        for day, known in zip(DAYS[1:], INFECTORS[1:], strict=True)
    ]
    total = 0.0
    for parents in itertools.product(*ways):
        term = np.exp(-rate * END)
        for day, parent, known in zip(DAYS[1:], parents, INFECTORS[1:], strict=True):
            if parent < 0:
                term = term * rate
            else:
                recorded = 1 - chance if known is None else chance
                term = term * recorded * own[:, parent] * CHANCES[day - DAYS[parent] - 1]
        children = np.bincount([parent for parent in parents if parent >= 0], minlength=len(DAYS))
        restraint = np.exp(-(size + children) * np.log1p(due / size))
        total = total + term * (special.poch(size, children) / size**children * restraint).prod(axis=1)
    return total


@pytest.mark.parametrize("x", [None, np.array([1, 0, 1, 0, 0, 0, 1, 0])], ids=["plain", "regression"])
@pytest.mark.slow
def test_the_posterior_is_that_of_all_ways_to_fill_in_the_links(x):
    rng = np.random.default_rng(0)
    draws = 20_000
    prior = {
        "reference": rng.lognormal(0, 1, draws),
        "rate_cv": rng.exponential(2, draws),
        "link_chance": rng.random(draws),
        "import_rate": rng.exponential(len(DAYS) / (END + 1), draws),
    }
    m, rate_cv, chance, rate = prior.values()
    if x is None:
        scales = np.ones((draws, 1))
        fit = gw.fit(SMALL, varying=gw.varying.Constant(), **OPTIONS, chains=2)
    else:
        data = gw.DatedCases(DAYS, INFECTORS, CHANCES, end=END, covariates={"x": x})
        fit = gw.fit(data, varying=gw.varying.Regression("x"), **OPTIONS, chains=2)
        prior["effect"] = rng.standard_normal(draws)
        scales = np.exp(np.outer(prior["effect"], x))
    prior["m"] = prior.pop("reference") * scales.mean(axis=1)
    weights = by_enumeration(m, rate_cv**-2, chance, rate, scales)
    for name, values in prior.items():
        drawn = fit.posterior[name if name in fit.posterior else f"reference::{name}"].values.ravel()
        assert np.average(values < np.median(drawn), weights=weights) == pytest.approx(0.5, abs=0.05), name


@pytest.mark.slow
def test_the_pymc_model_is_that_sum():
    model = gw.build_model(SMALL, gw.priors.Poisson(), varying=gw.varying.Constant())
    logp = model.compile_fn(model.logp(model.observed_RVs + model.potentials), mode="FAST_COMPILE")
    m, chance, rate = np.random.default_rng(0).uniform(0.2, 0.9, (3, 4))
    found = [
        logp(
            {
                "m_log__": np.log(a),
                "link_chance_logodds__": special.logit(b),
                "import_mean_log__": np.log([c]),
            }
        )
        for a, b, c in zip(m, chance, rate, strict=True)
    ]
    assert np.ptp(found - np.log(by_enumeration(m, np.full(4, 1e7), chance, rate))) < 1e-4


@pytest.fixture(scope="module")
def growing():
    """An outbreak with an m of 1.5, in which a third of the links are recorded."""
    rng = np.random.default_rng(3)
    days = [0] * 8
    infectors = [""] * 8
    for case, day in enumerate(days):
        lags = 1 + rng.choice(3, stats.nbinom.rvs(1, 1 / 2.5, random_state=rng), p=CHANCES)
        for later in day + lags[day + lags <= 16]:
            days.append(later)
            infectors.append(f"c{case}" if rng.random() < 1 / 3 else "")
    dates = pd.Timestamp("2020-03-02") + pd.to_timedelta(days, "D")
    return pd.DataFrame({"case": [f"c{i}" for i in range(len(days))], "infector": infectors, "onset": dates})


def test_with_dates_m_comes_from_all_the_cases(growing, tmp_path):
    fit = gw.fit(gw.read(growing, generation_interval=CHANCES), **OPTIONS, draws=200, chains=2)
    gw.save(fit, tmp_path / "fit.nc")
    summary = gw.summarize(gw.load(tmp_path / "fit.nc"))
    assert summary.m.median == pytest.approx(1.5, abs=0.25)
    assert summary.p_supercritical > 0.95
    assert summary.parameters["link_chance"].median == pytest.approx(1 / 3, abs=0.08)
    assert gw.outbreak_over(fit)["p_over"][0] < 0.01
    checked = gw.with_predictive(fit, random_seed=1)
    for name, seen in checked.observed_data.data_vars.items():
        assert float(checked.posterior_predictive[name].mean()) == pytest.approx(float(seen.mean()), rel=0.1)


def test_without_dates_the_links_do_not_say_that_it_falls_or_has_died_out(growing):
    summary = gw.summarize(gw.fit(gw.read(growing), gw.priors.NegativeBinomial(), **OPTIONS))
    assert headline(summary).startswith("These links cannot tell whether cases are growing")
    assert "died out" not in repr(summary)
    assert any("'onset' were not used" in warning for warning in summary.warnings)


def test_a_whole_tree_has_died_out_only_if_the_file_says_that_nobody_is_infectious():
    tree = pd.DataFrame({"case": list("abc"), "infector": ["", "a", "a"]})
    assert gw.read(tree).present is None
    assert gw.read(tree.assign(infectious=0)).present == 0


@pytest.mark.parametrize(
    ("columns", "options", "unknown"),
    [
        ({}, {}, [False, False, True, True]),
        ({}, {"unlinked": "imported"}, [False] * 4),
        ({"infector": ["index", "a", "travel", "unknown"]}, {}, [False, False, False, True]),
        ({"imported": ["yes", "no", "no", "yes"]}, {}, [False, False, True, False]),
        ({"abroad": [1, 0, 0, 1]}, {"imports": "abroad"}, [False, False, True, False]),
    ],
)
def test_a_case_is_from_outside_only_if_the_file_or_the_user_says_so(columns, options, unknown):
    tree = pd.DataFrame({"case": list("abcd"), "infector": ["", "a", "", ""]} | columns)
    assert gw.read(tree, **options).source.unknown_infectors == sum(unknown)
    dated = tree.assign(onset=pd.date_range("2020-03-02", periods=4))
    assert gw.read(dated, generation_interval=CHANCES, **options).unlinked.tolist() == unknown


def test_beside_marks_a_case_that_nobody_can_have_infected_is_from_outside():
    data = gw.DatedCases([0, 1, 2, 9], [None, -1, None, None], CHANCES)
    assert data.unlinked.tolist() == [False, False, True, False]


def test_maximum_likelihood_names_the_way_to_take_unknown_infectors_as_imports():
    with pytest.raises(gw.InputError, match="unlinked='imported'"):
        gw.maximum_likelihood(SMALL)
