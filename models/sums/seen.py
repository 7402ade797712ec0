"""The law of what is seen of a case's offspring or of a chain, when each case is seen with the chance `share`.

A chain is *noticed* if any of its cases is seen. Data come as rows (start, count, finished, threshold): `start` cases
began a chain of which `count` cases were seen, and which had to show `threshold` to be recorded. For a traced case,
`count` is its seen offspring.
"""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums.exhaustive import log_probability
from gwbayes.models.sums.katz import excess_of, log_katz

# The kinds of row.
TRACED = 0
INDEPENDENT = 1  # Chains whose cases are each seen on their own.
SENTINEL = 2  # Chains that are seen whole once they are noticed.

_START, _COUNT = range(2)  # The first columns of a row.
_SMALL = 16  # The chains up to this size keep their exact likelihood in a surrogate.
_NO_LIMIT = 2**62
_LOST = 1e-9  # A complement this small has lost its digits.


class Offspring(NamedTuple):
    """One law. With an empty `log_pi` it is the negative binomial of these moments, or the Poisson."""

    mean: float
    variance: float
    log_pi: Floats


class _Detection(NamedTuple):
    """The `share` of cases seen, the chance that a chain from one is `noticed`, and whether it is then seen `whole`."""

    share: float
    noticed: float
    whole: bool


@compiled
def seen_terms(law: Offspring, share: float, kind: int, rows: Ints, rough: bool | np.bool_) -> Floats:
    """Return the log-likelihood of each of the sorted `rows`.

    If `rough`, large counts get a surrogate of the same moments.
    """
    terms = np.empty(len(rows))
    if kind == TRACED:
        chances = seen_offspring(law, share, rows[-1, _COUNT] + 1)
        for i in range(len(rows)):
            terms[i] = np.log(chances[rows[i, _COUNT]])
        return terms

    detection = _Detection(share, chance_noticed(law, share), kind == SENTINEL or share == 1)
    first = 0
    for stop in range(1, len(rows) + 1):
        if stop == len(rows) or rows[stop, _START] != rows[first, _START]:
            _chain_terms(law, detection, rows[first:stop], rough, terms[first:stop])
            first = stop
    return terms


@compiled
def rate_cv2(law: Offspring) -> float:
    """Return 1 / dispersion, of a negative binomial."""
    return max(law.variance / law.mean - 1, 0.0) / law.mean


@inlined
def _is_tabulated(law: Offspring) -> bool:
    return len(law.log_pi) > 0


@compiled
def seen_offspring(law: Offspring, share: float, size: int) -> Floats:
    """Return the chances that 0, ..., size - 1 of a case's offspring are seen.

    They are the coefficients of G(1 - share + share s). A negative binomial stays one, and a table takes Horner's rule.
    """
    chances = np.zeros(size)
    if not _is_tabulated(law):
        mean = share * law.mean
        cv2 = rate_cv2(law)
        log_chance = log_katz(0.0, mean, cv2)
        for j in range(size):
            chances[j] = np.exp(log_chance)
            log_chance += np.log(mean * (1 + j * cv2) / ((1 + mean * cv2) * (j + 1)))
        return chances

    degree = -1  # Of the polynomial so far.
    for j in range(len(law.log_pi) - 1, -1, -1):
        if degree >= 0:
            degree = min(degree + 1, size - 1)
            for i in range(degree, 0, -1):
                chances[i] = (1 - share) * chances[i] + share * chances[i - 1]
            chances[0] *= 1 - share
        if law.log_pi[j] > -230.0:
            chances[0] += np.exp(law.log_pi[j])
            degree = max(degree, 0)
    return chances


@compiled
def chance_noticed(law: Offspring, share: float) -> float:
    """Return the chance x that a chain from one case is noticed: the root of 1 - x = (1 - share) G(1 - x).

    G is convex, so Newton's method falls to it from 1.
    """
    x = 1.0
    for _ in range(100):
        chances = seen_offspring(law, x, 2)
        gap = x - 1 + (1 - share) * chances[0]
        slope = 1 - (1 - share) * chances[1] / x
        step = gap / slope
        x -= step
        if step < 1e-13 * x:
            break
    return x


@compiled
def _seen_sizes(law: Offspring, share: float, noticed: float, size: int) -> Floats:
    """Return the chances that 0, ..., size - 1 cases are seen of a chain from one case.

    Their generating function solves W = (1 - share + share s) G(W). With W = 1 - noticed + noticed V, G(W) is g(V) for
    the law g of the offspring whose own chains are noticed. Each coefficient of V then follows from those before it,
    as a sum of positive terms. The powers of V are kept for a table, and a negative binomial has g' in terms of g.
    """
    g = seen_offspring(law, noticed, max(min(len(law.log_pi), size), 2))
    degree = len(g) - 1
    while degree > 1 and g[degree] == 0:
        degree -= 1
    mean = noticed * law.mean
    cv2 = rate_cv2(law)

    powers = np.zeros((degree + 1, size))  # Row p has the coefficients of V^p.
    backward = np.zeros(size)  # Those of V, from the last to the first.
    composed = np.zeros(size)  # Those of g(V).
    composed[0] = g[0]
    for n in range(1, size):
        earlier = backward[size - n :]  # earlier[i] is the coefficient n - i of V.
        nonlinear = 0.0  # The coefficient n of g(V) - g[1] V.
        if not _is_tabulated(law):
            for i in range(1, n):
                nonlinear += earlier[i] * composed[i] * (n - i + cv2 * i)
            nonlinear *= mean / (n * (1 + mean * cv2))
        for power in range(2, min(degree, n) + 1):
            lower = powers[power - 1]
            total = 0.0
            for i in range(power - 1, n):
                total += earlier[np.uint64(i)] * lower[np.uint64(i)]
            powers[power, n] = total if total > 1e-150 else 0.0  # Denormal numbers are slow.
            nonlinear += g[power] * total
        coefficient = ((1 - share) * nonlinear + share * composed[n - 1]) / (noticed - (1 - share) * g[1])
        powers[1, n] = coefficient
        backward[size - n] = coefficient
        composed[n] = nonlinear + g[1] * coefficient

    chances = powers[1]
    for n in range(size):
        chances[n] *= noticed
    chances[0] = 1 - noticed
    return chances


