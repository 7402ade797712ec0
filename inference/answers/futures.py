"""Simulated futures of an outbreak, drawn as counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.inference.answers.survival import any_offspring, log_extinct_by
from gwbayes.models.laws.ensembles import Ensemble

CEILING = 1e100  # A path that gets here stays here. Its square is still a float.

_EXACT_CHILDREN = 1e10  # NumPy's Poisson and binomial samplers lose accuracy some way past this.
_BATCH = 4_000
_LEAST_WALKS = 2_000


@dataclass(frozen=True, eq=False)
class Outlook:
    """The offspring laws of the generations to come, one sequence for each draw.

    Attributes
    ----------
    laws
        The present laws.
    step_sd
        The sd of the shift that each makes before every generation; None if they stay as they are.
    """

    laws: Ensemble
    step_sd: Floats | None = None
    _shifts: Floats | None = None

    def take(self, draws: Any) -> "Outlook":
        """The draws at these positions."""
        return Outlook(self.laws.take(draws), None if self.step_sd is None else self.step_sd[draws])

    def walked(self, generations: int, rng: np.random.Generator) -> "Outlook":
        """With the steps drawn. A short posterior is repeated, so that the walks are many."""
        if self.step_sd is None:
            return self
        draws = np.arange(len(self.laws)).repeat(-(-_LEAST_WALKS // len(self.laws)))
        steps = self.step_sd[draws] * rng.standard_normal((generations, len(draws)))
        return replace(self.take(draws), _shifts=steps.cumsum(axis=0))

    def __iter__(self) -> Iterator[Ensemble]:
        """The laws of the present cases, of their children, and so on."""
        return repeat(self.laws) if self._shifts is None else map(self.laws.shifted, self._shifts)

    def log_extinct_by(self) -> Iterator[Floats]:
        """log P(the line of one present case is empty in generation t) for t = 0, 1, ..."""
        if self._shifts is None:
            return log_extinct_by(self.laws)
        # G_1(G_2(... G_t(0))) is built from the inside, so the generations are taken from the last.
        alive: list[Floats] = []
        for shift in self._shifts[::-1]:
            laws = self.laws.shifted(shift)
            alive = [any_offspring(laws, chance)[0] for chance in [np.ones(len(laws)), *alive]]
        with np.errstate(divide="ignore"):
            return iter(np.maximum.accumulate(np.log1p(-np.array([np.ones(len(self.laws)), *alive]))))


def spread_over(present: int | Ints, number: int) -> Ints:
    """The cases of each draw, when the draws are evenly repeated or thinned to this number."""
    cases = np.atleast_1d(present)
    return cases[np.arange(number) * len(cases) // number]


def future_generations(
    outlook: Outlook, present: int | Ints, paths: int, rng: np.random.Generator
) -> Iterator[Floats]:
    """The size of each path in generation 1, 2, ... from now. Each path keeps to one of the draws."""
    which = (np.arange(paths) * len(outlook.laws)) // paths
    sizes = spread_over(present, paths).astype(float)
    for laws in outlook:
        sizes = sizes.copy()
        going = np.flatnonzero((sizes > 0) & (sizes < CEILING))
        for start in range(0, len(going), _BATCH):
            batch = going[start : start + _BATCH]
            sizes[batch] = _children(laws.take(which[batch]), sizes[batch], rng)
        yield sizes


def thinned(sizes: Floats, shares: Any, rng: np.random.Generator) -> Floats:
    """A binomial draw of the seen cases among `sizes`. Past 10^10, their mean."""
    huge = sizes > _EXACT_CHILDREN
    return np.where(
        huge, np.round(sizes * shares), rng.binomial(np.where(huge, 0, sizes).astype(np.int64), shares)
    )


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
