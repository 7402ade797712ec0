"""The Galton-Watson process: each generation is the sum of the offspring of the one before.

    Z_(t+1) = X_1 + ... + X_(Z_t),        with the X independent draws from the offspring law.

With types, each type of parent has its own law, and its children are divided among the types (Harris 1963, chapter 2).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import numpy as np

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.processes.counts import LARGEST_EXACT, divided
from gwbayes.models.processes.process import CEILING, Array, Process, Variables, taken

if TYPE_CHECKING:
    from gwbayes.models.distributions.model_laws import ModelLaw

AnyLaw = TypeVar("AnyLaw", "ModelLaw", Ensemble)

_BATCH = 4_000  # The paths whose laws are in memory at once.


class Brood(NamedTuple, Generic[AnyLaw]):
    """The next generation is the sum of the offspring of so many `parents`, each of whom has this `law`."""

    law: AnyLaw
    parents: Array


@dataclass(frozen=True)
class Branching(Process):
    """The step from one generation to the next. It is defined by `brood`, which every other method calls."""

    def brood(self, law: AnyLaw, cases: Array, variables: Variables) -> Brood[AnyLaw]:
        """Return who reproduces among a generation of `cases`, and by which law: here all of them, by `law`.

        In a PyMC model, `cases` has an entry for each generation. In a simulation it has one for each path, as have
        `law` and `variables`.
        """
        return Brood(law, cases)

    @property
    def plain(self) -> bool:
        return type(self).brood is Branching.brood

    def observe(
        self, law: "ModelLaw", cases: Array, children: Ints, variables: Variables, store_counts: bool | None
    ) -> None:
        """Add to the current `pm.Model` that generations of so many `cases` had these `children`."""
        brood = self.brood(law, cases, variables)
        brood.law.children(brood.parents, children, store_counts)

    def log_density(self, law: "ModelLaw", cases: Array, children: Array, variables: Variables) -> Array:
        """Return log P(`children` | `cases`) for each generation of a PyMC model in which those are hidden."""
        brood = self.brood(law, cases, variables)
        return brood.law.log_children(brood.parents, children)

    def log_likelihood(self, laws: Ensemble, cases: Ints, children: int, variables: Variables) -> Floats:
        """Return log P(`children` | `cases`) under each of `laws`. `cases` has an entry for each."""
        brood = self.brood(laws, cases, variables)
        parents = np.asarray(brood.parents, dtype=np.int64)
        logs = np.full(len(laws), 0.0 if children == 0 else -np.inf)
        for number in np.unique(parents[parents > 0]):
            chosen = parents == number
            logs[chosen] = brood.law.take(chosen).log_children(np.array([number]), np.array([children]))[:, 0]
        return logs

    def draw_children(
        self, rng: np.random.Generator, laws: Ensemble, cases: Ints | int, variables: Variables
    ) -> Ints:
        """Draw the next generation of one type under each of `laws`, as whole numbers."""
        sizes = np.broadcast_to(cases, len(laws)).astype(float)
        children = _offspring_of(rng, self.brood(laws, sizes, variables))
        return np.minimum(children, LARGEST_COUNT).astype(np.int64)

    def draw_counts(self, rng: np.random.Generator, law: Ensemble, cases: int, k: int) -> Ints:
        """Draw the step of a single law in full: the paper's Z_ij, or how many parents have 0, ..., k offspring."""
        brood = self.brood(law, np.array([cases]), {})
        # From the tail inward, so that rounding leaves its remainder to zero offspring and not to k.
        backward = brood.law.table(k)[0, ::-1]
        return rng.multinomial(brood.parents[0], backward / backward.sum())[::-1]

    def step(
        self,
        rng: np.random.Generator,
        laws: Multitype,
        cases: Floats,
        which: Ints,
        variables: Mapping[str, Floats],
    ) -> Floats:
        """Draw the next generation from `cases`, of shape (paths, types). `which` is the draw of each path."""
        children = np.zeros(cases.shape)
        for parent_type, own_laws in enumerate(laws.laws):
            offspring = cases[:, parent_type].copy()
            going = np.flatnonzero((offspring > 0) & (offspring < CEILING))
            for start in range(0, len(going), _BATCH):
                paths = going[start : start + _BATCH]
                draws = which[paths]
                brood = self.brood(own_laws.take(draws), offspring[paths], taken(variables, draws))
                offspring[paths] = _offspring_of(rng, brood)
            children += divided(offspring, laws.mixing[which, parent_type], rng)
        return np.minimum(children, CEILING)


def _offspring_of(rng: np.random.Generator, brood: Brood[Ensemble]) -> Floats:
    """Draw exactly, but from a gamma law of the right mean and variance where over 10^10 are expected."""
    laws, parents = brood
    expected = parents * laws.mean
    huge = (expected > LARGEST_EXACT) | (parents > LARGEST_COUNT)
    children = laws.draw_children(rng, np.where(huge, 0, parents).astype(np.int64)).astype(float)
    if huge.any():
        explosive = laws.take(huge)
        scale = np.maximum(explosive.variance / np.maximum(explosive.mean, 1e-300), 1e-30)
        drawn = rng.gamma(expected[huge] / scale) * scale
        children[huge] = np.minimum(np.round(drawn), CEILING)
    return children


PLAIN = Branching()
