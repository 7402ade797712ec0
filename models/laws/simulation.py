"""Simulating a Galton-Watson process on counts."""

import numpy as np

from gwbayes.data.checks import whole
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import MOST_OFFSPRING, OffspringCounts
from gwbayes.models.laws.families import Law, as_law

Seed = int | np.random.Generator | np.random.SeedSequence | None

LARGEST_GENERATION = 10**15


def simulate(
    law: Law, generations: int = 10, ancestors: int = 1, random_seed: Seed = None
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
    rows = []
    for generation in range(1, generations + 1):
        row = rng.multinomial(size, backward / backward.sum())[::-1]
        rows.append(np.trim_zeros(row, "b").copy())
        if row @ np.arange(k + 1.0) > LARGEST_GENERATION:
            raise InputError(f"Generation {generation} passed 10^15 cases. Simulate fewer generations.")
        size = int(row @ np.arange(k + 1))
    return OffspringCounts(rows)
