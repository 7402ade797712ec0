"""Simulated futures of an outbreak, drawn as counts."""

from collections.abc import Iterator

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats
from gwbayes.models.laws.ensembles import Ensemble

CEILING = 1e100  # A path that gets here stays here. Its square is still a float.

_EXACT_CHILDREN = 1e10  # NumPy's Poisson and binomial samplers lose accuracy some way past this.
_BATCH = 4_000


def future_generations(
    laws: Ensemble, present: int, paths: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """The size of each path in generation 1, 2, ... from now. Each path keeps one of the laws."""
    which = (np.arange(paths) * len(laws)) // paths
    sizes = np.full(paths, float(present))
    while True:
        sizes = sizes.copy()
        going = np.flatnonzero((sizes > 0) & (sizes < CEILING))
        for start in range(0, len(going), _BATCH):
            batch = going[start : start + _BATCH]
            sizes[batch] = _children(laws.take(which[batch]), sizes[batch], rng)
        yield sizes


def _children(laws: Ensemble, parents: Floats, rng: np.random.Generator) -> Floats:
    """Exact draws, but from a gamma law of the right mean and variance where over 10^10 are expected."""
    expected = parents * laws.mean
    huge = (expected > _EXACT_CHILDREN) | (parents > LARGEST_COUNT)
    children = laws.draw_children(rng, np.where(huge, 0, parents).astype(np.int64)).astype(float)
    if huge.any():
        explosive = laws.take(huge)
        scale = np.maximum(explosive.variance / np.maximum(explosive.mean, 1e-300), 1e-30)
        children[huge] = np.minimum(np.round(rng.gamma(expected[huge] / scale) * scale), CEILING)
    return children
