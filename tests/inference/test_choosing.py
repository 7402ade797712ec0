"""What the user leaves open, the data settle."""

import json
import warnings

import numpy as np
import pytest
from click.testing import CliRunner
from scipy import special, stats

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.checks.gradual_change import log_walk_factor
from gwbayes.inference.choosing import chosen_record
from gwbayes.models.record import Record
from gwbayes.models.varying.types import Types

P, V = gw.priors, gw.varying
WAVE_2 = [1, 2, 2, 3, 2, 4, 13, 12, 16, 17]
SARDEGNA = [5, 34, 78, 222, 191, 215, 177, 169, 73, 72, 44, 33]
LARGE = [100, 131, 139, 190, 215, 281]
STEADY = [100, 104, 105, 110, 113, 115, 120, 122, 127, 130]
QUIET = {"random_seed": 1, "cores": 1, "progressbar": False}


@pytest.mark.parametrize(
    ("data", "prior", "varying"),
    [
        (WAVE_2, P.LearnedDP, V.Constant),
        (gw.example("ebola"), P.LearnedDP, V.Constant),
        (gw.ChainSizes([1, 1, 2, 16, 1, 5]), P.LearnedDP, V.Constant),
        (gw.MixedData(gw.example("ebola"), gw.GenerationTotals(LARGE)), P.LearnedDP, V.Constant),
        (LARGE, P.NegativeBinomial, V.Constant),
        (SARDEGNA, P.NegativeBinomial, V.Walk),
        (gw.GenerationTotals(WAVE_2, detection=0.5), P.NegativeBinomial, V.Constant),
        (gw.TypedTotals([[2, 1], [1, 3]]), P.NegativeBinomial, Types),
        (gw.Incidence([3] * 21, [0.5, 0.5]), P.NegativeBinomial, V.Waves),
        (gw.GenerationTotals(LARGE, population=True), P.NegativeBinomial, V.Independent),
        (gw.GenerationTotals(STEADY, population=True), P.LearnedDP, V.Independent),
        (gw.GenerationTotals([*STEADY, None, 138], population=True), P.LearnedDP, V.Independent),
    ],
)
def test_the_data_settle_the_prior_and_the_change(data, prior, varying):
    record = chosen_record(data)
    assert isinstance(record.prior, prior)
    assert isinstance(record.varying, varying)


def test_a_fallen_outbreak_gets_a_walk_and_the_summary_and_the_report_say_why(tmp_path):
    fit = gw.fit(SARDEGNA, **QUIET)
    summary = gw.summarize(fit)
    assert summary.p_supercritical < 0.25
    assert summary.warnings == []
    gw.report(fit, tmp_path / "report.html")
    for text in " ".join(str(summary).split()), (tmp_path / "report.html").read_text(encoding="utf-8"):
        assert "Bayes factor" in text
        assert "gw.varying.Constant()" in text


def test_a_constant_that_is_named_is_obeyed_and_keeps_its_warning():
    with pytest.warns(gw.ReliabilityWarning, match="m seems to have changed"):
        fit = gw.fit(SARDEGNA, P.NegativeBinomial(), varying=V.Constant(), **QUIET)
    assert "m_t" not in fit.posterior
    assert gw.summarize(fit).chosen == []


@pytest.mark.parametrize("totals", [WAVE_2, SARDEGNA, LARGE])
def test_every_way_to_a_model_chooses_alike_and_a_stored_fit_keeps_the_choice(totals, tmp_path):
    fit = gw.fit(totals, **QUIET)
    chosen = gw.summarize(fit).chosen
    assert [choice.part for choice in chosen] == ["varying", "prior"]
    gw.save(fit, tmp_path / "fit.nc")
    assert gw.summarize(gw.load(tmp_path / "fit.nc")).chosen == chosen
    assert Record.of(gw.build_model(totals)).choices == tuple(chosen)
    row = gw.fit_many({"one": totals}, random_seed=1, progressbar=False).iloc[0]
    assert all(choice.chosen in row["chosen"] for choice in chosen)
    printed = CliRunner().invoke(main, ["fit", ",".join(map(str, totals)), "--seed", "1", "--json"]).stdout
    assert [one["chosen"] for one in json.loads(printed)["chosen"]] == [one.chosen for one in chosen]


@pytest.mark.parametrize("law", [gw.laws.Poisson(1.2), gw.laws.NegativeBinomial(1.2, 0.3)], ids=repr)
def test_a_steady_outbreak_seldom_gets_a_walk(law):
    rng = np.random.default_rng(5)
    records = [chosen_record(gw.simulate(law, 8, 10, rng).totals) for _ in range(60)]
    assert sum(record.varying.over_time for record in records) <= 3


def test_the_evidence_for_a_walk_is_that_of_paths_drawn_from_its_prior():
    totals, dispersion, paths = np.array([10.0, 18, 25, 22, 14]), 2.0, 400_000
    rng = np.random.default_rng(0)
    first = rng.normal(size=(paths, 1))
    steps = np.abs(rng.normal(0, 0.25, (paths, 1))) * rng.normal(size=(paths, 4)) * [0, 1, 1, 1]

    def log_evidence(log_m):
        chance = dispersion / (dispersion + np.exp(log_m))
        return special.logsumexp(
            stats.nbinom.logpmf(totals[1:], totals[:-1] * dispersion, chance).sum(axis=1)
        )

    expected = log_evidence(first + steps.cumsum(axis=1)) - log_evidence(first)
    found = log_walk_factor(totals[:-1], totals[1:], np.log([dispersion]), np.zeros(1))
    assert found == pytest.approx(expected, abs=0.04)


def test_the_learned_dp_raises_its_own_cut_but_not_one_that_was_given():
    with warnings.catch_warnings():
        warnings.simplefilter("error", gw.ReliabilityWarning)
        fit = gw.fit([3, 2, 0], **QUIET)
    assert {"pi", "Z", "support_size"} <= set(fit.posterior)
    with pytest.warns(gw.ReliabilityWarning, match="The cut at"):
        cut = gw.fit([3, 2, 0], P.LearnedDP(k=10), **QUIET)
    assert cut.posterior.sizes["offspring"] == 11


@pytest.mark.parametrize("prior", [P.NegativeBinomial(), P.Heyde()], ids=repr)
@pytest.mark.parametrize("chains", [1, 4])
def test_few_independent_draws_are_called_few_and_not_unconverged(prior, chains):
    summary = gw.summarize(gw.fit(WAVE_2, prior, draws=30, chains=chains, **QUIET))
    assert summary.converged
    assert "independent, but few" in str(summary)


def test_one_long_chain_of_independent_draws_is_enough():
    summary = gw.summarize(gw.fit(WAVE_2, P.NegativeBinomial(), draws=2000, chains=1, **QUIET))
    assert summary.converged
    assert "The draws are independent, with an ESS" in str(summary)


@pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
@pytest.mark.parametrize("prior", [None, P.DirichletProcess(), P.NegativeBinomial(), P.Poisson()], ids=repr)
def test_where_the_prior_decides_the_range_is_given_once_and_no_other_prior_is_named(prior):
    spillover = gw.OffspringCounts.from_frequencies({0: 70, 1: 1, 2: 1})
    said = " ".join(gw.summarize(gw.fit(spillover, prior, **QUIET)).warnings)
    assert said.count("Over reasonable priors") == 1
    assert "gw.priors" not in said
