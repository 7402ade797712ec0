"""m differs between groups."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.models.axes import GROUP, Axes
from gwbayes.models.split import Split
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term

SD_SCALE = 0.5


@dataclass(frozen=True)
class Groups(Linear):
    """Each group has its own m, and they share the dispersion or the shape of the law.

    The data are a dict from names to data of any kind, as `read_groups` returns. `m`, `q`, `pi` and
    `offspring_var` gain the dimension `group`, and the summary and the questions take ``group=``.

    ``Groups() + Waves()``, or ``+ Walk()``, is one path of m over time with steady ratios between the groups, as
    between variants. The prior is then that of the group with most cases at the end, and the log of each other's ratio
    to it is standard normal. The posterior has `m_ratio`, each group's m over that of the first.

    Parameters
    ----------
    pooled
        If false, each m has the prior on its own. If true, the log m are normal around a common one, which has the
        prior, so that a small group borrows from the others. Their sd `group_sd` is half-normal with scale 0.5.
    """

    label: ClassVar[str] = "groups"
    pooled: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.pooled, bool | np.bool_):
            raise InputError(f"pooled must be True or False, but is {self.pooled!r}.")
        object.__setattr__(self, "pooled", bool(self.pooled))

    @property
    def axes(self) -> Axes:
        return (GROUP,)

    def terms(self, periods: int) -> list[Term]:
        if self.pooled:
            return [Term.of_periods(periods, sd=SD_SCALE, name="group_sd")]
        return [Term.of_periods(periods, own_means=True)]

    def resolve(self, data: Data) -> Self:
        if len(data.groups) < 2:
            raise InputError(
                f"Groups needs two groups or more, but the data are {data.describe()}. Give a dict from names to "
                "data, as gw.read_groups returns; on the command line, use --by COLUMN or several sources."
            )
        for name, part in data.groups.items():
            has_grown = (np.diff(part.sufficient.face_value.unfinished) > 0).any()
            if not (part.parents or part.sufficient.other or has_grown):
                raise InputError(f"Group {name!r} has no parents, so it says nothing of its m. Leave it out.")
        return self

    def split(self, data: Data) -> Split:
        """Data that are not grouped are those of one group, which was selected from a fit."""
        parts = list(data.groups.values()) or [data]
        return Split.of_parts([part.sufficient for part in parts])
