"""The surrogate engine's chain: it finds a start, tunes the transitions, and hands out the draws."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.problem import Problem, likelihood_cost
from gwbayes.inference.mcmc.cholesky import coloured
from gwbayes.inference.mcmc.predictor import POSITIVE, predictor_of, product
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET, Sampler
from gwbayes.inference.surrogate.families.augmentation import impute_periods
from gwbayes.inference.surrogate.families.family import Setup
from gwbayes.inference.surrogate.families.gamma_poisson import GammaPoissonFamily
from gwbayes.inference.surrogate.families.tilted import TiltedFamily
from gwbayes.inference.surrogate.periods import Guesses, Pairs, Periods, guess_m
from gwbayes.inference.surrogate.state import MEAN, NODE_COLUMNS, VARIANCE, Draws, Point, State, TrueSizes
from gwbayes.inference.surrogate.target import Target
from gwbayes.inference.surrogate.thinning.kernel_data import Thinning, shares_of
from gwbayes.inference.surrogate.thinning.likelihood import thinned_guesses
from gwbayes.inference.surrogate.thinning.open_totals import IMPORT_RATE_PLACE, OpenRows
from gwbayes.inference.surrogate.transitions import draw_unknown_imports, run
from gwbayes.inference.surrogate.tuning import MODES, Plan, Tuning, plan_for_seen, plan_for_thinned
from gwbayes.inference.surrogate.whitening import approximate
from gwbayes.models.axes import CASE
from gwbayes.models.observation.unknown_imports import UnknownImports
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.record import Record
from gwbayes.models.split import Split

_STARTS = 40  # The random starts that are tried before the data count as impossible.
_FORCED_SWEEPS = 4
_NEAR_ZERO = 0.01  # The start of a coefficient that has to be positive, as a share of its sd.
_SHORTEST = 7.0  # Transitions that have to be shorter call for a closer surrogate.


class SurrogateSampler(Sampler):
    """One chain of the surrogate engine. It draws in blocks, as a draw may take less time than a call from Python.

    Parameters
    ----------
    set_up
        The entry of `FAMILIES` for the record's prior.

    Attributes
    ----------
    table
        The layout of Z, if the law is Dirichlet weights and every case was seen.
    """

    setup: Setup
    target: Target
    settings: Tuning
    state: State
    _latest: Draws

    default_tune = 200
    aims: tuple[tuple[float, float], ...] = (3.8, 1), (5.0, 6)

    def __init__(
        self, rng: np.random.Generator, record: Record, set_up: Callable[..., Setup], effort: float
    ) -> None:
        self.rng = rng
        self.record = record
        self.split = self.first_split()
        self.predictor = predictor_of(record, len(self.split.periods))
        seen = Guesses.of(self.split.periods, self.predictor)
        sufficient = record.data.sufficient
        self._open_rows = OpenRows.of(sufficient, self.split, isinstance(record.prior, ParametricPrior))
        self._unknown_imports = UnknownImports(sufficient)
        self.thinning, guesses = Thinning.of(sufficient, self.split, self.predictor, seen, self._open_rows)
        self._find_start(set_up, guesses)

        self._imputer, self._later_imputer = np.random.default_rng(rng.integers(2**63)).spawn(2)
        self._tuning_shapes: list[Floats] = []
        self._tuning_shares: list[Floats] = []
        self._typical_m = self.state.nodes[:, MEAN].copy()
        self._latest_counts: Ints | None = None
        self.table: CountTable | None = None
        if self.tilted is not None and self.thinning is None:
            joined = SufficientStatistics.joined(self.split.periods)
            self.table = CountTable.of_statistics(joined, len(self.tilted.known) - 1)

        if not self.setup.atoms and self.thinning is None:  # The longest of many short runs' times errs high.
            self.default_tune = 100
            self.aims = ((6.0, 4),)
        least_sweeps = 1 if self.table is None else 2
        super().__init__(rng, effort, least_sweeps=least_sweeps, sweep_cost=self._sweep_cost())
        self.block = int(np.clip(10 * self.affordable, 1, 250))

    @property
    def tilted(self) -> TiltedFamily | None:
        """The family, if its shape is Dirichlet weights."""
        family = self.target.family
        return family if isinstance(family, TiltedFamily) else None

    @property
    def _by_case(self) -> bool:
        """Whether the model is a regression on the covariates of each case."""
        return CASE in self.record.varying.axes

    def first_split(self) -> Split:
        """Return the data of each period, with which the chain starts."""
        return self.record.layout.split

    def node_levels(self, vector: Floats) -> Floats:
        """Return the level of each node, given the predictor's vector."""
        return product(self.target.predictor.matrix, vector)[: 1 + len(self.split.periods)]

    # The start

    def _find_start(self, set_up: Callable[..., Setup], guesses: Guesses) -> None:
        """Try random starts, until one leads to a law that could have given the data."""
        prior = self.record.prior
        reference_m = float(guesses.m[0])
        for _ in range(_STARTS):
            self.setup = set_up(self.rng, prior, self.record.data.sufficient, self.split.periods, reference_m)
            periods = Periods.of(self.split.periods, self.setup.choices[0])
            self.target = Target.of(
                self.setup.family, periods, guesses, self.predictor, prior.period_mean_prior
            )
            self._warm_up(self._starting_point())
            if np.isfinite(self.state.log_likelihood):
                return
        raise InputError(
            f"No law of {prior!r} was found that could give these counts. Raise k, or use a prior with "
            "unbounded support, such as NegativeBinomial()."
        )

    def _starting_point(self) -> Point:
        shares = [_starting_share(self.rng, share) for share in shares_of(self.record.data.sufficient)]
        if self._unknown_imports.applies:
            shares.append(self._open_rows.cautious_rate * self.rng.uniform(0.2, 2))
        sds = self.target.predictor.starting_sds(self.rng)
        own_levels = self.predictor.own(self.record.prior.period_mean_prior is not None)
        flat_path = self.setup.level * np.append(1.0, own_levels)
        point = Point(self.setup.shape, np.array(shares, dtype=float), sds, flat_path)
        if not self.setup.atoms:  # From a flat path, large counts would drive the dispersion to 0.
            point = point._replace(vector=self._approximate_mode(point))
        terms = self.predictor.term_of
        coefficients = point.vector[1:]
        must_rise = (self.target.predictor.kinds[terms] == POSITIVE) & (coefficients <= 0)
        if must_rise.any():
            point = point._replace(vector=flat_path)
            flat_path[1:][must_rise] = _NEAR_ZERO * sds[terms[must_rise]]
        return point

    def _approximate_mode(self, point: Point) -> Floats:
        """Return the predictor's vector that is about the likeliest, given the rest of `point`."""
        target = self.target
        guesses = target.guesses
        if self.thinning is not None:
            guesses = thinned_guesses(guesses, self.thinning, point.shares)
        law = target.family.law(point.shape, target.periods, guesses)
        gaussian = approximate(target.predictor, target.envelope, law.quadratics, law.unit, point.sds)
        return coloured(target.envelope, gaussian.lower, -gaussian.shift)

    def _plan(self) -> Plan:
        if self.thinning is None:
            return plan_for_seen(self.setup, self.target, self._by_case)
        return plan_for_thinned(self.setup, self.target, self.thinning)

    def _warm_up(self, point: Point) -> None:
        """Start the chain at `point`, and bring it out of the tails."""
        plan = self._plan()
        totals = 0 if self.thinning is None else len(self.thinning.totals)
        true_sizes = TrueSizes(np.zeros(totals, np.int64), np.zeros(totals, np.int64))
        nodes = np.zeros((1 + len(self.split.periods), NODE_COLUMNS))
        self.state = State(point, true_sizes, nodes, -np.inf)
        particles = min(4.0 + totals, plan.most_particles)
        self.settings = Tuning(plan, np.full(MODES, 10 * plan.longest), particles)

        # Far in the tails the surrogate errs so much that every way out would be refused. So nothing may refuse these.
        for _ in range(_FORCED_SWEEPS):
            self.state = self.state._replace(log_likelihood=-np.inf)
            self._run(draws=1, sweeps=1)
        self.settings.lengths.fill(plan.longest / 2)
        self._run(draws=1, sweeps=10, learning=0.3)

    def start_from(self, given: Mapping[str, Floats]) -> None:
        if self.thinning or self.predictor.terms or self.setup.start_from is None:
            kind = "missed cases or unknown imports" if self.thinning else "a changing law"
            raise InputError(f"The sampler of {kind} chooses its own start. Leave initvals out.")
        point = self.state.point
        point.vector[0] = self.setup.start_from(point.shape, given)
        self._forget_likelihood()
        self._latest = Draws.of(self.state, 1)

    # Sweeps, and their tuning

    def _run(self, draws: int, sweeps: int, learning: float = 0.0) -> Draws:
        """Return so many more draws, from one call of the kernel."""
        drawn = Draws.of(self.state, draws)
        settings = self.settings._replace(learning=learning)
        self.state, self.settings = run(
            self.rng, self.target, self.thinning, settings, self.state, sweeps, drawn
        )
        return drawn

    def _forget_likelihood(self) -> None:
        self.state = self.state._replace(log_likelihood=np.nan)

    def sweep(self, sweeps: int) -> None:
        learning = 1.5 / (self._tuned + 20) ** 0.6 if self._tuning else 0.0
        self._latest = self._run(draws=1, sweeps=sweeps, learning=learning)
        self._latest_counts = None
        if self._tuning:
            self._typical_m += (self.state.nodes[:, MEAN] - self._typical_m) * 0.05
            self._tuning_shapes.append(self._latest.shapes[0])
            self._tuning_shares.append(self._latest.shares[0])

    def replace_pairs(self, parents: Ints, children: Ints) -> None:
        """Go on with other children for the same parents, where each period has a row of pairs and nothing else."""
        target = self.target
        totals = np.append(0.0, children.sum(axis=1))
        m = guess_m(target.guesses.parents, totals, self.predictor)
        choice = self.setup.choices[0]
        periods = target.periods._replace(
            children=totals,
            small=Pairs.of_rows(parents, children, choice.small),
            large=Pairs.of_rows(parents, children, choice.large),
        )
        family = target.family if self.tilted is None else self.tilted.for_pairs(parents, children)
        guesses = target.guesses._replace(m=m, children=totals)
        self.target = target._replace(family=family, periods=periods, guesses=guesses)
        self._forget_likelihood()

    def adapt(self, laws: Floats) -> None:
        family = self.target.family
        if isinstance(family, GammaPoissonFamily):
            settled = self._tuning_shapes[len(self._tuning_shapes) // 4 :]
            self.target = self.target._replace(family=family.tuned(np.concatenate(settled)))
        if self.thinning is not None and self._unknown_imports.applies:
            shares = np.array(self._tuning_shares[len(self._tuning_shares) // 4 :])
            self.thinning = self.thinning._replace(
                open_rows=self._open_rows.tuned(shares[:, IMPORT_RATE_PLACE])
            )
        if self.thinning is None and len(self.setup.choices) > 1 and self.settings.lengths[0] < _SHORTEST:
            self._use_closer_surrogate()
        if self._by_case:  # A case's own offspring are a poor guess at its m.
            self.target.guesses.m[:] = self._typical_m
        self.affordable = DRAW_BUDGET / self._sweep_cost()

    def _use_closer_surrogate(self) -> None:
        self.setup = self.setup._replace(choices=self.setup.choices[1:])
        self.target = self.target._replace(periods=Periods.of(self.split.periods, self.setup.choices[0]))
        self.settings.lengths.fill(self.settings.plan.longest)
        self._forget_likelihood()

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self._imputer = self._later_imputer  # PyMC's loop also asks for Z while tuning.

    def _sweep_cost(self) -> float:
        """Return the work in a sweep, in the units of `DRAW_BUDGET`."""
        periods = self.target.periods
        atoms = self.setup.atoms
        if atoms:
            small_problem = Problem.of(periods.small.parents, periods.small.children, periods.reach.factors)
            small = likelihood_cost(small_problem, atoms)
        else:
            small = 0.03 * len(periods.small.parents) + 0.1 * periods.reach.endings_below()
        move = 1.5 + (0.1 + 0.03 * atoms) * (len(periods.parents) + 4) + small
        test = likelihood_cost(Problem.of(periods.large.parents, periods.large.children, None), atoms)
        if self.thinning is None:
            return self.settings.plan.moves * move + 4 * test
        costs = self.thinning.costs(atoms)
        all_moves = self.settings.lengths.mean() * (move + costs.surrogate)
        return all_moves + test + costs.exact_sums + self.settings.particles * costs.particle

    # The draws

    def _values(self, drawn: Draws) -> dict[str, np.ndarray]:
        """Return the posterior's variables, each with the draws on its first axis."""
        values = self.setup.values(drawn.shapes, drawn.vectors[:, 0])
        for place, name in enumerate(self.record.data.sufficient.shares.values()):
            values[name] = drawn.shares[:, place]
        if self.thinning is not None:
            values |= self.thinning.values(drawn.true_cases, drawn.true_imports)
        if self.thinning is not None and self._unknown_imports.applies:
            imports = draw_unknown_imports(self._imputer, self.target, self.thinning, drawn)
            values |= self._unknown_imports.values(drawn.shares[:, IMPORT_RATE_PLACE], imports)
        values["coefficients"] = drawn.vectors[:, 1:]
        values["sds"] = drawn.sds
        return values

    def _impute(self, drawn: Draws) -> Ints:
        """Draw the doubtful rows of Z for each draw. A generator of their own means that asking changes no chain."""
        family = self.tilted
        assert family is not None
        counts = np.zeros(
            (len(drawn.shapes), len(family.doubtful.parents), len(family.known)), dtype=np.int64
        )
        for shape, vector, Z in zip(drawn.shapes, drawn.vectors, counts, strict=True):
            log_pi = family.weights(shape).log_pi
            impute_periods(self._imputer, log_pi, self.node_levels(vector), family.doubtful, Z)
        return counts

    def next_draws(
        self, number: int, with_counts: bool
    ) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        drawn = self._run(draws=number, sweeps=self.sweeps)
        values = self._values(drawn)
        statistics = {"sweeps": np.full(number, self.sweeps)}
        if self.table is not None:
            counts = self._impute(drawn)
            statistics["n_distinct"] = np.count_nonzero(self.table.known + counts.sum(axis=1), axis=1)
            if with_counts:
                values["Z"] = self.table.filled(counts)[:, self.split.rows]
        elif self.setup.atoms and self.thinning is None:
            statistics["n_distinct"] = np.zeros(number, dtype=np.int64)
        return values, statistics

    def values(self) -> dict[str, np.ndarray]:
        return {name: draws[0] for name, draws in self._values(self._latest).items()}

    def _doubtful_counts(self) -> Ints:
        """Return the doubtful rows of Z for the latest draw. They are drawn once, when first asked for."""
        if self._latest_counts is None:
            self._latest_counts = self._impute(self._latest)[0]
        return self._latest_counts

    @property
    def Z(self) -> np.ndarray | None:
        if self.table is None:
            return None
        return self.table.filled(self._doubtful_counts())[self.split.rows]

    @property
    def n_distinct(self) -> int:
        if self.table is None:
            return 0
        return int(np.count_nonzero(self.table.known + self._doubtful_counts().sum(axis=0)))

    @property
    def log_alpha(self) -> Floats:
        """The present parameters of the prior of Dirichlet weights."""
        assert self.tilted is not None
        return self.tilted.weights(self.state.point.shape).log_alpha

    def law(self) -> Floats:
        """Return the last period's probabilities under Dirichlet weights. Other laws are judged by `parameters`."""
        if self.tilted is None:
            return np.ones(1)
        log_pi = self.tilted.weights(self.state.point.shape).log_pi
        level = self.node_levels(self.state.point.vector)[-1]
        return special.softmax(log_pi + level * np.arange(len(log_pi)))

    def parameters(self) -> Floats:
        point = self.state.point
        moments = np.append(self.state.nodes[:, MEAN], self.state.nodes[-1, VARIANCE])
        some_moments = moments[:: 1 + len(moments) // 8]
        last_moments = moments[-2:]
        cases = self.state.true_sizes.cases
        first_and_last_cases = cases[:: max(len(cases) - 1, 1)]
        watched = self.setup.watched(point.shape)
        return np.concatenate(
            [watched, point.shares, point.sds, some_moments, last_moments, first_and_last_cases]
        )


def _starting_share(rng: np.random.Generator, share: Share) -> float:
    if share.known:
        return share.low
    return np.clip(rng.beta(*share.beta), share.low, min(share.high, 0.99))
