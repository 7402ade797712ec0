"""The posterior of exact days and of dated cases, given who infected whom. `u` holds the nodes alone."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.daily.levels import Levels, Table, log_prior, look_up
from gwbayes.inference.sampling.daily.scales import DISPERSION, SD, Variances
from gwbayes.inference.sampling.daily.target import Rows, Target
from gwbayes.models.compiled import compiled
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import (
    Sources,
    draw_children,
    draw_rates,
    due_by_day,
    log_restraint,
    log_ways,
)
from gwbayes.models.views.daily.exact import ExactDays
from gwbayes.models.views.daily.linked import LinkedDays

_GIBBS_BUDGET, _FEWEST_ROUNDS, _MOST_ROUNDS = 300, 4, 20  # In a sweep.


class Parentage(NamedTuple):
    """The sources, and the children that each has had."""

    sources: Sources
    children: Floats


@compiled
def log_density(data: Parentage, levels: Levels, u: Floats, scales: Floats) -> tuple[float, Floats]:
    """With the rates summed out; and its gradient in `u`."""
    sources, children = data
    gradient, dispersion, m = np.zeros(len(u)), np.exp(scales[DISPERSION]), np.exp(u[levels.of_day])
    due, rates, pressure = due_by_day(sources, m), np.zeros(len(m)), np.zeros(len(m))
    total = log_prior(levels, u, np.exp(scales[SD]), gradient) + log_restraint(
        sources, children, due, dispersion
    )
    for i, day in enumerate(sources.day):
        rates[day] += (sources.size[i] + children[i] / dispersion) / (1 + due[day] / dispersion)
    for i, chances in enumerate(sources.intervals):
        start, stop = sources.starts[i], sources.starts[i + 1]
        for lag in range(1, min(len(chances), stop - start)):
            later, sooner = pressure[start + lag : stop], rates[start:stop]
            for day in range(len(later)):
                later[day] += chances[lag] * sooner[day]
    for day, node in enumerate(levels.of_day):
        total += sources.local[day] * u[node]
        gradient[node] += sources.local[day] - m[day] * pressure[day]
    return total + log_ways(sources, children, dispersion), gradient


@compiled
def _slice_dispersion(
    rng: np.random.Generator, sources: Sources, table: Table, children: Floats, due: Floats, current: float
) -> float:
    """A slice move on the log dispersion, given the parentage. The bracket is placed at random and only shrinks."""
    width, floor, value = 4 * min(table.scale, 2.0), np.nan, current
    low = current - width * rng.random()
    high = low + width
    for _ in range(100):
        dispersion = np.exp(value)
        height = look_up(table, value)[0] + log_ways(sources, children, dispersion)
        height += log_restraint(sources, children, due, dispersion)
        if math.isnan(floor):
            floor = height - rng.standard_exponential()
        elif height > floor:
            return value
        else:
            low, high = (value, high) if value < current else (low, value)
        value = low + (high - low) * rng.random()
    return current


@compiled
def _gibbs_rounds(
    rng: np.random.Generator,
    sources: Sources,
    table: Table,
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

    def __init__(self, record: Record, view: ExactDays | LinkedDays) -> None:
        super().__init__(record, view)
        self.sources, self.imputes = view.sources, isinstance(view, ExactDays)
        self.order = np.argsort(self.levels.last_day, kind="stable")
        a_round = 2 + 0.03 * view.days * view.intervals.shape[1]
        self.rounds = int(np.clip(_GIBBS_BUDGET / a_round, _FEWEST_ROUNDS, _MOST_ROUNDS))
        if self.imputes and self.rounds == _MOST_ROUNDS and not view.misses:
            self.turns = 3  # In so short a series, they cost far less than the rounds.
        self.sweep_cost = 250 + self.turns * (150 + 2 * view.days) + self.imputes * self.rounds * a_round
        self.data = Parentage(self.sources, np.zeros(0) if self.imputes else view.joined("offspring") * 1.0)

    @property
    def pressure(self) -> Floats:
        """On each day, if every case had the rate 1."""
        return self.view.lag_matrix() @ self.view.joined("counts")

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if self.imputes and not self.view.misses:
            self.data = Parentage(
                self.sources, draw_children(rng, self.sources, self.view.joined("counts") * 1.0)
            )
        return super().start(rng)

    def data_rows(self, u: Floats) -> Rows:
        days = np.flatnonzero((pressure := self.pressure) > 1e-9)
        nodes = self.levels.of_day[days]
        m = np.exp(u[nodes])
        means = m * pressure[days]
        return Rows(
            sparse.csr_array(
                (np.ones(len(days)), nodes, np.arange(len(days) + 1)), shape=(len(days), len(u))
            ),
            1 - self.sources.local[days] / means,
            Variances.of(len(days), cases=means, m=m),
        )

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        (sources, children), table, current = self.data, self.dispersion, scales[DISPERSION]
        if not table and not (self.imputes and current < np.inf):
            return None
        due = due_by_day(sources, np.exp(u[self.levels.of_day]))
        if not table:
            children = draw_children(rng, sources, draw_rates(rng, sources, children, due, math.exp(current)))
        elif self.imputes:
            children, current = _gibbs_rounds(rng, sources, table, children, due, current, self.rounds)
        else:
            current = _slice_dispersion(rng, sources, table, children, due, current)
        self.data = Parentage(sources, children)
        return np.array([scales[SD], current])

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        if not self.imputes:
            return super().values(rng, u, scales)
        due = due_by_day(self.sources, np.exp(u[self.levels.of_day]))
        rates = draw_rates(rng, self.sources, self.data.children, due, math.exp(scales[DISPERSION]))
        return super().values(rng, u, scales) | {"rates": rates}
