"""The multitype Galton-Watson process, for many draws at once (Harris 1963, chapter 2).

A case of type i has a total of offspring from its type's law, and each child's type is drawn from row i of `mixing`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble

_STEP = 1e-6  # Of a difference quotient.
_MOST_ITERATIONS = 200
_ALIASING = 1e-8


def spectral_radius(matrices: Floats) -> Floats:
    """The largest eigenvalue of each non-negative matrix on the last two axes; 0 for an empty one."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1, initial=0.0)


@dataclass(frozen=True, eq=False)
class Multitype:
    """The laws of each type, and `mixing` with shape (draws, type, child type).

    `first` holds the chance that a new case from outside is of each type.
    """

    laws: tuple[Ensemble, ...]
    mixing: Floats
    first: Floats

    @cached_property
    def matrix(self) -> Floats:
        """The next-generation matrix: the mean number of children of each type, by column, of a case of each type."""
        return np.column_stack([laws.mean for laws in self.laws])[..., None] * self.mixing

    @cached_property
    def m(self) -> Floats:
        """Its largest eigenvalue."""
        return spectral_radius(self.matrix)

    def take(self, draws: Any) -> Self:
        """The draws at these positions."""
        return replace(self, laws=tuple(laws.take(draws) for laws in self.laws), mixing=self.mixing[draws])

    def pgf(self, s: Any) -> Any:
        """G_i(sum_j mixing[i, j] s_j), with the draws and the types on the last two axes."""
        return self._each_pgf(np.einsum("dij,...dj->...di", self.mixing, s))

    def _each_pgf(self, s: Any) -> Any:
        return np.stack([laws.pgf(s[..., i]) for i, laws in enumerate(self.laws)], axis=-1)

    def extinction(self, stopped: float = 0.0) -> Floats:
        """q for a case of each type, if each transmission is `stopped` with that chance.

        It is the least fixed point of `pgf`, to which Newton's method climbs from 0. Slopes are taken to the left,
        so by convexity no step passes it.
        """
        q, going = np.ones(self.mixing.shape[:2]), np.flatnonzero((1 - stopped) * self.m > 1)
        q[going] = 0
        for _ in range(_MOST_ITERATIONS):
            if not going.size:
                break
            some = self.take(going)
            s = stopped + (1 - stopped) * np.einsum("dij,dj->di", some.mixing, q[going])
            value, before = some._each_pgf(np.stack([s, s - _STEP]))
            slopes = ((1 - stopped) * (value - before) / _STEP)[..., None] * some.mixing
            step = np.linalg.solve(
                (1 + 1e-12) * np.eye(len(self.laws)) - slopes, (value - q[going])[..., None]
            )[..., 0]
            q[going] = np.minimum(q[going] + step.clip(0), 1)
            going = going[(step.max(axis=1) > 1e-11) & (q[going].min(axis=1) < 1)]
        return q

    def extinct_by(self) -> Iterator[Floats]:
        """For t = 0, 1, ...: the chance that the line of a case of each type is empty in generation t."""
        chances = np.zeros(self.mixing.shape[:2])
        while True:
            yield chances
            chances = np.clip(self.pgf(chances), chances, 1)

    def final_sizes(self, introductions: int, largest: int) -> Floats:
        """The chance that a chain ends at each size from 0 to `largest`, with shape (sizes, draws).

        The size's generating function solves H_i(z) = z G_i(H(z)) (Good 1960). It is iterated on a circle inside the
        unit one, and inverted by Fourier's method (Abate and Whitt 1992).
        """
        points = 2 * largest + 2
        radius = _ALIASING ** (1 / points)
        values = np.empty((points // 2 + 1, len(self.mixing)), complex)
        H = np.zeros(self.mixing.shape[:2], complex)
        for i, z in enumerate(radius * np.exp(-2j * np.pi * np.arange(len(values)) / points)):
            for _ in range(_MOST_ITERATIONS + 10 * largest):
                H, before = z * self.pgf(H), H
                if np.abs(H - before).max() < 1e-10:
                    break
            values[i] = (H @ self.first) ** introductions
        chances = (
            np.fft.irfft(values, points, axis=0)[: largest + 1] / radius ** np.arange(largest + 1)[:, None]
        )
        return chances.clip(0, 1)

    def critical_shares(self) -> Floats:
        """For each type, the share of its transmission that must be stopped to bring m to 1; 1 if no share will do.

        It is 1 - 1 / T, where T is the type reproduction number (Roberts and Heesterbeek 2003): the cases of that type
        to which one leads, directly or through other types.
        """
        shares = np.ones(self.mixing.shape[:2])
        for i in range(len(self.laws)):
            others = np.delete(np.arange(len(self.laws)), i)
            enough = spectral_radius(self.matrix[:, others][:, :, others]) < 1
            M = self.matrix[enough]
            returns = np.linalg.solve(np.eye(len(others)) - M[:, others][:, :, others], M[:, others, i, None])
            number = M[:, i, i] + (M[:, i, others] * returns[..., 0]).sum(axis=1)
            shares[enough, i] = 1 - 1 / np.maximum(number, 1)
        return shares

    def draw_transmissions(self, rng: np.random.Generator, parents: Ints) -> Ints:
        """The children of each type, by column, of the `parents` of each type, who have the shape (draws, types)."""
        totals = [laws.draw_children(rng, cases) for laws, cases in zip(self.laws, parents.T, strict=True)]
        return rng.multinomial(np.column_stack(totals), self.mixing)
