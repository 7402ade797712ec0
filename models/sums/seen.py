"""The law of what is seen of a case's offspring or of a chain, when each case is seen with the chance `share`."""

import math
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.exhaustive import log_probability
from gwbayes.models.sums.katz import excess_of, log_katz

# What a row (start, count, finished, threshold) holds. A traced case had `count` seen offspring; or
# `start` cases began a chain of which `count` cases were seen, and which had to show `threshold`.
TRACED, INDEPENDENT, SENTINEL = range(3)

SMALL = 16  # The chains up to this size keep their exact likelihood in a surrogate.
_LOST = 1e-9  # A complement this small has lost its digits.


class Offspring(NamedTuple):
    """One law. With an empty `log_pi` it is the negative binomial of these moments, or the Poisson."""

    mean: float
    variance: float
    log_pi: Floats


@compiled
def rate_cv2(law: Offspring) -> float:
    """1 / dispersion, of a negative binomial."""
    return max(law.variance / law.mean - 1, 0.0) / law.mean


@compiled
def seen_offspring(law: Offspring, share: float, size: int) -> Floats:
    """The chances that 0, ..., size - 1 of a case's offspring are seen: the coefficients of G(1 - share + share s)."""
    chances = np.zeros(size)
    if not len(law.log_pi):
        mean, cv2 = share * law.mean, rate_cv2(law)
        log_chance = log_katz(0.0, mean, cv2)
        for j in range(size):
            chances[j] = np.exp(log_chance)
            log_chance += np.log(mean * (1 + j * cv2) / ((1 + mean * cv2) * (j + 1)))
        return chances
    degree = -1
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
    """The chance x that a chain from one case has a seen case: the root of 1 - x = (1 - share) G(1 - x).

    G is convex, so Newton's method falls to it from 1.
    """
    x = 1.0
    for _ in range(100):
        chances = seen_offspring(law, x, 2)
        step = (x - 1 + (1 - share) * chances[0]) / (1 - (1 - share) * chances[1] / x)
        x -= step
        if step < 1e-13 * x:
            break
    return x


@compiled
def seen_sizes(law: Offspring, share: float, noticed: float, size: int) -> Floats:
    """The chances that 0, ..., size - 1 cases are seen of a chain from one case.

    Their generating function solves W = (1 - share + share s) G(W). With W = 1 - noticed + noticed V, G(W) is g(V) for
    the law g of the offspring whose own chains are noticed. Each coefficient of V then follows from those before it,
    as a sum of positive terms. The powers of V are kept for a table, and a negative binomial has g' in terms of g.
    """
    g = seen_offspring(law, noticed, max(min(len(law.log_pi), size), 2))
    order = len(g) - 1
    while order > 1 and g[order] == 0:
        order -= 1
    mean, cv2 = noticed * law.mean, rate_cv2(law)
    powers, composed, backward = np.zeros((order + 1, size)), np.zeros(size), np.zeros(size)
    composed[0] = g[0]
    for n in range(1, size):
        rest, earlier = 0.0, backward[size - n :]  # earlier[i] is the coefficient n - i of V.
        if not len(law.log_pi):
            for i in range(1, n):
                rest += earlier[i] * composed[i] * (n - i + cv2 * i)
            rest *= mean / (n * (1 + mean * cv2))
        for power in range(2, min(order, n) + 1):
            total, lower = 0.0, powers[power - 1]
            for i in range(power - 1, n):
                total += earlier[np.uint64(i)] * lower[np.uint64(i)]
            powers[power, n] = total if total > 1e-150 else 0.0  # Denormal numbers are slow.
            rest += g[power] * total
        value = ((1 - share) * rest + share * composed[n - 1]) / (noticed - (1 - share) * g[1])
        powers[1, n] = backward[size - n] = value
        composed[n] = rest + g[1] * value
    chances = powers[1]
    for n in range(size):
        chances[n] *= noticed
    chances[0] = 1 - noticed
    return chances


