"""Exact draws of the complete counts Z, given the law and both constraints."""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.sums import TOLERANCE
from gwbayes.models.sums.exhaustive import log_probability, rarest_first
from gwbayes.models.sums.sparse import heavy_atoms, in_table, sum_table
from gwbayes.models.sums.tilting import sole_atom, tilt, usable_atoms


@compiled
def impute(rng: np.random.Generator, log_pi: Floats, parents: Ints, children: Ints, Z: Ints) -> None:
    """Fill row i of Z with Multinomial(parents[i], pi) given that it has children[i] offspring."""
    atoms, weights, dropped = heavy_atoms(log_pi)
    table = sum_table(atoms, weights, parents, children, False)
    Z.fill(0)
    for i in range(len(parents)):
        n, s = parents[i], children[i]
        if not (in_table(n, s) and n * dropped < TOLERANCE * table[n, s]):
            impute_row(rng, n, s, log_pi, Z[i])
            continue
        # One parent at a time: P(j) is proportional to pi_j P(the others have s - j children).
        while n > 1 and s > 0:
            mass, chosen = rng.random() * table[n, s], 0
            for a in range(len(atoms)):
                if atoms[a] > s or mass < 0:
                    break
                if table[n - 1, s - atoms[a]] > 0:
                    chosen = atoms[a]
                    mass -= weights[a] * table[n - 1, s - chosen]
            Z[i, chosen] += 1
            n, s = n - 1, s - chosen
        Z[i, s] += n


@compiled
def impute_draws(rng: np.random.Generator, log_pi: Floats, parents: Ints, children: Ints, Z: Ints) -> None:
    """`impute` for each draw, on the first axis of all four."""
    for draw in range(len(Z)):
        impute(rng, log_pi[draw], parents[draw], children[draw], Z[draw])


@compiled
def impute_row(rng: np.random.Generator, n: int, s: int, log_pi: Floats, row: Ints) -> None:
    """By rejection; if that fails, settle the rarest atoms by inversion and try again with the others."""
    while n > 0:
        atoms = usable_atoms(n, s, log_pi)
        if len(atoms) == 0:
            raise ValueError("This law cannot produce these totals.")
        sole = sole_atom(n, s, atoms)
        if sole >= 0:
            row[sole] += n
            return
        tilted, _ = tilt(n, s, atoms, log_pi)
        if _by_rejection(rng, n, s, atoms, tilted, row):
            return

        log_pi = log_pi.copy()
        log_total = log_probability(n, s, log_pi)
        if log_total == -np.inf:
            raise ValueError("This law cannot produce these totals.")
        for a in rarest_first(tilted):
            j = atoms[a]
            log_p, log_pi[j] = log_pi[j], -np.inf
            target = log_total - rng.standard_exponential()
            cumulative, log_factor, chosen = -np.inf, 0.0, 0
            for count in range(min(n, s // j if j else n) + 1):
                log_rest = log_probability(n - count, s - count * j, log_pi)
                if log_rest > -np.inf:
                    chosen, log_total = count, log_rest
                    cumulative = np.logaddexp(cumulative, log_factor + log_rest)
                    if cumulative >= target:
                        break
                log_factor += log_p + np.log(max(n - count, 1) / (count + 1))
            if chosen:
                row[j] += chosen
                n, s = n - chosen, s - chosen * j
                break


@compiled
def _by_rejection(rng: np.random.Generator, n: int, s: int, atoms: Ints, tilted: Floats, row: Ints) -> bool:
    """Treat the counts as independent Poissons, draw all but the two largest, and solve for those.

    The solution is accepted in proportion to its probability, which makes the draw exact. The chance of
    acceptance does not depend on n. Returns False if the tries run out, leaving `row` as it was.
    """
    means = np.empty(len(atoms))
    first, second, variance = 0, -1, 0.0
    for a in range(len(atoms)):
        means[a] = n * np.exp(tilted[a]) if tilted[a] > -700.0 else 0.0
        variance += means[a] * (atoms[a] - s / n) ** 2
        if tilted[a] > tilted[first]:
            first, second = a, first
        elif a != first and (second < 0 or tilted[a] > tilted[second]):
            second = a

    # The rare atoms share one Poisson draw, since nearly all of their counts are zero.
    common, rare = np.empty(len(atoms), np.int64), np.empty(len(atoms), np.int64)
    n_common, n_rare, rare_mean = 0, 0, 0.0
    for a in range(len(atoms)):
        if a in (first, second) or means[a] == 0:
            continue
        if means[a] > 1:
            common[n_common] = a
            n_common += 1
        else:
            rare[n_rare] = a
            n_rare += 1
            rare_mean += means[a]

    mode_first, mode_second = int(means[first]), int(means[second])
    log_peak = -math.lgamma(mode_first + 1.0) - math.lgamma(mode_second + 1.0)
    gap = atoms[second] - atoms[first]
    expected_tries = np.sqrt(n * variance / ((means[first] + 1) * (means[second] + 1)))
    counts = np.empty(len(atoms), np.int64)
    for _ in range(300 + int(100 * expected_tries)):
        counts.fill(0)
        n_left, s_left = n, s
        for a in common[:n_common]:
            counts[a] = rng.poisson(means[a])
            n_left, s_left = n_left - counts[a], s_left - counts[a] * atoms[a]
        for _ in range(rng.poisson(rare_mean)):
            mass, r = rng.random() * rare_mean - means[rare[0]], 0
            while mass > 0 and r + 1 < n_rare:
                r += 1
                mass -= means[rare[r]]
            counts[rare[r]] += 1
            n_left, s_left = n_left - 1, s_left - atoms[rare[r]]
        counts[second], remainder = divmod(s_left - n_left * atoms[first], gap)
        counts[first] = n_left - counts[second]
        if remainder or counts[first] < 0 or counts[second] < 0:
            continue
        log_chance = (
            (counts[first] - mode_first) * (tilted[first] + np.log(n))
            + (counts[second] - mode_second) * (tilted[second] + np.log(n))
            - math.lgamma(counts[first] + 1.0)
            - math.lgamma(counts[second] + 1.0)
        )
        if log_chance - log_peak > -rng.standard_exponential():
            for a in range(len(atoms)):
                row[atoms[a]] += counts[a]
            return True
    return False
