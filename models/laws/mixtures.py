"""The law of a case that is picked at random from several kinds, each of which shifts one reference law."""

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, GammaPoissonMixture, Tabulated

_BINS = 16
_BLOCK = 200_000  # Shifts in memory at once.


def mixture(reference: Ensemble, shifts: Floats, weights: Floats) -> Ensemble:
    """Return the mixture of `reference` at each column of `shifts`. `weights` has their shape, or that of a row."""
    weights = np.broadcast_to(weights, shifts.shape)
    if shifts.shape[1] == 1:
        return reference.shifted(shifts[:, 0])
    if isinstance(reference, GammaPoisson):
        means = reference.m[:, None] * np.exp(shifts)
        return GammaPoissonMixture(weights, means, reference.dispersion)
    assert isinstance(reference, Tabulated)
    pi = np.zeros(reference.pi.shape)
    for weight, shift in zip(weights.T, shifts.T, strict=True):
        pi += weight[:, None] * reference.shifted(shift).pi
    return Tabulated(pi)


def quadrature(effects: Floats, rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the shifts ``rows @ effect`` of each draw and their weights, gathered into at most 32 nodes.

    Each of 16 equal bins is replaced by its two-point Gauss rule, which keeps its first three moments. Over a range of
    3 in the shifts, the mean of exp(shift) then errs by under a millionth.
    """
    if len(rows) <= 2 * _BINS:
        return effects @ rows.T, np.tile(weights, (len(effects), 1))
    blocks = min(len(effects), 1 + len(effects) * len(rows) // _BLOCK)
    nodes = []
    masses = []
    for block in np.array_split(effects, blocks):
        block_nodes, block_masses = _gauss_rules(block @ rows.T, weights)
        nodes.append(block_nodes)
        masses.append(block_masses)
    return np.vstack(nodes), np.vstack(masses)


def _gauss_rules(shifts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return two nodes for each bin of each row of `shifts`, and their masses."""
    lowest = shifts.min(axis=1, keepdims=True)
    bin_width = np.ptp(shifts, axis=1, keepdims=True) / (_BINS - 1e-9) + 1e-300
    sums = _power_sums((shifts - lowest) / bin_width, weights)
    mass = sums[0]
    mean, square, cube = sums[1:] / np.maximum(mass, 1e-300)

    variance = np.maximum(square - mean**2, 1e-9)
    third_moment = cube - 3 * mean * square + 2 * mean**3
    lean = third_moment / (2 * variance)
    half_gap = np.sqrt(variance + lean**2)
    midpoint = np.arange(_BINS) + mean + lean

    places = np.hstack([midpoint - half_gap, midpoint + half_gap])
    lower_mass = mass * (1 + lean / half_gap) / 2
    upper_mass = mass * (1 - lean / half_gap) / 2
    return lowest + bin_width * places, np.hstack([lower_mass, upper_mass])


def _power_sums(places: Floats, weights: Floats) -> Floats:
    """Return the weighted sums of the powers 0 to 3 of the place within a bin, with shape (4, draws, bins).

    The whole part of a place is its bin.
    """
    draws = len(places)
    bins = places.astype(np.int64)
    within = places - bins
    cells = (bins + _BINS * np.arange(draws)[:, None]).ravel()

    sums = np.empty((4, draws, _BINS))
    terms = np.broadcast_to(weights, places.shape)
    for power in range(4):
        sums[power] = np.bincount(cells, terms.ravel(), draws * _BINS).reshape(draws, _BINS)
        terms = terms * within
    return sums
