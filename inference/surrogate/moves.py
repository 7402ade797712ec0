"""Metropolis-Hastings moves that are each reversible under the posterior with the surrogate likelihood."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.cholesky import Envelope, coloured, whitened
from gwbayes.inference.mcmc.predictor import CompiledPredictor, Sparse, log_noise, term_sd
from gwbayes.inference.surrogate.families.family import Law, fill_nodes_of, log_large_surrogate_of, propose_of
from gwbayes.inference.surrogate.families.tilting import tilt_unit
from gwbayes.inference.surrogate.jumps import draw_jump
from gwbayes.inference.surrogate.periods import Pairs
from gwbayes.inference.surrogate.state import LOG_FACTOR, MEAN, NODE_COLUMNS, VARIANCE, Point
from gwbayes.inference.surrogate.target import Evaluation, Target, evaluate, law_at
from gwbayes.inference.surrogate.thinning.kernel_data import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import log_thinned_surrogate, propose_shares
from gwbayes.inference.surrogate.tuning import SD, SHAPE, SHARES, SINGLE, WHITE, Plan
from gwbayes.inference.surrogate.whitening import (
    Approximation,
    approximate,
    match_quantile,
    propose_white,
    row_weights,
    sd_histogram,
)
from gwbayes.models.compiled import compiled, spliced

_CARRIED = 0.88  # The share of the moves on the shape, a share or an sd that hold the whitened variables.


class End(NamedTuple):
    """Where some moves ended, and what they gained in the part of the log-likelihood that is only a surrogate."""

    point: Point
    law: Law
    evaluation: Evaluation
    surrogate_gain: float


@spliced
def explore(
    rng: np.random.Generator,
    target: Target,
    thinning: Thinning | None,
    plan: Plan,
    start: Point,
    mode: int,
    moves: int,
) -> End:
    """Make so many moves of random kinds from `start`, whose vector may be changed.

    The kinds differ in what they propose. They then share one path, on which only what has changed is found again:
    the law, the histogram of the first learned sd (which is empty until it is needed), and the Gaussian approximation.
    """
    family, periods, guesses, predictor, _, envelope, learned = target
    no_histogram = np.empty(0)

    point = start
    law = law_at(family, periods, guesses, thinning, point)
    histogram = no_histogram
    gaussian = approximate(predictor, envelope, law.quadratics, law.unit, point.sds)
    evaluation = evaluate(law, periods, predictor, thinning, point)
    first_surrogate = _log_surrogate(law, periods.large, thinning, point.shares, evaluation)

    for _move in range(moves):
        kind = _draw_kind(rng, plan.chances)
        if thinning is None and kind == SINGLE:
            evaluation = _move_singly(rng, target, law, point, evaluation)
            continue

        shape, shares, sds, vector = point
        log_ratio = 0.0
        if kind == SHAPE:
            shape, log_ratio = propose_of(family, rng, shape, shares, mode)
        elif kind == SD:
            sds = _propose_sds(rng, learned, sds)
        elif kind == SHARES and thinning is not None:
            shares, log_ratio = propose_shares(rng, thinning, shares)
        if not log_ratio > -np.inf:
            continue

        new_law = law
        new_histogram = histogram
        if kind in (SHAPE, SHARES):
            new_law = law_at(family, periods, guesses, thinning, Point(shape, shares, sds, vector))
            new_histogram = no_histogram
        elif kind == SD and len(learned) > 1:
            new_histogram = no_histogram

        carried = kind == WHITE or rng.random() < _CARRIED
        if kind == SHAPE and carried and rng.random() < plan.matched:
            term = learned[0]
            if not len(histogram):
                histogram = sd_histogram(predictor, envelope, law.quadratics, law.unit, sds, term)
            new_histogram = sd_histogram(predictor, envelope, new_law.quadratics, new_law.unit, sds, term)
            units = (law.unit, new_law.unit)
            sds, log_jacobian = _matched_sds(predictor, term, sds, (histogram, new_histogram), units)
            log_ratio += log_jacobian

        new_gaussian = gaussian
        if kind != WHITE:
            new_gaussian = approximate(predictor, envelope, new_law.quadratics, new_law.unit, sds)
        if carried:
            white = _whiten(envelope, gaussian, vector)
            if kind == WHITE:
                log_ratio += propose_white(rng, white)
            else:
                log_ratio += gaussian.log_det - new_gaussian.log_det
            vector = _colour(envelope, new_gaussian, white)

        proposal = Point(shape, shares, sds, vector)
        new_evaluation = evaluate(new_law, periods, predictor, thinning, proposal)
        if log_ratio + new_evaluation.log_density - evaluation.log_density > -rng.standard_exponential():
            point = proposal
            law = new_law
            histogram = new_histogram
            gaussian = new_gaussian
            evaluation = new_evaluation

    last_surrogate = _log_surrogate(law, periods.large, thinning, point.shares, evaluation)
    return End(point, law, evaluation, last_surrogate - first_surrogate)


@spliced
def _log_surrogate(
    law: Law, large: Pairs, thinning: Thinning | None, shares: Floats, evaluation: Evaluation
) -> float:
    """Return the part of the log-likelihood that the exact test will replace."""
    total = log_large_surrogate_of(law, large, evaluation.levels)
    if thinning is not None:
        total += log_thinned_surrogate(law, thinning, evaluation.levels, evaluation.nodes, shares)
    return total


@compiled
def _draw_kind(rng: np.random.Generator, cumulative_chances: Floats) -> int:
    chance = rng.random()
    kind = 0
    while chance > cumulative_chances[kind]:
        kind += 1
    return kind


@compiled
def _propose_sds(rng: np.random.Generator, learned: Ints, sds: Floats) -> Floats:
    """Return the sds with one of the `learned` stepped. The step is symmetric in its log."""
    proposal = sds.copy()
    term = learned[int(rng.random() * len(learned))]
    proposal[term] *= np.exp(draw_jump(rng))
    return proposal


@spliced
def _matched_sds(
    predictor: CompiledPredictor,
    term: int,
    sds: Floats,
    histograms: tuple[Floats, Floats],
    units: tuple[float, float],
) -> tuple[Floats, float]:
    """Return the sds with that of one term kept at its quantile, and the log Jacobian.

    `histograms` and `units` are those of the old law and of the new one.
    """
    old_histogram, new_histogram = histograms
    old_unit, new_unit = units if predictor.relative[term] else (1.0, 1.0)
    ratio = sds[term] / (predictor.sds[term] * old_unit)
    factor, log_jacobian = match_quantile(old_histogram, new_histogram, ratio)
    matched = sds.copy()
    matched[term] = sds[term] * factor * new_unit / old_unit
    return matched, log_jacobian


@spliced
def _whiten(envelope: Envelope, gaussian: Approximation, vector: Floats) -> Floats:
    """Return the whitened variables of the predictor's vector."""
    white = whitened(envelope, gaussian.lower, vector)
    for i in range(len(white)):
        white[i] += gaussian.shift[i]
    return white


