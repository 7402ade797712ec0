"""The posterior that a surrogate chain samples, and its density under the surrogate likelihood."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.cholesky import Envelope
from gwbayes.inference.mcmc.predictor import (
    LEARNED,
    CompiledPredictor,
    Sparse,
    log_prior,
    product,
    stacked_matrix,
)
from gwbayes.inference.surrogate.families.family import Family, Law, fill_nodes_of, law_of
from gwbayes.inference.surrogate.families.tilting import tilt_unit
from gwbayes.inference.surrogate.periods import Guesses, Periods
from gwbayes.inference.surrogate.state import LOG_FACTOR, MEAN, NODE_COLUMNS, VARIANCE, Point
from gwbayes.inference.surrogate.thinning.kernel_data import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import log_thinned_surrogate, thinned_guesses
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.varying.predictor import Predictor


class Target(NamedTuple):
    """The prior of the shape, the data in which every case was seen, and the predictor.

    Attributes
    ----------
    columns, envelope
        The transpose of the predictor's matrix, and the layout of its Cholesky factor.
    learned
        The terms whose sd is learned.
    """

    family: Family
    periods: Periods
    guesses: Guesses
    predictor: CompiledPredictor
    columns: Sparse
    envelope: Envelope
    learned: Ints

    @classmethod
    def of(
        cls,
        family: Family,
        periods: Periods,
        guesses: Guesses,
        predictor: Predictor,
        mean_prior: ParameterPrior | None,
    ) -> "Target":
        """Lay out a posterior for the kernels. `mean_prior` is the law's prior for the m of a period, if it has one."""
        compiled_predictor = CompiledPredictor.of(predictor, mean_prior)
        matrix = stacked_matrix(predictor, mean_prior is not None)
        order = _elimination_order(matrix[: len(periods.parents)])
        return cls(
            family=family,
            periods=periods,
            guesses=guesses,
            predictor=compiled_predictor,
            columns=Sparse.of(matrix.T),
            envelope=Envelope.of(matrix, order),
            learned=np.flatnonzero(compiled_predictor.kinds == LEARNED),
        )


def _elimination_order(design: sparse.csr_array) -> Ints:
    """Order the vector's entries by the last node that uses each, which keeps the fill small. The reference is last."""
    entries = sparse.coo_array(design)
    last_node = np.zeros(design.shape[1])
    np.maximum.at(last_node, entries.col, entries.row)
    last_node[0] = np.inf
    uses = np.bincount(entries.col, minlength=len(last_node))
    return np.lexsort([uses, last_node])


class Evaluation(NamedTuple):
    """What follows from a point.

    Attributes
    ----------
    log_density
        The log posterior under the surrogate, less the priors of the shape and the shares.
    levels
        The product of the predictor's matrix: the level of each node, followed by the white noise of each coefficient.
    nodes
        As in `State`.
    """

    log_density: float
    levels: Floats
    nodes: Floats


@spliced
def law_at(
    family: Family, periods: Periods, guesses: Guesses, thinning: Thinning | None, point: Point
) -> Law:
    """Return the `Law` of a point's shape."""
    if thinning is None:
        return law_of(family, point.shape, periods, guesses)
    return law_of(family, point.shape, periods, thinned_guesses(guesses, thinning, point.shares))


@compiled
def evaluate(
    law: Law, periods: Periods, predictor: CompiledPredictor, thinning: Thinning | None, point: Point
) -> Evaluation:
    """Evaluate the surrogate posterior at a point, whose shape has this `law`."""
    _, shares, sds, vector = point
    levels = product(predictor.matrix, vector)
    nodes = np.empty((len(periods.parents), NODE_COLUMNS))
    fill_nodes_of(law, periods, levels, 0, len(nodes), nodes)

    total = law.constant
    for node in range(len(nodes)):
        total += nodes[node, LOG_FACTOR]
    unit = tilt_unit(nodes[0, MEAN], nodes[0, VARIANCE])
    unused_slopes = np.empty(len(levels))
    total += log_prior(predictor, levels, sds, unit, unused_slopes)
    if thinning is not None:
        total += log_thinned_surrogate(law, thinning, levels, nodes, shares)
    return Evaluation(total, levels, nodes)
