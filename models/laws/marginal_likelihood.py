"""The public form of P(Z_(i+1) | Z_i, pi)."""

import numpy as np
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats, as_counts
from gwbayes.data.errors import InputError
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.laws.families import Law
from gwbayes.models.limits import MAX_GENERATION_SIZE


def marginal_log_likelihood(pi: ArrayLike | Law, parents: ArrayLike, children: ArrayLike) -> float | Floats:
    """Return log P(Z_(i+1) = children | Z_i = parents, pi), with the complete counts summed out.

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
    parents, children = np.broadcast_arrays(parents, children)
    shape = parents.shape
    parents = as_counts(parents.ravel(), lambda i: f"parents[{i}]")
    children = as_counts(children.ravel(), lambda i: f"children[{i}]")
    largest = np.max([parents, children], initial=0)
    if largest > MAX_GENERATION_SIZE:
        raise InputError(f"A generation of {largest:,} is past the limit of {MAX_GENERATION_SIZE:,}.")

    if isinstance(pi, Law):
        laws = pi.ensemble
    else:
        table = _checked_table(pi)
        laws = Tabulated(table.reshape(-1, table.shape[-1]))
        shape = table.shape[:-1] + shape
    log_likelihoods = laws.log_children(parents, children).reshape(shape)
    return log_likelihoods[()]  # A number, if the shape has no axes.


def _checked_table(pi: ArrayLike) -> Floats:
    table = np.asarray(pi, dtype=float)
    if table.ndim and (table >= 0).all() and np.allclose(table.sum(axis=-1), 1, rtol=0, atol=1e-6):
        return table
    raise InputError(
        "pi must hold the probabilities of 0, ..., k: none negative or missing, and summing to 1."
    )
