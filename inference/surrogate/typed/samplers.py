"""The chains of typed data. Given the transmissions, each type's offspring are ordinary data."""

import math
from collections.abc import Callable

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.surrogate.families.family import Setup
from gwbayes.inference.surrogate.families.gamma_poisson import LOG_DISPERSION
from gwbayes.inference.surrogate.families.tilting import Support, support_of
from gwbayes.inference.surrogate.sampler import SurrogateSampler
from gwbayes.inference.surrogate.state import MEAN, VARIANCE, Draws
from gwbayes.inference.surrogate.typed.laws import SharedShape, TypeLaws, laws_at
from gwbayes.inference.surrogate.typed.matrix_moves import (
    MatrixState,
    MatrixTarget,
    MatrixTuning,
    move_matrix,
)
from gwbayes.models.observation.typed import FREE, TRANSMISSIONS, even_transmissions, free_rows
from gwbayes.models.processes.typed import MIXING
from gwbayes.models.record import Record
from gwbayes.models.split import Split

_STEPS = 14  # Of a surrogate transition, at most, for each entry of the matrix.
_ACCEPTANCE = 0.4
_PARTICLES = 4
# Far in the tails the surrogate errs. So nothing may refuse the transitions of the first tuning draws.
_FORCED_DRAWS = 8


class TypedCasesSampler(SurrogateSampler):
    """The chain of traced cases with types. Their mixing is conjugate, and independent of the laws."""

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        assert isinstance(record.data, TypedCases)
        self._mixing_alpha = 1.0 + record.data.transmissions
        super().__init__(rng, record, set_up, effort)

    def _values(self, drawn: Draws) -> dict[str, np.ndarray]:
        gammas = self._imputer.standard_gamma(
            self._mixing_alpha, (len(drawn.shapes), *self._mixing_alpha.shape)
        )
        values = super()._values(drawn)
        values[MIXING] = gammas / gammas.sum(axis=-1, keepdims=True)
        return values


class TypedTotalsSampler(SurrogateSampler):
    """The chain of totals by type.

    A sweep moves the matrix and the transmissions given the shape, and then the laws given the transmissions.
    """

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        data = record.data
        assert isinstance(data, TypedTotals)
        types = len(data.names)
        self.counts = np.array(data.counts, order="C")
        self.transmissions = even_transmissions(rng, data)
        self.mixing = np.full((types, types), 1 / types)
        self._free = free_rows(data)
        self._most_steps = float(_STEPS * types**2)
        self._steps = self._most_steps
        self._roots = _step_roots(self.counts, 1.0, np.ones(types))
        super().__init__(rng, record, set_up, effort)
        self.table = None
        self.block = 25
        self.default_tune = 200
        self.aims = ((4.0, 1), (7.0, 8))
        self.least_sweeps = 1
        self.sweeps = 1

    def _pairs(self) -> tuple[Ints, Ints]:
        """Return the parents and their children, each by the parents' type and generation."""
        return self.counts[:-1].T, self.transmissions.sum(axis=2).T

    def first_split(self) -> Split:
        parents, children = self._pairs()
        return Split.of_parts(list(map(SufficientStatistics.of_generations, parents, children)))

    @property
    def _inner_sweeps(self) -> int:
        """The sweeps of the laws after each move of the matrix. Weights are slower to mix than a dispersion."""
        return 2 if self.setup.atoms else 1

    def _sweep_cost(self) -> float:
        return self._inner_sweeps * super()._sweep_cost() + 700 + 0.1 * self._steps * self.counts.size

    def sweep(self, sweeps: int) -> None:
        for _ in range(sweeps):
            if len(self.mixing) > 1:
                self._move_matrix()
                self.replace_pairs(*self._pairs())
            super().sweep(self._inner_sweeps)

    def type_laws(self) -> tuple[SharedShape, TypeLaws]:
        """Return the present shape and laws, as the kernels take them."""
        point = self.state.point
        if self.tilted is None:
            no_atoms = Support(np.zeros(0, np.int64), np.zeros(0))
            shape = SharedShape(no_atoms, cv2=math.exp(-point.shape[LOG_DISPERSION]))
        else:
            shape = SharedShape(support_of(self.tilted.weights(point.shape).log_pi), cv2=0.0)
        return shape, laws_at(shape, self.node_levels(point.vector)[1:], self.mixing)

    def _move_matrix(self) -> None:
        point = self.state.point
        shape, laws = self.type_laws()
        target = MatrixTarget(shape, self.target.predictor, point.sds, self.counts)
        state = MatrixState(laws, point.vector, self.transmissions)
        state, accepted = move_matrix(self.rng, target, self._draw_matrix_tuning(), state)
        point.vector[:] = state.vector
        self.mixing = state.laws.mixing
        self.transmissions = state.transmissions
        if self._tuning:
            factor = math.exp(0.2 * (accepted - _ACCEPTANCE))
            self._steps = np.clip(self._steps * factor, self._most_steps / 5, self._most_steps)

    def _draw_matrix_tuning(self) -> MatrixTuning:
        """Return the settings of the next move of the matrix. Some walks are short, for where the surrogate is poor."""
        steps = self._steps
        if self.rng.random() >= 0.7:
            steps *= self.rng.random() ** 2
        return MatrixTuning(
            roots=self._roots,
            steps=int(1 + steps),
            particles=_PARTICLES,
            rounds=1 if self.counts.sum() > 1_000 else 4,
            forced=self._tuning and self._tuned < _FORCED_DRAWS,
        )

    def adapt(self, laws: Floats) -> None:
        last_node = self.state.nodes[-1]
        unevenness = last_node[VARIANCE] / last_node[MEAN]
        self._roots = _step_roots(self.counts, unevenness, self._typical_m[1:])
        super().adapt(laws)

    def values(self) -> dict[str, np.ndarray]:
        values = super().values()
        values[MIXING] = self.mixing.copy()
        values[TRANSMISSIONS] = self.transmissions.copy()
        values[FREE] = self.transmissions * self._free[..., None]
        return values

    def next_draws(
        self, number: int, with_counts: bool
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        """Draw one at a time, as each draw has transmissions of its own. Z is not kept, so nothing is counted of it."""
        return Sampler.next_draws(self, number, False)

    def parameters(self) -> Floats:
        return np.append(super().parameters(), self.mixing)


def _step_roots(counts: Ints, unevenness: float, means: Floats) -> Floats:
    """Return a root of the covariance of each column of the matrix, in a weighted regression of children on parents.

    `unevenness` is the offspring variance over the mean, and `means` bound the steps that the totals leave free.
    """
    parents = counts[:-1].astype(float)
    children = counts[1:] + 1.0
    excess = np.clip(unevenness - 1, 0, 100)
    variances = children * (1 + excess * children / children.sum(axis=1, keepdims=True))
    precisions = np.einsum("ga,gb,gj->jab", parents, parents, 1 / variances)
    least_precision = np.diag((len(means) / np.maximum(means, 0.05)) ** 2)
    eigenvalues, eigenvectors = np.linalg.eigh(precisions + least_precision)
    return np.ascontiguousarray(eigenvectors / np.sqrt(eigenvalues)[:, None, :])
