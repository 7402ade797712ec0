"""Sums that the quick methods cannot resolve, by adding positive terms only.

These are the sums that need a very rare atom, such as an odd total under a law that is all but even.
"""

from functools import partial

import numba
import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.accuracy import LogChance, bounded
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.tilting import LOG_ZERO, tilt, usable_atoms

_CONVOLUTION_BUDGET = 2e7  # In products.
_LOG_IGNORABLE = -30.0  # The log share of a sum that a branch of the search may be dropped with.
_NEGLIGIBLE = 1e-60

# With no more atoms than the first, or more children than the second, peeling is quicker than squaring.
_FEW_ATOMS = 12
_MOST_CHILDREN = 100_000


@partial(compiled, nogil=False)
def log_probability(n: int, s: int, log_pi: Floats) -> float:
    """Return log P(n parents have s children), for any law and any sizes.

    Few fits ever need it. So it is called through Python, and compiled only when a call reaches it.
    """
    with numba.objmode(value="float64"):
        value = _log_probability(n, s, log_pi)
    return value


@compiled
def _log_probability(n: int, s: int, log_pi: Floats) -> float:
    found = by_fourier(n, s, log_pi)
    if not found.resolved and s <= _MOST_CHILDREN and len(usable_atoms(n, s, log_pi)) > _FEW_ATOMS:
        found = _by_squaring(n, s, log_pi)
    if not found.resolved:
        found = _by_fourier_or_convolution(n, s, log_pi)
    if found.resolved:
        return found.value
    return _by_peeling(n, s, log_pi)


@compiled
def _by_squaring(n: int, s: int, log_pi: Floats) -> LogChance:
    """Convolve the tilted law without logs. Peeling a lumpy law with many atoms could take hours."""
    atoms = usable_atoms(n, s, log_pi)
    log_tilted, shift = tilt(n, s, atoms, log_pi)
    law = np.zeros(atoms[-1] + 1)
    for a in range(len(atoms)):
        if log_tilted[a] > np.log(_NEGLIGIBLE):
            law[atoms[a]] = np.exp(log_tilted[a])
    lost = 4.0 * n * (s + 1) * _NEGLIGIBLE

    power = np.ones(1)
    while n:
        if n & 1:
            power = _convolve(power, law, s)
        n >>= 1
        if n:
            law = _convolve(law, law, s)
    if s >= len(power):
        return LogChance(shift + np.log(lost), False)
    under_tilt = bounded(power[s], lost)
    return LogChance(shift + under_tilt.value, under_tilt.resolved)


@compiled
def _convolve(first: Floats, second: Floats, most: int) -> Floats:
    """Return the convolution up to `most`. Negligible entries become 0, and those at the end are cut off."""
    result = np.zeros(min(len(first) + len(second) - 1, most + 1))
    for i in range(len(first)):
        weight = first[i]
        shifted = result[i : i + len(second)]
        if weight > 0:
            for j in range(len(shifted)):
                shifted[j] += weight * second[j]
    for t in range(len(result)):
        if result[t] < _NEGLIGIBLE:
            result[t] = 0.0
    size = len(result)
    while size > 1 and result[size - 1] == 0:
        size -= 1
    return result[:size]


@compiled
def _by_fourier_or_convolution(n: int, s: int, log_pi: Floats) -> LogChance:
    """Try Fourier inversion, and then convolution in logs if that is affordable."""
    found = by_fourier(n, s, log_pi)
    work = min(s, n * len(log_pi) / 2) * s * np.log2(n)
    if found.resolved or work > _CONVOLUTION_BUDGET:
        return found
    return LogChance(_by_convolution(n, s, log_pi), True)


@compiled
def _by_convolution(n: int, s: int, log_pi: Floats) -> float:
    """Convolve the law in logs, by repeated squaring."""
    log_law = np.empty(min(len(log_pi), s + 1))
    for j in range(len(log_law)):
        log_law[j] = log_pi[j] if log_pi[j] > LOG_ZERO else -np.inf
    log_power = np.zeros(1)
    while n:
        if n & 1:
            log_power = _log_convolve(log_power, log_law, s)
        n >>= 1
        if n:
            log_law = _log_convolve(log_law, log_law, s)
    return log_power[s] if s < len(log_power) else -np.inf


@compiled
def _log_convolve(first: Floats, second: Floats, most: int) -> Floats:
    """Return the logs of the convolution up to `most`, of two laws that are given in logs."""
    result = np.empty(min(len(first) + len(second) - 1, most + 1))
    for t in range(len(result)):
        start = max(0, t - len(second) + 1)
        stop = min(t + 1, len(first))
        top = -np.inf
        for i in range(start, stop):
            top = max(top, first[i] + second[t - i])
        total = 0.0
        for i in range(start, stop):
            log_term = first[i] + second[t - i]
            if log_term > top - 40.0:
                total += np.exp(log_term - top)
        result[t] = top + np.log(total) if total else -np.inf
    return result


@compiled
def rarest_first(log_weights: Floats) -> Ints:
    """Return the order that sorts `log_weights` upward. It is an insertion sort, as NumPy's is slow to compile."""
    order = np.empty(len(log_weights), np.int64)
    for filled in range(len(order)):
        entry = len(order) - 1 - filled
        place = filled
        while place and log_weights[order[place - 1]] > log_weights[entry]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = entry
    return order


@compiled
def _by_peeling(n: int, s: int, log_pi: Floats) -> float:
    """Sum over the count of the rarest atom, and do likewise inside each term that is still unresolved.

    It is a depth-first search with a level for each atom, from the rarest. It drops a branch once its whole mass is
    ignorable beside what has been found.
    """
    atoms = usable_atoms(n, s, log_pi)
    log_tilted, shift = tilt(n, s, atoms, log_pi)
    order = rarest_first(log_tilted)
    levels = len(atoms)
    log_rest = np.full(len(log_pi), -np.inf)  # The law without the atoms that have been peeled off.
    log_mass = np.full(levels + 1, -np.inf)  # The weight of each level's atom and all the commoner ones.
    for level in range(levels - 1, -1, -1):
        log_p = log_tilted[order[level]]
        log_rest[atoms[order[level]]] = log_p
        log_mass[level] = np.logaddexp(log_mass[level + 1], log_p)

    # The stack. Each level shares out some parents and children, and has the next count to try, with its weight.
    parents = np.full(levels, n)
    children = np.full(levels, s)
    counts = np.zeros(levels, np.int64)
    log_factors = np.zeros(levels)

    log_total = -np.inf
    level = 0
    while level >= 0:
        j = atoms[order[level]]
        log_p = log_tilted[order[level]]
        count = counts[level]
        log_factor = log_factors[level]
        n_left = parents[level] - count
        s_left = children[level] - count * j
        ignorable = log_factor + n_left * log_mass[level + 1] < log_total + _LOG_IGNORABLE
        past_mode = count > parents[level] * np.exp(log_p - log_mass[level])
        if n_left < 0 or s_left < 0 or (ignorable and past_mode):
            log_rest[j] = log_p
            level -= 1
            continue
        counts[level] += 1
        log_factors[level] += log_p + np.log(max(n_left, 1) / (count + 1))
        if ignorable:
            continue

        log_rest[j] = -np.inf
        rest = _by_fourier_or_convolution(n_left, s_left, log_rest)
        if rest.resolved:
            log_total = np.logaddexp(log_total, log_factor + rest.value)
        elif log_factor + rest.value > log_total + _LOG_IGNORABLE:
            level += 1
            parents[level] = n_left
            children[level] = s_left
            counts[level] = 0
            log_factors[level] = log_factor
    return shift + log_total
