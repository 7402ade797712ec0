"""A predictor: the shifts are ``X u``, and the coefficients u are Gaussian with a sparse precision."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.distributions.graphs import times
from gwbayes.models.processes.process import Array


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
    positive
        Whether, in a subclass, the white noise is half-normal.
    """

    positive: ClassVar[bool] = False
    design: sparse.csr_array
    root: sparse.csr_array
    sd: float = 1.0
    name: str | None = None
    relative: bool = True
    own_means: bool = False
    sd_width: float = 0.0

    @classmethod
    def of_periods(
        cls,
        periods: int,
        first: int = 0,
        *,
        walk: bool = False,
        sd: float = 1.0,
        name: str | None = None,
        relative: bool = True,
        own_means: bool = False,
    ) -> Self:
        """Return a coefficient for each period from `first` on: independent, or a random walk that starts from 0."""
        size = periods - first
        columns = np.arange(size)
        design = sparse.csr_array((np.ones(size), (first + columns, columns)), shape=(periods, size))
        root = sparse.csr_array((np.ones(size), (columns, columns)), shape=(size, size))
        if walk and size:
            root = _differences(size)
        return cls(design, _pruned(root), sd, name, relative, own_means)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.root.shape[0]

    @property
    def noises(self) -> int:
        """The number of standard normal `innovations` that a model has for the coefficients."""
        return self.size

    @property
    def feedback(self) -> list[sparse.csr_array]:
        """Matrices that are added to `root`, each times a learned rate. Their first column is the reference's log m."""
        return []

    def feedback_rates(self, learned: Mapping[str, Floats]) -> list[Floats]:
        """Return the rate that multiplies each matrix of `feedback`."""
        return []

    @property
    def learned(self) -> tuple[str, ...]:
        """The names of the numbers that this term learns."""
        return (self.name,) if self.name else ()

    def variables(self) -> dict[str, TensorVariable]:
        """Add what this term learns to the current `pm.Model`."""
        return {name: pm.HalfNormal(name, self.sd) for name in self.learned}

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        return {name: self.sd * np.abs(rng.standard_normal(draws)) for name in self.learned}

    def coefficient_graph(
        self, noise: TensorVariable, log_m: TensorVariable, learned: Mapping[str, TensorVariable]
    ) -> TensorVariable:
        """Return the coefficients that have this white noise, given the reference's log m and what is learned."""
        return self._coloured(pt, noise)

    def coefficient_draws(self, noise: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        """Return the same as `coefficient_graph`, with a row for each draw."""
        return self._coloured(np, noise)

    def white_noise(self, coefficients: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        """Invert `coefficient_draws`."""
        noise = coefficients @ self.root.T
        for rate, matrix in zip(self.feedback_rates(learned), self.feedback, strict=True):
            noise += rate[:, None] * (np.column_stack([log_m, coefficients]) @ matrix.T)
        return noise

    def shift_graph(self, coefficients: TensorVariable) -> TensorVariable:
        """Return what these coefficients add to the shift of each period."""
        return times(self.design, coefficients)

    def shift_draws(self, coefficients: Floats) -> Floats:
        """Return the same as `shift_graph`, with a row for each draw."""
        return coefficients @ self.design.T

    def named(self, coefficients: Floats) -> dict[str, Floats]:
        """Return the draws of any variable under which `shift_graph` shows the coefficients."""
        return {}

    def _coloured(self, xp: ModuleType, noise: Array) -> Array:
        """Solve ``root @ u = noise``."""
        if self.root.nnz == self.size:
            return noise / self.root.diagonal()
        is_walk = (self.root != _differences(self.size)).nnz == 0
        if is_walk:
            return xp.cumsum(noise, axis=-1)  # A long walk's inverse would not fit in memory.
        return noise @ np.linalg.inv(self.root.toarray()).T


@dataclass(frozen=True, eq=False)
class Predictor:
    """The sum of some terms, with their matrices stacked. Without any, every shift is 0."""

    periods: int
    terms: tuple[Term, ...] = ()

    @cached_property
    def design(self) -> sparse.csr_array:
        """The matrix X, with a row for each period and a column for each coefficient."""
        no_columns = sparse.csr_array((self.periods, 0))
        return _pruned(sparse.hstack([no_columns, *(term.design for term in self.terms)]))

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
        identity = sparse.csr_array(sparse.identity(len(self.term_of)))
        for i, term in enumerate(self.terms):
            rows = identity[:, self.term_of == i]
            columns = sparse.block_diag([[[1]], rows.T])
            matrices += [_pruned(rows @ matrix @ columns) for matrix in term.feedback]
        return matrices

    @property
    def learned(self) -> list[str]:
        """The names of the numbers that the terms learn."""
        return [name for term in self.terms for name in term.learned]

    def own(self, law_has_mean_prior: bool) -> NDArray[np.bool_]:
        """Return whether each coefficient is a log m with a prior of its own."""
        by_term = np.array([term.own_means and law_has_mean_prior for term in self.terms], dtype=bool)
        return by_term[self.term_of]

    def intercept(self, law_has_mean_prior: bool) -> Floats:
        """Return 1 for each period whose level starts from the reference law's, and 0 if it has an m of its own."""
        return 1.0 - self.design @ self.own(law_has_mean_prior)

    @property
    def smooth(self) -> bool:
        """Whether coefficients are tied to their neighbours."""
        return self.root.nnz > self.root.shape[0]

    @cached_property
    def pinned(self) -> bool:
        """Whether the first period has the reference law."""
        return not self.design[[0]].nnz


def _differences(size: int) -> sparse.csr_array:
    return sparse.csr_array(sparse.eye(size) - sparse.eye(size, k=-1))


def _pruned(matrix: sparse.sparray) -> sparse.csr_array:
    rows = sparse.csr_array(matrix)
    rows.eliminate_zeros()
    return rows