@compiled
def _power(chances: Floats, times: int) -> Floats:
    """The law of a sum of so many, cut to the same length."""
    result = np.zeros(len(chances))
    result[0] = 1.0
    while True:
        if times & 1:
            result = _product(result, chances)
        times >>= 1
        if not times:
            return result
        chances = _product(chances, chances)


@compiled
def _product(first: Floats, second: Floats) -> Floats:
    result = np.zeros(len(first))
    for i in range(len(first)):
        for j in range(len(first) - i if first[i] else 0):
            result[np.uint64(i + j)] += first[i] * second[j]
    return result


@compiled
def _log_pair(law: Offspring, parents: float, children: float, rough: bool | np.bool_) -> float:
    if len(law.log_pi) and not rough:
        return log_probability(int(parents), int(children), law.log_pi)
    mean = parents * law.mean + 1e-300
    excess = excess_of(children, mean, parents * law.variance) if len(law.log_pi) else rate_cv2(law) / parents
    return log_katz(children, mean, excess) - math.lgamma(children + 1)


@compiled
def _recorded_sizes(
    law: Offspring, share: float, noticed: float, whole: bool, start: int, size: int
) -> Floats:
    """The chance that a chain from `start` cases is recorded with each size from 1."""
    chances = _power(seen_sizes(law, 1.0 if whole else share, 1.0 if whole else noticed, size), start)
    chances[0] = 0.0
    for n in range(1, size if whole else 0):
        chances[n] *= 1 - (1 - share) ** n
    return chances


@compiled
def _from_size(chances: Floats, size: int, total: float, summed: bool | np.bool_) -> float:
    """The chance of this size or more, if that of any is `total`. `summed` says that later sizes may be added up."""
    rest = total
    for n in range(size):
        rest -= chances[n]
    if summed and rest < _LOST * total:
        rest = 0.0
        for n in range(size, len(chances)):
            rest += chances[n]
    return max(rest, 1e-300)


@compiled
def _chain_terms(
    law: Offspring, share: float, whole: bool, rows: Ints, rough: bool | np.bool_, terms: Floats
) -> None:
    """For rows with one `start`. A large finished chain that was seen whole needs only Dwass's identity."""
    start, noticed = rows[0, 0], chance_noticed(law, share)
    most = SMALL + start if rough else 2**62
    size = open_size = 1
    for _, count, finished, threshold in rows:
        open_size = max(open_size, min(max(threshold, 0 if finished else count), most))
        size = max(size, open_size, count if count <= SMALL or not (whole or rough) else 0)
    total = 1 - (1 - noticed) ** start
    summed: np.bool_ = np.bool_(False)
    chances = _recorded_sizes(law, share, noticed, whole, start, size + 1)
    if _from_size(chances, open_size, total, summed) < _LOST * total:
        longer = max(size + 1, 3 * open_size + 50)
        chances, summed = _recorded_sizes(law, share, noticed, whole, start, longer), np.bool_(True)
    for i, (_, count, finished, threshold) in enumerate(rows):
        if not finished:
            terms[i] = np.log(_from_size(chances, min(count, most), total, summed))
        elif count <= size:
            terms[i] = np.log(chances[count])
        else:
            true = max(count if whole else count / share, float(start))
            terms[i] = np.log(start / true * (1 - (1 - share) ** count if whole else 1 / share))
            terms[i] += _log_pair(law, true, true - start, rough)
        terms[i] -= np.log(_from_size(chances, min(threshold, most), total, summed))


@compiled
def seen_terms(law: Offspring, share: float, kind: int, rows: Ints, rough: bool | np.bool_) -> Floats:
    """The log-likelihood of each of the sorted `rows`. If `rough`, large counts get a surrogate of the same moments."""
    terms = np.empty(len(rows))
    if kind == TRACED:
        chances = seen_offspring(law, share, rows[-1, 1] + 1)
        for i in range(len(rows)):
            terms[i] = np.log(chances[rows[i, 1]])
    else:
        first = 0
        for i in range(1, len(rows) + 1):
            if i == len(rows) or rows[i, 0] != rows[first, 0]:
                _chain_terms(law, share, kind == SENTINEL or share == 1, rows[first:i], rough, terms[first:i])
                first = i
    return terms
