"""What every question asks of an ensemble of offspring laws."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.sums.marginal import pair_log_likelihoods
from gwbayes.models.sums.reach import log_reach_each
from gwbayes.models.sums.seen import Offspring

LONGEST_TABLE = 5_000
_LARGEST_RATE = 1e15  # Only a vague prior gets here. NumPy refuses a Poisson mean not far above.


@dataclass(frozen=True, eq=False)
class Ensemble(ABC):
    """Offspring laws of one family, one for each draw."""

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The mean number of offspring, m."""

    @property
    @abstractmethod
    def variance(self) -> Floats:
        """The offspring variance."""

    @abstractmethod
    def log_pmf(self, offspring: Ints) -> Floats:
        """Return log P(X = j), with shape (draws, len(offspring))."""

    @abstractmethod
    def tail(self, j: int) -> Floats:
        """Return P(X > j)."""

    @abstractmethod
    def pgf(self, s: Floats) -> Floats:
        """Return the generating function G(s), with the draws on the last axis of `s`."""

    @abstractmethod
    def extinction(self) -> Floats:
        """Return the extinction probability q."""

    @abstractmethod
    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        """Draw the total offspring of `parents`, with the draws on its last axis."""

    def shifted(self, shift: Floats) -> Self:
        """Return each law with its rates scaled by exp(shift), or if it has none, tilted by that."""
        raise InputError(f"A law of the kind {type(self).__name__} cannot change. Leave varying out.")

    @property
    def shift_unit(self) -> Floats:
        """The shift that changes log m by about 1, or by less."""
        return np.ones(len(self))

    def shifted_variables(self) -> dict[str, Floats]:
        """Return the parameters that a shift changes, under the names that a posterior uses."""
        return {}

    @property
    def supercritical(self) -> NDArray[np.bool_]:
        """Whether m > 1."""
        return self.mean > 1

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        """Return log P(parents[i] have children[i]), with shape (draws, pairs)."""
        k = min(int(children.max(initial=0)) + 1, self.extent(1e-18))
        return pair_log_likelihoods(self.table(k), parents, children)

    def log_reach(self, index_cases: int, sizes: Ints) -> Floats:
        """Return log P(a chain from `index_cases` ever has each of `sizes`), with shape (draws, sizes)."""
        distinct, places = np.unique(sizes, return_inverse=True)
        rows = np.column_stack([np.full(len(distinct), index_cases), distinct]).astype(np.int64)
        longest = min(int(sizes.max(initial=1)), LONGEST_TABLE)
        tables = np.array(self.table(self.extent(1e-100, longest)), order="C")
        log_chances = np.array([log_reach_each(pi, rows) for pi in tables])
        return log_chances[:, places]

    def table(self, k: int) -> Floats:
        """Return the probabilities of 0, ..., k - 1, and of k or more."""
        below_k = np.exp(self.log_pmf(np.arange(k)))
        return np.column_stack([below_k, self.tail(k - 1)])

    def extent(self, mass: float, most: int = LONGEST_TABLE) -> int:
        """Return a number of offspring, at most `most`, that leaves a mean probability under `mass` above it."""
        k = 4
        while k < most and self.tail(k).mean() >= mass:
            k += 1 + k // 4
        return min(k, most)

    def each(self) -> Iterator[Offspring]:
        """Return the laws one by one, as the kernels take them."""
        with np.errstate(divide="ignore"):
            pi = self.table(self.extent(1e-18))
            log_pi = np.ascontiguousarray(np.log(pi))
        return map(Offspring, self.mean.tolist(), self.variance.tolist(), log_pi)

    def take(self, draws: NDArray | list[int] | slice) -> Self:
        """Return the laws at these positions."""
        parameters = {field.name: getattr(self, field.name)[draws] for field in fields(self)}
        return replace(self, **parameters)

    def __len__(self) -> int:
        first_parameter = getattr(self, fields(self)[0].name)
        return len(first_parameter)


def draw_poisson(rng: np.random.Generator, rates: Floats) -> Ints:
    """Draw Poisson counts, with the rates held below the largest that NumPy takes."""
    return rng.poisson(np.minimum(rates, _LARGEST_RATE))
