"""A surrogate transition on the next-generation matrix, with the transmissions summed out.

Given the transmissions the matrix is known closely, and given the matrix so are they, though the totals may leave both
wide open. So the matrix walks under a surrogate likelihood of the totals, and its end is tested together with a fresh
table, by delayed acceptance (Christen and Fox 2005).
"""

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.predictor import CompiledPredictor, log_prior, product
from gwbayes.inference.surrogate.families.tilted_law import unit_of
from gwbayes.inference.surrogate.typed.tables import (
    Process,
    Shape,
    copy_table,
    estimate_likelihood,
    moments,
    renew_tables,
)
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.katz import excess_of, log_katz


@compiled
def _log_surrogate(process: Process, counts: Ints) -> float:
    """The children of each type in turn have the Katz law of their moments, given those of the types before."""
    types, total = len(process.means), 0.0
    means, covariance = np.empty(types), np.empty((types, types))
    for g in range(len(counts) - 1):
        means.fill(0.0)
        covariance.fill(0.0)
        for i in range(types):
            for a in range(types):
                expected = counts[g, i] * process.means[i] * process.mixing[i, a]
                means[a], covariance[a, a] = means[a] + expected, covariance[a, a] + expected
                shared = counts[g, i] * (process.variances[i] - process.means[i]) * process.mixing[i, a]
                for b in range(a + 1):
                    covariance[a, b] += shared * process.mixing[i, b]
        floor = 0.05 * means.min()
        for j in range(types):
            seen, mean, variance = float(counts[g + 1, j]), max(means[j], floor), max(covariance[j, j], 1e-9)
            total += log_katz(seen, mean, excess_of(seen, mean, variance)) if mean > 0 else 0.0
            for a in range(j + 1, types):
                means[a] += covariance[a, j] / variance * (seen - means[j])
                for b in range(j + 1, a + 1):
                    covariance[a, b] -= covariance[a, j] * covariance[b, j] / variance
    return total


@compiled
def _level_for(shape: Shape, mean: float, level: float) -> float:
    """The level at which the law has this mean, by Newton's method from `level`; NaN if it has none."""
    if not len(shape.atoms):
        return np.log(mean)
    low, high = -200.0, 200.0
    for _ in range(100):
        found, variance = moments(shape, level)
        if abs(found / mean - 1) < 1e-11:
            return level
        low, high = (low, level) if found > mean else (level, high)
        level += min(max(np.log(mean / found) * found / variance, -5.0), 5.0)
        level = level if low < level < high else 0.5 * (low + high)
    return np.nan


@compiled
def process_at(shape: Shape, levels: Floats, mixing: Floats) -> Process:
    """The process whose laws have these levels."""
    means, variances = np.empty(len(mixing)), np.empty(len(mixing))
    for i in range(len(mixing)):
        means[i], variances[i] = moments(shape, levels[i])
    return Process(levels, means, variances, mixing)


@compiled
def _log_matrix_prior(
    shape: Shape, process: Process, predictor: CompiledPredictor, vector: Floats, sds: Floats
) -> float:
    """The prior density of the matrix's entries: that of the levels, with the Jacobian."""
    rows = product(predictor.matrix, vector)
    total = log_prior(predictor, rows, sds, unit_of(*moments(shape, rows[0])), np.empty(len(rows)))
    for i, mean in enumerate(process.means):
        total -= (len(process.means) - 1) * np.log(mean) + np.log(
            process.variances[i] if len(shape.atoms) else mean
        )
    return total


@compiled
def _propose(
    rng: np.random.Generator, shape: Shape, process: Process, roots: Floats
) -> tuple[Process, float]:
    """A step of one column of the matrix, or a scaling of one row or entry; and the log ratio of the proposal."""
    types = len(process.means)
    matrix, levels, log_ratio = process.mixing.copy(), process.levels.copy(), 0.0
    for i in range(types):
        for j in range(types):
            matrix[i, j] *= process.means[i]
    kind, i, j = rng.random(), int(rng.random() * types), int(rng.random() * types)
    size = 3 * np.exp(-2.5 * rng.random())
    if kind < 0.8:
        for b in range(types):
            noise = size * rng.standard_normal() if kind < 0.4 or b == i else 0.0
            for a in range(types):
                matrix[a, j] += roots[j, a, b] * noise
    else:
        log_factor = size * rng.standard_normal()
        for b in range(types):
            if kind < 0.87 or b == j:
                matrix[i, b], log_ratio = matrix[i, b] * np.exp(log_factor), log_ratio + log_factor
    if not matrix.min() > 0:
        return process, -np.inf
    for a in range(types):
        mean = matrix[a].sum()
        levels[a] = _level_for(shape, mean, levels[a])
        for b in range(types):
            matrix[a, b] /= mean
    return (process, -np.inf) if np.isnan(levels.sum()) else (process_at(shape, levels, matrix), log_ratio)


@compiled
def move_matrix(
    rng: np.random.Generator,
    shape: Shape,
    start: Process,
    predictor: CompiledPredictor,
    vector: Floats,
    sds: Floats,
    counts: Ints,
    table: Ints,
    roots: Floats,
    plan: Ints,
) -> bool:
    """Leaves p(levels, mixing, table | shape) invariant. All three change in place, the levels through `vector`.

    `roots` colour the steps of each column. `plan` holds the number of steps, of particles and of Gibbs rounds, and
    whether any possible end is to be accepted. Returns whether the end was.
    """
    process, mixing = start, start.mixing
    renew_tables(rng, shape, process, counts, table, plan[2])
    surrogate = first = _log_surrogate(process, counts)
    prior, point, trial = (
        _log_matrix_prior(shape, process, predictor, vector, sds),
        vector.copy(),
        vector.copy(),
    )
    for _ in range(plan[0]):
        new, log_ratio = _propose(rng, shape, process, roots)
        if log_ratio > -np.inf:
            for i in range(len(mixing)):
                trial[1 + i] = vector[1 + i] + new.levels[i] - start.levels[i]
            new_surrogate, new_prior = (
                _log_surrogate(new, counts),
                _log_matrix_prior(shape, new, predictor, trial, sds),
            )
            if log_ratio + new_surrogate + new_prior - surrogate - prior > -rng.standard_exponential():
                process, surrogate, prior, point = new, new_surrogate, new_prior, trial.copy()
    fresh = table.copy()
    gain = estimate_likelihood(rng, shape, process, counts, fresh, plan[1], np.bool_(True)) - surrogate
    if not gain > -np.inf:
        return False
    gain -= estimate_likelihood(rng, shape, start, counts, table, plan[1], np.bool_(False)) - first
    if not (plan[3] or gain > -rng.standard_exponential()):
        return False
    for g in range(len(table)):
        copy_table(fresh[g], table[g])
    for i in range(len(mixing)):
        vector[1 + i] = point[1 + i]
        for j in range(len(mixing)):
            mixing[i, j] = process.mixing[i, j]
    return True
