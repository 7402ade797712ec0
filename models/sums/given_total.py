"""The constrained draw of Z: step 1 of the paper's Algorithm 1.

Z_ij is the number of parents in generation i who have j offspring. Given pi, a row with n parents and s children is

    Multinomial(n, pi), given that sum_j j Z_ij = s.

The paper draws multinomials until one fits, which may take very long. Here are three exact draws from the same law:

- For a small generation, one parent at a time, from a table of the chance of every sum.
- For any other, by rejection from independent Poisson counts, at a cost that does not grow with n.
- If the total needs an atom so rare that rejection fails, the count of that atom first, by inversion.
"""

import math

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled, inlined
from gwbayes.models.sums.accuracy import TOLERANCE
from gwbayes.models.sums.exhaustive import log_probability, rarest_first
from gwbayes.models.sums.sparse import SparseLaw, in_table, sparse_law, sum_table
from gwbayes.models.sums.tilting import NO_ATOM, sole_atom, tilt, usable_atoms

_IMPOSSIBLE = "This law cannot produce these totals."


@compiled
def impute(rng: np.random.Generator, log_pi: Floats, parents: Ints, children: Ints, Z: Ints) -> None:
    """Fill row i of Z with a draw from Multinomial(parents[i], pi), given that it has children[i] offspring."""
    law = sparse_law(log_pi)
    table = sum_table(law, parents, children, False)
    Z.fill(0)
    for i in range(len(parents)):
        n = parents[i]
        s = children[i]
        table_is_accurate = in_table(n, s) and n * law.dropped < TOLERANCE * table[n, s]
        if table_is_accurate:
            _draw_parent_by_parent(rng, n, s, law, table, Z[i])
        else:
            _draw_counts(rng, n, s, log_pi, Z[i])


@compiled
def impute_draws(rng: np.random.Generator, log_pi: Floats, parents: Ints, children: Ints, Z: Ints) -> None:
    """Call `impute` for each draw, on the first axis of all four arrays."""
    for draw in range(len(Z)):
        impute(rng, log_pi[draw], parents[draw], children[draw], Z[draw])


@inlined
def _draw_parent_by_parent(
    rng: np.random.Generator, n: int, s: int, law: SparseLaw, table: Floats, row: Ints
) -> None:
    """Add n parents to `row`. Each has j offspring in proportion to pi_j P(the others have s - j children)."""
    while n > 1 and s > 0:
        mass = rng.random() * table[n, s]
        chosen = 0
        for a in range(len(law.atoms)):
            j = law.atoms[a]
            if j > s or mass < 0:
                break
            chance_of_others = table[n - 1, s - j]
            if chance_of_others > 0:
                chosen = j
                mass -= law.weights[a] * chance_of_others
        row[chosen] += 1
        n -= 1
        s -= chosen
    row[s] += n  # Either one parent is left, or all who are left are childless.


@compiled
def _draw_counts(rng: np.random.Generator, n: int, s: int, log_pi: Floats, row: Ints) -> None:
    """Add n parents to `row` by rejection. If that fails, settle the rarest atom in use and try again with the rest."""
    while n > 0:
        atoms = usable_atoms(n, s, log_pi)
        if len(atoms) == 0:
            raise ValueError(_IMPOSSIBLE)
        sole = sole_atom(n, s, atoms)
        if sole != NO_ATOM:
            row[sole] += n
            return
        log_tilted, _ = tilt(n, s, atoms, log_pi)
        if _draw_by_rejection(rng, n, s, atoms, log_tilted, row):
            return

        log_pi = log_pi.copy()
        log_total = log_probability(n, s, log_pi)
        if log_total == -np.inf:
            raise ValueError(_IMPOSSIBLE)
        for a in rarest_first(log_tilted):
            j = atoms[a]
            count, log_total = _settle_atom(rng, n, s, j, log_pi, log_total)
            if count:
                row[j] += count
                n -= count
                s -= count * j
                break


