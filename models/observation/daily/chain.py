"""The observation chain: small linear maps that lead from each day's cases to the mean of each report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK


class Effect(NamedTuple):
    """A variable of a link: for each series, `size` numbers along `dimension`, each Normal(0, `sd`) or summing to 0."""

    name: str
    dimension: str
    size: int
    sd: float
    zero_sum: bool = False


class Link:
    """One map of the chain. It scales each day by ``exp(design @ effect)``, and then mixes the days by `matrix`.

    Both are asked for consecutive `days`, counted from the series' first. Those of a forecast lie past its last.

    Attributes
    ----------
    effect
        Its variable, if it has one.
    memory
        The most days by which `matrix` moves a case.
    """

    effect: Effect | None = None
    memory: int = 0

    def design(self, days: Ints) -> Floats:
        """A row for each day, and a column for each number of the effect."""
        raise NotImplementedError

    def matrix(self, days: Ints) -> Any:
        """The share of the cases of day s that reaches day t, at (t, s)."""
        return sparse.identity(len(days))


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
            object.__setattr__(
                self, "effect", Effect("completeness_effect", "completeness_factor", size, 1.0)
            )

    def design(self, days: Ints) -> Floats:
        loadings = self.data.completeness.loadings
        places = days // self.data.period - (len(self.data.counts) - len(loadings))
        return np.pad(loadings, ((1, 0), (0, 0)))[places.clip(min=-1) + 1]

    def matrix(self, days: Ints) -> Any:
        return sparse.diags(self.data.daily_completeness[days])


@singledispatch
def links_of(data: Incidence) -> list[Link]:
    """The links of a series, in the order in which a case passes them. A new kind of data registers its own."""
    return [Weekday(data.has_weekdays)]


class Stage(NamedTuple):
    """A link for all series at once, with any fixed links after it multiplied into its `matrix`."""

    effect: Effect | None
    design: sparse.csr_array
    matrix: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Chain:
    """The links of some series, whose days follow one another. The last sums the days of each report."""

    stages: tuple[Stage, ...]

    @classmethod
    def of(
        cls, series: Sequence[tuple[Incidence, Ints]], first: Ints, last: Ints, so_far: bool = True
    ) -> Self:
        """For these days of each series, and reports that cover the places from each `first` to each `last`.

        Without `so_far`, the reports are taken as they will be once they are complete.
        """
        size, stages = sum(len(days) for _, days in series), list[Stage]()
        for links in zip(*(links_of(data) + [SoFar(data)] * so_far for data, _ in series), strict=True):
            each = list(zip(links, (days for _, days in series), strict=True))
            effect = max(
                (link.effect for link in links if link.effect), key=lambda one: one.size, default=None
            )
            matrix = _diagonal([link.matrix(days) for link, days in each])
            if effect is None and stages:
                stages[-1] = stages[-1]._replace(matrix=matrix @ stages[-1].matrix)
                continue
            designs = [link.design(days) if link.effect else np.zeros((len(days), 0)) for link, days in each]
            designs = [np.pad(x, ((0, 0), (0, (effect.size if effect else 0) - x.shape[1]))) for x in designs]
            centred = [
                x - x.mean(axis=1, keepdims=True) if effect and effect.zero_sum else x for x in designs
            ]
            stages.append(Stage(effect, _diagonal(centred), matrix))
        covered = np.concatenate([np.zeros(0, np.int64), *map(np.arange, first, last + 1)])
        ends = np.append(0, np.cumsum(last - first + 1))
        cover = sparse.csr_array((np.ones(len(covered)), covered, ends), shape=(len(first), size))
        return cls((*stages[:-1], stages[-1]._replace(matrix=cover @ stages[-1].matrix)))

    @property
    def effects(self) -> list[Effect]:
        """The variables of the links, in their order."""
        return [stage.effect for stage in self.stages if stage.effect]

    def means_given(self, cases: Floats, draws: Mapping[str, Floats]) -> Floats:
        """The mean of each report, with a row for each draw of the cases and of the effects.

        A series that was fitted beside one with a larger effect has numbers to spare.
        """
        effects = {
            effect.name: draws[effect.name][..., : effect.size].reshape(len(cases), -1).T
            for effect in self.effects
        }
        return self.means(cases.T, effects).T

    def means(
        self,
        cases: Any,
        effects: Mapping[str, Any],
        xp: Any = np,
        times: Callable[..., Any] = sparse.csr_array.dot,
    ) -> Any:
        """The mean of each report. The days of `cases`, and the numbers of each effect, are on their first axis.

        In a PyMC model, `xp` is PyTensor and `times` its product with a sparse matrix.
        """
        for effect, design, matrix in self.stages:
            cases = times(matrix, cases * xp.exp(times(design, effects[effect.name])) if effect else cases)
        return cases

    def linearised(self, cases: Floats, effects: Mapping[str, Floats]) -> tuple[Floats, sparse.csr_array]:
        """The means at one point, and their Jacobian in the log cases and then in the effects."""
        jacobian = sparse.diags(cases)
        for effect, design, matrix in self.stages:
            if effect:
                factors = np.exp(design @ effects[effect.name])
                cases = cases * factors
                jacobian = sparse.hstack([sparse.diags(factors) @ jacobian, sparse.diags(cases) @ design])
            cases, jacobian = matrix @ cases, matrix @ jacobian
        return cases, sparse.csr_array(jacobian)

    def flattened(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The designs and the matrices of all stages, each on one diagonal, for a kernel that runs through them.

        Its vector holds the cases, and then what leaves each stage.
        """
        return _diagonal([stage.design for stage in self.stages]), _diagonal(
            [stage.matrix for stage in self.stages]
        )


def _diagonal(blocks: list[Any]) -> sparse.csr_array:
    joined = sparse.csr_array(sparse.block_diag(blocks))
    joined.eliminate_zeros()
    return joined
