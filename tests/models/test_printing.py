"""A model says what it is."""

import pymc as pm
import pytest
from released import KINDS

import gwbayes as gw


@pytest.mark.parametrize("kind", KINDS)
def test_every_model_prints_and_draws_its_graph(kind):
    data, prior, options = KINDS[kind]
    model = gw.build_model(data, prior, varying=options.get("varying"))
    text = model.str_repr()
    assert "Unknown" not in text
    assert all(variable.name in text for variable in model.basic_RVs + model.potentials)
    assert model.str_repr("latex").startswith("$$")
    assert "offspring_var" in pm.model_to_graphviz(model).source


@pytest.mark.parametrize(
    ("prior", "line"),
    [
        (gw.priors.DirichletProcess(a=2.5), "pi ~ DPWeights(2.5, "),
        (gw.priors.LearnedDP(), "pi ~ DPWeights(a, f("),
        (gw.priors.Dirichlet.flat(3), "pi ~ DirichletWeights("),
        (gw.priors.DPMixture(), "sticks ~ Beta(1, 2)"),
    ],
)
def test_a_dp_shows_as_a_dp_or_as_its_sticks(prior, line):
    assert line in gw.build_model([2, 3, 5], prior).str_repr()


def test_a_hierarchical_dp_shows_its_base():
    with pm.Model() as model:
        gw.DPWeights("pi", 3, gw.DPWeights("G0", 1, gw.laws.Poisson(1), 4), shape=(2, 5))
    assert "DPWeights(3, G0)" in model.str_repr()
