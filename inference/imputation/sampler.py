"""One Markov chain for Dirichlet weights. It holds a target, a tuner and a state, and hands them to the kernel."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.imputation.accept_reject import accept_reject
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.schedule import ATOM_MOVES
from gwbayes.inference.imputation.starting import starting_state
from gwbayes.inference.imputation.sticks.prior import Sticks
from gwbayes.inference.imputation.sticks.sweep import StickTarget, run_sticks
from gwbayes.inference.imputation.sweep import State, Trace, run_chain
from gwbayes.inference.imputation.tempering import COLD, Replicas
from gwbayes.inference.imputation.tuning import Tuner
from gwbayes.inference.imputation.weight_moves import draw_weights, update_weights
from gwbayes.inference.mcmc.sampler import DRAW_BUDGET, Aim, Arrays, Sampler, Values
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.sums.given_total import impute

MAX_TRIES = 10_000  # Of the paper's sampler, by default.


def conjugate_sampler(
    rng: np.random.Generator,
    prior: ConjugatePrior,
    sufficient: SufficientStatistics,
    effort: float,
    max_tries: int | None = None,
) -> Sampler:
    """Return our chain for a Dirichlet or DP prior; with `max_tries`, the paper's."""
    log_alpha = prior.log_alpha()
    table = CountTable.of_statistics(sufficient, k=len(log_alpha) - 1)
    if max_tries is None:
        return ImputationSampler(rng, table, log_alpha, effort)
    return AcceptRejectSampler(rng, table, log_alpha, max_tries)


class ImputationSampler(Sampler):
    """The chain whose kernel is `sweep.sweep`.

    Parameters
    ----------
    table, log_alpha
        The data and the prior.
    start
        The log weights to start from. By default each chain draws a wild law of its own.
    tempered, atom_moves
        As for `Tuner`.

    Attributes
    ----------
    sticks
        If set, `sweep` has these sticks as its prior, and `log_alpha` is their Dirichlet part.
    log_total
        After `advance`, a draw of the scale that PyMC's coordinates add to the weights.
    """

    aims: Sequence[tuple[float, float]] = (Aim(2.6, budgets=0.1), Aim(3.6, budgets=1), Aim(5.0, budgets=4))
    sticks: Sticks | None = None

    def __init__(
        self,
        rng: np.random.Generator,
        table: CountTable,
        log_alpha: Floats,
        effort: float = 1.0,
        start: Floats | None = None,
        tempered: bool = True,
        atom_moves: int = ATOM_MOVES,
    ) -> None:
        self.table = table
        self.target = table.target(log_alpha)
        self.tuner = Tuner(self.target, tempered, atom_moves)
        self.state = starting_state(rng, self.target, self.tuner.rungs, start)
        self._no_trace = Trace.empty(draws=0, rows=0, atoms=len(log_alpha))
        super().__init__(rng, effort, self.tuner.least_sweeps(rare_atoms=0), self.tuner.sweep_cost)

    def sweep(self, sweeps: int) -> None:
        self._run(sweeps, self._no_trace)

    def advance(self) -> None:
        super().advance()
        self.log_total = self.rng.standard_normal()

    def next_draws(self, number: int, with_counts: bool) -> tuple[Arrays, Arrays]:
        if self.sticks is not None:  # Their kernel keeps no trace.
            return super().next_draws(number, with_counts)
        rows = len(self.table.doubtful) if with_counts else 0
        trace = Trace.empty(number, rows, atoms=len(self.log_pi))
        self._run(self.sweeps, trace)

        values: Arrays = {"pi": np.exp(trace.log_pi)}
        if with_counts:
            values["Z"] = self.table.filled(trace.Z)
        statistics = {
            "sweeps": np.full(number, self.sweeps),
            "n_distinct": np.count_nonzero(self.table.known + trace.counts, axis=1),
        }
        return values, statistics

    def _run(self, sweeps: int, trace: Trace) -> None:
        if self.table.conjugate:
            sweeps = 0  # The draw of pi that ends a run is then exact.
        tuning = self.tuner.tuning
        if self.sticks is None:
            self.state, info = run_chain(self.rng, self.target, tuning, self.state, sweeps, trace)
        else:
            target = StickTarget(self.target, self.sticks, self.table.known)
            self.state, info = run_sticks(self.rng, target, tuning, self.state, sweeps)
        self.tuner.record(info)

    def adapt(self, laws: Floats) -> None:
        """Revise the tuning, and work harder for each rare atom that the data need."""
        sweeps = len(laws) * self.sweeps
        settled = len(laws) < self._tuned
        replanned = self.tuner.review_surrogate(self.target, sweeps, settled)
        if replanned:
            self.affordable = DRAW_BUDGET / self.tuner.sweep_cost
        self.tuner.respace_ladder(self.target, sweeps)

        wanted = self.tuner.least_sweeps(self.tuner.count_rare_atoms(self.target, laws))
        _, budgets = self.aims[0]
        self.least_sweeps = max(self.least_sweeps, min(wanted, int(budgets * self.affordable)))

    def stop_tuning(self) -> None:
        super().stop_tuning()
        self.block = int(np.clip(10 * self.affordable / self.sweeps, 1, 200))

    @property
    def log_pi(self) -> Floats:
        """The log weights of the present state. Writing to them changes it."""
        return self.state.log_pi

    @property
    def counts(self) -> Ints:
        """The number of parents, known or imputed, with each number of offspring."""
        replicas = self.state.replicas
        return self.table.known + replicas.counts[replicas.holds[COLD]]

    @property
    def n_distinct(self) -> int:
        return int(np.count_nonzero(self.counts))

    @property
    def Z(self) -> NDArray[np.int32]:
        replicas = self.state.replicas
        return self.table.filled(replicas.Z[replicas.holds[COLD]])

    def law(self) -> Floats:
        return np.exp(self.log_pi)

    def values(self) -> Values:
        return {"pi": self.law()}

    def move_to(self, log_pi: Floats) -> None:
        """Carry on from weights that another kernel has moved with Z summed out, and so draw Z afresh."""
        problem = self.target.problem
        rows = np.zeros((len(problem.parents), len(log_pi)), dtype=np.int64)
        if len(rows):
            impute(self.rng, log_pi, problem.parents, problem.children, rows)
        self._set_state(log_pi, rows)

    def set_prior(self, log_alpha: Floats) -> None:
        """Carry on under a prior that another kernel has moved."""
        self.target = self.table.target(log_alpha)
        self.tuner.follow_prior(self.target)

    def resume(self, table: CountTable, log_alpha: Floats, log_pi: Floats, rows: Ints) -> None:
        """Carry on from new data, prior and weights. `rows` are the doubtful rows of Z, drawn given those.

        Only a chain that is not tempered can take new data, as the hot rungs would be part of their likelihood.
        """
        new_data = table is not self.table
        self.table = table
        self.set_prior(log_alpha)
        if new_data:
            self.state = State(log_pi, Replicas.of(rows[np.newaxis].copy()))
            self.tuner.plan(self.target, trusted=not self.tuner.distrusts_surrogate)
        else:
            self._set_state(log_pi, rows)

    def _set_state(self, log_pi: Floats, rows: Ints) -> None:
        """Take these weights, and these rows as the cold rung's table."""
        replicas = self.state.replicas
        replicas.Z[replicas.holds[COLD]] = rows
        replicas.counts[replicas.holds[COLD]] = rows.sum(axis=0)
        self.state = State(log_pi, replicas)


