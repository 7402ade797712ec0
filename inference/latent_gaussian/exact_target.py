"""The posterior of exact days and of dated cases, given who infected whom. `u` holds the predictor alone."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.scales import DISPERSION, Variances
from gwbayes.inference.latent_gaussian.target import Rows, Target
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.linked import LinkedDays
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import (
    Sources,
    draw_children,
    draw_rates,
    due_by_day,
    log_restraint,
    log_ways,
    pressure_by_day,
)

_GIBBS_BUDGET, _FEWEST_ROUNDS, _MOST_ROUNDS = 300, 4, 20  # In a sweep.


class Parentage(NamedTuple):
    """The sources, and the children that each has had."""

    sources: Sources
    children: Floats


@compiled
def log_likelihood(
    data: Parentage,
    log_m: Floats,
    own: Floats,
    scales: Floats,
    valued: bool,
    by_log_m: Floats,
    by_own: Floats,
) -> float:
    """The log-likelihood of the parentage with the rates summed out, as `moves.log_likelihood` describes it."""
    (sources, children), dispersion, m = data, np.exp(scales[DISPERSION]), np.exp(log_m)
    due, rates, total = due_by_day(sources, m), np.zeros(len(m)), 0.0
    for i, day in enumerate(sources.day):
        rates[day] += (sources.size[i] + children[i] / dispersion) / (1 + due[day] / dispersion)
    pressure = pressure_by_day(sources, rates)
    for day in range(len(m)):
        total += sources.local[day] * log_m[day]
        by_log_m[day] += sources.local[day] - m[day] * pressure[day]
    if valued:
        total += log_restraint(sources, children, due, dispersion) + log_ways(sources, children, dispersion)
    return total


@compiled
def _slice_dispersion(
    rng: np.random.Generator,
    sources: Sources,
    table: DensityTable,
    children: Floats,
    due: Floats,
    current: float,
) -> float:
    """Slice sampling (Neal 2003) of the log dispersion, given the parentage. The bracket only shrinks."""
    width, floor, value = 4 * min(table.scale, 2.0), np.nan, current
    low = current - width * rng.random()
    high = low + width
    for _ in range(100):
        dispersion = np.exp(value)
        density = look_up(table, value)[0] + log_ways(sources, children, dispersion)
        density += log_restraint(sources, children, due, dispersion)
        if math.isnan(floor):
            floor = density - rng.standard_exponential()
        elif density > floor:
            return value
        else:
            low, high = (value, high) if value < current else (low, value)
        value = low + (high - low) * rng.random()
    return current


@compiled
def _gibbs_rounds(
    rng: np.random.Generator,
    sources: Sources,
    table: DensityTable,
    children: Floats,
    due: Floats,
    current: float,
    rounds: int,
) -> tuple[Floats, float]:
    """The rates, the parentage and the log dispersion in turn."""
    for _ in range(rounds):
        children = draw_children(rng, sources, draw_rates(rng, sources, children, due, np.exp(current)))
        current = _slice_dispersion(rng, sources, table, children, due, current)
    return children, current


class ExactTarget(Target):
    """Gibbs steps impute the parentage, unless it was traced. The other moves have the rates summed out."""

    def __init__(self, record: Record, observation: ExactDays | LinkedDays) -> None:
        super().__init__(record, observation)
        self.sources, self.imputes = observation.sources, isinstance(observation, ExactDays)
        a_round = 2 + 0.03 * observation.days * observation.intervals.shape[1]
        self.rounds = int(np.clip(_GIBBS_BUDGET / a_round, _FEWEST_ROUNDS, _MOST_ROUNDS))
        if self.imputes and self.rounds == _MOST_ROUNDS:
            self.turns = 3  # In so short a series, they cost far less than the rounds.
        self.sweep_cost = (
            250 + self.turns * (150 + 2 * observation.days) + self.imputes * self.rounds * a_round
        )
        self.data = Parentage(
            self.sources, np.zeros(0) if self.imputes else observation.joined("offspring") * 1.0
        )

    @property
    def has_own_state(self) -> bool:
        return True

    @property
    def pressure(self) -> Floats:
        """On each day, if every case had the rate 1."""
        return self.observation.lag_matrix() @ self.observation.joined("counts")

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if self.imputes:
            self.data = Parentage(
                self.sources, draw_children(rng, self.sources, self.observation.joined("counts") * 1.0)
            )
        return super().start(rng)

    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        days = np.flatnonzero((pressure := self.pressure) > 1e-9)
        m = np.exp(log_m[days])
        means, jacobian = m * pressure[days], sparse.csr_array(sparse.identity(len(log_m)))[days]
        return Rows(jacobian, 1 - self.sources.local[days] / means, Variances.of(len(days), cases=means, m=m))

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        (sources, children), table, current = self.data, self.dispersion, scales[DISPERSION]
        if not table and not (self.imputes and current < np.inf):
            return None
        due = due_by_day(sources, np.exp(self.log_m(u)))
        if not table:
            children = draw_children(rng, sources, draw_rates(rng, sources, children, due, math.exp(current)))
        elif self.imputes:
            children, current = _gibbs_rounds(rng, sources, table, children, due, current, self.rounds)
        else:
            current = _slice_dispersion(rng, sources, table, children, due, current)
        self.data = Parentage(sources, children)
        return np.append(current, scales[1:])

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        if not self.imputes:
            return super().values(rng, u, scales)
        due = due_by_day(self.sources, np.exp(self.log_m(u)))
        rates = draw_rates(rng, self.sources, self.data.children, due, math.exp(scales[DISPERSION]))
        return super().values(rng, u, scales) | {"rates": rates}
