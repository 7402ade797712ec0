"""Marks on the variables from which an offspring law comes, by which `pm.sample` finds our step for them.

PyMC shows a step only the variable when it asks whether the step is apt, so without a mark our step would have to take
every Dirichlet and Beta of every model. The mark is on the variable's operation, which outlasts a copy of the model.
"""

import copy
from enum import Enum, auto

import pymc as pm
from pymc.distributions import transforms
from pytensor.tensor import TensorVariable

from gwbayes.models.distributions.graphs import (
    indexed_source,
    is_beta,
    is_stock_dirichlet,
    is_stock_sticks,
    random_sources,
    static_shape,
    weights_behind,
)
from gwbayes.models.distributions.stick_coordinates import BetaSticks, WeightSticks
from gwbayes.models.distributions.tiny_beta import TinyBeta


class Claim(Enum):
    """How the offspring laws of a model use a variable."""

    TAKEN = auto()  # Every law is a row of it, or of the weights that its sticks give.
    COMPUTED = auto()  # Some law is computed from it in another way.


def claim_on(variable: TensorVariable) -> Claim | None:
    """Return how offspring laws use this variable, or None if none does."""
    return getattr(variable.owner.op, "gwbayes_claim", None)


def claim_sticks(sticks: TensorVariable) -> None:
    """Mark the `pm.Beta` that `sticks` are taken from, if there is one, and let it be drawn in logs."""
    source = indexed_source(sticks)
    if not is_beta(source):
        return
    if claim_on(source) is None:
        source.owner.op = TinyBeta.rv_op
    _claim(source, Claim.TAKEN)


def claim_weights(law: TensorVariable) -> None:
    """Mark the weights and sticks from which `law` is computed, with whether it is simply taken from them."""
    for source in random_sources(law):
        if is_stock_dirichlet(source) or is_stock_sticks(source) or claim_on(source) is Claim.TAKEN:
            claim = Claim.TAKEN if source is weights_behind(law) else Claim.COMPUTED
            _claim(source, claim)


def claim_handmade_weights(law: TensorVariable) -> None:
    """Mark what stands for weights in a law that is built some other way, such as by a softmax.

    That is a number of free values near the number of weights. The few parameters of a named family are left alone.
    """
    sources = [source for source in random_sources(law) if source.dtype.startswith("float")]
    if not sources or any(claim_on(source) is not None for source in sources):
        return
    k = static_shape(law)[-1] - 1
    candidates = [source for source in sources if _row_length(source) <= k + 1]
    free_values = sum(_row_length(source) for source in candidates)
    if free_values >= max(k, 2):
        _claim(max(candidates, key=_row_length), Claim.COMPUTED)


def claim_parents(parents: TensorVariable) -> None:
    """Mark the latent variables from which the parents of some `ImputedCounts` are computed."""
    for source in random_sources(parents):
        source.owner.op = copy.copy(source.owner.op)
        source.owner.op.gwbayes_behind_counts = True


def is_behind_counts(variable: TensorVariable) -> bool:
    """Return whether `claim_parents` has marked this variable."""
    return hasattr(variable.owner.op, "gwbayes_behind_counts")


def _row_length(variable: TensorVariable) -> int:
    return static_shape(variable)[-1] if variable.ndim else 1


def _claim(variable: TensorVariable, claim: Claim) -> None:
    """Mark a variable. Once a law is computed from it, it stays so, whatever other laws are taken from it."""
    if claim_on(variable) is Claim.COMPUTED:
        return
    variable.owner.op = copy.copy(variable.owner.op)
    variable.owner.op.gwbayes_claim = claim
    if claim is Claim.TAKEN and not is_stock_dirichlet(variable):
        _use_stick_coordinates(variable)


def _use_stick_coordinates(sticks: TensorVariable) -> None:
    """Put our coordinates in place of PyMC's default ones. A transform that the user chose stays."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None:
        return
    present = model.root.rvs_to_transforms.get(sticks)
    if present not in (transforms.logodds, transforms.simplex):
        return
    transform = BetaSticks() if is_beta(sticks) else WeightSticks()
    model.rvs_to_transforms[sticks] = transform
    model.root.rvs_to_values[sticks].name = f"{sticks.name}_{transform.name}__"
