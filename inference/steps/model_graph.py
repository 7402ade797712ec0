"""What the steps ask of a PyMC model: which variable depends on which, and their values at a point."""

from collections.abc import Callable, Sequence

import pymc as pm
from numpy.typing import NDArray
from pymc.blocking import PointType
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from gwbayes.models.distributions.claims import Claim, claim_on
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV
from gwbayes.models.distributions.graphs import is_made_by
from gwbayes.models.distributions.operations import PairLogLikelihood
from gwbayes.models.distributions.weights import DirichletWeightsRV


def is_weights(variable: TensorVariable) -> bool:
    """Return whether a random variable holds offspring laws, or their sticks, under a conjugate prior."""
    return is_made_by(variable, DirichletWeightsRV) or claim_on(variable) is Claim.TAKEN


def is_counts(variable: TensorVariable) -> bool:
    """Return whether a variable is `ImputedCounts`."""
    return is_made_by(variable, ImputedCountsRV)


def parameters_of(rv: TensorVariable) -> list[TensorVariable]:
    """Return the parameters of a random variable."""
    return list(rv.owner.op.dist_params(rv.owner))


def as_random_variables(
    model: pm.Model, variables: TensorVariable | Sequence[TensorVariable] | None
) -> list[TensorVariable]:
    """Return the random variables behind `variables`, which may be those or their values. None means all free ones."""
    if variables is None:
        return list(model.free_RVs)
    if not isinstance(variables, list | tuple):
        variables = [variables]
    return [model.values_to_rvs.get(variable, variable) for variable in variables]


def point_name(model: pm.Model, rv: TensorVariable) -> str:
    """Return the name under which PyMC's point holds a free variable."""
    return model.rvs_to_values[rv].name


def term_names(model: pm.Model) -> list[str]:
    """Return the names of the terms of the model's density."""
    return sorted(term.name for term in model.basic_RVs + model.potentials)


def random_inputs(model: pm.Model, variables: list[TensorVariable]) -> set[TensorVariable]:
    """Return the random variables of `model` from which `variables` are computed directly."""
    inputs = set(ancestors(variables, blockers=model.basic_RVs))
    return inputs & set(model.basic_RVs)


def dependents(model: pm.Model, variable: TensorVariable) -> list[TensorVariable]:
    """Return the terms of the model's density that are computed directly from `variable`, the observed ones first."""
    terms = model.observed_RVs + model.free_RVs + model.potentials
    return [term for term in terms if term.owner and variable in random_inputs(model, term.owner.inputs)]


def has_totals(model: pm.Model, term: TensorVariable) -> bool:
    """Return whether a term's density holds that of `GaltonWatson`, as a `pm.Potential` or a `pm.CustomDist` may."""
    if is_made_by(term, GaltonWatsonRV):
        return True
    for variable in ancestors([model.logp([term])]):
        if variable.owner is None:
            continue
        op = variable.owner.op
        unbatched = getattr(op, "core_op", op)
        if isinstance(unbatched, PairLogLikelihood):
            return True
    return False


def point_function(
    model: pm.Model, outputs: list[TensorVariable], **options: object
) -> Callable[[PointType], list[NDArray]]:
    """Compile some variables as a function of PyMC's point."""
    values = model.replace_rvs_by_values(outputs)
    return model.compile_fn(values, inputs=model.value_vars, on_unused_input="ignore", **options)
