"""A `Predictor` as the kernels take it.

Its vector holds the level of the reference law, and then the coefficients. One sparse matrix maps that vector to the
level of every node, and then to the white noise of every coefficient.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.varying.predictor import Predictor

FIXED, LEARNED, OWN_MEAN = range(3)  # What the sd of a term is.


class Sparse(NamedTuple):
    """A matrix in compressed rows: row i has the `values` at the `columns` in ``ends[i]:ends[i + 1]``."""

    ends: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: Any) -> "Sparse":
        """From any matrix that SciPy takes."""
        rows = sparse.csr_array(matrix, dtype=float)
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)


@inlined
def row_times(matrix: Sparse, row: int, vector: Floats) -> float:
    """One entry of the product of a matrix and a vector."""
    total = 0.0
    for i in range(matrix.ends[row], matrix.ends[row + 1]):
        total += matrix.values[np.uint64(i)] * vector[np.uint64(matrix.columns[np.uint64(i)])]
    return total


@inlined
def add_row(matrix: Sparse, row: int, factor: float, vector: Floats) -> None:
    """Add a multiple of one row of a matrix to `vector`, as the product with its transpose does."""
    for i in range(matrix.ends[row], matrix.ends[row + 1]):
        vector[np.uint64(matrix.columns[np.uint64(i)])] += factor * matrix.values[np.uint64(i)]


@compiled
def product(matrix: Sparse, vector: Floats) -> Floats:
    """The product of a matrix and a vector, of which any entries past the matrix's columns are ignored."""
    found = np.empty(len(matrix.ends) - 1)
    for row in range(len(found)):
        found[row] = row_times(matrix, row, vector)
    return found


class CompiledPredictor(NamedTuple):
    """The matrix and the priors.

    Attributes
    ----------
    term_of
        The term of each coefficient.
    kinds, sds
        Of each term: `FIXED`, `LEARNED` or `OWN_MEAN`; and its sd, or the scale of its prior.
    sd_widths, relative
        As in `Term`.
    mean
        The prior of a log m that has its own.
    """

    matrix: Sparse
    term_of: Ints
    kinds: Ints
    sds: Floats
    sd_widths: Floats
    relative: NDArray[np.bool_]
    mean: DensityTable

    @classmethod
    def of(cls, predictor: Predictor, mean: ParameterPrior | None) -> "CompiledPredictor":
        """`mean` is the law's prior for the m of a period. A law without one is tilted."""
        table, terms = DensityTable.of(mean) if mean else DensityTable(0.0, 1.0, np.zeros(0)), predictor.terms
        kinds = [OWN_MEAN if term.own_means and mean else LEARNED if term.name else FIXED for term in terms]
        return cls(
            Sparse.of(stacked_matrix(predictor, mean is not None)),
            predictor.term_of,
            np.array(kinds, dtype=np.int64),
            np.array(
                [
                    table.scale if kind == OWN_MEAN else term.sd
                    for kind, term in zip(kinds, terms, strict=True)
                ]
            ),
            np.array([term.sd_width for term in terms], dtype=float),
            np.array([term.relative and not mean for term in terms], dtype=bool),
            table,
        )

    def starting_sds(self, rng: np.random.Generator) -> Floats:
        """An sd for each term. Those that are learned differ from chain to chain."""
        return self.sds * np.exp(rng.uniform(-2, 0.5, len(self.sds)) * (self.kinds == LEARNED))


def stacked_matrix(predictor: Predictor, law_has_mean_prior: bool) -> sparse.csr_array:
    """The matrix of `CompiledPredictor`, for SciPy."""
    reference = np.concatenate(
        [[1.0], predictor.intercept(law_has_mean_prior), np.zeros(len(predictor.term_of))]
    )
    others = sparse.vstack([sparse.csr_array((1, len(predictor.term_of))), predictor.design, predictor.root])
    return sparse.csr_array(sparse.hstack([sparse.csr_array(reference[:, None]), others]))


@inlined
def term_sd(predictor: CompiledPredictor, term: int, sds: Floats, unit: float) -> float:
    """The sd of a term's white noise. A chain holds each learned sd in `sds`, with the law's unit in it."""
    if predictor.kinds[term] == LEARNED:
        return sds[term]
    return predictor.sds[term] * unit if predictor.relative[term] else predictor.sds[term]


@inlined
def log_noise(predictor: CompiledPredictor, term: int, noise: float, sd: float) -> tuple[float, float]:
    """The log prior of one coefficient's white noise, less -log(sd); and its slope."""
    if predictor.kinds[term] == OWN_MEAN:
        return look_up(predictor.mean, noise)
    return -0.5 * (noise / sd) ** 2, -noise / sd**2


@compiled
def log_prior(predictor: CompiledPredictor, rows: Floats, sds: Floats, unit: float, slopes: Floats) -> float:
    """The log prior of the coefficients and of the logs of the learned sds, given the matrix's product `rows`.

    Its slope in each row of white noise goes to that entry of `slopes`.
    """
    total, first, j = 0.0, len(rows) - len(predictor.term_of), 0
    for term in range(len(sds)):
        sd, start = term_sd(predictor, term, sds, unit), j
        while j < len(predictor.term_of) and predictor.term_of[j] == term:
            value, slopes[first + j] = log_noise(predictor, term, rows[first + j], sd)
            total, j = total + value, j + 1
        total -= (j - start) * np.log(sd)
        if predictor.kinds[term] == LEARNED and predictor.sd_widths[term]:
            total -= 0.5 * (np.log(sd / (predictor.sds[term] * unit)) / predictor.sd_widths[term]) ** 2
        elif predictor.kinds[term] == LEARNED:
            ratio = sd / (predictor.sds[term] * (unit if predictor.relative[term] else 1.0))
            total += np.log(ratio) - 0.5 * ratio**2
    return total