@inlined
def _settle_atom(
    rng: np.random.Generator, n: int, s: int, j: int, log_pi: Floats, log_total: float
) -> tuple[int, float]:
    """Draw by inversion how many parents have j offspring, and strike j from `log_pi`.

    `log_total` is log P(n parents have s children). Returns the count, and that log for the parents who are left.
    """
    log_p = log_pi[j]
    log_pi[j] = -np.inf
    most = min(n, s // j) if j else n
    log_target = log_total - rng.standard_exponential()
    log_cumulative = -np.inf
    log_factor = 0.0  # The log of (n choose count) pi_j^count.
    chosen = 0
    for count in range(most + 1):
        log_rest = log_probability(n - count, s - count * j, log_pi)
        if log_rest > -np.inf:
            chosen = count
            log_total = log_rest
            log_cumulative = np.logaddexp(log_cumulative, log_factor + log_rest)
            if log_cumulative >= log_target:
                break
        log_factor += log_p + np.log(max(n - count, 1) / (count + 1))
    return chosen, log_total


@compiled
def _draw_by_rejection(
    rng: np.random.Generator, n: int, s: int, atoms: Ints, log_tilted: Floats, row: Ints
) -> bool:
    """Treat the counts as independent Poissons, draw all but the two largest, and solve the constraints for those.

    The solution is accepted in proportion to its probability, which makes the draw exact. The chance of
    acceptance does not depend on n. Returns False if the tries run out, leaving `row` as it was.
    """
    means = np.empty(len(atoms))
    variance = 0.0  # Of the sum.
    for a in range(len(atoms)):
        means[a] = n * np.exp(log_tilted[a]) if log_tilted[a] > -700.0 else 0.0
        variance += means[a] * (atoms[a] - s / n) ** 2
    first, second = _two_largest(log_tilted)
    common, rare, rare_mean = _common_and_rare(means, first, second)
    expected_tries = np.sqrt(n * variance / ((means[first] + 1) * (means[second] + 1)))

    counts = np.empty(len(atoms), np.int64)
    for _ in range(300 + int(100 * expected_tries)):
        counts.fill(0)
        n_left = n
        s_left = s
        for a in common:
            counts[a] = rng.poisson(means[a])
            n_left -= counts[a]
            s_left -= counts[a] * atoms[a]
        for _ in range(rng.poisson(rare_mean)):
            a = _draw_one_of(rng, rare, means, rare_mean)
            counts[a] += 1
            n_left -= 1
            s_left -= atoms[a]

        counts[second], remainder = divmod(s_left - n_left * atoms[first], atoms[second] - atoms[first])
        counts[first] = n_left - counts[second]
        if remainder or counts[first] < 0 or counts[second] < 0:
            continue
        log_chance = 0.0
        for a in (first, second):
            log_chance += _log_poisson_over_mode(counts[a], means[a], log_tilted[a] + np.log(n))
        if log_chance > -rng.standard_exponential():
            for a in range(len(atoms)):
                row[atoms[a]] += counts[a]
            return True
    return False


@inlined
def _two_largest(values: Floats) -> tuple[int, int]:
    """Return the positions of the largest and the second largest of two or more values."""
    first = 0
    second = 1
    for i in range(1, len(values)):
        if values[i] > values[first]:
            second = first
            first = i
        elif values[i] > values[second]:
            second = i
    return first, second


@inlined
def _common_and_rare(means: Floats, first: int, second: int) -> tuple[Ints, Ints, float]:
    """Return the other positions whose means are above 1, those whose means are not, and the sum of the latter.

    The rare ones can share one Poisson draw, since nearly all of their counts are zero.
    """
    common = np.empty(len(means), np.int64)
    rare = np.empty(len(means), np.int64)
    n_common = 0
    n_rare = 0
    rare_mean = 0.0
    for a in range(len(means)):
        if a in (first, second) or means[a] == 0:
            continue
        if means[a] > 1:
            common[n_common] = a
            n_common += 1
        else:
            rare[n_rare] = a
            n_rare += 1
            rare_mean += means[a]
    return common[:n_common], rare[:n_rare], rare_mean


@inlined
def _draw_one_of(rng: np.random.Generator, positions: Ints, weights: Floats, total: float) -> int:
    """Draw one of `positions` in proportion to their `weights`, which sum to `total`."""
    mass = rng.random() * total
    for position in positions:
        mass -= weights[position]
        if mass <= 0:
            return position
    return positions[-1]


@inlined
def _log_poisson_over_mode(count: int, mean: float, log_mean: float) -> float:
    """Return the log of the Poisson probability of `count`, over that of the likeliest count."""
    mode = int(mean)
    return (count - mode) * log_mean - math.lgamma(count + 1.0) + math.lgamma(mode + 1.0)
