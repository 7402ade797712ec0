import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.laws import Finite, Geometric, Poisson
from gwbayes.models.laws.mean_law import mean_cdf
from gwbayes.models.priors.prior import prior_from_dict
from gwbayes.priors import Dirichlet, DirichletProcess


@given(st.floats(0.01, 1e5), st.floats(0.01, 1e5), st.floats(0.001, 0.999))
def test_the_law_of_m_on_two_atoms_is_beta(alpha_0, alpha_3, position):
    expected = stats.beta.cdf(position, alpha_3, alpha_0)
    assert mean_cdf(np.array([alpha_0, 0, 0, alpha_3]), 3 * position) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("base", "a", "chance", "calibrated"),
    [
        ("poisson", 1, 0.234, 1.0917),
        ("poisson", 10, 0.113, 1.0231),
        ("poisson", 100, 0.0006, 1.0031),
        ("geometric", 1, 0.757, 0.4340),
        ("geometric", 10, 0.985, 0.4840),
        ("geometric", 100, 1.0, 0.4977),
    ],
)
def test_agnostic_and_calibrated_dps_have_their_exact_values(base, a, chance, calibrated):
    assert DirichletProcess.agnostic(base, a).p_supercritical() == pytest.approx(chance, abs=6e-4)
    prior = DirichletProcess.calibrated(base, a)
    assert getattr(prior.base, "p", prior.base.mean) == pytest.approx(calibrated, abs=1e-4)
    assert prior.p_supercritical() == pytest.approx(0.5, abs=1e-8)


@pytest.mark.parametrize("k", [2, 4, 10])
def test_the_agnostic_dirichlets_are_neutral(k):
    for prior in (
        Dirichlet.agnostic(k),
        Dirichlet.agnostic(k, variant=2),
        DirichletProcess.agnostic("discrete", k=k),
    ):
        assert prior.p_supercritical() == pytest.approx(0.5, abs=1e-3)


def test_k_is_the_sample_maximum_for_complete_data_and_ten_otherwise():
    assert Dirichlet.flat().resolve(gw.OffspringCounts([0, 1, 4])).k == 4
    assert Dirichlet.agnostic().resolve(gw.OffspringCounts([0, 1])).k == 2
    assert Dirichlet.flat().resolve(gw.GenerationTotals([1, 2])).k == 10


@pytest.mark.parametrize(
    "prior",
    [cls() for cls in gw.priors.Prior.classes.values() if cls is not Dirichlet]
    + [Dirichlet.agnostic(4, 2), Dirichlet([1, 2]), DirichletProcess(2, Finite([0.5, 0.5]), 3)],
)
def test_priors_survive_json(prior):
    assert prior_from_dict(json.loads(json.dumps(prior.to_dict()))) == prior


@pytest.mark.parametrize(
    "make",
    [lambda: Dirichlet([1]), lambda: Dirichlet([1, 0]), lambda: Dirichlet([1, np.nan]), lambda: Dirichlet(2),
     lambda: Dirichlet.agnostic(1), lambda: Dirichlet.flat(2.5), lambda: DirichletProcess(a=0),
     lambda: DirichletProcess(base="poisson"), lambda: DirichletProcess(k=10**6),
     lambda: DirichletProcess.calibrated(Finite([0.5, 0.5])), lambda: gw.priors.LearnedDP(a_rate=-1),
     lambda: gw.priors.DPMixture(groups=1), lambda: gw.priors.Poisson(mean=1.5),
     lambda: gw.build_model([1, 2], Poisson(1)), lambda: gw.build_model([1, 2], DirichletProcess)],
)  # fmt: skip
def test_invalid_priors_are_refused(make):
    with pytest.raises(gw.InputError):
        make()


@pytest.mark.parametrize(
    ("data", "prior", "message"),
    [
        ([1, 2, 9], Dirichlet.flat(3), "Generation 1 has 2 parents and 9 children.*k=5 or more"),
        ([1, 11], Dirichlet.flat(), "k=10"),
        (gw.OffspringCounts([7]), DirichletProcess(k=5), "had 7 offspring"),
        ([2, 4, 7], DirichletProcess(base=Finite([0.5, 0, 0.5])), r"Generation 1.*only \[0, 2\]"),
        ([1, 5000], DirichletProcess(base=Geometric(0.1)), "past the limit of 2,000"),
        ([10**9, 10**9], None, "past the limit of 100,000,000"),
        ([1] * 100_002, None, "past the limit of 100,000"),
        (gw.ChainSizes([500_000], finished=False), DirichletProcess(), "past the limit of 100,000"),
        (gw.ChainSizes([5_000_000], finished=False), None, "past the limit of 1,000,000"),
        ([1, 0], gw.priors.Heyde(), "improper"),
    ],
)
def test_data_that_the_prior_or_the_limits_rule_out_is_refused(data, prior, message):
    with pytest.raises(gw.InputError, match=message):
        gw.fit(data, prior)
