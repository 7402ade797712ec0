"""Marks on the variables of PyMC's own from which an offspring law comes, by which `pm.sample` finds our step for them.

PyMC shows a step only the variable when it asks whether the step is apt, so without a mark our step would have to take
every Dirichlet and Beta of every model. The mark is on the variable's operation, which outlasts a copy of the model.
"""

import copy

import pymc as pm
from pymc.distributions import transforms

from gwbayes.models.distributions.graphs import (
    indexed_source,
    is_beta,
    is_stock_dirichlet,
    is_stock_sticks,
    random_sources,
    static_shape,
    weights_behind,
)
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stick_coordinates import BetaSticks, WeightSticks
from gwbayes.models.distributions.tiny_beta import TinyBeta


def claim_on(variable: Tensor) -> bool | None:
    """True if offspring laws are only taken from this variable, False if one is computed from it, else None."""
    return getattr(variable.owner.op, "gwbayes_claim", None)


def claim_sticks(sticks: Tensor) -> None:
    """Mark the `pm.Beta` that `sticks` are taken from, if there is one, and let it be drawn in logs."""
    source = indexed_source(sticks)
    if not is_beta(source):
        return
    if claim_on(source) is None:
        source.owner.op = TinyBeta.rv_op
    _claim(source, taken=True)


def claim_weights(law: Tensor) -> None:
    """Mark the weights and sticks from which `law` is computed, with whether it is simply taken from them."""
    for source in random_sources(law):
        if is_stock_dirichlet(source) or is_stock_sticks(source) or claim_on(source):
            _claim(source, taken=source is weights_behind(law))


def claim_handmade_weights(law: Tensor) -> None:
    """Mark what stands for weights in a law that is built some other way, such as by a softmax.

    That is a number of free values near the number of weights. The few parameters of a named family are left alone.
    """
    sources = [source for source in random_sources(law) if source.dtype.startswith("float")]
    if not sources or any(claim_on(source) is not None for source in sources):
        return
    k = static_shape(law)[-1] - 1
    lengths = {source: static_shape(source)[-1] if source.ndim else 1 for source in sources}
    lengths = {source: length for source, length in lengths.items() if length <= k + 1}
    if sum(lengths.values()) >= max(k, 2):
        _claim(max(lengths, key=lengths.__getitem__), taken=False)


def claim_parents(parents: Tensor) -> None:
    """Mark the latent variables from which the parents of some `ImputedCounts` are computed."""
    for source in random_sources(parents):
        source.owner.op = copy.copy(source.owner.op)
        source.owner.op.gwbayes_behind_counts = True


def is_behind_counts(variable: Tensor) -> bool:
    """Whether `claim_parents` has marked it."""
    return hasattr(variable.owner.op, "gwbayes_behind_counts")


def _claim(variable: Tensor, taken: bool) -> None:
    taken = taken and claim_on(variable) is not False
    variable.owner.op = copy.copy(variable.owner.op)
    variable.owner.op.gwbayes_claim = taken
    if taken and not is_stock_dirichlet(variable):
        _use_stick_coordinates(variable)


def _use_stick_coordinates(sticks: Tensor) -> None:
    """Put our coordinates in place of PyMC's default ones. A transform that the user chose stays."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None or model.root.rvs_to_transforms.get(sticks) not in (
        transforms.logodds,
        transforms.simplex,
    ):
        return
    transform = BetaSticks() if is_beta(sticks) else WeightSticks()
    model.rvs_to_transforms[sticks] = transform
    model.root.rvs_to_values[sticks].name = f"{sticks.name}_{transform.name}__"
