"""A quick simulation-based calibration. benchmarks/calibration.py is the long one."""

from dataclasses import replace

import pytest

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of
from sbc import ByGeneration, Chains, Grouped, Mixed, Totals, Traced, calibration_ranks, uniformity_p_value

DP = gw.priors.DirichletProcess(k=10)
SMALL = Totals(4, 4, stop_at=30)
CASES = {
    "DP, small": (DP, SMALL),
    "DP, hundreds": (gw.priors.DirichletProcess(2.0, gw.laws.NegativeBinomial(1.2, 0.2), 30), Totals(80, 2)),
    "DP, huge": (DP, Totals(50_000, 2)),
    "DP, imports and chains": (DP, Mixed((Totals(1, 4, imports=1.0, stop_at=30), Chains(6, stop_at=8)))),
    "Dirichlet, selected chains": (gw.priors.Dirichlet([3, 1, 1]), Chains(8, min_size=3)),
    "negative binomial": (gw.priors.NegativeBinomial(), Mixed((SMALL, Traced(10)))),
    "learned DP": (gw.priors.LearnedDP(k=15), Traced(20)),
    "mixture": (gw.priors.DPMixture(groups=6, k=100), Traced(20)),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.slow
def test_the_true_laws_ranks_are_uniform(name):
    ranks = calibration_ranks(ByGeneration(*CASES[name]), 60, draws=20)
    assert uniformity_p_value(ranks) > 0.001


@pytest.mark.parametrize(
    ("prior", "design", "varying"),
    [
        (gw.priors.NegativeBinomial(), SMALL, gw.varying.Walk()),
        (gw.priors.Geometric(), Grouped((SMALL, Traced(6))), gw.varying.Groups(pooled=True)),
        (gw.priors.Dirichlet([1, 1, 0.5, 0.5]), SMALL, gw.varying.Steps([2])),
    ],
    ids=["walk", "pooled", "steps"],
)
@pytest.mark.slow
def test_the_ranks_of_a_changing_law_are_uniform(prior, design, varying):
    ranks = calibration_ranks(ByGeneration(prior, design, varying), 50, draws=15)
    assert uniformity_p_value(ranks) > 0.001


def test_data_that_do_not_come_from_the_law_are_caught():
    def other_law(law, rng):
        return SMALL(gw.laws.Poisson(1.0).ensemble, rng)

    ranks = calibration_ranks(ByGeneration(DP, other_law), 60, draws=20)
    assert uniformity_p_value(ranks) < 0.001


@pytest.mark.slow
def test_a_sampler_of_half_the_width_is_caught_nine_times_in_ten(monkeypatch):
    def too_narrow(*arguments, **options):
        right = posterior_of(*arguments, **options)
        pi = right.dataset["pi"]
        narrow = right.dataset.assign(pi=(pi + pi.mean("draw")) / 2)
        return replace(right, groups=right.groups | {"posterior": narrow})

    def caught(seed):
        experiment = ByGeneration(gw.priors.Dirichlet.flat(3), Traced(20))
        ranks = calibration_ranks(experiment, 50, draws=15, random_seed=seed)
        return uniformity_p_value(ranks) < 0.001

    assert not any(map(caught, range(3)))
    monkeypatch.setattr("sbc.ranks.posterior_of", too_narrow)
    assert sum(map(caught, range(20))) >= 18
