"""A surrogate transition on the next-generation matrix, with the transmissions summed out.

Given the transmissions the matrix is known closely, and given the matrix so are they, though the totals may leave both
wide open. So the matrix walks under a surrogate likelihood of the totals, and its end is tested together with fresh
transmissions, by delayed acceptance (Christen and Fox 2005).
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.predictor import CompiledPredictor, log_prior, product
from gwbayes.inference.surrogate.families.tilting import tilt_unit
from gwbayes.inference.surrogate.typed.importance import estimate_likelihood
from gwbayes.inference.surrogate.typed.laws import SharedShape, TypeLaws, laws_at, level_for, moments_at
from gwbayes.inference.surrogate.typed.tables import renew_tables
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.sums.katz import excess_of, log_katz


class MatrixTarget(NamedTuple):
    """What a move on the matrix holds: the shape, the predictor with its sds, and the cases by generation and type."""

    shape: SharedShape
    predictor: CompiledPredictor
    sds: Floats
    counts: Ints


class MatrixState(NamedTuple):
    """The laws of the types, the predictor's vector that gives their levels, and the transmissions."""

    laws: TypeLaws
    vector: Floats
    transmissions: Ints


class MatrixTuning(NamedTuple):
    """The settings of a move on the matrix.

    Attributes
    ----------
    roots
        For each column of the matrix, a root of the covariance of its steps.
    steps, particles, rounds
        The length of the walk, the size of each estimate of the likelihood, and the rounds of `renew_tables`.
    forced
        Whether any possible end is to be accepted.
    """

    roots: Floats
    steps: int
    particles: int
    rounds: int
    forced: bool


@compiled
def move_matrix(
    rng: np.random.Generator, target: MatrixTarget, tuning: MatrixTuning, state: MatrixState
) -> tuple[MatrixState, bool]:
    """Return the next state, and whether the end of the walk was accepted. The given state's arrays may be changed.

    Unless it is forced, this leaves p(levels, mixing, transmissions | shape) invariant.
    """
    shape = target.shape
    counts = target.counts
    renew_tables(rng, shape, state.laws, counts, state.transmissions, tuning.rounds)
    laws, vector = _walk(rng, target, tuning, state)

    transmissions = state.transmissions.copy()
    new_estimate = estimate_likelihood(
        rng, shape, laws, counts, transmissions, tuning.particles, np.bool_(True)
    )
    log_ratio = new_estimate - _log_surrogate(laws, counts)
    if not log_ratio > -np.inf:
        return state, False
    old_estimate = estimate_likelihood(
        rng, shape, state.laws, counts, state.transmissions, tuning.particles, np.bool_(False)
    )
    log_ratio -= old_estimate - _log_surrogate(state.laws, counts)
    if tuning.forced or log_ratio > -rng.standard_exponential():
        return MatrixState(laws, vector, transmissions), True
    return state, False


@spliced
def _walk(
    rng: np.random.Generator, target: MatrixTarget, tuning: MatrixTuning, start: MatrixState
) -> tuple[TypeLaws, Floats]:
    """Make Metropolis-Hastings steps under the surrogate, and return the laws and the vector at their end."""
    shape, predictor, sds, counts = target
    laws = start.laws
    vector = start.vector
    density = _log_surrogate(laws, counts) + _log_matrix_prior(shape, laws, predictor, vector, sds)
    for _ in range(tuning.steps):
        new_laws, log_ratio = _propose(rng, shape, laws, tuning.roots)
        if not log_ratio > -np.inf:
            continue
        new_vector = start.vector.copy()
        for i in range(len(new_laws.levels)):
            new_vector[1 + i] = start.vector[1 + i] + new_laws.levels[i] - start.laws.levels[i]
        new_prior = _log_matrix_prior(shape, new_laws, predictor, new_vector, sds)
        new_density = _log_surrogate(new_laws, counts) + new_prior
        if log_ratio + new_density - density > -rng.standard_exponential():
            laws = new_laws
            vector = new_vector
            density = new_density
    return laws, vector


