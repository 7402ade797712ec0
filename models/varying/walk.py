"""m changes a little in every generation."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints, positive
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.models.axes import GROUP, TIME, Axes
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.split import Split, from_second_day
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term

SD_SCALE = 0.25


@dataclass(frozen=True)
class Walk(Linear):
    """m takes a random step in each generation or day. The prior is that of the first, and a forecast walks on.

    Parameters
    ----------
    sd
        The sd of the normal steps of log m, or for a Dirichlet or DP law of its log tilt. By default it is
        learned as `walk_sd`, with a half-normal prior of scale 0.25. The steps of a tilt are then divided by the
        first law's variance / m, if that is above 1, so that `walk_sd` is about that of log m for every law.
        For daily steps the scale is divided by the square root of the mean generation interval.
    pooled
        For a dict of groups: they have a common walk, and each departs from it by a walk of its own. All share the size
        of its steps, `departure_sd`, so that a small group borrows from the others. By day, both take a step each week.
    """

    label: ClassVar[str] = "walk"
    place: ClassVar[int] = 2
    sd_scale = SD_SCALE
    sd: float | None = None
    pooled: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.pooled, bool | np.bool_):
            raise InputError(f"pooled must be True or False, but is {self.pooled!r}.")
        object.__setattr__(self, "pooled", bool(self.pooled))
        if self.sd is not None:
            object.__setattr__(self, "sd", positive("The walk's sd", self.sd))

    @property
    def axes(self) -> Axes:
        return (GROUP, TIME) if self.pooled else (TIME,)

    @property
    def goes_on(self) -> str:
        return "wandering as it has so far, and is as likely to rise as to fall"

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("walk_sd",) if self.sd is None else ()

    def terms(self, periods: int) -> list[Term]:
        if self.sd is None:
            return [Term.of_periods(periods, first=1, walk=True, sd=self.sd_scale, name="walk_sd")]
        return [Term.of_periods(periods, first=1, walk=True, sd=self.sd, relative=False)]

    def resolve(self, data: Data) -> "Walk":
        if isinstance(data, Incidence):
            return DailyWalk(self.sd, SD_SCALE / math.sqrt(data.generation_interval.mean))
        return self

    def step_sd(self, reference: Ensemble, draws: Draws) -> Floats:
        """Return the sd of one step of the shift, in each draw."""
        if self.sd is None:
            return reference.shift_unit * draws["walk_sd"]
        return np.full(len(reference), self.sd)

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        """A walk has no memory, so its paths need not hold their past."""
        sd = self.step_sd(reference, draws)[which]
        moved = np.zeros(len(which))
        for _ in range(steps):
            moved = moved + sd * rng.standard_normal(len(which))
            yield moved

    def __repr__(self) -> str:
        return f"Walk({self._arguments})"

    @property
    def _arguments(self) -> str:
        arguments = []
        if self.sd is not None:
            arguments.append(f"sd={self.sd:g}")
        if self.pooled:
            arguments.append("pooled=True")
        return ", ".join(arguments)


@dataclass(frozen=True, repr=False)
class DailyWalk(Walk):
    """What `Walk` becomes on daily data."""

    label: ClassVar[str] = "daily-walk"
    sd_scale: float = SD_SCALE

    def period_of(self, data: Data) -> Ints:
        return self.split(data).of_day

    def split(self, data: Data) -> Split:
        return from_second_day(data)
