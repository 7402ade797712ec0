"""Ensembles of laws that are tables of probabilities."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles.ensemble import LONGEST_TABLE, Ensemble
from gwbayes.models.laws.extinction import (
    finite_extinction,
)
from gwbayes.models.sums.marginal import pair_log_likelihoods


@dataclass(frozen=True, eq=False)
class Tabulated(Ensemble):
    """Laws on 0, ..., k."""

    pi: Floats

    @property
    def _k(self) -> int:
        return self.pi.shape[1] - 1

    @property
    def _offspring(self) -> Ints:
        return np.arange(self._k + 1)

    @property
    def mean(self) -> Floats:
        return self.pi @ self._offspring

    @property
    def supercritical(self) -> NDArray[np.bool_]:
        # m itself rounds to 1 when pi_1 has nearly all the mass.
        return self.pi @ (self._offspring - 1) > 0

    @property
    def variance(self) -> Floats:
        squares = (self._offspring - self.mean[:, None]) ** 2
        return np.einsum("dj,dj->d", self.pi, squares)

    def log_pmf(self, offspring: Ints) -> Floats:
        with np.errstate(divide="ignore"):
            log_pi = np.log(self.pi[:, np.minimum(offspring, self._k)])
        return np.where(offspring <= self._k, log_pi, -np.inf)

    def tail(self, j: int) -> Floats:
        return self.pi[:, j + 1 :].sum(axis=1)

    def table(self, k: int) -> Floats:
        missing = max(k - self.pi.shape[1], 0)
        padding = np.zeros((len(self), missing))
        return np.column_stack([self.pi[:, :k], padding, self.tail(k - 1)])

    def extent(self, mass: float, most: int = LONGEST_TABLE) -> int:
        mean_law = Tabulated(self.pi.mean(axis=0, keepdims=True))
        return min(Ensemble.extent(mean_law, mass, most), self._k)

    def pgf(self, s: Floats) -> Floats:
        return np.asarray(np.polynomial.polynomial.polyval(s, self.pi.T, tensor=False))

    def extinction(self) -> Floats:
        laws = np.array(self.pi, order="C")
        return np.array([finite_extinction(pi) for pi in laws])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        Z = rng.multinomial(parents, self.pi)
        return Z @ self._offspring

    def log_children(self, parents: Ints, children: Ints) -> Floats:
        return pair_log_likelihoods(self.pi, parents, children)

    def shifted(self, shift: Floats) -> Self:
        with np.errstate(divide="ignore"):
            tilted = np.log(self.pi) + np.outer(shift, self._offspring)
        return replace(self, pi=special.softmax(tilted, axis=1))

    @property
    def shift_unit(self) -> Floats:
        slope_of_log_m = self.variance / np.maximum(self.mean, 1e-300)
        return 1 / np.maximum(slope_of_log_m, 1)

    def shifted_variables(self) -> dict[str, Floats]:
        return {"pi": self.pi}