class AcceptRejectSampler(ImputationSampler):
    """The paper's Gibbs sampler, as it stands in Algorithm 1. One sweep is one draw, and nothing is tuned.

    Attributes
    ----------
    exhausted
        The number of generations that ran out of tries in the last sweep.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        table: CountTable,
        log_alpha: Floats,
        max_tries: int,
        start: Floats | None = None,
    ) -> None:
        super().__init__(rng, table, log_alpha, start=start, tempered=False)
        self.sweeps = 1
        self.least_sweeps = 1
        self.affordable = 0.0
        self.max_tries = max_tries
        self.exhausted = 0
        draw_weights(rng, self.target.log_alpha, self.state.replicas.counts[COLD], self.log_pi)

    def sweep(self, sweeps: int) -> None:
        """Draw Z given pi by accept-reject, and then pi given Z."""
        problem, log_alpha = self.target
        Z = self.state.replicas.Z[COLD]
        counts = self.state.replicas.counts[COLD]
        self.exhausted = accept_reject(
            self.rng, self.log_pi, problem.parents, problem.children, Z, self.max_tries
        )
        counts[:] = Z.sum(axis=0)
        update_weights(self.rng, problem.selection, log_alpha, counts, self.log_pi)

    def next_draws(self, number: int, with_counts: bool) -> tuple[Arrays, Arrays]:
        return Sampler.next_draws(self, number, with_counts)

    def adapt(self, laws: Floats) -> None:
        """Leave the settings as they are."""

    def statistics(self) -> dict[str, int]:
        return super().statistics() | {"exhausted": self.exhausted}
