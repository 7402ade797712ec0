"""m comes in waves, as far as the data show that it does.

The *height* h is the running sum of x = log m, so h / T is about the log of the cases above their level, with T the
mean generation interval. Each day

    x_t = (1 - damping) x_(t-1) - restoring h_(t-1) + Normal(0, walk_sd),        h_t = h_(t-1) + x_t.

So h is a Gaussian AR(2), and with neither damping nor restoring x is a random walk.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.parameter_priors import LogNormal, LogNormalMixture
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.processes.process import Array
from gwbayes.models.split import Split, from_second_day
from gwbayes.models.varying.linear import INNOVATIONS
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.walk import Walk

MEMORY = "wave_memory"
PULL = "wave_pull"

# The priors were learned on half of the European forecast hub, one season of US flu, and series that grow steadily.
# Three epidemics in four turn within weeks, and one goes on as it is for years.
MEMORY_PRIOR = LogNormalMixture(weights=(0.75, 0.25), medians=(30.0, 1000.0), widths=(0.8, 1.3))
PULL_PRIOR = LogNormal(median=1.0, width=0.8)
# Of the steps of one generation taken together, before `calm`.
STEP_PRIOR = LogNormal(median=0.23, width=0.3)
CALM_MEMORY = 100.0  # The memory, in days, at which the steps are half their size.
# In days. A shorter memory would free the first m from all the others, to fit an odd first week.
SHORTEST_MEMORY = 7.0
# In days. A quicker cycle would fit the gaps between clusters, and forecast a rhythm from them.
SHORTEST_CYCLE = 60.0
FIRST_HEIGHT_SD = 3.0  # Of the log of the first day's cases above their level, if the steps are of full size.

Number = TypeVar("Number", float, Floats)  # Or a variable of a PyMC model.


def calm(memory: Number) -> Number:
    """Return the factor on the prior's size of the steps. Growth that lasts is also steady from day to day."""
    return 1 / (1 + memory / CALM_MEMORY)


def rates(memory: Number, pull: Number) -> tuple[Number, Number]:
    """Return the damping and the restoring rate. Both lie between 0 and 1, so that no wave grows without end.

    Growth fades over about `memory` days, and a cycle takes about 2 pi `memory` / `pull` days. Neither is ever quicker
    than its shortest.
    """
    damping = (SHORTEST_MEMORY**2 + memory**2) ** -0.5
    restoring = 1 / ((SHORTEST_CYCLE / (2 * math.pi)) ** 2 + (memory / pull) ** 2)
    return damping, restoring


class State(NamedTuple):
    """Where a wave stands on one day."""

    log_m: Array
    height: Array


def next_day(kick: Array, log_m: Array, height: Array, damping: Array, restoring: Array) -> State:
    """Take one step. The PyMC model, the prior's draws and the forecast all call this."""
    log_m = (1 - damping) * log_m - restoring * height + kick
    return State(log_m, height + log_m)


