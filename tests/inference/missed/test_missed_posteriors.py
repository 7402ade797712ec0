"""Fits that miss cases, against stored posteriors and against enumerations that share no code with the sampler."""

import json
from collections import Counter
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pymc as pm
import pytest
from exact import REFERENCE, arrangements, assert_mean, assert_same_mean, rows
from scipy import special, stats

import gwbayes as gw
from gwbayes.data.detection import Share
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import Tabulated
from sbc import (
    ByDay,
    ByGeneration,
    Chains,
    Missing,
    Mixed,
    Outbreak,
    Totals,
    Traced,
    calibration_ranks,
    uniformity_p_value,
)

CASES = json.loads((REFERENCE / "missed_posteriors.json").read_text())
NB = gw.priors.NegativeBinomial()
DIRICHLET, DP = gw.priors.Dirichlet([0.8, 0.3, 0.5, 0.2]), gw.priors.DirichletProcess(k=5)
CONSTANT = gw.varying.Constant()


def drawn(data, prior, varying=CONSTANT):
    return posterior_of(data, prior, varying=varying, draws=1000, chains=4, random_seed=1)


@pytest.mark.parametrize("name", CASES)
def test_a_default_fit_matches_the_reference_posterior(name):
    case = CASES[name]
    if "sizes" in case:
        data = gw.ChainSizes(case["sizes"], detection=case["detection"], found=case["found"])
    elif "totals" in case:
        data = gw.GenerationTotals(case["totals"], detection=case["detection"])
    else:
        data = gw.OffspringCounts.from_individuals(case["offspring"], detection=case["detection"])
    prior = gw.priors.Dirichlet(case["alpha"]) if "alpha" in case else NB
    fit = gw.fit(data, prior, random_seed=1, progressbar=False)
    log_m = np.log(fit.posterior["m"].values)
    pairs = [(log_m, case["log_m_mean"]), (log_m > 0, case["p_supercritical"])]
    if "alpha" in case:
        pairs += zip(np.moveaxis(fit.posterior["pi"].values, -1, 0), case["pi_mean"], strict=True)
    else:
        pairs.append((fit.posterior["dispersion"].values < 0.5, case["p_dispersion_below_half"]))
    for values, mean in pairs:
        assert_mean(values, mean, slack=0.005)
    assert log_m.std() == pytest.approx(case["log_m_sd"], rel=0.08)
    assert gw.summarize(fit).converged


def hidden_counts(seen, share, k, spare=7):
    """The weight of each (true sizes, column sums of Z), but for the prior of the law and that of the share."""
    for sizes in product(*(range(y, y + spare + 1) for y in seen)):
        ways = Counter({(0,) * (k + 1): 1})
        for parents, children in pairwise(sizes):
            grown = Counter()
            for row, (counts, number) in product(rows(parents, children, k), ways.items()):
                grown[tuple(np.add(counts, row))] += number * arrangements(row)
            ways = grown
        factor = special.comb(sizes, seen).prod() * share(sum(seen) + 1, sum(sizes) - sum(seen))
        yield from ((sizes, counts, number * factor) for counts, number in ways.items())


def assert_is_mixture(fit, prior, counts, weights):
    """The draws are of the Dirichlet posteriors given `counts`. Returns the posterior probability of each."""
    alpha = np.exp(prior.log_alpha()) + counts
    chances = special.softmax(np.log(weights) + special.gammaln(alpha).sum(1) - special.gammaln(alpha.sum(1)))
    rng = np.random.default_rng(0)
    gammas = rng.standard_gamma(alpha[rng.choice(len(alpha), 40_000, p=chances)])
    exact = Tabulated(gammas / gammas.sum(axis=1, keepdims=True))
    for j, mean in enumerate(chances @ (alpha / alpha.sum(axis=1, keepdims=True))):
        assert_mean(fit.by_chain(fit.draws["pi"][:, j]), mean, slack=0.001)
    assert_same_mean(fit.by_chain(fit.q), exact.extinction())
    assert_same_mean(fit.by_chain(fit.laws.variance), exact.variance)
    return chances


