"""Simulating a Galton-Watson process on counts."""

from typing import Any

import numpy as np
from scipy import stats

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts
from gwbayes.models.laws.families import Law, as_law

Seed = int | np.random.Generator | np.random.SeedSequence | None

LARGEST_GENERATION = 10**15


def simulate(
    law: Law, generations: int = 10, ancestors: int = 1, random_seed: Seed = None, *, detection: Any = 1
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
    generations, size = whole("generations", generations, 1), whole("ancestors", ancestors, 1)
    rng = np.random.default_rng(random_seed)
    k = ensemble.extent(1e-30, MOST_OFFSPRING)
    if ensemble.tail(k)[0] > 1e-15:
        raise InputError(f"{law!r} gives one case over {MOST_OFFSPRING:,} offspring too often to simulate.")
    # From the tail inward, so that rounding leaves its remainder to zero offspring and not to k.
    backward = ensemble.table(k)[0, ::-1]
    if not (share := Share.of(detection)).known:
        raise InputError(f"A simulation needs one share of cases seen, but detection is {detection!r}.")
    while True:
        rows = _rows(rng, backward, generations, size)
        if share.whole:
            return OffspringCounts(rows)
        if seen := _seen(rng, rows, share):
            return seen


def _rows(rng: np.random.Generator, backward: Floats, generations: int, size: int) -> list[Ints]:
    k, rows = len(backward) - 1, []
    for generation in range(1, generations + 1):
        row = rng.multinomial(size, backward / backward.sum())[::-1]
        rows.append(np.trim_zeros(row, "b").copy())
        if row @ np.arange(k + 1.0) > LARGEST_GENERATION:
            raise InputError(f"Generation {generation} passed 10^15 cases. Simulate fewer generations.")
        size = int(row @ np.arange(k + 1))
    return rows


def _seen(rng: np.random.Generator, rows: list[Ints], share: Share) -> OffspringCounts | None:
    """A seen case is a seen child of its parent, and a seen parent of its own children."""
    seen, table = rng.binomial(rows[0].sum(), share.low), np.zeros((len(rows), max(map(len, rows))), np.int64)
    for row, shown in zip(rows, table, strict=True):
        parents, offspring = _chosen(rng, row, seen), np.arange(len(row))
        for j in np.flatnonzero(parents):
            shown[: j + 1] += rng.multinomial(parents[j], stats.binom.pmf(np.arange(j + 1), j, share.low))
        seen = shown @ np.arange(len(shown)) + rng.binomial((row - parents) @ offspring, share.low)
    if not table.any():
        return None
    return OffspringCounts.from_arguments({"Z": table, "totals": [seen], "detection": share})


def _chosen(rng: np.random.Generator, cases: Ints, number: int) -> Ints:
    """A random sample of the cases. NumPy's hypergeometric ends at 10^9, where a normal is as good."""
    if cases.sum() < 10**9:
        return rng.multivariate_hypergeometric(cases, number) if len(cases) else cases
    chosen, left = np.zeros_like(cases), int(cases.sum())
    for j, size in enumerate(cases.tolist()):
        part = number / max(left, 1)
        drawn = rng.normal(size * part, np.sqrt(size * part * (1 - part) * (1 - size / max(left, 1))))
        chosen[j] = np.clip(round(drawn), max(number - left + size, 0), min(size, number))
        number, left = number - int(chosen[j]), left - size
    return chosen
