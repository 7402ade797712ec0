"""Simulated futures of an outbreak, drawn as counts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import repeat
from typing import Any

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.inference.questions.survival import any_offspring, log_extinct_by
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.multitype import Multitype

CEILING = 1e100  # A path that gets here stays here. Its square is still a float.
MOST_STEPS = 100  # Of a law that goes on changing.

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
    known
        What covariates add to the present shift, with a row for each generation to come; None if nothing.
    """

    laws: Ensemble
    step_sd: Floats | None = None
    known: Floats | None = None
    _shifts: Floats | None = None

    @property
    def changes(self) -> bool:
        """Whether the laws to come may differ from the present ones."""
        return not (self.step_sd is None and (self.known is None or not self.known.any()))

    def take(self, draws: Any) -> "Outlook":
        """The draws at these positions."""
        sd, known = (None if x is None else x[..., draws] for x in (self.step_sd, self.known))
        return Outlook(self.laws.take(draws), sd, known)

    def walked(self, generations: int, rng: np.random.Generator) -> "Outlook":
        """With the steps drawn. A short posterior is repeated, so that the walks are many."""
        if not self.changes:
            return self
        if self.step_sd is None:
            return replace(self, _shifts=self.known)
        draws = np.arange(len(self.laws)).repeat(-(-_LEAST_WALKS // len(self.laws)))
        shifts = (self.step_sd[draws] * rng.standard_normal((generations, len(draws)))).cumsum(axis=0)
        return replace(
            self.take(draws), _shifts=shifts + (0 if self.known is None else self.known[:generations, draws])
        )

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
        yield (sizes := next_generation(laws, which, sizes, rng))


def next_generation(laws: Ensemble, which: Ints, parents: Floats, rng: np.random.Generator) -> Floats:
    """The children of the `parents` on each path, whose law is that of the draw `which`."""
    sizes, going = parents.copy(), np.flatnonzero((parents > 0) & (parents < CEILING))
    for start in range(0, len(going), _BATCH):
        batch = going[start : start + _BATCH]
        sizes[batch] = _children(laws.take(which[batch]), sizes[batch], rng)
    return sizes


def next_of_each_type(process: Multitype, which: Ints, parents: Floats, rng: np.random.Generator) -> Floats:
    """The same with types, which are on the last axis."""
    children = np.zeros(parents.shape)
    for i, laws in enumerate(process.laws):
        children += divided(next_generation(laws, which, parents[:, i], rng), process.mixing[which, i], rng)
    return np.minimum(children, CEILING)


def divided(sizes: Floats, shares: Floats, rng: np.random.Generator) -> Floats:
    """A multinomial draw for each of `sizes`, along a new last axis. Past 10^10, its mean."""
    huge = sizes > _EXACT_CHILDREN
    drawn = rng.multinomial(np.where(huge, 0, sizes).astype(np.int64), shares)
    return np.where(huge[:, None], np.round(sizes[:, None] * shares), drawn)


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
