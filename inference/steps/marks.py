"""Marks on the variables of a built model, by which `pm.sample` finds our step for it.

PyMC shows a step only the variable when it asks whether the step is apt. The mark is on the variable's operation, which
outlasts a copy of the model, as a tag does not.
"""

import copy
from typing import Any

import pymc as pm
from pytensor.tensor.random.op import RandomVariable

from gwbayes.inference.route import Route, has_hidden_counts, route_of
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.record import Record

# The model is for `ImputationStep`, for `EstimatorStep`, or for PyMC's own samplers.
CONJUGATE, ENGINE, STOCK = "conjugate", "engine", "stock"


def mark_of(record: Record) -> str:
    """The mark of a record's model. NUTS keeps those that have a gradient."""
    route = route_of(record.data, record.prior, record.varying, direct=False)
    if route is Route.IMPUTATION:
        return CONJUGATE if isinstance(record.prior, ConjugatePrior) else ENGINE
    smooth = isinstance(record.prior, ParametricPrior) and not has_hidden_counts(record.data)
    return ENGINE if route is Route.SURROGATE and not smooth else STOCK


def mark_steps(model: pm.Model, record: Record) -> pm.Model:
    """Mark the free variables of the record's model, and return it."""
    mark = mark_of(record)
    for node in (variable.owner for variable in model.free_RVs):
        if isinstance(node.op, RandomVariable):
            node.op = copy.copy(node.op)
            node.op.gwbayes_step = mark
    return model


def step_mark(variable: Any) -> str | None:
    """The mark of a free variable; None if `build_model` did not make it."""
    return getattr(variable.owner.op, "gwbayes_step", None)
