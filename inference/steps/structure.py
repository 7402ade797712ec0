"""What some Dirichlet weights or Beta sticks are the law of, in a model where the likelihood is conjugate."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pymc as pm
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.models.distributions.galton_watson import check_whole_parents
from gwbayes.models.distributions.graphs import random_sources
from gwbayes.models.sums.marginal import pair_log_likelihoods


class NotConjugateError(Exception):
    """Imputing Z would not make the weights Dirichlet, or the sticks Beta, again. The message says why."""


@dataclass(frozen=True)
class Pairs:
    """In generation i, ``parents[i]`` cases of the law number ``law[i]`` had ``children[i]`` offspring between them."""

    law: Ints
    parents: Ints
    children: Ints

    @classmethod
    def none(cls) -> "Pairs":
        """Return no pairs."""
        empty = np.zeros(0, dtype=np.int64)
        return cls(empty, empty, empty)

    def joined(self, later: "Pairs") -> "Pairs":
        """Return these pairs, followed by those of `later`."""
        return Pairs(
            law=np.concatenate([self.law, later.law]),
            parents=np.concatenate([self.parents, later.parents]),
            children=np.concatenate([self.children, later.children]),
        )

    def has_counts_of(self, other: "Pairs") -> bool:
        """Return whether `other` has the same parents and children."""
        return np.array_equal(self.parents, other.parents) and np.array_equal(self.children, other.children)

    def __len__(self) -> int:
        return len(self.law)


class Latent(NamedTuple):
    """Numbers of parents or children that another step samples: their variable, and where they go among the pairs."""

    variable: TensorVariable
    places: Ints
    is_parents: bool


@dataclass(eq=False)
class Structure:
    """The conjugate likelihoods of the weights or sticks `pi`: one law, or a batch, whose rows are numbered flat.

    Attributes
    ----------
    terms
        `pi` and everything that depends on it.
    traced
        For each law, the number of traced cases with each number of offspring.
    pairs
        The generations, with zeros in the places of `latent`.
    reach
        The `SufficientStatistics.reach_factors` of unfinished and selected chains.
    stored
        For each `ImputedCounts` variable, its places among the pairs, in its own shape less the last axis.
    """

    pi: TensorVariable
    terms: list[TensorVariable]
    traced: Ints
    pairs: Pairs = field(default_factory=Pairs.none)
    reach: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    stored: dict[TensorVariable, Ints] = field(default_factory=dict)
    latent: list[Latent] = field(default_factory=list)

    @property
    def is_collapsible(self) -> bool:
        """Whether the weights can be integrated out, given Z."""
        return len(self.reach) == 0

    @property
    def latent_variables(self) -> list[TensorVariable]:
        """The variable of each of `latent`."""
        return [latent.variable for latent in self.latent]

    def pairs_given(self, values: list[NDArray]) -> Pairs:
        """Return the pairs, with a value for each of `latent`."""
        parents = self.pairs.parents.copy()
        children = self.pairs.children.copy()
        for latent, value in zip(self.latent, values, strict=True):
            if value.dtype.kind == "f":
                check_whole_parents(value.ravel())
            if latent.is_parents:
                parents[latent.places] = value
            else:
                children[latent.places] = value
        return Pairs(self.pairs.law, parents, children)

    def counts(self, Z: Ints) -> Ints:
        """Count, for each law, the parents with each number of offspring, given a row of Z for each pair."""
        counts = self.traced.copy()
        np.add.at(counts, self.pairs.law, Z)
        return counts

    def table(self, pairs: Pairs, law: int, log_alpha: Floats) -> CountTable:
        """Return the data of one law as its sampler takes them, and refuse any that this prior cannot produce."""
        parents = pairs.parents[pairs.law == law]
        children = pairs.children[pairs.law == law]
        k = len(log_alpha) - 1
        impossible = _impossible_pairs(parents, children, allowed=log_alpha > -np.inf)
        if impossible.any():
            i = int(impossible.argmax())
            raise InputError(
                f"Pair {i} has {parents[i]} parents and {children[i]} children, which {self.pi.name} cannot "
                f"produce with k={k}. {self._remedy()}"
            )
        return CountTable.of(parents, children, self.traced[law], self.reach, k)

    def _remedy(self) -> str:
        if not self.latent:
            return "Check the counts, or raise k."
        names = {source.name for variable in self.latent_variables for source in random_sources(variable)}
        return (
            f"The chain starts there. Give {' and '.join(sorted(names))} a start from which the children are "
            "possible, with initval= or the initvals of pm.sample; or raise k."
        )


def _impossible_pairs(parents: Ints, children: Ints, allowed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Find pairs that cannot occur if a case has j offspring only where ``allowed[j]``."""
    k = len(allowed) - 1
    out_of_range = (children < 0) | (parents < 0) | (children > k * parents)
    if out_of_range.any() or allowed.all():
        return out_of_range
    uniform = allowed / allowed.sum()
    return pair_log_likelihoods(uniform, parents, children) == -np.inf


def log_rest(model: pm.Model, structures: list[Structure]) -> TensorVariable:
    """Return the model's log density, less the terms of these structures."""
    collapsed = [term for structure in structures for term in structure.terms]
    others = [term for term in model.basic_RVs + model.potentials if term not in collapsed]
    return model.logp(others)
