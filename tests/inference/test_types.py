"""Multitype processes against exact answers and against simulation."""

import json
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import pytest
from released import fit_of

import gwbayes as gw
from gwbayes.inference.model_draws import prior_laws
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson, Tabulated
from gwbayes.models.laws.multitype import Multitype, spectral_radius
from gwbayes.models.processes.branching import PLAIN
from sbc import Structured, TypedGenerations, calibration_ranks, uniformity_p_value

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
NB = gw.priors.NegativeBinomial()
REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "structured_posteriors.json").read_text())
PROCESS = Multitype(
    (GammaPoisson(np.array([2.5]), np.array([0.6])), Tabulated(np.array([[0.5, 0.3, 0.2]]))),
    np.array([[[0.5, 0.5], [0.3, 0.7]]]),
    np.array([1.0, 0.0]),
)


def next_generation(rng, laws, cases):
    return PLAIN.step(rng, laws, cases.astype(float), np.arange(len(laws)), {}).astype(int)


def mean(result):
    return result.sel(statistic="mean").values


@pytest.mark.parametrize("name", ["two-types-traced", "two-types-totals"])
def test_the_posterior_is_that_of_importance_sampling(name):
    case = REFERENCE[name]
    data = (
        gw.TypedTotals(case["totals"])
        if "totals" in case
        else gw.TypedCases(case["types"], case["infectors"])
    )
    fit = posterior_of(data, NB, draws=3000, random_seed=1)
    for quantity in "m_matrix", "q_type":
        draws = fit.draws[quantity]
        assert (np.abs(draws.mean(axis=0) - case[f"{quantity}_mean"]) < 0.1 * draws.std(axis=0)).all()
    assert np.log(fit.m).std() == pytest.approx(case["log_m_sd"], rel=0.1)
    assert fit.p_supercritical == pytest.approx(case["p_supercritical"], abs=0.045)


def test_under_a_dirichlet_the_totals_have_the_posterior_of_rejection_sampling():
    prior = gw.priors.Dirichlet([1, 1, 1])
    counts = np.array([[1, 1], [2, 1], [1, 2]])
    rng = np.random.default_rng(0)
    fit = posterior_of(gw.TypedTotals(counts), prior, draws=3000, random_seed=1)
    process = prior_laws(fit.record, rng, prior.draw(rng, 500_000)).multitype
    for parents, children in pairwise(counts):
        made = next_generation(rng, process, np.tile(parents, (len(process), 1)))
        process = process.take((made == children).all(axis=1))
    for ours, exact in (
        (fit.draws["m_matrix"], process.matrix),
        (fit.q_type, process.extinction()),
        (fit.draws["pi"][:, 0], process.laws[0].pi),
    ):
        assert (np.abs(ours.mean(axis=0) - exact.mean(axis=0)) < 0.11 * exact.std(axis=0)).all()


def test_one_type_gives_the_posterior_without_types():
    prior, totals = gw.priors.Dirichlet([1, 1, 1, 1]), [2, 3, 5, 4]
    typed, plain = (
        posterior_of(x, prior, draws=2500, random_seed=1) for x in (gw.TypedTotals({"all": totals}), totals)
    )
    for ours, theirs in (typed.pi, plain.pi), (typed.q, plain.q), (typed.laws.variance, plain.laws.variance):
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.13 * theirs.std(axis=0)).all()


@pytest.mark.parametrize("first", [0, 1])
def test_extinction_length_and_size_agree_with_simulation(first):
    rng, chains = np.random.default_rng(first), 20_000
    many, cases = PROCESS.take(np.zeros(chains, int)), np.tile(np.eye(2, dtype=int)[first], (chains, 1))
    sizes, error = np.ones(chains, int), 4 * 0.5 / np.sqrt(chains)
    for ended in islice(PROCESS.extinct_by(), 1, 30):
        cases = next_generation(rng, many, cases)
        sizes += cases.sum(axis=1)
        assert (~cases.any(axis=1)).mean() == pytest.approx(ended[0, first], abs=error)
    assert (~cases.any(axis=1)).mean() == pytest.approx(PROCESS.extinction()[0, first], abs=error)
    exact = Multitype(PROCESS.laws, PROCESS.mixing, np.eye(2)[first]).final_sizes(1, 12)[:, 0]
    np.testing.assert_allclose(np.bincount(sizes.clip(max=13))[:13] / chains, exact, atol=error)


