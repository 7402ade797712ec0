"""The surrogate engine's chain: it finds a start, tunes the transitions, and hands out the draws."""

from collections.abc import Callable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from scipy import sparse, special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.problem import Problem, likelihood_cost
from gwbayes.inference.imputation.sampler import CountTable
from gwbayes.inference.mcmc.cholesky import Envelope, coloured
from gwbayes.inference.mcmc.predictor import LEARNED, CompiledPredictor, Sparse, product, stacked_matrix
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET, Sampler
from gwbayes.inference.surrogate.families.augmentation import impute_periods
from gwbayes.inference.surrogate.families.family import Setup
from gwbayes.inference.surrogate.families.tilted import TiltedFamily
from gwbayes.inference.surrogate.moves import Model, Point
from gwbayes.inference.surrogate.periods import Pairs, Periods, anchors, rough_totals
from gwbayes.inference.surrogate.thinning.layout import Thinning, shares_of
from gwbayes.inference.surrogate.thinning.likelihood import with_thinning
from gwbayes.inference.surrogate.transitions import ESTIMATE, LENGTHS, PARTICLES, Plan, State, trace
from gwbayes.inference.surrogate.whitening import approximate
from gwbayes.models.record import Record
from gwbayes.models.varying.split import Split

_STARTS = 40
_SHAPE_MOVES = 3.0  # In a sweep of a regression on cases.
_DEAREST_FILTER = 20_000.0  # In the units of `DRAW_BUDGET`.
_SHORTEST = 7.0  # Transitions that have to be shorter call for a closer surrogate.