@compiled
def _power(chances: Floats, times: int) -> Floats:
    """Return the law of a sum of so many independent counts, cut to the same length."""
    result = np.zeros(len(chances))
    result[0] = 1.0
    while True:
        if times & 1:
            result = _convolve(result, chances)
        times >>= 1
        if not times:
            return result
        chances = _convolve(chances, chances)


@compiled
def _convolve(first: Floats, second: Floats) -> Floats:
    """Return the convolution of two laws, cut to their length."""
    result = np.zeros(len(first))
    for i in range(len(first)):
        if first[i]:
            for j in range(len(first) - i):
                result[np.uint64(i + j)] += first[i] * second[j]
    return result


@compiled
def _recorded_sizes(law: Offspring, detection: _Detection, start: int, size: int) -> Floats:
    """Return the chance that a chain from `start` cases is recorded with each size below `size`; 0 for the size 0."""
    share = 1.0 if detection.whole else detection.share
    noticed = 1.0 if detection.whole else detection.noticed
    chances = _power(_seen_sizes(law, share, noticed, size), start)
    chances[0] = 0.0
    if detection.whole:
        for n in range(1, size):
            chances[n] *= 1 - (1 - detection.share) ** n
    return chances


@compiled
def _chance_from(size: int, chances: Floats, total: float, has_tail: bool | np.bool_) -> float:
    """Return the chance of this size or more, where that of any size is `total`.

    It is a complement. If that loses its digits and `chances` goes on far enough to hold the tail, it is their sum.
    """
    rest = total
    for n in range(size):
        rest -= chances[n]
    if has_tail and rest < _LOST * total:
        rest = 0.0
        for n in range(size, len(chances)):
            rest += chances[n]
    return max(rest, 1e-300)


@compiled
def _chain_terms(
    law: Offspring, detection: _Detection, rows: Ints, rough: bool | np.bool_, terms: Floats
) -> None:
    """Write to `terms` the log-likelihood of chains that have the same `start`."""
    start = rows[0, _START]
    limit = _SMALL + start if rough else _NO_LIMIT  # A surrogate takes a larger bound on a size as this one.
    largest_bound = 1
    largest = 1  # Of the sizes that are read from a table.
    for _, count, finished, threshold in rows:
        bound = threshold if finished else max(threshold, count)
        largest_bound = max(largest_bound, min(bound, limit))
        if count <= _SMALL or not (detection.whole or rough):
            largest = max(largest, count)
    largest = max(largest, largest_bound)

    recorded = 1 - (1 - detection.noticed) ** start
    chances = _recorded_sizes(law, detection, start, largest + 1)
    has_tail: np.bool_ = np.bool_(False)  # A literal would have Numba compile the callee twice.
    if _chance_from(largest_bound, chances, recorded, has_tail) < _LOST * recorded:
        chances = _recorded_sizes(law, detection, start, max(largest + 1, 3 * largest_bound + 50))
        has_tail = np.bool_(True)

    for i, (_, count, finished, threshold) in enumerate(rows):
        if not finished:
            terms[i] = np.log(_chance_from(min(count, limit), chances, recorded, has_tail))
        elif count <= largest:
            terms[i] = np.log(chances[count])
        else:
            terms[i] = _log_large_chain(law, detection, start, count, rough)
        terms[i] -= np.log(_chance_from(min(threshold, limit), chances, recorded, has_tail))


@inlined
def _log_large_chain(
    law: Offspring, detection: _Detection, start: int, count: int, rough: bool | np.bool_
) -> float:
    """Return the log chance of a large finished chain, by Dwass's identity.

    That is exact for a chain that was seen whole. Otherwise it is a surrogate, with count / share as the true size.
    """
    if detection.whole:
        size = float(max(count, start))
        factor = 1 - (1 - detection.share) ** count
    else:
        size = max(count / detection.share, float(start))
        factor = 1 / detection.share
    return np.log(start / size * factor) + _log_pair(law, size, size - start, rough)


@compiled
def _log_pair(law: Offspring, parents: float, children: float, rough: bool | np.bool_) -> float:
    """Return log P(parents have children). If `rough`, a tabulated law gives only its mean and variance."""
    mean = parents * law.mean + 1e-300
    if not _is_tabulated(law):
        excess = rate_cv2(law) / parents
    elif rough:
        excess = excess_of(children, mean, parents * law.variance)
    else:
        return log_probability(int(parents), int(children), law.log_pi)
    return log_katz(children, mean, excess) - math.lgamma(children + 1)
