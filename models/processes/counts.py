"""Random counts of any size. NumPy's samplers lose accuracy some way past 10^10, so there a count is its mean."""

import numpy as np

from gwbayes.data.checks import Floats, Ints

LARGEST_EXACT = 1e10


def poisson(mean: Floats, rng: np.random.Generator) -> Floats:
    """Draw Poisson counts."""
    drawn = rng.poisson(np.minimum(mean, LARGEST_EXACT))
    return np.where(mean > LARGEST_EXACT, np.round(mean), drawn)


def thinned(sizes: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """Draw how many of each of `sizes` are kept, if each case is with the chance `shares`."""
    drawn = rng.binomial(_exact_part(sizes), shares)
    return np.where(sizes > LARGEST_EXACT, np.round(sizes * shares), drawn)


def divided(sizes: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """Divide each of `sizes` by a multinomial draw, whose parts are on a new last axis."""
    drawn = rng.multinomial(_exact_part(sizes), shares)
    column = sizes[:, None]
    return np.where(column > LARGEST_EXACT, np.round(column * shares), drawn)


def _exact_part(sizes: Floats) -> Ints:
    return np.where(sizes > LARGEST_EXACT, 0, sizes).astype(np.int64)
