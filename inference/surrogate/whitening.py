"""Whitened variables for the predictor, which are nearly independent of the shape and of the sds.

With each node's likelihood taken as its `quadratics`, the predictor's vector is Gaussian with a sparse precision. Moves
that hold the whitened variables then all but integrate it out (Murray and Adams 2010). A poor approximation costs time,
and never accuracy.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.mcmc.cholesky import Envelope, factorise
from gwbayes.inference.mcmc.predictor import OWN_MEAN, CompiledPredictor, term_sd
from gwbayes.inference.surrogate.families.family import PRECISION, PULL
from gwbayes.inference.surrogate.jumps import draw_jump
from gwbayes.models.compiled import compiled

# The grid of a histogram, on the log of an sd over the scale of its prior.
_CELLS = 11
_CELL_WIDTH = 0.55
_GRID_START = -4.4
_LEAST_HEIGHT = 1e-3  # Of a cell, as a share of the highest.


class Approximation(NamedTuple):
    """The Gaussian approximation, as `factorise` gives it."""

    lower: Floats
    shift: Floats
    log_det: float


@compiled
def row_weights(
    predictor: CompiledPredictor, quadratics: Floats, unit: float, sds: Floats
) -> tuple[Floats, Floats]:
    """Return the weight and the pull that the approximation gives each row of the predictor's matrix."""
    first_noise = len(quadratics)
    weights = np.empty(first_noise + len(predictor.term_of))
    pulls = np.zeros(len(weights))
    for node in range(first_noise):
        weights[node] = quadratics[node, PRECISION]
        pulls[node] = -quadratics[node, PULL]
    for coefficient, term in enumerate(predictor.term_of):
        row = first_noise + coefficient
        sd = term_sd(predictor, term, sds, unit)
        weights[row] = 1 / (sd * sd)
        if predictor.kinds[term] == OWN_MEAN:
            pulls[row] = -predictor.mean.centre / (sd * sd)
    return weights, pulls


@compiled
def approximate(
    predictor: CompiledPredictor, envelope: Envelope, quadratics: Floats, unit: float, sds: Floats
) -> Approximation:
    """Approximate the posterior of the predictor's vector, under a `Law` with these `quadratics` and this `unit`."""
    weights, pulls = row_weights(predictor, quadratics, unit, sds)
    lower, shift, log_det = factorise(envelope, weights, pulls)
    return Approximation(lower, shift, log_det)


@compiled
def propose_white(rng: np.random.Generator, white: Floats) -> float:
    """Step one whitened variable, or partly renew a run of them, in place. Return the log ratio of the proposal.

    The renewal is the preconditioned Crank-Nicolson proposal (Cotter et al. 2013).
    """
    size = len(white)
    first = int(rng.random() * size)
    if rng.random() < 0.3:
        reference = size - 1
        stepped = first if rng.random() < 0.5 else reference
        white[stepped] += 1.7 * draw_jump(rng)
        return 0.0

    count = min(int(np.exp(rng.random() * np.log(8 * size))), size)
    fresh = min(1.0, np.exp(1.5 - 3 * rng.random()))
    kept = np.sqrt(1 - fresh * fresh)
    log_ratio = 0.0
    for i in range(first, first + count):
        old = white[i % size]
        new = kept * old + fresh * rng.standard_normal()
        white[i % size] = new
        log_ratio += 0.5 * (new * new - old * old)
    return log_ratio


@compiled
def sd_histogram(
    predictor: CompiledPredictor, envelope: Envelope, quadratics: Floats, unit: float, sds: Floats, term: int
) -> Floats:
    """Return the approximate posterior of the log of one term's sd on the grid, with no cell left empty."""
    weights, pulls = row_weights(predictor, quadratics, unit, sds)
    prior_scale = predictor.sds[term]
    if predictor.relative[term]:
        prior_scale *= unit

    log_heights = np.empty(_CELLS)
    for cell in range(_CELLS):
        log_ratio = _GRID_START + (cell + 0.5) * _CELL_WIDTH
        squared_ratio = np.exp(2 * log_ratio)
        size = 0
        for coefficient, its_term in enumerate(predictor.term_of):
            if its_term == term:
                weights[len(quadratics) + coefficient] = 1 / (squared_ratio * prior_scale * prior_scale)
                size += 1
        _, shift, log_det = factorise(envelope, weights, pulls)
        log_heights[cell] = (1 - size) * log_ratio - 0.5 * squared_ratio - log_det
        for value in shift:
            log_heights[cell] += 0.5 * value * value
    return _histogram_of(log_heights)


@compiled
def _histogram_of(log_heights: Floats) -> Floats:
    top = -np.inf
    for log_height in log_heights:
        top = max(top, log_height)
    histogram = np.empty(_CELLS)
    total = 0.0
    for cell in range(_CELLS):
        histogram[cell] = np.exp(log_heights[cell] - top) + _LEAST_HEIGHT
        total += histogram[cell]
    for cell in range(_CELLS):
        histogram[cell] /= total
    return histogram


@compiled
def match_quantile(before: Floats, after: Floats, ratio: float) -> tuple[float, float]:
    """Return the factor that takes an sd to the same quantile of another histogram, and the log Jacobian in logs.

    `ratio` is the sd over the scale of its prior. Noise in the counts can be put down to that sd or to the offspring
    variance, so one must fall as the other rises.
    """
    place = (np.log(ratio) - _GRID_START) / _CELL_WIDTH
    if not 0 < place < _CELLS:
        return 1.0, 0.0

    cell = int(place)
    quantile = (place - cell) * before[cell]
    for lower in range(cell):
        quantile += before[lower]

    new_cell = 0
    while new_cell + 1 < _CELLS and quantile > after[new_cell]:
        quantile -= after[new_cell]
        new_cell += 1
    new_place = new_cell + quantile / after[new_cell]
    return np.exp((new_place - place) * _CELL_WIDTH), np.log(before[cell] / after[new_cell])
