"""Sums of any size, by inverting the characteristic function phi of the tilted law."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.accuracy import LogChance, bounded
from gwbayes.models.sums.tilting import NO_ATOM, sole_atom, tilt, usable_atoms


@compiled
def by_fourier(n: int, s: int, log_pi: Floats) -> LogChance:
    """Return log P(n parents have s children), at a cost that does not grow with n."""
    if n == 0:
        return LogChance(0.0 if s == 0 else -np.inf, True)
    atoms = usable_atoms(n, s, log_pi)
    if len(atoms) == 0:
        return LogChance(-np.inf, True)
    sole = sole_atom(n, s, atoms)
    if sole != NO_ATOM:
        return LogChance(n * log_pi[sole], True)

    # Offspring are measured from the heaviest atom, in units of the lattice on which the significant atoms lie.
    log_tilted, shift = tilt(n, s, atoms, log_pi)
    centre = atoms[_position_of_largest(log_tilted)]
    excess = s - n * centre
    if excess % _span(atoms, centre):
        return LogChance(-np.inf, True)
    significant, weights, log_dropped = _significant_atoms(n, atoms, log_tilted)
    span = _span(significant, centre)
    if excess % span:
        return LogChance(shift + log_dropped, False)
    offsets = np.empty(len(significant), np.int64)
    for a in range(len(significant)):
        offsets[a] = (significant[a] - centre) // span

    chance, error = _trapezoid(n, excess // span, offsets, weights)
    under_tilt = bounded(chance, error + np.exp(log_dropped))
    return LogChance(shift + under_tilt.value, under_tilt.resolved)


@compiled
def _position_of_largest(values: Floats) -> int:
    largest = 0
    for i in range(len(values)):
        if values[i] > values[largest]:
            largest = i
    return largest


@compiled
def _span(atoms: Ints, centre: int) -> int:
    """Return the step of the coarsest lattice through `centre` that holds all the atoms; 1 if there is no other."""
    span = 0
    for j in atoms:
        span = math.gcd(span, j - centre)
        if span == 1:
            break
    return max(span, 1)


@compiled
def _significant_atoms(n: int, atoms: Ints, log_weights: Floats) -> tuple[Ints, Floats, float]:
    """Return the atoms that n parents might use, their weights, and a bound on the log chance of using another."""
    cutoff = -42.0 - np.log(n)
    kept = np.empty(len(atoms), np.int64)
    weights = np.empty(len(atoms))
    size = 0
    log_largest_dropped = -np.inf
    for a in range(len(atoms)):
        if log_weights[a] > cutoff:
            kept[size] = atoms[a]
            weights[size] = np.exp(log_weights[a])
            size += 1
        else:
            log_largest_dropped = max(log_largest_dropped, log_weights[a])
    return kept[:size], weights[:size], log_largest_dropped + np.log(n * len(atoms))


@compiled
def _trapezoid(n: int, s: int, atoms: Ints, weights: Floats) -> tuple[float, float]:
    """Return P(sum = s) and a bound on its error, for a law whose mean is near s / n.

    The rule with M nodes is exact but for the mass at s +- M, s +- 2M, ..., which Bernstein's inequality
    bounds. sqrt(1 - |phi|^2) changes no faster than the law's sd, so from a node where phi^n is negligible
    it is safe to jump ahead, even past the side peaks of a near-periodic law.
    """
    mean = 0.0
    for a in range(len(atoms)):
        mean += weights[a] * atoms[a]
    variance = 0.0
    for a in range(len(atoms)):
        variance += weights[a] * (atoms[a] - mean) ** 2

    depth = 30.0 + np.log1p(np.sqrt(n * variance))  # Mass below exp(-depth) is left to the error.
    jump = max(mean - atoms[0], atoms[-1] - mean) * depth / 3
    farthest_likely = jump + np.sqrt(jump * jump + 2 * n * variance * depth) + abs(n * mean - s)
    farthest_possible = max(s - n * atoms[0], n * atoms[-1] - s, 0)
    nodes = (min(int(farthest_likely), farthest_possible) + 1) | 1  # An odd number.
    spacing = 2 * math.pi / nodes
    negligible_distance = np.sqrt(-np.expm1(-2 * depth / n))

    total = 1.0
    error = 0.0
    node = 1
    while 2 * node < nodes:
        angle = node * spacing
        real, imaginary = _phi_minus_one(angle, atoms, weights)
        deficit = min(-(2 * real + real * real + imaginary * imaginary), 1.0)  # 1 - |phi|^2
        distance = np.sqrt(max(deficit, 0.0))
        if distance > negligible_distance:
            node += 1 + int((distance - negligible_distance) / (np.sqrt(variance) * spacing))
            continue
        if deficit < 0.5:
            log_square = np.log1p(-deficit)
        else:
            log_square = np.log((1 + real) ** 2 + imaginary**2)
        modulus = np.exp(0.5 * n * log_square)
        phase = n * math.atan2(imaginary, 1 + real) - s * angle
        total += 2 * modulus * math.cos(phase)
        error += modulus * 1e-15 * (4 + angle * (abs(s) + n * np.sqrt(variance + mean * mean)))
        node += 1
    return total / nodes, error / nodes + 3 * np.exp(-depth)


@compiled
def _phi_minus_one(angle: float, atoms: Ints, weights: Floats) -> tuple[float, float]:
    """Return the two parts of phi - 1, which keeps the digits that the n-th power of phi would otherwise lose."""
    unit = _turn_minus_one(angle)
    total = 0j
    turn = 0j
    for a in range(len(atoms)):
        if atoms[a] == 0:
            turn = 0j
        elif a and atoms[a] == atoms[a - 1] + 1:
            turn += unit + turn * unit
        elif atoms[a] == -1:
            turn = unit.conjugate()
        else:
            turn = _turn_minus_one(angle * atoms[a])
        total += complex(weights[a] * turn.real, weights[a] * turn.imag)
    return total.real, total.imag


@compiled
def _turn_minus_one(angle: float) -> complex:
    """Return exp(i angle) - 1, with all its digits at a small angle."""
    sine = math.sin(0.5 * angle)
    cosine = math.cos(0.5 * angle)
    return complex(-2 * sine * sine, 2 * sine * cosine)
