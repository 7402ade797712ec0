"""The path that groups have in common, and one group's departure from it.

By day, both take a step each week and are straight in between. A common step for each day would follow any noise that
the groups' reports share, and would tie every day of each series to every other.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.walk import SD_SCALE
from gwbayes.models.varying.waves import FIRST_HEIGHT_SD, PULL_PRIOR, STEP_PRIOR, WaveTerm, rates

DEPARTURE_SD = "departure_sd"
DEPARTURE_MEMORY = "departure_memory"

DEPARTURE_SD_SCALE = 0.1  # Of the steps of one generation taken together.
DEPARTURE_MEMORY_PRIOR = LogNormal(median=20.0, width=0.8)  # In days.
FIRST_DEPARTURE = 3.0  # Its sd, over that of a step from knot to knot.


class WavePrior(NamedTuple):
    """The median size of one generation's steps taken together, the sd of the first height, and the pull's prior."""

    step: float
    height_sd: float
    pull: LogNormal


OF_ONE_SERIES = WavePrior(STEP_PRIOR.median, FIRST_HEIGHT_SD, PULL_PRIOR)
# Beside departures, which take the rest, the common waves are calmer and slower. Chosen on the US hubs.
BESIDE_DEPARTURES = WavePrior(step=0.1, height_sd=5.0, pull=LogNormal(median=0.5, width=0.8))


class Knots(NamedTuple):
    """The times at which a path takes its steps. They are `stride` apart, and one is at the time `last`."""

    last: int
    stride: int

    def weights(self, times: int) -> sparse.csr_array:
        """Return the matrix that interpolates from the knots to so many times from 0. It has a column for each knot.

        The path is level over its first stride. A first week's total cannot tell how cases grew within that week.
        """
        rows = np.arange(times)
        read_at = np.maximum(rows, min(self.stride, times) - 1)
        before, past = np.divmod(read_at + -self.last % self.stride, self.stride)
        after = before + (past > 0)
        share = past / self.stride
        places = np.tile(rows, 2), np.append(before, after)
        return sparse.csr_array((np.append(1 - share, share), places))


@dataclass(frozen=True)
class CommonWalk(Linear):
    """A walk from knot to knot. Its sd is that of one time, and `generation` is in times."""

    knots: Knots
    generation: float
    sd: float | None

    def terms(self, periods: int) -> list[Term]:
        weights = self.knots.weights(periods)
        term = Term.of_periods(
            weights.shape[1],
            first=1,
            walk=True,
            sd=self.sd or SD_SCALE / math.sqrt(self.generation),
            name="walk_sd" if self.sd is None else None,
            relative=self.sd is None,
        )
        return [replace(term, design=weights @ term.design * math.sqrt(self.knots.stride))]


@dataclass(frozen=True)
class CommonWaves(CommonWalk):
    """Waves from knot to knot."""

    prior: WavePrior

    def terms(self, periods: int) -> list[Term]:
        weights = self.knots.weights(periods)
        term = WaveTerm.of_steps(
            weights.shape[1],
            sd=self.sd or self.prior.step / math.sqrt(self.generation),
            learned=self.sd is None,
            height_sd=self.prior.height_sd * self.generation,
            stride=self.knots.stride,
        )
        return [replace(term, design=weights @ term.design, pull_prior=self.prior.pull)]


@dataclass(frozen=True, eq=False)
class DepartureTerm(Term):
    """The departures of some groups, each with a coefficient at each of so many `knots`.

    From knot to knot, a departure takes a normal step. If it `fades`, it first loses `stride` times the damping that
    waves of its memory would have.
    """

    knots: int = 1
    stride: int = 1
    fades: bool = False

    @property
    def learned(self) -> tuple[str, ...]:
        return (DEPARTURE_SD, DEPARTURE_MEMORY) if self.fades else (DEPARTURE_SD,)

    def variables(self) -> dict[str, TensorVariable]:
        variables = Term.of_periods(1, sd=self.sd, name=self.name).variables()
        if self.fades:
            variables[DEPARTURE_MEMORY] = DEPARTURE_MEMORY_PRIOR.variable(DEPARTURE_MEMORY)
        return variables

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        drawn = Term.of_periods(1, sd=self.sd, name=self.name).draw_variables(rng, draws)
        if self.fades:
            drawn[DEPARTURE_MEMORY] = DEPARTURE_MEMORY_PRIOR.draw(rng, draws)
        return drawn

    @property
    def feedback(self) -> list[sparse.csr_array]:
        """The matrix of the knot before, which the damping multiplies."""
        if not self.fades:
            return []
        knot_before = sparse.kron(sparse.identity(self.size // self.knots), sparse.eye(self.knots, k=-1))
        return [
            sparse.csr_array(sparse.hstack([sparse.csr_array((self.size, 1)), self.stride * knot_before]))
        ]

    def feedback_rates(self, learned: Mapping[str, Floats]) -> list[Floats]:
        if not self.fades:
            return []
        damping, _ = rates(learned[DEPARTURE_MEMORY], np.ones(()))
        return [damping]

    def _kept(self, learned: Mapping[str, Floats]) -> Floats | float:
        """Return the share of a departure that is left at the next knot."""
        return 1 - self.stride * sum(self.feedback_rates(learned), 0.0)

    def coefficient_draws(self, noise: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        kept = np.reshape(self._kept(learned), (-1, 1))
        departures = (noise / self.root.diagonal()).reshape(len(noise), -1, self.knots)
        for knot in range(1, self.knots):
            departures[..., knot] += kept * departures[..., knot - 1]
        return departures.reshape(noise.shape)

    def coefficient_graph(
        self, noise: TensorVariable, log_m: TensorVariable, learned: Mapping[str, TensorVariable]
    ) -> TensorVariable:
        gaps = np.arange(self.knots) - np.arange(self.knots)[:, None]
        left = pt.power(self._kept(learned), gaps.clip(min=0)) * (gaps >= 0)
        kicks = (noise / self.root.diagonal()).reshape((-1, self.knots))
        return (kicks[:, :, None] * left).sum(axis=1).ravel()


@dataclass(frozen=True)
class Departure(Linear):
    """How far the shift of each of so many `groups` is from the common path. Their periods follow one another."""

    knots: Knots
    generation: float
    fades: bool
    groups: int = 1

    def terms(self, periods: int) -> list[Term]:
        weights = self.knots.weights(periods // self.groups)
        knots = weights.shape[1]
        diagonal = np.append(1 / FIRST_DEPARTURE, np.ones(knots - 1))
        steps = sparse.diags(diagonal) - sparse.eye(knots, k=-1)
        each = sparse.identity(self.groups)
        term = DepartureTerm(
            design=sparse.csr_array(sparse.kron(each, weights * math.sqrt(self.knots.stride), "csr")),
            root=sparse.csr_array(sparse.kron(each, steps, "csr")),
            sd=DEPARTURE_SD_SCALE / math.sqrt(self.generation),
            name=DEPARTURE_SD,
            knots=knots,
            stride=self.knots.stride,
            fades=self.fades,
        )
        return [term]