@spliced
def _colour(envelope: Envelope, gaussian: Approximation, white: Floats) -> Floats:
    """Return the predictor's vector that has these whitened variables, which are overwritten."""
    for i in range(len(white)):
        white[i] -= gaussian.shift[i]
    return coloured(envelope, gaussian.lower, white)


@compiled
def _move_singly(
    rng: np.random.Generator, target: Target, law: Law, point: Point, evaluation: Evaluation
) -> Evaluation:
    """Make steps on random single coefficients, each of which evaluates only the nodes that it touches.

    Every case must have been seen. The vector of `point` and the arrays of `evaluation` change in place.
    """
    periods = target.periods
    predictor = target.predictor
    columns = target.columns
    log_density, levels, nodes = evaluation
    weights, pulls = row_weights(predictor, law.quadratics, law.unit, point.sds)
    unit = tilt_unit(nodes[0, MEAN], nodes[0, VARIANCE])
    coefficients = len(point.vector) - 1
    trial_levels = levels.copy()
    trial_nodes = nodes.copy()

    for _ in range(2 * coefficients):
        column = 1 + int(rng.random() * coefficients)
        entries = range(columns.ends[column], columns.ends[column + 1])
        step, log_ratio = _propose_step(rng, columns, column, levels, weights, pulls)

        gain = 0.0
        for entry in entries:
            row = columns.columns[entry]
            moved = levels[row] + step * columns.values[entry]
            if row < len(nodes):
                trial_levels[row] = moved
                fill_nodes_of(law, periods, trial_levels, row, row + 1, trial_nodes)
                gain += trial_nodes[row, LOG_FACTOR] - nodes[row, LOG_FACTOR]
            else:
                term = predictor.term_of[row - len(nodes)]
                sd = term_sd(predictor, term, point.sds, unit)
                new_prior, _slope = log_noise(predictor, term, moved, sd)
                old_prior, _slope = log_noise(predictor, term, levels[row], sd)
                gain += new_prior - old_prior

        if log_ratio + gain > -rng.standard_exponential():
            point.vector[column] += step
            log_density += gain
            for entry in entries:
                row = columns.columns[entry]
                levels[row] += step * columns.values[entry]
                if row < len(nodes):
                    for field in range(NODE_COLUMNS):
                        nodes[row, field] = trial_nodes[row, field]
    return Evaluation(log_density, levels, nodes)


@spliced
def _propose_step(
    rng: np.random.Generator, columns: Sparse, column: int, levels: Floats, weights: Floats, pulls: Floats
) -> tuple[float, float]:
    """Return a step of one coefficient, and its log ratio: to its approximate conditional, or by a random walk."""
    precision = 0.0
    slope = 0.0
    for entry in range(columns.ends[column], columns.ends[column + 1]):
        row = columns.columns[entry]
        value = columns.values[entry]
        precision += weights[row] * value**2
        slope -= value * (weights[row] * levels[row] + pulls[row])
    jump = rng.standard_normal() / np.sqrt(precision)
    if rng.random() < 0.5:
        return slope / precision + jump, 0.5 * (precision * jump**2 - slope**2 / precision)
    return 2.4 * jump, 0.0
