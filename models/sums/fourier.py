"""Sums of any size, by inverting the characteristic function of the tilted law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.sparse import bounded
from gwbayes.models.sums.tilting import sole_atom, tilt, usable_atoms


@compiled
def by_fourier(n: int, s: int, log_pi: Floats) -> tuple[float, bool]:
    """log P(n parents have s children), at a cost that does not grow with n."""
    if n == 0:
        return (0.0 if s == 0 else -np.inf), True
    atoms = usable_atoms(n, s, log_pi)
    if len(atoms) == 0:
        return -np.inf, True
    sole = sole_atom(n, s, atoms)
    if sole >= 0:
        return n * log_pi[sole], True

    tilted, shift = tilt(n, s, atoms, log_pi)
    heaviest = 0
    for a in range(len(atoms)):
        if tilted[a] > tilted[heaviest]:
            heaviest = a
    centre, cutoff = atoms[heaviest], -42.0 - np.log(n)

    # Measure from the heaviest atom, in units of the lattice on which the significant atoms lie.
    offsets, weights = np.empty(len(atoms), np.int64), np.empty(len(atoms))
    size, span, full_span, largest_dropped = 0, 0, 0, -np.inf
    for a in range(len(atoms)):
        if full_span != 1:
            full_span = math.gcd(full_span, atoms[a] - centre)
        if tilted[a] > cutoff:
            offsets[size], weights[size] = atoms[a] - centre, np.exp(tilted[a])
            span = math.gcd(span, offsets[size]) if span != 1 else 1
            size += 1
        else:
            largest_dropped = max(largest_dropped, tilted[a])
    excess = s - n * centre
    if excess % full_span:
        return -np.inf, True
    span = max(span, 1)
    log_dropped = largest_dropped + np.log(n * len(atoms))
    if excess % span:
        return shift + log_dropped, False
    for a in range(size):
        offsets[a] //= span

    value, error = _trapezoid(n, excess // span, offsets[:size], weights[:size])
    log_value, resolved = bounded(value, error + np.exp(log_dropped))
    return shift + log_value, resolved


@compiled
def _trapezoid(n: int, s: int, atoms: Ints, weights: Floats) -> tuple[float, float]:
    """P(sum = s) and a bound on its error, for a law whose mean is near s / n.

    The rule with M nodes is exact but for the mass at s +- M, s +- 2M, ..., which Bernstein's inequality
    bounds. sqrt(1 - |phi|^2) changes no faster than the law's sd, so from a node where phi^n is negligible
    it is safe to jump ahead, even past the side peaks of a near-periodic law.
    """
    mean = variance = 0.0
    for a in range(len(atoms)):
        mean += weights[a] * atoms[a]
    for a in range(len(atoms)):
        variance += weights[a] * (atoms[a] - mean) ** 2
    depth = 30.0 + np.log1p(np.sqrt(n * variance))
    jump = max(mean - atoms[0], atoms[-1] - mean) * depth / 3
    width = jump + np.sqrt(jump * jump + 2 * n * variance * depth) + abs(n * mean - s)
    nodes = (min(int(width), max(s - n * atoms[0], n * atoms[-1] - s, 0)) + 1) | 1
    spacing = 2 * math.pi / nodes
    negligible = np.sqrt(-np.expm1(-2 * depth / n))

    total, error, node = 1.0, 0.0, 1
    while 2 * node < nodes:
        angle = node * spacing
        real, imaginary = _phi_minus_one(angle, atoms, weights)
        deficit = min(-(2 * real + real * real + imaginary * imaginary), 1.0)
        distance = np.sqrt(max(deficit, 0.0))
        if distance > negligible:
            node += 1 + int((distance - negligible) / (np.sqrt(variance) * spacing))
            continue
        if deficit < 0.5:
            size = np.exp(0.5 * n * np.log1p(-deficit))
        else:
            size = np.exp(0.5 * n * np.log((1 + real) ** 2 + imaginary**2))
        total += 2 * size * math.cos(n * math.atan2(imaginary, 1 + real) - s * angle)
        error += size * 1e-15 * (4 + angle * (abs(s) + n * np.sqrt(variance + mean * mean)))
        node += 1
    return total / nodes, error / nodes + 3 * np.exp(-depth)


@compiled
def _phi_minus_one(angle: float, atoms: Ints, weights: Floats) -> tuple[float, float]:
    """phi - 1, which keeps the digits that the n-th power of phi would otherwise lose."""
    unit = _turn_minus_one(angle)
    total = turn = 0j
    for a in range(len(atoms)):
        if atoms[a] == 0:
            turn = 0j
        elif a and atoms[a] == atoms[a - 1] + 1:
            turn += unit + turn * unit
        else:
            turn = unit.conjugate() if atoms[a] == -1 else _turn_minus_one(angle * atoms[a])
        total += complex(weights[a] * turn.real, weights[a] * turn.imag)
    return total.real, total.imag


@compiled
def _turn_minus_one(angle: float) -> complex:
    sine, cosine = math.sin(0.5 * angle), math.cos(0.5 * angle)
    return complex(-2 * sine * sine, 2 * sine * cosine)
