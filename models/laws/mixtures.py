"""The law of a case that is picked at random from several kinds, each of which shifts one reference law."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated
from gwbayes.models.laws.extinction import mixed_poisson_extinction

_BINS = 16
_BLOCK = 200_000  # Shifts in memory at once.
_POISSON = 1e12  # A dispersion that stands for an infinite one.


@dataclass(frozen=True, eq=False)
class GammaPoissonMixture(Ensemble):
    """Mixtures of negative binomial laws of one dispersion, with a column for each component."""

    weights: Floats
    means: Floats
    dispersion: Floats

    @property
    def mean(self) -> Floats:
        return (self.weights * self.means).sum(axis=1)

    @property
    def variance(self) -> Floats:
        squares = self.means**2 / self.dispersion[:, None] + (self.means - self.mean[:, None]) ** 2
        return self.mean + (self.weights * squares).sum(axis=1)

    def log_pmf(self, offspring: Ints) -> Floats:
        size = np.minimum(self.dispersion, _POISSON)[:, None]
        odds = np.maximum(self.means / size, 1e-300)
        with np.errstate(divide="ignore"):
            none, ratios = np.log(self.weights) - size * np.log1p(odds), np.log(odds / (1 + odds))
        result = -special.betaln(size, offspring + 1) - np.log(size + offspring)
        for column, j in enumerate(offspring):
            terms = none + j * ratios
            top = terms.max(axis=1)
            result[:, column] += top + np.log(np.exp(terms - top[:, None]).sum(axis=1))
        return result

    def tail(self, j: int) -> Floats:
        return np.sum([weights * laws.tail(j) for weights, laws in self._components()], axis=0)

    def pgf(self, s: Floats) -> Floats:
        return np.sum([weights * laws.pgf(s) for weights, laws in self._components()], axis=0)

    def extinction(self) -> Floats:
        laws = np.array(self.weights, order="C"), np.array(self.means, order="C"), self.dispersion
        return np.array([mixed_poisson_extinction(*law) for law in zip(*laws, strict=True)])

    def draw_children(self, rng: np.random.Generator, parents: Ints) -> Ints:
        kinds = np.moveaxis(rng.multinomial(parents, self.weights), -1, 0)
        each = zip(kinds, self._components(), strict=True)
        return np.sum([laws.draw_children(rng, cases) for cases, (_, laws) in each], axis=0)

    def shifted(self, shift: Floats) -> Self:
        return replace(self, means=self.means * np.exp(shift)[:, None])

    def _components(self) -> list[tuple[Floats, GammaPoisson]]:
        return [
            (w, GammaPoisson(m, self.dispersion)) for w, m in zip(self.weights.T, self.means.T, strict=True)
        ]


def mixture(reference: Ensemble, shifts: Floats, weights: Floats) -> Ensemble:
    """The mixture of `reference` at each column of `shifts`. `weights` has their shape, or that of a row."""
    weights = np.broadcast_to(weights, shifts.shape)
    if shifts.shape[1] == 1:
        return reference.shifted(shifts[:, 0])
    if isinstance(reference, GammaPoisson):
        return GammaPoissonMixture(weights, reference.m[:, None] * np.exp(shifts), reference.dispersion)
    assert isinstance(reference, Tabulated)
    pi = np.zeros(reference.pi.shape)
    for weight, shift in zip(weights.T, shifts.T, strict=True):
        pi += weight[:, None] * reference.shifted(shift).pi
    return Tabulated(pi)


def quadrature(effects: Floats, rows: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The shifts ``rows @ effect`` of each draw and their weights, gathered into at most 32 nodes.

    Each of 16 equal bins is replaced by its two-point Gauss rule, which keeps its first three moments. Over a range of
    3 in the shifts, the mean of exp(shift) then errs by under a millionth.
    """
    if len(rows) <= 2 * _BINS:
        return effects @ rows.T, np.tile(weights, (len(effects), 1))
    blocks = np.array_split(effects, min(len(effects), 1 + len(effects) * len(rows) // _BLOCK))
    nodes, masses = zip(*(_gauss_rules(block @ rows.T, weights) for block in blocks), strict=True)
    return np.vstack(nodes), np.vstack(masses)


def _gauss_rules(shifts: Floats, weights: Floats) -> tuple[Floats, Floats]:
    low, width = (
        shifts.min(axis=1, keepdims=True),
        np.ptp(shifts, axis=1, keepdims=True) / (_BINS - 1e-9) + 1e-300,
    )
    places = (shifts - low) / width
    bins = places.astype(np.int64)
    within, cells = places - bins, (bins + _BINS * np.arange(len(shifts))[:, None]).ravel()
    sums, terms = [], np.broadcast_to(weights, shifts.shape)
    for _ in range(4):
        sums.append(np.bincount(cells, terms.ravel(), _BINS * len(shifts)).reshape(-1, _BINS))
        terms = terms * within
    mean, square, cube = np.array(sums[1:]) / np.maximum(sums[0], 1e-300)
    variance = np.maximum(square - mean**2, 1e-9)
    lean = (cube - 3 * mean * square + 2 * mean**3) / (2 * variance)
    reach = np.sqrt(variance + lean**2)
    nodes = [low + width * (np.arange(_BINS) + mean + lean + side * reach) for side in (-1, 1)]
    return np.hstack(nodes), np.hstack([sums[0] * (1 - side * lean / reach) / 2 for side in (-1, 1)])
