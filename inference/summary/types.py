"""What a fit with types says of each, and of the present cases."""

from dataclasses import dataclass

import numpy as np

from gwbayes.inference.checks.prior_weight import undecided_types
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.varying.types import Types


@dataclass(frozen=True)
class OneType:
    """What is known of the cases of one type.

    Attributes
    ----------
    children, m
        Its row of the next-generation matrix, by the type of the child; and the sum of that.
    q
        The extinction probability from one case of it.
    p_alone
        The chance that it could keep the outbreak going alone: that its own entry of the matrix is above 1.
    p_enough
        The chance that stopping all its transmission, and no other, would leave m below 1.
    share_to_stop
        The share of its transmission that must be stopped for that. Where no share will do, it counts as 1.
    undecided
        Whether its row is largely the prior's.
    """

    parents: int
    children: dict[str, Estimate]
    m: Estimate
    q: Estimate
    p_alone: float
    p_enough: float
    share_to_stop: Estimate
    undecided: bool


def types_of(posterior: Posterior, interval: float) -> dict[str, OneType] | None:
    """Return what is known of each type, by its name; None unless the data have types."""
    varying = posterior.varying
    multitype = posterior.multitype
    if not isinstance(varying, Types) or multitype is None:
        return None
    names = varying.data.names
    matrix = multitype.matrix
    shares_to_stop = multitype.critical_shares()
    undecided = undecided_types(posterior)
    types = {}
    for i, name in enumerate(names):
        types[name] = OneType(
            parents=int(varying.data.type_parents[i]),
            children={child: Estimate.of(matrix[:, i, j], interval) for j, child in enumerate(names)},
            m=Estimate.of(multitype.laws[i].mean, interval),
            q=Estimate.of(posterior.q_type[:, i], interval),
            p_alone=float(np.mean(matrix[:, i, i] > 1)),
            p_enough=float(np.mean(shares_to_stop[:, i] < 1)),
            share_to_stop=Estimate.of(shares_to_stop[:, i], interval),
            undecided=name in undecided,
        )
    return types