def test_types_that_are_alike_have_the_q_and_the_sizes_of_one():
    laws = GammaPoisson(np.array([0.8, 1.0001, 1.3, 40]), np.array([0.3, 2, np.inf, 5]))
    process = Multitype((laws, laws), np.tile([[0.9, 0.1], [0.4, 0.6]], (4, 1, 1)), np.array([0.5, 0.5]))
    np.testing.assert_allclose(process.extinction(), np.tile(laws.extinction(), (2, 1)).T, atol=1e-7)
    sizes = np.arange(2, 41)
    np.testing.assert_allclose(
        process.final_sizes(2, 40)[2:].T, np.exp(laws.log_children(sizes, sizes - 2)) * 2 / sizes, atol=1e-6
    )


def test_stopping_a_types_critical_share_brings_m_to_one():
    shares = PROCESS.critical_shares()[0]
    assert spectral_radius(PROCESS.matrix[0] * [[1 - shares[0]], [1]]) == pytest.approx(1)
    assert shares[1] == 1 < PROCESS.matrix[0, 0, 0]


def test_every_question_is_answered_for_a_type():
    fit, ward = fit_of("typed_totals"), {"type": "ward"}
    q, matrix = fit.posterior["q_type"].sel(ward).mean().item(), Posterior.of(fit).draws["m_matrix"]
    assert gw.summarize(fit, given=ward).q.mean == gw.summarize(fit, group="ward").q.mean == pytest.approx(q)
    assert mean(gw.final_size(fit, largest=10, given=ward)["p_infinite"]) == pytest.approx(1 - q)
    assert mean(gw.control(fit, 0, given=ward)["q"]) == pytest.approx([q, q])
    alone = mean(gw.superspreading(fit, given=ward)["infect_no_one"])
    assert mean(gw.chain_length(fit, given=ward)["probability"])[0] == pytest.approx(alone)
    assert gw.control_effort(fit, 0.5)["p_supercritical_before"] == np.mean(spectral_radius(matrix) > 1)
    with pytest.raises(gw.InputError, match="Did you mean 'ward'"):
        gw.summarize(fit, given={"type": "wards"})


def test_a_forecast_follows_each_type_from_the_last_generation():
    fit = fit_of("typed_totals")
    result, draws = (
        gw.forecast(fit, 2, quantiles=np.arange(0.0025, 1, 0.005), random_seed=1),
        Posterior.of(fit).draws,
    )
    expected = np.array([1, 3]) @ draws["m_matrix"]
    np.testing.assert_allclose(
        result["type_cases"].sel(generation=1).mean("quantile"), expected.mean(axis=0), rtol=0.06
    )
    assert mean(result["p_ever_extinct"]) == pytest.approx((draws["q_type"] ** [1, 3]).prod(axis=1).mean())
    assert gw.forecast(fit, 1, present={"home": 7})["type_cases"][0, :, 0].values.tolist() == [0, 7]
    with pytest.raises(gw.InputError, match="by type"):
        gw.forecast(fit, present=7)


@pytest.mark.parametrize(
    ("counts", "undecided"), [([[500, 500]] * 6, True), ([[900, 100], [100, 900]] * 3, False)]
)
def test_the_summary_says_when_the_prior_decides_the_matrix(counts, undecided):
    summary = gw.summarize(posterior_of(gw.TypedTotals(counts), NB, draws=200, tune=60, random_seed=1))
    assert any("prior decides much of the matrix" in text for text in summary.warnings) == undecided


def test_what_types_cannot_do_is_refused():
    data = gw.TypedTotals([[2, 1], [1, 3]])
    for call in (
        lambda: gw.fit(data, NB, varying=gw.varying.Walk()),
        lambda: gw.fit(data, gw.priors.DPMixture()),
        lambda: gw.mle(data),
        lambda: gw.compare([fit_of("typed_totals"), fit_of("typed_totals_dp")]),
        lambda: gw.summarize(fit_of("typed_totals").isel(type=[0])),
    ):
        with pytest.raises(gw.InputError):
            call()


def test_hagelloch_has_the_published_matrix(shared_data):
    data = gw.read(shared_data / "traced" / "hagelloch_1861.csv", types="school_class")
    published = np.array([[0.378, 0, 0], [1.367, 0.9, 0.633], [0.176, 0.044, 0.706]])
    np.testing.assert_allclose(data.transmissions / data.type_parents[:, None], published, atol=5e-4)
    matrix = posterior_of(data, NB, draws=2000, random_seed=1).draws["m_matrix"]
    np.testing.assert_allclose(matrix.mean(axis=0), published, atol=0.06)


@pytest.mark.slow
def test_the_matrix_and_q_of_typed_totals_are_calibrated():
    ranks = calibration_ranks(Structured(NB, TypedGenerations((3, 1), 4)), 40, draws=15)
    assert uniformity_p_value(ranks) > 0.005
