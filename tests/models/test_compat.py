"""Why each private hook in `compat` is needed. When one of these fails, PyMC has a public way, and the hook can go."""

import numpy as np
import pymc as pm
from pytensor.tensor.random.op import RandomVariable

import gwbayes as gw


class PlainRV(RandomVariable):
    name, signature, dtype = "plain", "(k)->(k)", "float64"


def test_pymc_prints_a_distribution_by_name_only_through_a_private_attribute():
    assert pm.printing.str_for_dist(PlainRV()(np.ones(3))).startswith("Unknown(")
    assert pm.printing.str_for_dist(gw.DirichletWeights.dist(np.zeros(3))).startswith("DirichletWeights(")


def test_a_variable_that_is_registered_by_hand_has_a_transform_only_through_a_private_registry():
    model = pm.Model()
    plain = model.register_rv(PlainRV()(np.ones(3)), "plain")
    ours = model.register_rv(gw.DirichletWeights.dist(np.zeros(3)), "pi")
    assert model.rvs_to_transforms[plain] is None
    assert model.rvs_to_transforms[ours].name == "stretch"
