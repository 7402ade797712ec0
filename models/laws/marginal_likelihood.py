"""The public form of P(Z_(i+1) | Z_i, pi)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gwbayes.data.checks import as_counts
from gwbayes.data.errors import InputError
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_GENERATION_SIZE


def marginal_log_likelihood(pi: ArrayLike | Law, parents: ArrayLike, children: ArrayLike) -> Any:
    """log P(Z_(i+1) = children | Z_i = parents, pi), with the complete counts summed out.

    It is exact to 1e-8, in far tails and for near-periodic laws too, and -inf for an impossible total.

    Parameters
    ----------
    pi
        A law, or the probabilities of 0, ..., k on the last axis of an array.
    parents, children
        Counts, which broadcast against each other.

    Returns
    -------
    float or ndarray
        With the leading axes of `pi`, followed by the axes of the counts.
    """
    n, s = np.broadcast_arrays(parents, children)
    pairs = as_counts(n.ravel(), lambda i: f"parents[{i}]"), as_counts(s.ravel(), lambda i: f"children[{i}]")
    if np.max(pairs, initial=0) > MAX_GENERATION_SIZE:
        raise InputError(f"A generation of {np.max(pairs):,} is past the limit of {MAX_GENERATION_SIZE:,}.")
    if isinstance(pi, Law):
        return pi.ensemble.log_children(*pairs).reshape(n.shape)[()]
    table = np.asarray(pi, dtype=float)
    if not (table.ndim and (table >= 0).all() and np.allclose(table.sum(axis=-1), 1, rtol=0, atol=1e-6)):
        raise InputError(
            "pi must hold the probabilities of 0, ..., k: none negative or missing, and summing to 1."
        )
    laws = Tabulated(table.reshape(-1, table.shape[-1]))
    return laws.log_children(*pairs).reshape(table.shape[:-1] + n.shape)[()]
