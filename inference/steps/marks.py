"""Marks on the variables of a built model, by which `pm.sample` finds our step for it.

PyMC shows a step only the variable when it asks whether the step is apt. The mark is on the variable's operation, which
outlasts a copy of the model, as a tag does not.
"""

import copy

import pymc as pm
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from gwbayes.inference.route import Route, has_hidden_counts, route_of
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.record import Record

CONJUGATE = "conjugate"  # The model is for `ImputationStep`.
ENGINE = "engine"  # It is for `EstimatorStep`.
STOCK = "stock"  # It is for PyMC's own samplers.


def mark_of(record: Record) -> str:
    """Return the mark of a record's model. NUTS keeps those that have a gradient."""
    route = route_of(record.data, record.prior, record.varying, direct=False)
    if route is Route.IMPUTATION:
        return CONJUGATE if isinstance(record.prior, ConjugatePrior) else ENGINE
    has_gradient = isinstance(record.prior, ParametricPrior) and not has_hidden_counts(record.data)
    if route is Route.SURROGATE and not has_gradient:
        return ENGINE
    return STOCK


def mark_steps(model: pm.Model, record: Record) -> pm.Model:
    """Mark the free variables of the record's model, and return it."""
    mark = mark_of(record)
    for variable in model.free_RVs:
        node = variable.owner
        if isinstance(node.op, RandomVariable):
            node.op = copy.copy(node.op)
            node.op.gwbayes_step = mark
    return model


def step_mark(variable: TensorVariable) -> str | None:
    """Return the mark of a free variable, or None if `build_model` did not make it."""
    return getattr(variable.owner.op, "gwbayes_step", None)
