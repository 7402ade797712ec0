"""A confident answer that rests on a thin tail says so."""

import warnings

import pytest

import gwbayes as gw

SPILLOVER = gw.ChainSizes([1] * 67 + [2, 3])


def tail_warnings(data, prior=None):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        summary = gw.summarize(gw.fit(data, prior, chains=2, random_seed=1, progressbar=False))
    return summary, [caution for caution in summary.warnings if caution.kind == "thin_tail"]


@pytest.mark.parametrize("prior", [gw.priors.DirichletProcess(), gw.priors.Poisson()])
def test_spillover_under_a_thin_tail_gives_the_range_over_other_priors(prior):
    summary, (text,) = tail_warnings(SPILLOVER, prior)
    assert summary.p_supercritical < 0.005
    assert "thin tail" in text
    assert "Over reasonable priors" in text
    assert summary.overturned


@pytest.mark.parametrize(
    ("data", "prior"),
    [
        (gw.example("sardinia-wave-1"), None),
        (gw.example("sardinia-wave-2"), None),
        (gw.ChainSizes([1] * 200 + [2] * 20 + [3] * 4), None),
        (SPILLOVER, gw.priors.NegativeBinomial()),
    ],
)
def test_it_is_quiet_where_a_heavier_tail_changes_nothing(data, prior):
    assert tail_warnings(data, prior)[1] == []
