"""Groups that share a path of m, with steady ratios between them or each with a departure of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import NamedTuple, Self, cast

import numpy as np
import pandas as pd
from scipy import sparse

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.daily.arrival import from_arrival
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData
from gwbayes.models.axes import GROUP, TIME, Axes
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.panel import Panel, check_same_days
from gwbayes.models.priors.prior import Draws
from gwbayes.models.split import Split, in_time
from gwbayes.models.varying.base import Part, Varying
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.linear import INNOVATIONS, Linear, fitted_noises
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.pooling import (
    BESIDE_DEPARTURES,
    OF_ONE_SERIES,
    CommonWalk,
    CommonWaves,
    Departure,
    Knots,
)
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.regression import Regression
from gwbayes.models.varying.steps import Steps
from gwbayes.models.varying.sum import Sum
from gwbayes.models.varying.walk import DailyWalk, Walk
from gwbayes.models.varying.waves import DailyWaves, Waves

LOG_RATIO_SD = 1.0
# In the posterior of one group that ends before the others: how far its shift has moved by each of their later times.
LATER_SHIFT = "later_shift"


class Common(NamedTuple):
    """A predictor that moves all groups alike, and its own period at each time."""

    predictor: Linear
    periods: Ints

    @property
    def terms(self) -> list[Term]:
        """Its terms, with a row for each time."""
        own = self.predictor.terms(int(self.periods.max()) + 1)
        return [replace(term, design=term.design[self.periods]) for term in own]


@dataclass(frozen=True, repr=False)
class SharedPath(Linear):
    """What a predictor with both groups and time becomes on its data. Each group at each time is a period.

    Its shift is the sum of the covariates' effects, the group's level, the common path and the group's departure.

    Attributes
    ----------
    stated
        The predictor as the user gave it.
    shown
        The groups that a selection has left, by their places.
    regression
        The regression on the covariates of all the groups, one group after another.
    """

    stated: Varying
    shown: tuple[int, ...]
    panel: Panel = field(compare=False)
    regression: PeriodRegression | None = field(compare=False)
    path: tuple[Common, ...] = field(compare=False)
    departure: Departure | None = field(compare=False)

    @staticmethod
    def of(stated: Varying, data: Data) -> "SharedPath":
        """Bind a predictor that has both axes."""
        panel = Panel.of(_as_groups(stated, data))
        parts = stated.parts if isinstance(stated, Sum) else (stated,)
        for part in parts:
            if not isinstance(part, Groups | Regression | Steps | Walk):
                raise InputError(
                    f"Groups cannot share {part!r}, but only Waves, a Walk, Steps and a Regression. Leave it out, or "
                    "fit each group with gw.fit_many."
                )
        walk = stated.part(Walk)
        steps = stated.part(Steps)
        blank = panel.blank
        path = []
        if steps:
            steps = steps.resolve(blank)
            path.append(Common(steps, steps.period_of(blank)))
        departure = None
        if isinstance(walk, Waves) and not panel.by_day:
            raise InputError(
                f"Waves are for cases by day or week, and these are {data.describe()}. Use gw.varying.Walk in their "
                "place (walk for waves in --varying), or read dated counts with a generation interval."
            )
        if walk and panel.groups > 1:
            knots = Knots(last=panel.times - 1, stride=WEEK if panel.by_day else 1)
            path.append(Common(_on_knots(walk, knots, panel.generation), np.arange(panel.times)))
            if walk.pooled:
                departure = Departure(knots, panel.generation, fades=isinstance(walk, Waves))
        elif walk:
            walk = _of_one_series(walk, panel)
            path.append(Common(walk, walk.period_of(blank)))
        regression = _bound_regression(stated.part(Regression), panel)
        return SharedPath(stated, tuple(range(panel.groups)), panel, regression, tuple(path), departure)

    def to_dict(self) -> dict[str, object]:
        return self.stated.to_dict()

    def __repr__(self) -> str:
        return repr(self.stated)

    @property
    def axes(self) -> Axes:
        return GROUP, TIME

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for term in self._all_terms for name in term.learned)

    @property
    def goes_on(self) -> str | None:
        walk = self.stated.part(Walk)
        return walk.goes_on if walk else None

    def part(self, kind: type[Part]) -> Part | None:
        return next((part for part in (self, self.regression) if isinstance(part, kind)), None)

    def split(self, data: Data) -> Split:
        return self._split

    def terms(self, periods: int) -> list[Term]:
        return self._terms(self.shown, np.arange(self.panel.times))

    def selected(self, names: Sequence[str]) -> Self:
        """Return this predictor for some of its groups."""
        return replace(self, shown=tuple(map(self.panel.data.names.index, names)))

    def of_group(self, name: str) -> "GroupPath":
        """Return the predictor of one group alone, on its own times."""
        group = self.panel.data.names.index(name)
        regression = self.regression and _for_group(self.regression, self.panel, group)
        return GroupPath(self.stated, (group,), self.panel, regression, self.path, self.departure)

    @cached_property
    def _split(self) -> Split:
        return self.panel.split(np.array(self.shown))

    @cached_property
    def _all_terms(self) -> list[Term]:
        """The terms of the whole fit at one time. Their coefficients are those of a posterior."""
        return self._terms(range(self.panel.groups), np.arange(1))

    def _terms(self, groups: Sequence[int], times: Ints) -> list[Term]:
        """Return the terms, with a row for each of these groups at each of these times."""
        group_of_row = np.repeat(groups, len(times))
        time_of_row = np.tile(times, len(groups))
        terms = []
        if self.regression:
            rows = self._covariate_rows(group_of_row, time_of_row)
            terms.append(self.regression.effect_term(self.regression.design.matrix[rows]))
        terms += [replace(term, design=term.design[group_of_row]) for term in self._level_terms()]
        for common in self.path:
            terms += [replace(term, design=term.design[time_of_row]) for term in common.terms]
        if self.departure:
            (term,) = replace(self.departure, groups=len(groups)).terms(len(groups) * self.panel.times)
            rows = np.repeat(np.arange(len(groups)) * self.panel.times, len(times)) + time_of_row
            terms.append(replace(term, design=term.design[rows]))
        return terms

    def _covariate_rows(self, groups: Ints, times: Ints) -> Ints:
        """Return the row of the regression's design. Outside its own times, a group keeps its nearest."""
        lengths = self.panel.stops - self.panel.starts
        firsts = lengths.cumsum() - lengths
        return firsts[groups] + np.clip(times - self.panel.starts[groups], 0, lengths[groups] - 1)

    def _level_terms(self) -> list[Term]:
        """Return the steady differences. Unless they are pooled, the path is that of the group that is now largest.

        Waves draw m back to 1, and it is the variant with most cases that people and their immunity answer to.
        """
        levels = self.stated.part(Groups)
        groups = self.panel.groups
        if levels is None or groups == 1:
            return []
        if levels.pooled:
            return levels.terms(groups)
        others = np.delete(np.arange(groups), self.panel.largest)
        identity = sparse.csr_array(sparse.identity(groups))
        return [Term(identity[:, others], identity[others][:, others], LOG_RATIO_SD)]


