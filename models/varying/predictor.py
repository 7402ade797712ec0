"""A predictor: the shifts are ``X u``, and the coefficients u are Gaussian with a sparse precision."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.operations import Tensor


@dataclass(frozen=True, eq=False)
class Term:
    """Coefficients u that share one scale. They add ``design @ u`` to the shifts, and ``root @ u`` is white noise.

    So their precision is ``root.T @ root / sd**2``.

    Attributes
    ----------
    design
        A row for each period, and a column for each coefficient.
    root
        Square and lower triangular.
    sd, name
        The sd of the white noise. With a name it is learned under that name, and `sd` scales its half-normal prior.
    relative
        Whether the sd is in the law's unit. That is 1, but for a tilt 1 / max(1, variance / mean) of the reference law,
        so that a shift of one unit is about one of log m.
    own_means
        Whether, if the law has a prior for m, each coefficient is instead the log m of its periods, with that prior.
    sd_width
        Above 0 in a subclass whose learned sd is log-normal: the sd of its log. The median is `sd` times a unit.
    """

    design: sparse.csr_array
    root: sparse.csr_array
    sd: float = 1.0
    name: str | None = None
    relative: bool = True
    own_means: bool = False
    sd_width: float = 0.0

    @classmethod
    def of_periods(cls, periods: int, first: int = 0, walk: bool = False, **fields: Any) -> Self:
        """A coefficient for each period from `first` on: independent, or a random walk that starts from 0."""
        size = periods - first
        root = sparse.eye(size) - walk * sparse.eye(size, k=-1) if size else np.zeros((0, 0))
        design = np.ones(size), (first + np.arange(size), np.arange(size))
        return cls(sparse.csr_array(design, shape=(periods, size)), _pruned(root), **fields)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.root.shape[0]

    @property
    def feedback(self) -> list[sparse.csr_array]:
        """Matrices that are added to `root`, each times a learned rate. Their first column is the reference's log m."""
        return []

    @property
    def learned(self) -> tuple[str, ...]:
        """The names of the numbers that this term learns."""
        return (self.name,) if self.name else ()

    def variables(self) -> dict[str, Tensor]:
        """Add what this term learns to the current `pm.Model`."""
        return {name: pm.HalfNormal(name, self.sd) for name in self.learned}

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        return {name: self.sd * np.abs(rng.standard_normal(draws)) for name in self.learned}

    def coefficient_graph(self, noise: Tensor, log_m: Tensor, learned: Mapping[str, Tensor]) -> Tensor:
        """Return the coefficients that have this white noise, given the reference's log m and what is learned."""
        return self._coloured(pt, noise)

    def coefficient_draws(self, noise: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        """Return the same as `coefficient_graph`, with a row for each draw."""
        return self._coloured(np, noise)

    def white_noise(self, coefficients: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        """Invert `coefficient_draws`."""
        return coefficients @ self.root.T

    def _coloured(self, xp: Any, noise: Any) -> Any:
        if self.root.nnz == self.size:
            return noise / self.root.diagonal()
        if not (self.root != sparse.eye(self.size) - sparse.eye(self.size, k=-1)).nnz:
            return xp.cumsum(noise, axis=-1)  # A long walk's inverse would not fit in memory.
        return noise @ np.linalg.inv(self.root.toarray()).T


@dataclass(frozen=True, eq=False)
class Predictor:
    """The sum of some terms, with their matrices stacked. Without any, every shift is 0."""

    periods: int
    terms: tuple[Term, ...] = ()

    @cached_property
    def design(self) -> sparse.csr_array:
        """X."""
        return _pruned(
            sparse.hstack([sparse.csr_array((self.periods, 0)), *(term.design for term in self.terms)])
        )

    @cached_property
    def root(self) -> sparse.csr_array:
        """The roots of the terms' precisions, on one diagonal."""
        return _pruned(sparse.block_diag([np.zeros((0, 0)), *(term.root for term in self.terms)]))

    @cached_property
    def term_of(self) -> Ints:
        """The term of each coefficient."""
        return np.repeat(np.arange(len(self.terms)), [term.size for term in self.terms]).astype(np.int64)

    @property
    def feedback(self) -> list[sparse.csr_array]:
        """`Term.feedback`, with a row for each coefficient, and a column for the reference and each coefficient."""
        matrices = []
        for i, term in enumerate(self.terms):
            placed = sparse.csr_array(sparse.identity(len(self.term_of)))[:, self.term_of == i]
            matrices += [
                _pruned(placed @ one @ sparse.block_diag([[[1]], placed.T])) for one in term.feedback
            ]
        return matrices

    @property
    def learned(self) -> list[str]:
        """The names of the numbers that the terms learn."""
        return [name for term in self.terms for name in term.learned]

    def own(self, law_has_mean_prior: bool) -> np.ndarray:
        """Which coefficients are a log m with a prior of its own."""
        return np.array([term.own_means and law_has_mean_prior for term in self.terms], dtype=bool)[
            self.term_of
        ]

    def intercept(self, law_has_mean_prior: bool) -> Any:
        """1 for each period whose level starts from that of the reference law, and 0 if it has an m of its own."""
        return 1.0 - self.design @ self.own(law_has_mean_prior)

    @property
    def smooth(self) -> bool:
        """Whether coefficients are tied to their neighbours."""
        return self.root.nnz > self.root.shape[0]

    @cached_property
    def pinned(self) -> bool:
        """Whether the first period has the reference law."""
        return not self.design[[0]].nnz


def _pruned(matrix: Any) -> sparse.csr_array:
    rows = sparse.csr_array(matrix)
    rows.eliminate_zeros()
    return rows