@dataclass(frozen=True, eq=False)
class WaveTerm(Term):
    """The coefficient of day t is h_t - t x_0, so that their differences are the shifts.

    With a `stride`, it takes one step for so many days, and the rates and the sd are still those of a day.
    """

    stride: int = 1
    pull_prior: LogNormal = PULL_PRIOR

    @classmethod
    def of_steps(cls, steps: int, sd: float, learned: bool, height_sd: float, stride: int = 1) -> "WaveTerm":
        """Return the term of so many steps. `height_sd` is that of the first height, if the steps have this `sd`."""
        shifts = _differences(steps)
        first_height = sparse.csr_array(([sd * stride / height_sd], ([0], [0])), shifts.shape)
        root = sparse.csr_array(shifts @ shifts / math.sqrt(stride) + first_height)
        name = "walk_sd" if learned else None
        return cls(shifts, root, sd, name, relative=False, sd_width=STEP_PRIOR.width, stride=stride)

    @property
    def learned(self) -> tuple[str, ...]:
        return *super().learned, MEMORY, PULL

    def variables(self) -> dict[str, TensorVariable]:
        memory = MEMORY_PRIOR.variable(MEMORY)
        variables = {MEMORY: memory, PULL: self.pull_prior.variable(PULL)}
        if self.name:
            variables[self.name] = pm.LogNormal(self.name, pt.log(self.sd * calm(memory)), self.sd_width)
        return variables

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        memory = MEMORY_PRIOR.draw(rng, draws)
        drawn = {MEMORY: memory, PULL: self.pull_prior.draw(rng, draws)}
        if self.name:
            drawn[self.name] = rng.lognormal(np.log(self.sd * calm(memory)), self.sd_width)
        return drawn

    @property
    def feedback(self) -> list[sparse.csr_array]:
        """The matrices of x_(t-1) and of h_(t-1), which the damping and the restoring rate multiply."""
        days = np.arange(self.size)
        day_before = sparse.csr_array(sparse.eye(self.size, k=-1))
        log_m = sparse.hstack([np.ones((self.size, 1)), _differences(self.size)])
        height = sparse.hstack([days[:, None], sparse.identity(self.size)])
        return [
            sparse.csr_array(day_before @ log_m * self.stride**0.5),
            sparse.csr_array(day_before @ height * self.stride**1.5),
        ]

    def feedback_rates(self, learned: Mapping[str, Floats]) -> list[Floats]:
        return list(rates(learned[MEMORY], learned[PULL]))

    def _rates_of_step(self, learned: Mapping[str, Array]) -> list[Array]:
        damping, restoring = rates(learned[MEMORY], learned[PULL])
        return [damping * self.stride, restoring * self.stride**2]

    def states(self, kicks: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Iterator[State]:
        """Yield the state of each draw on each day. The first kick sets the first height."""
        damping, restoring = self._rates_of_step(learned)
        state = State(log_m, kicks[:, 0] / self.root[0, 0])
        yield state
        for kick in kicks.T[1:] * math.sqrt(self.stride):
            state = next_day(kick, *state, damping, restoring)
            yield state

    def coefficient_draws(self, noise: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        heights = np.column_stack([state.height for state in self.states(noise, log_m, learned)])
        return heights - np.outer(log_m, np.arange(self.size))

    def coefficient_graph(
        self, noise: TensorVariable, log_m: TensorVariable, learned: Mapping[str, TensorVariable]
    ) -> TensorVariable:
        first = noise[0] / self.root[0, 0]
        if self.size == 1:
            return first[None]
        _, later = pytensor.scan(
            lambda *arguments: list(next_day(*arguments)),
            sequences=noise[1:] * math.sqrt(self.stride),
            outputs_info=[log_m, first],
            non_sequences=self._rates_of_step(learned),
            return_updates=False,
        )
        return pt.concatenate([first[None], later]) - log_m * np.arange(self.size)


def _differences(days: int) -> sparse.csr_array:
    """Return the matrix that takes from each day the day before, and gives 0 on the first."""
    later = np.minimum(np.arange(days), 1.0)
    return sparse.csr_array(sparse.diags(later) - sparse.eye(days, k=-1))


@dataclass(frozen=True, repr=False)
class Waves(Walk):
    """m takes a random step each day, and the series decides whether growth lasts or turns. A forecast goes on so.

    It is the default for an `Incidence`. Two numbers are learned beside the size of the steps. `wave_memory` is the
    days over which growth or decline fades: a priori about a month, but years for one series in four. A memory of
    under a week acts as one of about a week. `wave_pull` is how hard cases are drawn back to a level: they cycle in
    about 2 pi `wave_memory` / `wave_pull` days, and in 60 at the least. With a long memory this is `Walk`.

    Parameters
    ----------
    sd
        The sd of the daily steps of log m. By default it is learned as `walk_sd`, whose prior is log-normal. Its median
        is 0.23 over the square root of the mean generation interval, and less the longer the memory.
    pooled
        For a dict of groups, such as regions: they have common waves, and each has a departure of its own that fades.
        All share its size, `departure_sd`, and its `departure_memory` in days, so that a small group borrows from the
        others. Both paths take a step each week. The common waves are calmer a priori: the median of `walk_sd` has 0.1
        in place of 0.23, and that of `wave_pull` is half as large.
    """

    label: ClassVar[str] = "waves"

    @property
    def goes_on(self) -> str:
        return "changing, and growth or decline may last or turn, as far as these data show that they do"

    @property
    def parameters(self) -> tuple[str, ...]:
        return *super().parameters, MEMORY, PULL

    def resolve(self, data: Data) -> "Waves":
        if not isinstance(data, Incidence):
            raise InputError(
                f"Waves are for one series by day or week, and these are {data.describe()}. Use gw.varying.Walk() "
                "(--varying walk), or read dated counts with a generation interval."
            )
        return DailyWaves(self.sd, generation=data.generation_interval.mean)

    def __repr__(self) -> str:
        return f"Waves({self._arguments})"


@dataclass(frozen=True, repr=False)
class DailyWaves(Waves):
    """What `Waves` becomes once it knows the mean generation interval. Its periods are those of a daily walk."""

    label: ClassVar[str] = "daily-waves"
    generation: float = 1.0

    def period_of(self, data: Data) -> Ints:
        return self.split(data).of_day

    def split(self, data: Data) -> Split:
        return from_second_day(data)

    def terms(self, periods: int) -> list[Term]:
        return [self._term(periods)]

    def _term(self, periods: int) -> WaveTerm:
        sd = self.sd or STEP_PRIOR.median / math.sqrt(self.generation)
        return WaveTerm.of_steps(periods, sd, self.sd is None, FIRST_HEIGHT_SD * self.generation)

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        """The next step needs only the present state, so the paths need not hold their past."""
        for name in INNOVATIONS, *self.parameters:
            if name not in draws:
                raise InputError(f"The posterior has no variable {name!r}. Keep it, to forecast waves.")
        sd = self.step_sd(reference, draws)
        kicks = sd[:, None] * draws[INNOVATIONS]
        *_, present = self._term(kicks.shape[1]).states(kicks, np.log(reference.mean), draws)
        damping, restoring = rates(draws[MEMORY][which], draws[PULL][which])
        state = State(present.log_m[which], present.height[which])
        for _ in range(steps):
            state = next_day(sd[which] * rng.standard_normal(len(which)), *state, damping, restoring)
            yield state.log_m - present.log_m[which]