class SurrogateSampler(Sampler):
    """Draws are made in blocks, as one may take less time than a call from Python.

    Parameters
    ----------
    set_up
        The entry of `FAMILIES` for the record's prior.
    """

    model: Model
    state: State
    default_tune = 200
    aims: tuple[tuple[float, float], ...] = (3.8, 1), (5.0, 6)

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        self.rng, self.record, sufficient = rng, record, record.data.sufficient
        self.split = split = self.first_split()
        self.predictor, seen = record.varying.predictor(len(split.periods)), rough_totals(split.periods)
        self.thinning, guesses = Thinning.of(sufficient, split, self.predictor, seen)
        self._rough = np.column_stack([guesses, seen, np.zeros(len(seen))])
        for _ in range(_STARTS):
            self.setup = set_up(rng, record.prior, sufficient, split.periods, float(guesses[0]))
            self._start()
            if np.isfinite(self.state.numbers[ESTIMATE]):
                break
        else:
            raise InputError(
                f"No law of {record.prior!r} was found that could give these counts. Raise k, or use a prior with "
                "unbounded support, such as NegativeBinomial()."
            )
        self.table = None
        self._imputer, self._later_imputer = np.random.default_rng(rng.integers(2**63)).spawn(2)
        self._shapes, self._typical = list[float](), self.state.moments[:-1].copy()
        self._counts: Any = None
        if isinstance(self.setup.family, TiltedFamily) and self.thinning is None:
            self.table = CountTable.of_statistics(
                SufficientStatistics.joined(split.periods), len(self.setup.family.known) - 1
            )
        if not (self.setup.atoms or self.thinning):  # The longest of many short runs' times errs high.
            self.default_tune, self.aims = 100, ((6.0, 4),)
        super().__init__(rng, effort, least_sweeps=1 + bool(self.table), sweep_cost=self._sweep_cost())
        self.block = int(np.clip(10 * self.affordable, 1, 250))

    @property
    def _by_case(self) -> bool:
        """Then the shape has a Gibbs move that leaves little to do, and every coefficient touches most nodes."""
        return self.record.varying.dimension == "case"

    def first_split(self) -> Split:
        """The data of each period, with which the chain starts."""
        return self.record.varying.split(self.record.data)

    def replace_pairs(self, parents: Ints, children: Ints) -> None:
        """Go on with other children for the same parents, where each period has a row of pairs and nothing else."""
        self._rough[1:, 2] = children.sum(axis=1)
        self._rough[:, 0] = anchors(self._rough[:, 1:3], self.predictor)
        if isinstance(family := self.setup.family, TiltedFamily):
            self.setup = self.setup._replace(family=family.for_pairs(parents, children))
        small, large = (
            Pairs.of_rows(parents, children, keep[0]) for keep in (self.setup.small, self.setup.large)
        )
        periods = self.model.periods._replace(children=self._rough[:, 2].copy(), small=small, large=large)
        self.model, self.state.numbers[ESTIMATE] = self.model._replace(periods=periods), np.nan

    def _plan(self) -> None:
        """Lay out the model for the present setup, and share the moves among their kinds."""
        setup, thinning, mean = self.setup, self.thinning, self.record.prior.period_mean_prior
        predictor = CompiledPredictor.of(self.predictor, mean)
        matrix = stacked_matrix(self.predictor, mean is not None)
        learned, free = np.flatnonzero(predictor.kinds == LEARNED), len(predictor.term_of)
        if thinning is None:
            shape, others = setup.moves
            moves = np.array(
                [shape, 0, 0.45 * others * len(learned), 0.4 * others, 0.15 * others * bool(free)]
            )
            if self._by_case:
                moves = np.array([_SHAPE_MOVES, 0, 0, 6.0 + 2 * free, 0])
            self.plan = Plan(
                0.85 * moves.sum(),
                setup.second_mode,
                0.65,
                moves.sum() * (0.35 if setup.second_mode else 1),
                0.0,
            )
        else:
            white = max(4.0 + 4 * free, 0.1 * setup.thinned_moves)
            moves = np.array([setup.thinned_moves, 6.0 * len(thinning.betas), 15.0 * len(learned), white, 0])
            particles = np.clip(_DEAREST_FILTER / (thinning.costs(setup.atoms)[2] + 1), 8, 2_000)
            self.plan = Plan(0.0, setup.second_mode, 0.3, moves.sum(), float(particles))
        # A long path fixes its sd within a cell of the histogram.
        matched = bool(len(learned)) * (0.3 if thinning else 0.9) / (1 + free / 50)
        self.model = Model(
            Periods.of(self.split.periods, setup.small[0], setup.large[0]),
            self._rough,
            predictor,
            Sparse.of(matrix.T),
            Envelope.of(matrix, _order(matrix[: len(self._rough)])),
            learned,
            moves.cumsum() / moves.cumsum()[-1],
            matched,
        )

    def _start(self) -> None:
        self._plan()
        rng = self.rng
        setup = self.setup
        predictor = self.model.predictor
        totals = len(self.thinning.totals) if self.thinning else 0
        shares = [
            x.low if x.known else np.clip(rng.beta(*x.beta), x.low, min(x.high, 0.99))
            for x in shares_of(self.record.data.sufficient)
        ]
        own = self.predictor.own(self.record.prior.period_mean_prior is not None)
        point = Point(
            setup.shape,
            np.array(shares, dtype=float),
            predictor.starting_sds(rng),
            setup.level * np.append(1.0, own),
        )
        if not setup.atoms:  # From a flat path, large counts would drive the dispersion to 0.
            rough = with_thinning(self._rough, self.thinning, point.shares) if self.thinning else self._rough
            law, envelope = setup.family.law(point.shape, self.model.periods, rough), self.model.envelope
            lower, shift, _ = approximate(predictor, envelope, law.quadratics, law.unit, point.sds)
            point.vector[:] = coloured(envelope, lower, -shift)
        numbers = np.array(
            [-np.inf, min(4 + totals, self.plan.most_particles), *[10 * self.plan.longest] * 2]
        )
        self.state = State(point, np.zeros(2 * totals, np.int64), np.zeros(len(self._rough) + 1), numbers)
        # Far in the tails the surrogate errs so much that every way out would be refused. So nothing may refuse these.
        for _ in range(4):
            numbers[ESTIMATE] = -np.inf
            self._trace(1, 0.0, 1)
        numbers[LENGTHS:] = self.plan.longest / 2
        self._trace(10, 0.3, 1)

    def start_from(self, given: Mapping[str, Floats]) -> None:
        if self.thinning or self.predictor.terms or self.setup.start_from is None:
            kind = "missed cases" if self.thinning else "a changing law"
            raise InputError(f"The sampler of {kind} chooses its own start. Leave initvals out.")
        point = self.state.point
        point.vector[0], self.state.numbers[ESTIMATE] = self.setup.start_from(point.shape, given), np.nan
        self._current = [np.array([x], dtype=float) for x in (*point, self.state.moments, self.state.hidden)]

    def _sweep_cost(self) -> float:
        """In the units of `DRAW_BUDGET`."""
        periods, atoms, numbers = self.model.periods, self.setup.atoms, self.state.numbers
        small, large = (
            likelihood_cost(Problem.of(pairs.parents, pairs.children, reach), atoms)
            for pairs, reach in ((periods.small, periods.reach), (periods.large, None))
        )
        if not atoms:
            small = 0.03 * len(periods.small.parents) + 0.1 * np.diff(periods.ending_cuts)[::2].sum()
        move, test = 1.5 + (0.1 + 0.03 * atoms) * (len(self._rough) + 4) + small, large
        if self.thinning is None:
            return self.plan.moves * move + 4 * test
        surrogate, sums, particle = self.thinning.costs(atoms)
        return numbers[LENGTHS:].mean() * (move + surrogate) + test + sums + numbers[PARTICLES] * particle

    def _trace(self, sweeps: int, learning: float, draws: int) -> list[Floats]:
        """The shapes, shares, sds, vectors, moments and hidden sizes of so many more draws."""
        ends = [0, *accumulate(map(len, (*self.state.point, self.state.moments, self.state.hidden)))]
        rows = np.empty((draws, ends[-1]))
        trace(
            self.rng,
            self.setup.family,
            self.model,
            self.thinning,
            self.plan,
            self.state,
            sweeps,
            learning,
            rows,
        )
        return [rows[:, start:stop] for start, stop in pairwise(ends)]

    def sweep(self, sweeps: int) -> None:
        self._current = self._trace(sweeps, self._tuning * 1.5 / (self._tuned + 20) ** 0.6, 1)
        self._counts = None
        self._typical += (self.state.moments[:-1] - self._typical) * 0.05 * self._tuning
        self._shapes += [self.state.point.shape[0]] * self._tuning

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._imputer = self._later_imputer  # PyMC's loop also asks for Z while tuning.

    def adapt(self, laws: Floats) -> None:
        setup = self.setup
        if hasattr(setup.family, "tuned"):
            self.setup = setup._replace(
                family=setup.family.tuned(np.array(self._shapes[len(self._shapes) // 4 :]))
            )
        if self.thinning is None and setup.large[1:] and self.state.numbers[LENGTHS] < _SHORTEST:
            self.setup = setup._replace(small=setup.small[1:], large=setup.large[1:])
            self._plan()
            self.state.numbers[ESTIMATE], self.state.numbers[LENGTHS:] = np.nan, self.plan.longest
        if self._by_case:  # A case's own offspring are a poor guess at its m.
            self._rough[:, 0] = self._typical
        self.affordable = DRAW_BUDGET / self._sweep_cost()

    def _values(self, drawn: list[Floats]) -> dict[str, Any]:
        shapes, shares, sds, vectors, _, hidden = drawn
        values = self.setup.values(shapes, vectors[:, 0])
        values |= dict(zip(self.record.data.sufficient.shares.values(), shares.T, strict=False))
        values |= self.thinning.values(hidden) if self.thinning else {}
        return values | {"coefficients": vectors[:, 1:], "sds": sds}

    def _impute(self, drawn: list[Floats]) -> Any:
        """The doubtful rows of Z for each draw, from a generator of their own, so that asking changes no chain."""
        family, (shapes, _, _, vectors, *_) = self.setup.family, drawn
        rows = np.zeros((len(shapes), len(family.doubtful.parents), len(family.known)), dtype=np.int64)
        for shape, vector, Z in zip(shapes, vectors, rows, strict=True):
            levels = product(self.model.predictor.matrix, vector)
            impute_periods(self._imputer, shape[: len(family.known)], levels, family.doubtful, Z)
        return rows

    def next_draws(self, number: int, with_counts: bool) -> tuple[dict[str, Any], dict[str, Any]]:
        drawn = self._trace(self.sweeps, 0.0, number)
        values, statistics = self._values(drawn), {"sweeps": np.full(number, self.sweeps)}
        if self.table is not None:
            rows = self._impute(drawn)
            statistics["n_distinct"] = np.count_nonzero(self.table.known + rows.sum(axis=1), axis=1)
            values |= {"Z": self.table.filled(rows)[:, self.split.rows]} if with_counts else {}
        elif self.setup.atoms and self.thinning is None:
            statistics["n_distinct"] = np.zeros(number, dtype=np.int64)
        return values, statistics

    def values(self) -> dict[str, Any]:
        return {name: x[0] for name, x in self._values(self._current).items()}

    def _current_rows(self) -> Any:
        if self._counts is None:
            self._counts = self._impute(self._current)[0]
        return self._counts

    @property
    def Z(self) -> Any:
        return self.table and self.table.filled(self._current_rows())[self.split.rows]

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self.table.known + self._current_rows().sum(axis=0))) if self.table else 0

    @property
    def log_alpha(self) -> Floats:
        """Of Dirichlet weights, the present parameters of their prior."""
        size = len(self.setup.family.known)
        return self.state.point.shape[size : 2 * size]

    def law(self) -> Floats:
        """Of Dirichlet weights, the last period's probabilities. Other laws are judged by their `parameters`."""
        if not isinstance(family := self.setup.family, TiltedFamily):
            return np.ones(1)
        level = product(self.model.predictor.matrix, self.state.point.vector)[len(self._rough) - 1]
        return special.softmax(
            self.state.point.shape[: len(family.known)] + level * np.arange(len(family.known))
        )

    def parameters(self) -> Floats:
        (shape, shares, sds, _), hidden, moments, _ = self.state
        size = 2 * len(family.known) if isinstance(family := self.setup.family, TiltedFamily) else 0
        scalars = shape[size:-3] if size else shape[: len(shape) == 1]
        sizes = hidden[: len(hidden) // 2 : max(len(hidden) // 2 - 1, 1)]
        return np.concatenate([scalars, shares, sds, moments[:: 1 + len(moments) // 8], moments[-2:], sizes])


def _order(design: sparse.csr_array) -> Any:
    """The entries of the vector by the last node that uses each, which keeps the fill small. The reference is last."""
    entries, last = sparse.coo_array(design), np.zeros(design.shape[1])
    np.maximum.at(last, entries.col, entries.row)
    last[0] = np.inf
    return np.lexsort([np.bincount(entries.col, minlength=len(last)), last])
