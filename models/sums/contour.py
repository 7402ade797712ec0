"""The chance that a chain reaches a large size, at a cost that hardly grows with that size.

With f(u) = G(u) / u, Dwass's identity is P(size = n) = -1 / (2 pi i) times the integral of u^z f'(u) f(u)^(n - 1)
around 0, for z index cases. The sizes from L on make a geometric series. On a circle where |f| < 1, which lies outside
the extinction probability q, that gives P(L <= size < infinity). Inside q, the pole there makes it -P(size < L).
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.laws.extinction import finite_extinction
from gwbayes.models.sums.tilting import tilt


@compiled
def reach_by_contour(pi: Floats, index_cases: int, size: int, tolerance: float) -> float:
    """log P(a chain ever has `size` cases); -inf if that is 0, or too small to find within that relative error."""
    needed = size - index_cases
    law = np.zeros(
        min(len(pi), needed + 1)
    )  # A case with all the children that are needed may as well have no more.
    for j in range(len(pi)):
        law[min(j, needed)] += pi[j]
    atoms, log_law, found = np.empty(len(law), np.int64), np.empty(len(law)), 0
    for j in range(len(law)):
        if law[j] > 1e-100:
            atoms[found], log_law[j], found = j, np.log(law[j]), found + 1
    atoms = atoms[:found]
    if atoms[0] > 0 or found == 1:
        return 0.0 if atoms[0] else -np.inf

    # The circle goes through the saddle of u^z f^L, unless that is too near a pole.
    tilted, _ = tilt(size, needed, atoms, log_law)
    log_radius = (tilted[1] - tilted[0] - log_law[atoms[1]] + log_law[0]) / atoms[1]
    weights, log_f, mean, variance = _on_circle(atoms, log_law, log_radius, size)
    step, inside = 0.3 / (np.sqrt(size * variance) + index_cases), size * log_f > -1
    while inside and size * log_f < 1:
        log_radius, step = log_radius - step, 1.3 * step
        weights, log_f, mean, variance = _on_circle(atoms, log_law, log_radius, size)

    log_scale, known = index_cases * log_radius + size * log_f, 1.0
    if not inside:
        known = -np.expm1(index_cases * np.log(finite_extinction(law)))
    if known and log_scale < np.log(known) - 30:  # The scale is Chernoff's bound on the integral.
        return np.log(known)
    value, error = _trapezoid(weights, log_f, mean, variance, index_cases, size)
    if known:
        value, error, log_scale = known + value * np.exp(log_scale), error * np.exp(log_scale), 0.0
    return min(log_scale + np.log(value), 0.0) if error < tolerance * value else -np.inf


@compiled
def _on_circle(
    atoms: Ints, log_law: Floats, log_radius: float, size: int
) -> tuple[Floats, float, float, float]:
    """The law tilted by the radius, as far as it matters; log f there; and that law's mean and variance."""
    top = -np.inf
    for j in atoms:
        top = max(top, log_law[j] + j * log_radius)
    weights, last, least = np.zeros(atoms[-1] + 1), 0, -37.0 - np.log(size)
    total = mean = square = 0.0
    for j in atoms:
        if log_law[j] + j * log_radius - top > least:
            weights[j], last = np.exp(log_law[j] + j * log_radius - top), j
            total, mean, square = total + weights[j], mean + j * weights[j], square + j * j * weights[j]
    for j in range(last + 1):
        weights[j] /= total
    variance = max(square / total - (mean / total) ** 2, 1e-12)
    return weights[: last + 1], top + np.log(total) - log_radius, mean / total, variance


@compiled
def _trapezoid(
    weights: Floats, log_f: float, mean: float, variance: float, index_cases: int, size: int
) -> tuple[float, float]:
    """The integral over radius^z f(radius)^L, and its error.

    The rule confuses z with z +- nodes, so the nodes outnumber Bernstein's bound on how far any size that matters
    can stray. Negligible nodes are jumped over as in `fourier`.
    """
    depth, drift = 27.0 + np.log(size), abs(mean - 1)
    longest = size + depth / -log_f if log_f < 0 else float(size)
    jump = len(weights) * depth / 3
    width = jump + np.sqrt(jump * jump + 2 * longest * variance * depth) + longest * drift + index_cases
    nodes = int(max(width, depth * drift / log_f)) | 1
    spacing, negligible = 2 * math.pi / nodes, np.sqrt(-np.expm1(-2 * depth / (size - 1)))
    total, error, node, inverse = 0.0, 0.0, 0, np.exp(-log_f)
    while 2 * node < nodes:
        angle = node * spacing
        turn, value, slope = complex(math.cos(angle), math.sin(angle)), 0j, 0j
        for j in range(len(weights) - 1, -1, -1):
            slope, value = slope * turn + value, value * turn + weights[j]
        square = value.real**2 + value.imag**2
        distance = np.sqrt(max(1 - square, 0.0))
        if distance > negligible:
            node += 1 + int((distance - negligible) / (np.sqrt(variance) * spacing))
            continue
        value *= turn.conjugate()
        phase = (size - 1) * math.atan2(value.imag, value.real) + index_cases * angle
        pole = inverse - value
        term = (value - slope) * pole.conjugate() * complex(math.cos(phase), math.sin(phase))
        factor = (2 if node else 1) * square ** ((size - 1) / 2) / (pole.real**2 + pole.imag**2)
        total, error = total + factor * term.real, error + factor * (abs(term.real) + abs(term.imag))
        node += 1
    return total * inverse / nodes, 4e-16 * (size + 20) * error * inverse / nodes + np.exp(-27.0)