@dataclass(frozen=True, repr=False)
class GroupPath(SharedPath):
    """One group of a `SharedPath`. Each of its own times is a period.

    Attributes
    ----------
    common_seed
        The seed of the common path's future. The groups of a joint forecast have the same, so that they move together.
    """

    common_seed: int | None = field(default=None, compare=False)

    @property
    def group(self) -> int:
        """Its place among the groups."""
        return self.shown[0]

    def split(self, data: Data) -> Split:
        return in_time(data)

    def terms(self, periods: int) -> list[Term]:
        return self._terms(self.shown, np.arange(self.panel.times)[self.panel.span(self.group)])

    def _covariate_rows(self, groups: Ints, times: Ints) -> Ints:
        lengths = self.panel.stops - self.panel.starts
        return (super()._covariate_rows(groups, times) - lengths[: self.group + 1].sum()) % lengths.sum()

    def ahead(self, draws: Draws, steps: int) -> Floats | None:
        return self.regression.ahead(draws, steps) if self.regression else None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        """While other groups still have data, the path is the one that was fitted."""
        known = draws[LATER_SHIFT][which].T if LATER_SHIFT in draws else np.zeros((0, len(which)))
        reached = known[-1] if len(known) else np.zeros(len(which))
        moves = self._moves(rng, reference, draws, which, max(steps - len(known), 1))
        later = (reached + np.sum(each, axis=0) for each in zip(*moves, strict=True))
        return islice(chain(known, later), steps)

    def _moves(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> list[Iterator[Floats]]:
        """Run the common walk or waves on from the last time of any group, and this group's departure."""
        noises = fitted_noises(self._all_terms, draws)
        on_all_times = {**draws, "shift": np.zeros((0, self.panel.times))}
        moves = []
        if self.departure:
            own = np.split(noises.pop(), self.panel.groups, axis=1)[self.group]
            moves.append(
                self.departure.onward(rng, reference, on_all_times | {INNOVATIONS: own}, which, steps)
            )
        if self.goes_on:
            common_rng = rng if self.common_seed is None else np.random.default_rng(self.common_seed)
            walk = self.path[-1].predictor
            moves.append(
                walk.onward(common_rng, reference, on_all_times | {INNOVATIONS: noises[-1]}, which, steps)
            )
        return moves or [Varying.onward(self, rng, reference, draws, which, steps)]


def shares_a_path(varying: Varying) -> bool:
    """Return whether a predictor has both groups and time."""
    return {GROUP, TIME} <= set(varying.axes)


def as_they_enter(data: Data, varying: Varying) -> Data:
    """Return a user's data as a fit takes them. Groups with steady ratios are variants, which may arrive late."""
    if not shares_a_path(varying) or isinstance(varying, SharedPath):
        return data
    groups = _as_groups(varying, data)
    check_same_days(groups)
    if varying.part(Groups) is None or len(groups.parts) == 1:
        return data
    parts = [from_arrival(part) for part in groups.parts]
    if all(later is whole for later, whole in zip(parts, groups.parts, strict=True)):
        return data
    return GroupedData(dict(zip(groups.names, parts, strict=True)))


def _as_groups(varying: Varying, data: Data) -> GroupedData:
    if not isinstance(data, GroupedData):
        raise InputError(
            f"{varying!r} needs groups, but the data are {data.describe()}. Give a dict from names to data, as "
            "gw.read_groups returns; on the command line, use --by COLUMN or several sources."
        )
    return data


def _on_knots(walk: Walk, knots: Knots, generation: float) -> CommonWalk:
    """Return the path that several groups have in common."""
    if isinstance(walk, Waves):
        return CommonWaves(knots, generation, walk.sd, BESIDE_DEPARTURES if walk.pooled else OF_ONE_SERIES)
    return CommonWalk(knots, generation, walk.sd)


def _of_one_series(walk: Walk, panel: Panel) -> Walk:
    """Return the path of a sole group, which is that of its series alone."""
    if isinstance(walk, Waves):
        return DailyWaves(walk.sd, generation=panel.generation)
    if panel.by_day:
        return DailyWalk(walk.sd, Walk.sd_scale / panel.generation**0.5)
    return Walk(walk.sd)


def _bound_regression(regression: Regression | None, panel: Panel) -> PeriodRegression | None:
    """Return one regression on the covariates that each group has at its own times."""
    if regression is None or not regression.columns:
        return None
    frames = []
    for name, part, length in zip(
        panel.data.names, panel.data.parts, panel.stops - panel.starts, strict=True
    ):
        if part.covariates is None or part.kind not in ("incidence", "generation totals"):
            raise InputError(
                f"{regression!r} needs covariates for each day or generation, and group {name!r} has none. Give "
                "covariates= to gw.read_groups, or to each Incidence or GenerationTotals."
            )
        frames.append(part.covariates.iloc[:length])
    design = Design.of(SafeFormula.of(regression.formula), pd.concat(frames, ignore_index=True))
    return PeriodRegression(regression.formula, regression.sd, design=design, later=design.frame.iloc[:0])


def _for_group(regression: PeriodRegression, panel: Panel, group: int) -> PeriodRegression:
    """Return the regression with one group's rows rolled to the end, from where a forecast goes on."""
    lengths = panel.stops - panel.starts
    order = np.roll(np.arange(lengths.sum()), -lengths[: group + 1].sum())
    design = replace(
        regression.design, frame=regression.design.frame.iloc[order], raw=regression.design.raw[order]
    )
    covariates = cast(pd.DataFrame, panel.data.parts[group].covariates)
    return replace(regression, design=design, later=covariates.iloc[lengths[group] :])
