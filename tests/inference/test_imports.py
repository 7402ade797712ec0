"""Cases from outside, by generation: the posterior, the bare call, the future and the findings."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from generation_imports import LEVEL, OUTBREAKS
from scipy import stats

import gwbayes as gw
from gwbayes.inference.checks.remarks import CautionKind
from gwbayes.inference.choosing import chosen_imports, chosen_record
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.summary.verdicts import Growth
from sbc import ByGeneration, Unmarked, calibration_ranks, uniformity_p_value

REFERENCE = json.loads((Path(__file__).parents[1] / "reference" / "import_posteriors.json").read_text())
NB = gw.priors.NegativeBinomial()
CONSTANT = gw.varying.Constant()
FED = LEVEL.totals(np.random.default_rng(2), 60)  # With m = 0.6, and 10 imports a generation.
DOUBLING = np.round(20 * 1.28 ** np.arange(17)).astype(int)


def unknown(totals):
    return gw.GenerationTotals(totals, imports="unknown")


@cache
def fed():
    """The bare call on a long series that imports keep going."""
    return posterior_of(FED, draws=1_000, random_seed=1)


@cache
def doubling():
    """Totals that grow by 28% a generation, of which 70% are marked. The last three are held back."""
    totals = DOUBLING[:-3]
    return posterior_of(gw.GenerationTotals(totals, np.round(0.7 * totals)), NB, draws=2_000, random_seed=1)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE)
def test_the_posterior_is_that_of_importance_sampling(name):
    case = REFERENCE[name]
    prior = gw.priors.Dirichlet(case["alpha"]) if "alpha" in case else NB
    posterior = posterior_of(unknown(case["totals"]), prior, varying=CONSTANT, draws=8_000, random_seed=1)
    log_m = np.log(posterior.m)
    assert log_m.mean() == pytest.approx(case["log_m_mean"], abs=0.04)
    assert log_m.std() == pytest.approx(case["log_m_sd"], abs=0.04)
    assert posterior.p_supercritical == pytest.approx(case["p_supercritical"], abs=0.012)
    assert posterior.draws["import_rate"].mean() == pytest.approx(case["import_rate_mean"], abs=0.04)
    if "alpha" in case:
        assert posterior.draws["pi"].mean(axis=0) == pytest.approx(case["pi_mean"], abs=0.01)


@pytest.mark.slow
def test_the_imputed_imports_of_poisson_offspring_are_binomial():
    totals = np.array([30, 41, 0, 12, 25, 33])
    draws = posterior_of(unknown(totals), gw.priors.Poisson(), draws=4_000, random_seed=1).draws
    rate = draws["import_rate"][:, None]
    chance = rate / (rate + np.outer(draws["m"], totals[:-1]))
    imports = totals[1:] - draws["local_cases"]
    assert imports.mean(axis=0) == pytest.approx(totals[1:] * chance.mean(axis=0), abs=0.2)
    assert draws["imported_share"] == pytest.approx(imports.sum(axis=1) / totals[1:].sum())


@pytest.mark.slow
def test_the_ranks_of_the_law_the_rate_and_the_share_are_uniform():
    prior = gw.priors.DirichletProcess(2.0, k=8)
    ranks = calibration_ranks(ByGeneration(prior, Unmarked(3, 6, largest_mean=8)), 50, draws=15)
    assert uniformity_p_value(ranks) > 0.001


def test_the_bare_call_takes_imports_for_few_closed_outbreaks():
    rng = np.random.default_rng(0)
    closed = OUTBREAKS["closed, m from 0.8 to 1.4"]
    series = [gw.GenerationTotals(closed.totals(rng, rng.integers(8, 21))) for _ in range(100)]
    assert sum(chosen_imports(data, None, None, "auto")[0] != data for data in series) <= 5


@pytest.mark.parametrize(
    ("data", "varying"),
    [
        (FED, CONSTANT),
        (gw.GenerationTotals(FED, imports=[0] * len(FED)), None),
        (gw.GenerationTotals(FED, population=True), None),
        ([5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33], None),
        ([1, 500, 480], None),
        (gw.GenerationTotals([FED, FED]), None),
    ],
    ids=["named", "none marked", "census", "a wave", "one large brood", "several outbreaks"],
)
def test_the_bare_call_leaves_other_totals_closed(data, varying):
    assert chosen_record(FED).data == unknown(FED)
    assert not chosen_record(data, varying=varying).data.sufficient.with_imports


@pytest.mark.slow
def test_the_bare_call_tells_the_true_story_of_unmarked_imports():
    summary = gw.summarize(fed())
    assert summary.m.lower < 0.6 < summary.m.upper < 0.9
    assert summary.imports.rate.lower < 10 < summary.imports.rate.upper
    assert summary.imports.share.lower < 0.4 < summary.imports.share.upper
    assert summary.imports.data_can_tell
    assert summary.chosen[0].part == "imports"
    assert summary.p_present_extinct is None


def test_a_fit_that_is_kept_closed_says_so_and_warns_of_the_imports():
    summary = gw.summarize(posterior_of(FED, NB, varying=CONSTANT, draws=500, random_seed=1))
    assert summary.m.lower > 0.9
    assert CautionKind.UNMARKED_IMPORTS in [caution.kind for caution in summary.warnings]
    assert "No case is taken to come from outside" in str(summary)


@pytest.mark.slow
def test_a_short_series_cannot_tell_the_share_and_an_empty_generation_is_no_end():
    summary = gw.summarize(posterior_of(unknown([3, 1, 4, 6, 2, 0]), draws=1_000, random_seed=1))
    assert not summary.imports.data_can_tell
    assert "cannot tell what share" in str(summary)
    assert "more can come from outside" in str(summary)
    assert "died out" not in str(summary)


def test_cases_may_grow_while_local_spread_could_not_sustain_itself():
    summary = gw.summarize(doubling())
    assert summary.imports.trend is Growth.VERY_LIKELY
    assert summary.growth is Growth.VERY_LIKELY_NOT
    assert summary.imports.share.median == pytest.approx(0.7, abs=0.01)


def test_marked_imports_go_on_growing_in_a_forecast():
    result = gw.forecast(doubling(), 3, random_seed=1)
    assert result["cases"].sel(quantile=0.5).values[1:] == pytest.approx(DOUBLING[-3:], rel=0.1)
    assert not result["p_extinct"].sel(statistic="mean").any()


def test_the_marked_imports_of_all_outbreaks_go_on_together():
    data = gw.GenerationTotals([[60] * 9, [60] * 6], [[50] * 9, [50] * 6])
    result = gw.forecast(posterior_of(data, NB, draws=1_000, random_seed=1), 4, random_seed=1)
    assert result["cases"].sel(quantile=0.5).values == pytest.approx(120, rel=0.06)


@pytest.mark.slow
def test_a_forecast_has_the_means_of_the_process_with_immigration():
    draws = fed().draws
    means = [np.full(len(draws["m"]), float(FED[-1]))]
    for _ in range(6):
        means.append(draws["m"] * means[-1] + draws["import_rate"])
    result = gw.forecast(fed(), 6, random_seed=1)
    assert result["expected"].sel(statistic="mean").values == pytest.approx(np.mean(means, axis=1), rel=0.015)


@pytest.mark.slow
def test_with_no_present_case_the_next_generation_is_the_imports():
    result = gw.forecast(fed(), 1, present=0, trajectories=20_000, random_seed=1)
    sizes = np.arange(30)
    exact = stats.poisson.cdf(sizes[:, None], fed().draws["import_rate"]).mean(axis=1)
    drawn = (result["trajectories"].values[:, 1] <= sizes[:, None]).mean(axis=1)
    assert drawn == pytest.approx(exact, abs=0.015)


def test_what_if_cuts_the_imports_and_a_measure_cuts_only_local_spread():
    measures = {"no spread": gw.measures.Reduce(1.0)}
    result = gw.what_if(doubling(), measures, imports={"half": 0.5, "closed": 0}, random_seed=1)
    first = result["cases"].sel(generation=1, quantile=0.5).to_pandas()
    local = doubling().m.mean() * DOUBLING[-4]
    imported = first["none"] - local
    assert first[["no spread", "half", "closed"]].values == pytest.approx(
        [imported, local + imported / 2, local], rel=0.03
    )
    assert (result["averted"] >= 0).all()
    ends = result["p_extinct"].sel(statistic="mean").to_pandas()
    assert ends.to_dict() == pytest.approx({"none": 0, "no spread": 0, "half": 0, "closed": 1})


@pytest.mark.parametrize(
    ("attempt", "words"),
    [
        (lambda: gw.GenerationTotals([1, 2], imports="some"), "or 'unknown'"),
        (lambda: gw.GenerationTotals([1, 2], imports=[0, "unknown"]), "both marked and unknown"),
        (lambda: gw.GenerationTotals([1, 2], imports="unknown", detection=0.5), "every case was counted"),
        (lambda: gw.GenerationTotals([1, None, 2], imports="unknown"), "every case was counted"),
        (lambda: gw.GenerationTotals([1, 0, 2]), "imports='unknown'"),
        (lambda: gw.fit(unknown([1, 2]), gw.priors.Heyde()), "improper"),
        (lambda: gw.fit(unknown([1, 2]), method="accept-reject"), "imports hide"),
        (lambda: gw.fit({"a": unknown([1, 2]), "b": unknown([1, 2])}), "fit_many"),
        (lambda: gw.fit([unknown([1, 2]), gw.GenerationTotals([1, 2])]), "another series"),
        (lambda: gw.fit(unknown([5, 0, 10**13])), "past the limit"),
        (lambda: gw.mle(unknown([1, 2])), "imports are unknown"),
        (lambda: gw.maximum_likelihood(unknown([1, 2])), "no unknown imports"),
        (lambda: gw.early_detection(unknown([1, 2])), "no unknown imports"),
        (lambda: gw.what_if(gw.laws.Poisson(1.0), imports=0), "no imports to cut"),
        (lambda: gw.what_if(doubling(), imports=1.5), "imports"),
    ],
)
def test_what_has_no_answer_is_refused_with_the_cause(attempt, words):
    with pytest.raises(gw.InputError, match=words):
        attempt()