@pytest.mark.parametrize(
    ("prior", "seen", "detection"),
    [(DIRICHLET, (1, 0, 2), 0.75), (DP, (1, 2, 1), 0.75), (DIRICHLET, (1, 3, 0), (0.65, 0.9))],
    ids=["Dirichlet", "DP", "uncertain share"],
)
def test_tiny_totals_have_the_enumerated_posterior(prior, seen, detection):
    share = Share.of(detection)

    def moment(hits, misses):
        if share.known:
            return detection**hits * (1 - detection) ** misses
        return special.beta(share.beta[0] + hits, share.beta[1] + misses)

    sizes, counts, weights = map(np.array, zip(*hidden_counts(seen, moment, prior.k), strict=True))
    fit = drawn(gw.GenerationTotals(seen, detection=detection), prior)
    chances = assert_is_mixture(fit, prior, counts, weights)
    for t, y in enumerate(seen):
        assert_mean(fit.by_chain(fit.model.true_cases[:, t]), chances @ sizes[:, t], slack=0.01)
        assert_mean(fit.by_chain(fit.model.true_cases[:, t] == y), chances @ (sizes[:, t] == y), slack=0.002)
    if not share.known:
        means = (share.beta[0] + sum(seen) + 1) / (sum(share.beta) + sizes.sum(axis=1) + 1)
        assert_mean(fit.by_chain(fit.draws["detection"]), chances @ means, slack=0.001)


@pytest.mark.parametrize("prior", [DIRICHLET, DP], ids=["Dirichlet", "DP"])
def test_a_few_traced_cases_have_the_enumerated_posterior(prior):
    seen = [0, 0, 1, 0, 2]
    true = np.array(list(product(*(range(y, prior.k + 1) for y in seen))))
    counts = (true[..., None] == np.arange(prior.k + 1)).sum(axis=1)
    fit = drawn(gw.OffspringCounts.from_individuals(seen, detection=0.4), prior)
    assert_is_mixture(fit, prior, counts, stats.binom.pmf(seen, true, 0.4).prod(axis=1))


@pytest.mark.parametrize("prior", [NB, gw.priors.DirichletProcess(k=10)], ids=["NB", "DP"])
@pytest.mark.slow
def test_a_share_next_to_one_gives_the_fully_seen_posterior(prior):
    totals = [1, 2, 2, 3, 2, 4, 13, 12]
    missed, whole = drawn(gw.GenerationTotals(totals, detection=0.9999), prior), drawn(totals, prior)
    for name in "mean", "variance":
        assert_same_mean(*(fit.by_chain(np.log(getattr(fit.laws, name))) for fit in (missed, whole)))
    assert_same_mean(missed.by_chain(missed.q), whole.by_chain(whole.q))


def test_exact_days_with_an_interval_of_one_day_have_the_reference_posterior_of_totals():
    case = CASES["hidden-generation"]
    fit = drawn(gw.Incidence(case["totals"], [1], exact=True, detection=case["detection"]), NB)
    assert_mean(fit.by_chain(np.log(fit.draws["m"])), case["log_m_mean"], slack=0.005)
    assert_mean(fit.by_chain(fit.draws["dispersion"] < 0.5), case["p_dispersion_below_half"], slack=0.005)
    totals = drawn(gw.GenerationTotals(case["totals"], detection=case["detection"]), NB)
    for t in 0, 2, -1:
        assert_same_mean(
            fit.by_chain(fit.model.true_cases[:, t]), totals.by_chain(totals.model.true_cases[:, t])
        )


def test_hidden_sizes_of_a_hundred_thousand_mix():
    seen = gw.simulate(gw.laws.NegativeBinomial(1.1, 0.5), 8, 100_000, 1, detection=0.2).to_totals()
    fit = drawn(seen, NB)
    assert diagnose(fit).problem is None
    assert np.abs(fit.model.true_cases.mean(axis=0) * 0.2 / seen.totals - 1).max() < 0.03


def test_the_verdict_judges_the_hidden_sizes():
    fit = gw.fit(gw.GenerationTotals([2, 3, 0, 2], detection=0.6), NB, random_seed=1, progressbar=False)
    assert gw.summarize(fit).converged
    fit.posterior["true_cases"].values[0, :, 2] += 5
    assert "true_cases" in str(gw.summarize(fit))
    assert not gw.summarize(fit).converged


