"""The chance that a chain reaches a large size, at a cost that hardly grows with that size.

With f(u) = G(u) / u, Dwass's identity is P(size = n) = -1 / (2 pi i) times the integral of u^z f'(u) f(u)^(n - 1)
around 0, for z index cases. The sizes from L on make a geometric series. On a circle where |f| < 1, which lies outside
the extinction probability q, that gives P(L <= size < infinity). Inside q, the pole there makes it -P(size < L).
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.laws.extinction import finite_extinction
from gwbayes.models.sums.tilting import tilt

_DEPTH = 27.0  # Mass below exp(-_DEPTH) is left to the error.


class _Circle(NamedTuple):
    """A contour: its log radius, log f there, and the law tilted by that radius, with its mean and variance."""

    log_radius: float
    log_f: float
    weights: Floats
    mean: float
    variance: float


@compiled
def reach_by_contour(pi: Floats, index_cases: int, size: int, tolerance: float) -> float:
    """Return log P(a chain ever has `size` cases); -inf if that is too small to find within this relative error."""
    needed = size - index_cases
    law = _capped(pi, needed)
    atoms, log_law = _support(law)
    if atoms[0] > 0:  # No case is childless.
        return 0.0
    if len(atoms) == 1:  # Every case is.
        return -np.inf

    # The circle goes through the saddle of u^z f^L, unless that is too near the pole. Then it goes inside.
    log_tilted, _ = tilt(size, needed, atoms, log_law)
    log_saddle = (log_tilted[1] - log_tilted[0] - log_law[atoms[1]] + log_law[0]) / atoms[1]
    circle = _circle(atoms, log_law, log_saddle, size)
    inside = size * circle.log_f > -1
    step = 0.3 / (np.sqrt(size * circle.variance) + index_cases)
    while inside and size * circle.log_f < 1:
        circle = _circle(atoms, log_law, circle.log_radius - step, size)
        step *= 1.3

    # The answer is `known` plus the integral. Outside the pole, `known` is the chance of never ending.
    known = 1.0
    if not inside:
        known = -np.expm1(index_cases * np.log(finite_extinction(law)))
    log_scale = index_cases * circle.log_radius + size * circle.log_f  # Chernoff's bound on the integral.
    if known and log_scale < np.log(known) - 30:
        return np.log(known)
    value, error = _trapezoid(circle, index_cases, size)
    if known:
        value = known + value * np.exp(log_scale)
        error *= np.exp(log_scale)
        log_scale = 0.0
    if error < tolerance * value:
        return min(log_scale + np.log(value), 0.0)
    return -np.inf


@compiled
def _capped(pi: Floats, needed: int) -> Floats:
    """Return the law of min(offspring, `needed`). A case with all the children that are needed can do no more."""
    law = np.zeros(min(len(pi), needed + 1))
    for j in range(len(pi)):
        law[min(j, needed)] += pi[j]
    return law


@compiled
def _support(law: Floats) -> tuple[Ints, Floats]:
    """Return the atoms that have any weight to speak of, and a vector that holds the log weight at each of them."""
    atoms = np.empty(len(law), np.int64)
    log_law = np.empty(len(law))
    size = 0
    for j in range(len(law)):
        if law[j] > 1e-100:
            atoms[size] = j
            log_law[j] = np.log(law[j])
            size += 1
    return atoms[:size], log_law


@compiled
def _circle(atoms: Ints, log_law: Floats, log_radius: float, size: int) -> _Circle:
    """Return the circle of this radius, without the weights that are too light to matter to `size` cases."""
    top = -np.inf
    for j in atoms:
        top = max(top, log_law[j] + j * log_radius)
    cutoff = -37.0 - np.log(size)
    weights = np.zeros(atoms[-1] + 1)
    last = 0
    total = 0.0
    first_moment = 0.0
    second_moment = 0.0
    for j in atoms:
        log_weight = log_law[j] + j * log_radius - top
        if log_weight > cutoff:
            last = j
            weights[j] = np.exp(log_weight)
            total += weights[j]
            first_moment += j * weights[j]
            second_moment += j * j * weights[j]
    for j in range(last + 1):
        weights[j] /= total
    mean = first_moment / total
    variance = max(second_moment / total - mean**2, 1e-12)
    log_f = top + np.log(total) - log_radius
    return _Circle(log_radius, log_f, weights[: last + 1], mean, variance)


@compiled
def _trapezoid(circle: _Circle, index_cases: int, size: int) -> tuple[float, float]:
    """Return the integral divided by radius^z f(radius)^L, and its error.

    The rule confuses z with z +- nodes, so the nodes outnumber Bernstein's bound on how far any size that matters
    can stray. Negligible nodes are jumped over as in `fourier`.
    """
    _, log_f, weights, mean, variance = circle
    depth = _DEPTH + np.log(size)
    drift = abs(mean - 1)
    longest = size + depth / -log_f if log_f < 0 else float(size)
    jump = len(weights) * depth / 3
    width = jump + np.sqrt(jump * jump + 2 * longest * variance * depth) + longest * drift + index_cases
    nodes = int(max(width, depth * drift / log_f)) | 1  # An odd number.
    spacing = 2 * math.pi / nodes
    negligible_distance = np.sqrt(-np.expm1(-2 * depth / (size - 1)))
    inverse_f = np.exp(-log_f)

    total = 0.0
    absolute_total = 0.0
    node = 0
    while 2 * node < nodes:
        angle = node * spacing
        turn = complex(math.cos(angle), math.sin(angle))
        value = 0j  # Of the tilted generating function at `turn`, by Horner's rule.
        slope = 0j
        for j in range(len(weights) - 1, -1, -1):
            slope = slope * turn + value
            value = value * turn + weights[j]
        square = value.real**2 + value.imag**2
        distance = np.sqrt(max(1 - square, 0.0))
        if distance > negligible_distance:
            node += 1 + int((distance - negligible_distance) / (np.sqrt(variance) * spacing))
            continue
        f = value * turn.conjugate()
        phase = (size - 1) * math.atan2(f.imag, f.real) + index_cases * angle
        to_pole = inverse_f - f
        term = (f - slope) * to_pole.conjugate() * complex(math.cos(phase), math.sin(phase))
        copies = 2 if node else 1  # A node stands for its mirror image too.
        factor = copies * square ** ((size - 1) / 2) / (to_pole.real**2 + to_pole.imag**2)
        total += factor * term.real
        absolute_total += factor * (abs(term.real) + abs(term.imag))
        node += 1
    rounding = 4e-16 * (size + 20) * absolute_total * inverse_f / nodes
    return total * inverse_f / nodes, rounding + np.exp(-_DEPTH)
