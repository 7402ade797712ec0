"""Sums that the quick methods cannot resolve, by adding positive terms only.

These are the sums that need a very rare atom, such as an odd total under a law that is all but even.
"""

from functools import partial

import numba
import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.sparse import bounded
from gwbayes.models.sums.tilting import LOG_ZERO, tilt, usable_atoms

CONVOLUTION_BUDGET = 2e7
LOG_IGNORABLE = -30.0
_NEGLIGIBLE = 1e-60
_FEW_ATOMS, _MOST_CHILDREN = 12, 100_000  # Outside these, peeling is quicker than squaring.


@partial(compiled, nogil=False)
def log_probability(n: int, s: int, log_pi: Floats) -> float:
    """log P(n parents have s children), for any law and any sizes.

    Few fits ever need it. So it is called through Python, and compiled only when a call reaches it.
    """
    with numba.objmode(value="float64"):
        value = _log_probability(n, s, log_pi)
    return value


@compiled
def _log_probability(n: int, s: int, log_pi: Floats) -> float:
    value, resolved = by_fourier(n, s, log_pi)
    if not resolved and s <= _MOST_CHILDREN and len(usable_atoms(n, s, log_pi)) > _FEW_ATOMS:
        value, resolved = _by_squaring(n, s, log_pi)
    if not resolved:
        value, resolved = _attempt(n, s, log_pi)
    return value if resolved else _by_peeling(n, s, log_pi)


@compiled
def _by_squaring(n: int, s: int, log_pi: Floats) -> tuple[float, bool]:
    """Convolve the tilted law without logs. Peeling a lumpy law with many atoms could take hours."""
    atoms = usable_atoms(n, s, log_pi)
    tilted, shift = tilt(n, s, atoms, log_pi)
    law = np.zeros(atoms[-1] + 1)
    for a in range(len(atoms)):
        if tilted[a] > np.log(_NEGLIGIBLE):
            law[atoms[a]] = np.exp(tilted[a])
    power = np.ones(1)
    lost = 4.0 * n * (s + 1) * _NEGLIGIBLE
    while n:
        if n & 1:
            power = _convolve(power, law, s)
        n >>= 1
        if n:
            law = _convolve(law, law, s)
    if s >= len(power):
        return shift + np.log(lost), False
    value, resolved = bounded(power[s], lost)
    return shift + value, resolved


@compiled
def _convolve(first: Floats, second: Floats, most: int) -> Floats:
    """Entries below `_NEGLIGIBLE` become 0, and those at the end are cut off."""
    result = np.zeros(min(len(first) + len(second) - 1, most + 1))
    for i in range(len(first)):
        weight, later = first[i], result[i : i + len(second)]
        if weight > 0:
            for j in range(len(later)):
                later[j] += weight * second[j]
    for t in range(len(result)):
        if result[t] < _NEGLIGIBLE:
            result[t] = 0.0
    size = len(result)
    while size > 1 and result[size - 1] == 0:
        size -= 1
    return result[:size]


@compiled
def _attempt(n: int, s: int, log_pi: Floats) -> tuple[float, bool]:
    value, resolved = by_fourier(n, s, log_pi)
    if resolved or min(s, n * len(log_pi) / 2) * s * np.log2(n) > CONVOLUTION_BUDGET:
        return value, resolved
    return _by_convolution(n, s, log_pi), True


@compiled
def _by_convolution(n: int, s: int, log_pi: Floats) -> float:
    law = np.empty(min(len(log_pi), s + 1))
    for j in range(len(law)):
        law[j] = log_pi[j] if log_pi[j] > LOG_ZERO else -np.inf
    power = np.zeros(1)
    while n:
        if n & 1:
            power = _log_convolve(power, law, s)
        n >>= 1
        if n:
            law = _log_convolve(law, law, s)
    return power[s] if s < len(power) else -np.inf


@compiled
def _log_convolve(first: Floats, second: Floats, most: int) -> Floats:
    result = np.empty(min(len(first) + len(second) - 1, most + 1))
    for t in range(len(result)):
        start, stop = max(0, t - len(second) + 1), min(t + 1, len(first))
        top, total = -np.inf, 0.0
        for i in range(start, stop):
            top = max(top, first[i] + second[t - i])
        for i in range(start, stop):
            if first[i] + second[t - i] > top - 40.0:
                total += np.exp(first[i] + second[t - i] - top)
        result[t] = top + np.log(total) if total else -np.inf
    return result


@compiled
def rarest_first(log_weights: Floats) -> Ints:
    """The order that sorts `log_weights` upward. An insertion sort, as NumPy's is slow to compile."""
    order = np.empty(len(log_weights), np.int64)
    for filled in range(len(order)):
        entry, place = len(order) - 1 - filled, filled
        while place and log_weights[order[place - 1]] > log_weights[entry]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = entry
    return order


@compiled
def _by_peeling(n: int, s: int, log_pi: Floats) -> float:
    """Sum over the count of the rarest atom, and do likewise inside each term that is still unresolved.

    A depth-first search that drops a branch once its whole mass is ignorable beside what has been found.
    """
    atoms = usable_atoms(n, s, log_pi)
    tilted, shift = tilt(n, s, atoms, log_pi)
    order = rarest_first(tilted)
    levels = len(atoms)
    rest, log_mass = np.full(len(log_pi), -np.inf), np.full(levels + 1, -np.inf)
    for level in range(levels - 1, -1, -1):
        rest[atoms[order[level]]] = tilted[order[level]]
        log_mass[level] = np.logaddexp(log_mass[level + 1], tilted[order[level]])

    parents, children = np.empty(levels, np.int64), np.empty(levels, np.int64)
    counts, log_factors = np.empty(levels, np.int64), np.empty(levels)
    parents[0], children[0], counts[0], log_factors[0] = n, s, 0, 0.0
    total, level = -np.inf, 0
    while level >= 0:
        j, log_p = atoms[order[level]], tilted[order[level]]
        count, log_factor = counts[level], log_factors[level]
        n_left, s_left = parents[level] - count, children[level] - count * j
        ignorable = log_factor + n_left * log_mass[level + 1] < total + LOG_IGNORABLE
        past_mode = count > parents[level] * np.exp(log_p - log_mass[level])
        if n_left < 0 or s_left < 0 or (ignorable and past_mode):
            rest[j] = log_p
            level -= 1
            continue
        counts[level] += 1
        log_factors[level] += log_p + np.log(max(n_left, 1) / (count + 1))
        if ignorable:
            continue
        rest[j] = -np.inf
        value, resolved = _attempt(n_left, s_left, rest)
        if resolved:
            total = np.logaddexp(total, log_factor + value)
        elif log_factor + value > total + LOG_IGNORABLE:
            level += 1
            parents[level], children[level], counts[level], log_factors[level] = n_left, s_left, 0, log_factor
    return shift + total