@pytest.mark.slow
def test_pymc_samples_the_built_model_to_the_same_posterior():
    case = CASES["hidden-generation"]
    with gw.build_model(gw.GenerationTotals(case["totals"], detection=case["detection"]), NB):
        fit = pm.sample(
            600,
            tune=200,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    assert_mean(np.log(fit.posterior["m"].values), case["log_m_mean"], slack=0.005)


@pytest.mark.slow
def test_the_graph_itself_has_the_reference_posterior():
    """A potential of zero keeps our own chain away, so that PyMC's steps see only the graph."""
    case = CASES["hidden-generation"]
    with gw.build_model(gw.GenerationTotals(case["totals"], detection=case["detection"]), NB) as model:
        pm.Potential("nothing", 0 * model["m"])
        fit = pm.sample(
            600,
            tune=200,
            chains=2,
            cores=1,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
        )
    assert "sweeps" not in fit.sample_stats
    assert_mean(np.log(fit.posterior["m"].values), case["log_m_mean"], slack=0.005)
    assert_mean(fit.posterior["dispersion"].values < 0.5, case["p_dispersion_below_half"], slack=0.005)


@pytest.mark.parametrize(
    "data",
    [
        gw.GenerationTotals([2, 3, 1], [0, 2, 0], detection=0.4),
        gw.Incidence([2, 3, 1], [1], [0, 2, 0], exact=True, detection=0.4),
    ],
    ids=["totals", "days"],
)
def test_the_graph_has_the_density_of_the_definition(data):
    def defined(m, first, local, imports):
        true = np.array([2 + first, 3 + local[0] + imports, 1 + local[1]])
        children = np.add([1, 1], local)
        terms = stats.poisson.logpmf(children, m * true[:2]) + stats.binom.logpmf(1, children, 0.4)
        outsiders = stats.nbinom.logpmf([first, imports], [3, 2], 0.4)
        return terms.sum() + outsiders.sum() + stats.norm.logpdf(np.log(m))

    def built(m, first, local, imports):
        daily = isinstance(data, gw.Incidence)
        unseen = {
            "unseen_local": [first * (not daily), *local],
            "unseen_imports": [first * daily, imports, 0],
        }
        return density(start | {"m_log__": np.log(m)} | unseen)

    model = gw.build_model(data, gw.priors.Poisson(), varying=CONSTANT)
    start = model.initial_point()  # The rate of marked imports stays there, and adds a constant.
    density = model.compile_logp(mode="FAST_COMPILE")
    points = [(0.7, 0, [1, 4], 2), (1.6, 5, [3, 0], 0)]
    assert built(*points[0]) - built(*points[1]) == pytest.approx(
        defined(*points[0]) - defined(*points[1]), abs=1e-3
    )


SMALL = Totals(4, 4, imports=0.3, stop_at=30)
ALL_KINDS = Mixed((Traced(5), Totals(2, 2, stop_at=20), Chains(4, stop_at=6)))


@pytest.mark.parametrize(
    ("prior", "design", "varying", "repetitions"),
    [
        (NB, Missing(SMALL, 0.3), gw.varying.Walk(), 50),
        (NB, Missing(ALL_KINDS, (0.3, 0.7)), CONSTANT, 50),
        (DP, Missing(SMALL, (0.3, 0.7)), gw.varying.Steps([2]), 200),
        (gw.priors.LearnedDP(k=12), Missing(ALL_KINDS, 0.5, "sentinel"), CONSTANT, 50),
        (gw.priors.DPMixture(groups=4, k=100), Missing(SMALL, 0.5), CONSTANT, 50),
    ],
    ids=["walk", "mixed", "DP steps", "learned DP", "mixture"],
)
@pytest.mark.slow
def test_the_ranks_are_uniform(prior, design, varying, repetitions):
    ranks = calibration_ranks(ByGeneration(prior, design, varying), repetitions, draws=15)
    assert uniformity_p_value(ranks) > 0.001


@pytest.mark.slow
def test_the_ranks_of_exact_days_are_uniform():
    ranks = calibration_ranks(ByDay(NB, Outbreak(most=40, detection=(0.3, 0.7)), CONSTANT), 40, draws=15)
    assert {"detection", "all cases"} < set(ranks)
    assert uniformity_p_value(ranks) > 0.001


def test_the_calibration_catches_a_wrong_share():
    def told_too_much(law, rng):
        found = Missing(SMALL, 0.3)(law, rng)
        return replace(found, data=found.data.with_detection(0.6))

    assert uniformity_p_value(calibration_ranks(ByGeneration(NB, told_too_much), 40, draws=15)) < 0.001
