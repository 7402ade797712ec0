"""The multitype Galton-Watson process, for many draws at once (Harris 1963, chapter 2).

A case of type i has a total of offspring from its type's law, and each child's type is drawn from row i of `mixing`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats
from gwbayes.models.laws.ensembles import Ensemble

_STEP = 1e-6  # Of a difference quotient.
_MOST_ITERATIONS = 200
_ALIASING = 1e-8


def spectral_radius(matrices: Floats) -> Floats:
    """Return the largest eigenvalue of each non-negative matrix on the last two axes, and 0 for an empty one."""
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1, initial=0.0)


@dataclass(frozen=True, eq=False)
class Multitype:
    """The laws of each type, and `mixing` with shape (draws, type, child type).

    `first` holds the chance that a new case from outside is of each type.
    """

    laws: tuple[Ensemble, ...]
    mixing: Floats
    first: Floats

    @classmethod
    def of_one_type(cls, laws: Ensemble) -> Self:
        """Return the process in which every case has these laws."""
        return cls((laws,), np.ones((len(laws), 1, 1)), np.ones(1))

    def __len__(self) -> int:
        return len(self.mixing)

    @cached_property
    def matrix(self) -> Floats:
        """The next-generation matrix: the mean number of children of each type, by column, of a case of each type."""
        return np.column_stack([laws.mean for laws in self.laws])[..., None] * self.mixing

    @cached_property
    def m(self) -> Floats:
        """The largest eigenvalue of the matrix."""
        return spectral_radius(self.matrix)

    def take(self, draws: NDArray | slice) -> Self:
        """Return the draws at these positions."""
        return replace(self, laws=tuple(laws.take(draws) for laws in self.laws), mixing=self.mixing[draws])

    def shifted(self, shift: Floats) -> Self:
        """Return the process with the laws of every type shifted alike."""
        return replace(self, laws=tuple(laws.shifted(shift) for laws in self.laws))

    def pgf(self, s: NDArray) -> NDArray:
        """Return G_i(sum_j mixing[i, j] s_j), with the draws and the types on the last two axes."""
        return self._each_pgf(np.einsum("dij,...dj->...di", self.mixing, s))

    def _each_pgf(self, s: NDArray) -> NDArray:
        return np.stack([laws.pgf(s[..., i]) for i, laws in enumerate(self.laws)], axis=-1)

    def extinction(self, stopped: float = 0.0) -> Floats:
        """Return q for a case of each type, if each transmission is `stopped` with that chance.

        It is the least fixed point of `pgf`, to which Newton's method climbs from 0. Slopes are taken to the left,
        so by convexity no step passes it.
        """
        q = np.ones(self.mixing.shape[:2])
        going = np.flatnonzero((1 - stopped) * self.m > 1)
        q[going] = 0
        for _ in range(_MOST_ITERATIONS):
            if not going.size:
                break
            step = self.take(going)._newton_step(q[going], stopped)
            q[going] = np.minimum(q[going] + step.clip(0), 1)
            going = going[(step.max(axis=1) > 1e-11) & (q[going].min(axis=1) < 1)]
        return q

    def _newton_step(self, q: Floats, stopped: float) -> Floats:
        s = stopped + (1 - stopped) * np.einsum("dij,dj->di", self.mixing, q)
        value, to_the_left = self._each_pgf(np.stack([s, s - _STEP]))
        slopes = (1 - stopped) * (value - to_the_left) / _STEP
        identity = (1 + 1e-12) * np.eye(len(self.laws))
        return np.linalg.solve(identity - slopes[..., None] * self.mixing, (value - q)[..., None])[..., 0]

    def of_new_case(self, chances: Floats) -> Floats:
        """Return a chance for a new case from outside, given that for a case of each type. A chance of 1 stays 1."""
        return 1 - (1 - chances) @ self.first

    def extinct_by(self) -> Iterator[Floats]:
        """Yield for t = 0, 1, ... the chance that the line of a case of each type is empty in generation t."""
        chances = np.zeros(self.mixing.shape[:2])
        while True:
            yield chances
            chances = np.clip(self.pgf(chances), chances, 1)

    def final_sizes(self, introductions: int, largest: int) -> Floats:
        """Return the chance that a chain ends at each size from 0 to `largest`, with shape (sizes, draws).

        The size's generating function solves H_i(z) = z G_i(H(z)) (Good 1960). It is iterated on a circle inside the
        unit one, and inverted by Fourier's method (Abate and Whitt 1992).
        """
        points = 2 * largest + 2
        radius = _ALIASING ** (1 / points)
        values = np.empty((points // 2 + 1, len(self.mixing)), complex)
        H = np.zeros(self.mixing.shape[:2], complex)
        for i, z in enumerate(radius * np.exp(-2j * np.pi * np.arange(len(values)) / points)):
            for _ in range(_MOST_ITERATIONS + 10 * largest):
                before = H
                H = z * self.pgf(H)
                if np.abs(H - before).max() < 1e-10:
                    break
            values[i] = (H @ self.first) ** introductions
        damped = np.fft.irfft(values, points, axis=0)[: largest + 1]
        chances = damped / radius ** np.arange(largest + 1)[:, None]
        return chances.clip(0, 1)

    def critical_shares(self) -> Floats:
        """Return the share of each type's transmission that must be stopped to bring m to 1, and 1 if none will do.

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