@compiled
def _log_surrogate(laws: TypeLaws, counts: Ints) -> float:
    """Return the surrogate log-likelihood.

    The children of each type in turn have the Katz law of their moments, given those of the types before.
    """
    types = len(laws.means)
    means = np.empty(types)
    covariance = np.empty((types, types))
    total = 0.0
    for generation in range(len(counts) - 1):
        _fill_children_moments(laws, counts, generation, means, covariance)
        least_mean = 0.05 * means.min()
        for j in range(types):
            seen = float(counts[generation + 1, j])
            mean = max(means[j], least_mean)
            variance = max(covariance[j, j], 1e-9)
            if mean > 0:
                total += log_katz(seen, mean, excess_of(seen, mean, variance))
            for a in range(j + 1, types):
                means[a] += covariance[a, j] / variance * (seen - means[j])
                for b in range(j + 1, a + 1):
                    covariance[a, b] -= covariance[a, j] * covariance[b, j] / variance
    return total


@spliced
def _fill_children_moments(
    laws: TypeLaws, counts: Ints, generation: int, means: Floats, covariance: Floats
) -> None:
    """Write the means of one generation's children by type, and the lower triangle of their covariance."""
    means.fill(0.0)
    covariance.fill(0.0)
    for i in range(len(means)):
        parents = counts[generation, i]
        for a in range(len(means)):
            expected = parents * laws.means[i] * laws.mixing[i, a]
            means[a] += expected
            covariance[a, a] += expected
            shared = parents * (laws.variances[i] - laws.means[i]) * laws.mixing[i, a]
            for b in range(a + 1):
                covariance[a, b] += shared * laws.mixing[i, b]


@compiled
def _log_matrix_prior(
    shape: SharedShape, laws: TypeLaws, predictor: CompiledPredictor, vector: Floats, sds: Floats
) -> float:
    """Return the log prior density of the matrix's entries: that of the levels, with the Jacobian."""
    levels = product(predictor.matrix, vector)
    reference_mean, reference_variance = moments_at(shape, levels[0])
    unused_slopes = np.empty(len(levels))
    total = log_prior(predictor, levels, sds, tilt_unit(reference_mean, reference_variance), unused_slopes)
    types = len(laws.means)
    for i, mean in enumerate(laws.means):
        mean_by_level = laws.variances[i] if len(shape.support.atoms) else mean
        total -= (types - 1) * np.log(mean) + np.log(mean_by_level)
    return total


@compiled
def _propose(
    rng: np.random.Generator, shape: SharedShape, laws: TypeLaws, roots: Floats
) -> tuple[TypeLaws, float]:
    """Return the laws after one step of their matrix, and the log ratio of the proposal."""
    types = len(laws.means)
    matrix = laws.mixing.copy()
    for i in range(types):
        for j in range(types):
            matrix[i, j] *= laws.means[i]
    log_ratio = _step_matrix(rng, matrix, roots)
    if not matrix.min() > 0:
        return laws, -np.inf

    mixing = matrix
    levels = np.empty(types)
    for i in range(types):
        mean = matrix[i].sum()
        levels[i] = level_for(shape, mean, laws.levels[i])
        for j in range(types):
            mixing[i, j] = matrix[i, j] / mean
    if np.isnan(levels.sum()):
        return laws, -np.inf
    return laws_at(shape, levels, mixing), log_ratio


@spliced
def _step_matrix(rng: np.random.Generator, matrix: Floats, roots: Floats) -> float:
    """Step one column, or scale one row or entry, in place. Return the log ratio of the proposal."""
    types = len(matrix)
    choice = rng.random()
    row = int(rng.random() * types)
    column = int(rng.random() * types)
    size = 3 * np.exp(-2.5 * rng.random())
    log_ratio = 0.0
    if choice < 0.8:
        in_all_directions = choice < 0.4
        for direction in range(types):
            if in_all_directions or direction == row:
                noise = size * rng.standard_normal()
                for i in range(types):
                    matrix[i, column] += roots[column, i, direction] * noise
    else:
        whole_row = choice < 0.87
        log_factor = size * rng.standard_normal()
        for j in range(types):
            if whole_row or j == column:
                matrix[row, j] *= np.exp(log_factor)
                log_ratio += log_factor
    return log_ratio
