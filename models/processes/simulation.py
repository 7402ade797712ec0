"""Simulating a Galton-Watson process on counts."""

import numpy as np
from scipy import stats

from gwbayes.data.checks import Ints, whole
from gwbayes.data.detection import Detection, Share
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law, as_law
from gwbayes.models.processes.branching import PLAIN

Seed = int | np.random.Generator | np.random.SeedSequence | None

LARGEST_GENERATION = 10**15
_LARGEST_HYPERGEOMETRIC = 10**9  # NumPy draws none from more cases.


def simulate(
    law: Law, generations: int = 10, ancestors: int = 1, random_seed: Seed = None, *, detection: Detection = 1
) -> OffspringCounts:
    """Simulate one outbreak. Only counts are drawn, so a generation of 10^12 costs no more than one of 10.

    Parameters
    ----------
    law
        The offspring law.
    generations
        How many generations reproduce. Those after an extinction are empty.
    ancestors
        Z_0.
    random_seed
        A seed or a generator.
    detection
        The chance that each case is seen. The result then holds the seen cases by their seen offspring, and knows its
        `detection`. An outbreak in which no parent is seen would never be studied, so it is drawn again.

    Returns
    -------
    OffspringCounts
        The complete data. ``.totals`` is Z_0, ..., Z_generations, and ``.to_totals()`` the incomplete data.
    """
    ensemble = as_law("law", law).ensemble
    generations = whole("generations", generations, 1)
    ancestors = whole("ancestors", ancestors, 1)
    k = ensemble.extent(1e-30, MOST_OFFSPRING)
    if ensemble.tail(k)[0] > 1e-15:
        raise InputError(f"{law!r} gives one case over {MOST_OFFSPRING:,} offspring too often to simulate.")
    share = Share.of(detection)
    if not share.known:
        raise InputError(f"A simulation needs one share of cases seen, but detection is {detection!r}.")
    rng = np.random.default_rng(random_seed)
    while True:
        rows = _draw_rows(rng, ensemble, k, generations, ancestors)
        if share.whole:
            return OffspringCounts(rows)
        if seen := _draw_seen(rng, rows, share):
            return seen


def _draw_rows(rng: np.random.Generator, law: Ensemble, k: int, generations: int, cases: int) -> list[Ints]:
    """Draw a row of Z for each generation."""
    rows = []
    for generation in range(1, generations + 1):
        row = PLAIN.draw_counts(rng, law, cases, k)
        rows.append(np.trim_zeros(row, "b").copy())
        if row @ np.arange(k + 1.0) > LARGEST_GENERATION:
            raise InputError(f"Generation {generation} passed 10^15 cases. Simulate fewer generations.")
        cases = int(row @ np.arange(k + 1))
        if not cases:
            break
    after_extinction = [np.zeros(0, dtype=np.int64)] * (generations - len(rows))
    return rows + after_extinction


def _draw_seen(rng: np.random.Generator, rows: list[Ints], share: Share) -> OffspringCounts | None:
    """Draw what is seen of Z, or return None if no parent is. A seen case is seen both as a child and as a parent."""
    table = np.zeros((len(rows), max(map(len, rows))), np.int64)
    seen = rng.binomial(rows[0].sum(), share.low)
    for row, seen_row in zip(rows, table, strict=True):
        seen_parents = _sample_of(rng, row, seen)
        for j in np.flatnonzero(seen_parents):
            chances = stats.binom.pmf(np.arange(j + 1), j, share.low)
            seen_row[: j + 1] += rng.multinomial(seen_parents[j], chances)
        of_missed_parents = (row - seen_parents) @ np.arange(len(row))
        seen = seen_row @ np.arange(len(seen_row)) + rng.binomial(of_missed_parents, share.low)
    if not table.any():
        return None
    return OffspringCounts.from_arguments({"Z": table, "totals": [seen], "detection": share})


def _sample_of(rng: np.random.Generator, cases: Ints, number: int) -> Ints:
    """Draw so many of the cases without replacement. Among very many, a normal law serves for the hypergeometric."""
    if not len(cases):
        return cases
    left = int(cases.sum())
    if left < _LARGEST_HYPERGEOMETRIC:
        return rng.multivariate_hypergeometric(cases, number)
    chosen = np.zeros_like(cases)
    for j, size in enumerate(cases.tolist()):
        chance = number / max(left, 1)
        variance = size * chance * (1 - chance) * (1 - size / max(left, 1))
        drawn = round(rng.normal(size * chance, np.sqrt(variance)))
        chosen[j] = np.clip(drawn, max(number - left + size, 0), min(size, number))
        number -= int(chosen[j])
        left -= size
    return chosen
