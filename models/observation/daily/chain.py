"""The observation chain: small linear maps that lead from each day's cases to the mean of each report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from types import ModuleType
from typing import NamedTuple, Self

import numpy as np
import pytensor.tensor as pt
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.models.distributions.graphs import times
from gwbayes.models.observation.daily.drift import Drift
from gwbayes.models.observation.daily.link import Effect, Link
from gwbayes.models.processes.process import Array, Variables


@dataclass(frozen=True)
class Weekday(Link):
    """Each day of the week has its own rate of reporting, if reports are by day."""

    by_day: bool
    effect = Effect("weekday_effect", "weekday", WEEK, 0.4, zero_sum=True)

    def design(self, days: Ints) -> Floats:
        return np.eye(WEEK)[days % WEEK] * self.by_day


@dataclass(frozen=True)
class SoFar(Link):
    """Only a share of the latest days' cases has been reported. If it was learned, the effect is its error."""

    data: Incidence

    def __post_init__(self) -> None:
        if size := self.data.completeness.loadings.shape[1]:
            effect = Effect("completeness_effect", "completeness_factor", size, sd=1.0)
            object.__setattr__(self, "effect", effect)

    def design(self, days: Ints) -> Floats:
        loadings = self.data.completeness.loadings
        places = days // self.data.period - (len(self.data.counts) - len(loadings))
        return np.pad(loadings, ((1, 0), (0, 0)))[places.clip(min=-1) + 1]

    def matrix(self, days: Ints) -> sparse.sparray:
        return sparse.diags(self.data.daily_completeness[days])


@singledispatch
def links_of(data: Incidence | PlacedStream) -> list[Link]:
    """Return the links of a series, in the order in which a case passes them. A new kind of data registers its own."""
    return [Weekday(data.has_weekdays)]


@links_of.register
def _links_of_first_series(data: Incidence) -> list[Link]:
    links: list[Link] = [Weekday(data.has_weekdays)]
    if data.streams:
        links.append(Drift(data.days))
    return links


class Stage(NamedTuple):
    """A link for all series at once, with any fixed links after it multiplied into its `matrix`."""

    effect: Effect | None
    design: sparse.csr_array
    matrix: sparse.csr_array

    def then(self, matrix: sparse.csr_array) -> "Stage":
        """Return this stage with a fixed map after it."""
        return self._replace(matrix=matrix @ self.matrix)


@dataclass(frozen=True, eq=False)
class Chain:
    """The links of some series, whose days follow one another. The last sums the days of each report."""

    stages: tuple[Stage, ...]

    @classmethod
    def of(
        cls, series: Sequence[tuple[Incidence, Ints]], first: Ints, last: Ints, so_far: bool = True
    ) -> Self:
        """Return the chain of these days of each series, for reports that cover the places from `first` to `last`.

        Without `so_far`, the reports are taken as they will be once they are complete.
        """
        days = [own_days for _, own_days in series]
        links = [links_of(data) for data, _ in series]
        if so_far:
            links = [[*own, SoFar(data)] for own, (data, _) in zip(links, series, strict=True)]
        return cls.linking(links, days, first, last)

    @classmethod
    def linking(cls, links: Sequence[Sequence[Link]], days: Sequence[Ints], first: Ints, last: Ints) -> Self:
        """Return the chain that `of` describes, given the `links` and the `days` of each series."""
        stages: list[Stage] = []
        for alike in zip(*links, strict=True):
            stage = _stage_of(alike, days)
            if stage.effect is None and stages:
                stages[-1] = stages[-1].then(stage.matrix)
            else:
                stages.append(stage)
        stages[-1] = stages[-1].then(sums_of_days(first, last, sum(map(len, days))))
        return cls(tuple(stages))

    @property
    def effects(self) -> list[Effect]:
        """The variables of the links, in their order."""
        return [stage.effect for stage in self.stages if stage.effect]

    def mean_graph(self, cases: Array, variables: Variables) -> Array:
        """Return the mean of each report in a PyMC model."""
        effects = {effect.name: variables[effect.name].ravel() for effect in self.effects}
        return self._through_stages(pt, times, cases, effects)

    def mean_draws(self, cases: Floats, draws: Mapping[str, Floats]) -> Floats:
        """Return the mean of each report, with a row for each draw of the cases and of the effects."""
        effects = {}
        for effect in self.effects:
            # A series that was fitted beside one with a larger effect has numbers to spare.
            own = np.atleast_2d(draws[effect.name].T).T[..., : effect.size]
            effects[effect.name] = own.reshape(len(cases), -1).T
        return self._through_stages(np, sparse.csr_array.dot, cases.T, effects).T

    def _through_stages(
        self,
        xp: ModuleType,
        product: Callable[[sparse.csr_array, Array], Array],
        cases: Array,
        effects: Variables,
    ) -> Array:
        """The days of `cases`, and the numbers of each effect, are on their first axis."""
        for effect, design, matrix in self.stages:
            if effect:
                cases = cases * xp.exp(product(design, effects[effect.name]))
            cases = product(matrix, cases)
        return cases

    def linearised(self, cases: Floats, effects: Mapping[str, Floats]) -> tuple[Floats, sparse.csr_array]:
        """Return the means at one point, and their Jacobian in the log cases and then in the effects."""
        jacobian = sparse.diags(cases)
        for effect, design, matrix in self.stages:
            if effect:
                factors = np.exp(design @ effects[effect.name])
                cases = cases * factors
                jacobian = sparse.hstack([sparse.diags(factors) @ jacobian, sparse.diags(cases) @ design])
            cases = matrix @ cases
            jacobian = matrix @ jacobian
        return cases, sparse.csr_array(jacobian)

    def flattened(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Return the designs and the matrices of all stages, each on one diagonal, for a kernel that runs through them.

        Its vector holds the cases, and then what leaves each stage.
        """
        designs = _diagonal([stage.design for stage in self.stages])
        matrices = _diagonal([stage.matrix for stage in self.stages])
        return designs, matrices


def _stage_of(links: Sequence[Link], days: Sequence[Ints]) -> Stage:
    """Return the stage of one link of each series. Its effect is the largest of theirs."""
    effects = [link.effect for link in links if link.effect]
    effect = max(effects, key=lambda one: one.size, default=None)
    designs = []
    for link, own_days in zip(links, days, strict=True):
        design = np.zeros((len(own_days), effect.size if effect else 0))
        if link.effect:
            design[:, : link.effect.size] = link.design(own_days)
        if effect and effect.zero_sum:
            design -= design.mean(axis=1, keepdims=True)
        designs.append(design)
    matrices = [link.matrix(own_days) for link, own_days in zip(links, days, strict=True)]
    return Stage(effect, _diagonal(designs), _diagonal(matrices))


def sums_of_days(first: Ints, last: Ints, days: int) -> sparse.csr_array:
    """Return the matrix that adds up the days from each `first` to each `last`."""
    covered = np.concatenate([np.zeros(0, np.int64), *map(np.arange, first, last + 1)])
    ends = np.append(0, np.cumsum(last - first + 1))
    return sparse.csr_array((np.ones(len(covered)), covered, ends), shape=(len(first), days))


def _diagonal(blocks: Sequence[sparse.sparray | Floats]) -> sparse.csr_array:
    joined = sparse.csr_array(sparse.block_diag(blocks))
    joined.eliminate_zeros()
    return joined
