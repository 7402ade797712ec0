"""The chains of typed data. Given the transmissions, each type's offspring are ordinary data."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.inference.mcmc.predictor import product
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.surrogate.families.family import Setup
from gwbayes.inference.surrogate.families.tilted import TiltedFamily
from gwbayes.inference.surrogate.families.tilted_law import possible_atoms
from gwbayes.inference.surrogate.sampler import SurrogateSampler
from gwbayes.inference.surrogate.typed.matrix_moves import move_matrix, process_at
from gwbayes.inference.surrogate.typed.tables import Process, Shape
from gwbayes.models.observation.typed import FREE, MIXING, TRANSMISSIONS, even_transmissions, free_rows
from gwbayes.models.record import Record
from gwbayes.models.varying.split import Split

_STEPS = 14  # Of a surrogate transition, at most, for each entry of the matrix.
_ACCEPTANCE = 0.4
_FORCED = (
    8  # The first tuning draws, whose transitions nothing may refuse: far in the tails the surrogate errs.
)


class TypedCasesSampler(SurrogateSampler):
    """The mixing is conjugate, and independent of the laws."""

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        assert isinstance(record.data, TypedCases)
        self._alpha = 1.0 + record.data.transmissions
        super().__init__(rng, record, set_up, effort)

    def _values(self, drawn: list[Floats]) -> dict[str, Any]:
        gammas = self._imputer.standard_gamma(self._alpha, (len(drawn[0]), *self._alpha.shape))
        return super()._values(drawn) | {MIXING: gammas / gammas.sum(axis=-1, keepdims=True)}


class TypedTotalsSampler(SurrogateSampler):
    """A sweep moves the matrix and the transmissions given the shape, and then the laws given the transmissions."""

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        data = record.data
        assert isinstance(data, TypedTotals)
        self.counts, self._free, types = np.array(data.counts, order="C"), free_rows(data), len(data.names)
        self.transmissions, self.mixing = even_transmissions(rng, data), np.full((types, types), 1 / types)
        self._steps = self._most_steps = float(_STEPS * types**2)
        self._roots = _step_roots(self.counts, 1.0, np.ones(types))
        super().__init__(rng, record, set_up, effort)
        self.table, self.block, self.default_tune, self.aims = None, 25, 200, ((4.0, 1), (7.0, 8))
        self.sweeps = self.least_sweeps = 1

    def first_split(self) -> Split:
        sums = self.transmissions.sum(axis=2).T
        return Split.of_parts(list(map(SufficientStatistics.of_generations, self.counts[:-1].T, sums)))

    @property
    def _inner_sweeps(self) -> int:
        """Those of the laws for each of the transmissions. Weights are slower to mix than a dispersion."""
        return 2 if self.setup.atoms else 1

    def _sweep_cost(self) -> float:
        return self._inner_sweeps * super()._sweep_cost() + 700 + 0.1 * self._steps * self.counts.size

    def sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            if len(self.mixing) > 1:
                self._move_matrix()
                self.replace_pairs(self.counts[:-1].T, self.transmissions.sum(axis=2).T)
            super().sweep(self._inner_sweeps)

    def process(self) -> tuple[Shape, Process]:
        """The present laws and mixing, as the kernels take them."""
        shape, _, _, vector = self.state.point
        if isinstance(family := self.setup.family, TiltedFamily):
            law = Shape(*possible_atoms(shape[: len(family.known)]), 0.0)
        else:
            law = Shape(np.zeros(0, np.int64), np.zeros(0), math.exp(-shape[0]))
        levels = product(self.model.predictor.matrix, vector)[1 : 1 + len(self.mixing)]
        return law, process_at(law, levels, self.mixing)

    def _move_matrix(self) -> None:
        _, _, sds, vector = self.state.point
        steps = self._steps * (1 if self.rng.random() < 0.7 else self.rng.random() ** 2)
        rounds = 1 if self.counts.sum() > 1_000 else 4
        plan = np.array([1 + steps, 4, rounds, self._tuning and self._tuned < _FORCED], dtype=np.int64)
        (shape, process), predictor = self.process(), self.model.predictor
        accepted = move_matrix(
            self.rng,
            shape,
            process,
            predictor,
            vector,
            sds,
            self.counts,
            self.transmissions,
            self._roots,
            plan,
        )
        if self._tuning:
            factor = math.exp(0.2 * (accepted - _ACCEPTANCE))
            self._steps = np.clip(self._steps * factor, self._most_steps / 5, self._most_steps)

    def adapt(self, laws: Floats) -> None:
        moments = self.state.moments
        self._roots = _step_roots(self.counts, moments[-1] / moments[-2], self._typical[1:])
        super().adapt(laws)

    def values(self) -> dict[str, Any]:
        table = self.transmissions
        return super().values() | {
            MIXING: self.mixing.copy(),
            TRANSMISSIONS: table.copy(),
            FREE: table * self._free[..., None],
        }

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        """One at a time, as each has transmissions of its own. Z is not kept, so nothing is counted of it."""
        return Sampler.next_draws(self, number, False)

    def parameters(self) -> Floats:
        return np.append(super().parameters(), self.mixing)


def _step_roots(counts: Any, unevenness: float, means: Floats) -> Floats:
    """For each column of the matrix, a root of its covariance in a weighted regression of its children on the parents.

    `unevenness` is the offspring variance over the mean, and `means` bound the steps that the totals leave free.
    """
    parents, children = counts[:-1].astype(float), counts[1:] + 1.0
    variances = children * (
        1 + np.clip(unevenness - 1, 0, 100) * children / children.sum(axis=1, keepdims=True)
    )
    precisions = np.einsum("ga,gb,gj->jab", parents, parents, 1 / variances)
    values, vectors = np.linalg.eigh(precisions + np.diag((len(means) / np.maximum(means, 0.05)) ** 2))
    return np.ascontiguousarray(vectors / np.sqrt(values)[:, None, :])
