"""The sampler for a Poisson mixture whose rates are all scaled from period to period."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.kernels.mixture_moves import Mixture
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.paths.mixture_shape import (
    MixtureData,
    make_mixture_excursion,
    mixture_law,
    mixture_shape,
)
from gwbayes.inference.sampling.paths.path_sampler import PathSampler, revised_length
from gwbayes.inference.sampling.paths.periods import Pairs, is_large
from gwbayes.inference.sampling.samplers.sampler import DRAW_BUDGET, likelihood_cost
from gwbayes.models.estimators.dp_mixture import DPMixture
from gwbayes.models.estimators.parts.cuts import flexible_cut
from gwbayes.models.estimators.parts.tabulated import largest_possible, least_k
from gwbayes.models.varying.path_prior import PathPrior

_MOVES = 100

# The pairs that the stand-in covers. Tuning moves on to the next when excursions have to be very short.
_STAND_INS: tuple[Callable[[Ints, Ints], Any], ...] = (lambda n, s: n > 1, is_large)
_SHORTEST = 5.0


class ScaledMixtureSampler(PathSampler):
    """Excursions on the groups and the path, from a draw of the prior.

    Parameters
    ----------
    log_mean_sd
        The sd of each log m on an `INDEPENDENT` path.
    """

    def __init__(
        self,
        rng: np.random.Generator,
        prior: DPMixture,
        periods: Sequence[Evidence],
        path: PathPrior,
        effort: float,
        log_mean_sd: float = 0.9,
    ) -> None:
        evidence = Evidence.joined(periods)
        self.lay_out(rng, periods, path, tilted=False, independent_sd=log_mean_sd)
        self.k = prior.k or flexible_cut(evidence)
        self._evidence = periods
        self._cuts = np.array([1, *(min(self.k, largest_possible(p) + 1) for p in periods)], dtype=np.int64)
        self.mixture = Mixture(
            prior.a, prior.log_median_rate, prior.spread, np.zeros(0, np.int64), np.zeros(0)
        )
        self._stand_ins = list(_STAND_INS)
        cost = self._plan()

        start = prior.draw(rng, 1)
        self.weights, self.rates = 0.99 * start.weights[0] + 0.01 / prior.groups, start.rates[0].copy()
        # Rates that span the data, so that no count is too unlikely for a float at the start.
        spanning = np.linspace(np.sqrt(least_k(evidence) + 1), 0.5, min(prior.groups, 4)) ** 2
        self.rates[-len(spanning) :] = spanning
        self.start_levels(rng, mixture_shape(self.data, self.mixture, self.weights, self.rates))
        super().__init__(rng, effort, least_sweeps=3, sweep_cost=cost)

    def _plan(self) -> float:
        """Take up the next stand-in, and return the work in a sweep."""
        covered, periods = self._stand_ins.pop(0), self._evidence
        small, large = Pairs.of(periods, lambda n, s: ~covered(n, s)), Pairs.of(periods, covered)
        self.data = MixtureData(self.periods, small, large, self._cuts)
        move = 2 + 0.2 * len(periods) + self._cost(small, self.periods.reach)
        self._moves = float(np.clip(2 * DRAW_BUDGET / move, 10, _MOVES))
        self._length, self._error = self._moves, math.nan
        return self._moves * move + 4 * self._cost(large, None)

    def _cost(self, pairs: Pairs, reach: Ints | None) -> float:
        tables = 0.04 * self._cuts[np.diff(pairs.starts) > 0].sum()
        return tables + likelihood_cost(Problem.of(pairs.parents, pairs.children, reach), self.k)

    def sweep(self, sweeps: int) -> None:
        length, state = self._length, (self.weights, self.rates, self.path)
        for _ in range(sweeps * min(math.ceil(self._moves / length), 10)):
            count = 1 + int(2 * length * self.rng.random())
            accepted, self._error = make_mixture_excursion(
                self.rng, self.data, self.mixture, self.tree, *state, count, self._error
            )
            if self._tuning:
                self._length = revised_length(self._length, accepted, self._moves)
        if self._tuning and self._length < _SHORTEST and self._stand_ins:
            self.affordable = DRAW_BUDGET / self._plan()
            self.sweeps = self.least_sweeps = int(np.clip(self.affordable, 1, self.sweeps))

    def law(self) -> Floats:
        """The last period's probabilities."""
        return mixture_law(
            self.weights, self.rates / (self.weights @ self.rates), self.path.levels[-1], self.k
        )

    def values(self) -> dict[str, Any]:
        weights = self.weights / self.weights.sum()
        rates = self.rates * (math.exp(self.path.levels[0]) / (weights @ self.rates))
        return self.path_values() | {"weights": weights, "rates": rates}
