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
from gwbayes.inference.surrogate.families.family import draw_jump
from gwbayes.models.compiled import compiled

_CELLS, _CELL, _LEAST = 11, 0.55, -4.4  # A grid on the log of an sd over the scale of its prior.


class Approximation(NamedTuple):
    """The Gaussian approximation, as `factorise` gives it."""

    lower: Floats
    shift: Floats
    log_det: float


@compiled
def row_weights(
    predictor: CompiledPredictor, quadratics: Floats, unit: float, sds: Floats
) -> tuple[Floats, Floats]:
    """The weight and the pull that the approximation gives each row of the predictor's matrix."""
    nodes = len(quadratics)
    weights, pulls = np.empty(nodes + len(predictor.term_of)), np.zeros(nodes + len(predictor.term_of))
    for t in range(nodes):
        weights[t], pulls[t] = quadratics[t, 0], -quadratics[t, 1]
    for j, term in enumerate(predictor.term_of):
        sd = term_sd(predictor, term, sds, unit)
        weights[nodes + j] = 1 / (sd * sd)
        if predictor.kinds[term] == OWN_MEAN:
            pulls[nodes + j] = -predictor.mean.centre / (sd * sd)
    return weights, pulls


@compiled
def approximate(
    predictor: CompiledPredictor, envelope: Envelope, quadratics: Floats, unit: float, sds: Floats
) -> Approximation:
    """The Gaussian approximation of the predictor's vector, under a `Law` with these `quadratics` and this `unit`."""
    weights, pulls = row_weights(predictor, quadratics, unit, sds)
    lower, shift, log_det = factorise(envelope, weights, pulls)
    return Approximation(lower, shift, log_det)


@compiled
def propose_white(rng: np.random.Generator, white: Floats) -> float:
    """Step one whitened variable, or partly renew a run of them, in place. Returns the log ratio of the proposal.

    The renewal is the preconditioned Crank-Nicolson proposal (Cotter et al. 2013). The reference is last.
    """
    size = len(white)
    first = int(rng.random() * size)
    if rng.random() < 0.3:
        white[first if rng.random() < 0.5 else size - 1] += 1.7 * draw_jump(rng)
        return 0.0
    count, log_ratio = min(int(np.exp(rng.random() * np.log(8 * size))), size), 0.0
    fresh = min(1.0, np.exp(1.5 - 3 * rng.random()))
    for i in range(first, first + count):
        old = white[i % size]
        white[i % size] = new = np.sqrt(1 - fresh * fresh) * old + fresh * rng.standard_normal()
        log_ratio += 0.5 * (new * new - old * old)
    return log_ratio


@compiled
def sd_histogram(
    predictor: CompiledPredictor, envelope: Envelope, quadratics: Floats, unit: float, sds: Floats, term: int
) -> Floats:
    """The approximate posterior of the log of one term's sd on the grid, with no cell left empty."""
    weights, pulls = row_weights(predictor, quadratics, unit, sds)
    shares, top, total = np.empty(_CELLS), -np.inf, 0.0
    scale = predictor.sds[term] * (unit if predictor.relative[term] else 1.0)
    for cell in range(_CELLS):
        log_ratio, size = _LEAST + (cell + 0.5) * _CELL, 0
        square = np.exp(2 * log_ratio)
        for j, own in enumerate(predictor.term_of):
            if own == term:
                weights[len(quadratics) + j], size = 1 / (square * scale * scale), size + 1
        _, shift, log_det = factorise(envelope, weights, pulls)
        shares[cell] = (1 - size) * log_ratio - 0.5 * square - log_det
        for value in shift:
            shares[cell] += 0.5 * value * value
        top = max(top, shares[cell])
    for cell in range(_CELLS):
        shares[cell] = np.exp(shares[cell] - top) + 1e-3
        total += shares[cell]
    for cell in range(_CELLS):
        shares[cell] /= total
    return shares


@compiled
def match_quantile(before: Floats, after: Floats, ratio: float) -> tuple[float, float]:
    """The factor that takes an sd to the same quantile of another histogram, and the log Jacobian in logs.

    `ratio` is the sd over the scale of its prior. Noise in the counts can be put down to that sd or to the offspring
    variance, so one must fall as the other rises.
    """
    place = (np.log(ratio) - _LEAST) / _CELL
    if not 0 < place < _CELLS:
        return 1.0, 0.0
    cell, new_cell = int(place), 0
    quantile = (place - cell) * before[cell]
    for lower in range(cell):
        quantile += before[lower]
    while new_cell + 1 < _CELLS and quantile > after[new_cell]:
        quantile, new_cell = quantile - after[new_cell], new_cell + 1
    return np.exp((new_cell + quantile / after[new_cell] - place) * _CELL), np.log(
        before[cell] / after[new_cell]
    )
