"""A `Predictor` as the kernels take it.

Its vector holds the level of the reference law, and then the coefficients. One sparse matrix maps that vector to the
level of every node, and then to the white noise of every coefficient.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.distributions.parameter_priors import ParameterPrior
from gwbayes.models.record import Record
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Predictor, Term

# The kinds of term.
FIXED = 0  # Its sd is given.
LEARNED = 1  # Its sd has a prior.
OWN_MEAN = 2  # Each of its coefficients is a log m, with the law's own prior.
POSITIVE = 3  # Its sd is given, and its white noise is half-normal.


class Sparse(NamedTuple):
    """A matrix in compressed rows: row i has the `values` at the `columns` in ``ends[i]:ends[i + 1]``."""

    ends: Ints
    columns: Ints
    values: Floats

    @classmethod
    def of(cls, matrix: ArrayLike | sparse.sparray) -> "Sparse":
        """Compress a dense or sparse matrix."""
        rows = sparse.csr_array(matrix, dtype=float)
        return cls(rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data)


@inlined
def row_times(matrix: Sparse, row: int, vector: Floats) -> float:
    """Return one entry of the product of a matrix and a vector."""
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
    """Return the product of a matrix and a vector, ignoring any entries past the matrix's columns."""
    found = np.empty(len(matrix.ends) - 1)
    for row in range(len(found)):
        found[row] = row_times(matrix, row, vector)
    return found


class CompiledPredictor(NamedTuple):
    """The matrix of a predictor, and the priors of its terms.

    Attributes
    ----------
    term_of
        The term of each coefficient.
    kinds, sds
        Of each term: `FIXED`, `LEARNED`, `OWN_MEAN` or `POSITIVE`; and its sd, or the scale of its prior.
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
        """Lay out a predictor. `mean` is the law's prior for the m of a period; a law without one is tilted."""
        has_mean_prior = mean is not None
        table = DensityTable(0.0, 1.0, np.zeros(0)) if mean is None else DensityTable.of(mean)
        terms = predictor.terms
        kinds = np.array([_kind_of(term, has_mean_prior) for term in terms], dtype=np.int64)
        sds = np.array([term.sd for term in terms], dtype=float)
        sds[kinds == OWN_MEAN] = table.scale
        return cls(
            matrix=Sparse.of(stacked_matrix(predictor, has_mean_prior)),
            term_of=predictor.term_of,
            kinds=kinds,
            sds=sds,
            sd_widths=np.array([term.sd_width for term in terms], dtype=float),
            relative=np.array([term.relative and not has_mean_prior for term in terms], dtype=bool),
            mean=table,
        )

    def starting_sds(self, rng: np.random.Generator) -> Floats:
        """Return an sd for each term. The learned ones are random, so that chains start apart."""
        factors = np.exp(rng.uniform(-2, 0.5, len(self.sds)))
        return np.where(self.kinds == LEARNED, self.sds * factors, self.sds)


def _kind_of(term: Term, has_mean_prior: bool) -> int:
    if term.own_means and has_mean_prior:
        return OWN_MEAN
    if term.positive:
        return POSITIVE
    return LEARNED if term.name else FIXED


def predictor_of(record: Record, periods: int | None = None) -> Predictor:
    """Return the matrices of a record's predictor, which must be linear, by default for its own periods."""
    assert isinstance(record.varying, Linear)
    return record.varying.predictor(periods or len(record.layout.split.periods))


def stacked_matrix(predictor: Predictor, law_has_mean_prior: bool) -> sparse.csr_array:
    """Return the matrix of `CompiledPredictor`, for SciPy."""
    coefficients = len(predictor.term_of)
    by_reference = np.concatenate([[1.0], predictor.intercept(law_has_mean_prior), np.zeros(coefficients)])
    by_coefficients = sparse.vstack([sparse.csr_array((1, coefficients)), predictor.design, predictor.root])
    return sparse.csr_array(sparse.hstack([sparse.csr_array(by_reference[:, None]), by_coefficients]))


@inlined
def term_sd(predictor: CompiledPredictor, term: int, sds: Floats, unit: float) -> float:
    """Return the sd of a term's white noise. A chain holds each learned sd in `sds`, with the law's unit in it."""
    if predictor.kinds[term] == LEARNED:
        return sds[term]
    return predictor.sds[term] * unit if predictor.relative[term] else predictor.sds[term]


@inlined
def log_noise(predictor: CompiledPredictor, term: int, noise: float, sd: float) -> tuple[float, float]:
    """Return the log prior of one coefficient's white noise, without the term -log(sd), and its slope."""
    if predictor.kinds[term] == OWN_MEAN:
        return look_up(predictor.mean, noise)
    if predictor.kinds[term] == POSITIVE and noise <= 0:
        return -np.inf, 0.0
    return -0.5 * (noise / sd) ** 2, -noise / sd**2


@compiled
def log_prior(predictor: CompiledPredictor, rows: Floats, sds: Floats, unit: float, slopes: Floats) -> float:
    """Return the log prior of the coefficients and of the logs of the learned sds, given the matrix's product `rows`.

    Its slope in each row of white noise goes to that entry of `slopes`.
    """
    coefficients = len(predictor.term_of)
    first_noise = len(rows) - coefficients
    total = 0.0
    j = 0
    for term in range(len(sds)):
        sd = term_sd(predictor, term, sds, unit)
        start = j
        while j < coefficients and predictor.term_of[j] == term:
            log_density, slope = log_noise(predictor, term, rows[first_noise + j], sd)
            total += log_density
            slopes[first_noise + j] = slope
            j += 1
        total -= (j - start) * np.log(sd)
        if predictor.kinds[term] == LEARNED:
            total += _log_prior_of_sd(predictor, term, sd, unit)
    return total


@inlined
def _log_prior_of_sd(predictor: CompiledPredictor, term: int, sd: float, unit: float) -> float:
    """Return the log prior of the log of a learned sd. The sd is log-normal if it has a width, and else half-normal."""
    scale = predictor.sds[term]
    width = predictor.sd_widths[term]
    if width:
        return -0.5 * (np.log(sd / (scale * unit)) / width) ** 2
    if predictor.relative[term]:
        scale *= unit
    ratio = sd / scale
    return np.log(ratio) - 0.5 * ratio**2
