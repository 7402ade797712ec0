"""m differs between groups."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.split import Split

SD_SCALE = 0.5


@dataclass(frozen=True)
class Groups(Linear):
    """Each group has its own m, and they share the dispersion or the shape of the law.

    The data are a dict from names to data of any kind, as `read_groups` returns. `m`, `q`, `pi` and
    `offspring_var` gain the dimension `group`, and the summary and the questions take ``group=``.

    Parameters
    ----------
    pooled
        If false, each m has the prior on its own. If true, the log m are normal around a common one, which has the
        prior, so that a small group borrows from the others. Their sd `group_sd` is half-normal with scale 0.5.
    """

    label: ClassVar[str] = "groups"
    dimension: ClassVar[str] = "group"
    pooled: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.pooled, bool | np.bool_):
            raise InputError(f"pooled must be True or False, but is {self.pooled!r}.")
        object.__setattr__(self, "pooled", bool(self.pooled))

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("group_sd",) * self.pooled

    def terms(self, periods: int) -> list[Term]:
        if self.pooled:
            return [Term.of_periods(periods, sd=SD_SCALE, name="group_sd")]
        return [Term.of_periods(periods, own_means=True)]

    def resolve(self, data: Data) -> Self:
        if not isinstance(data, GroupedData) or len(data.parts) < 2:
            raise InputError(
                f"Groups needs two groups or more, but the data are {data.describe()}. Give a dict from names to "
                "data, as gw.read_groups returns; on the command line, use --by COLUMN or several sources."
            )
        for name, part in zip(data.names, data.parts, strict=True):
            if not (
                part.parents
                or part.sufficient.other
                or (np.diff(part.sufficient.face_value.unfinished) > 0).any()
            ):
                raise InputError(f"Group {name!r} has no parents, so it says nothing of its m. Leave it out.")
        return self

    def split(self, data: Data) -> Split:
        """Data that are not grouped are those of one group, which was selected from a fit."""
        return Split.of_parts(
            [part.sufficient for part in (data.parts if isinstance(data, GroupedData) else [data])]
        )

    def labels(self, data: Data) -> list[Any]:
        assert isinstance(data, GroupedData)
        return list(data.names)

    def dims(self, prior: Prior) -> dict[str, tuple[str, ...]]:
        names = "shift", "m", "q", "offspring_var", "support_size", "pi"
        return {name: (self.dimension, *prior.dims.get(name, ())) for name in names}

    def describe(self, reference: ModelLaw, shift: Tensor) -> None:
        reference.shifted(shift).describe(self.dimension)

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        each = [prior.implied(reference.shifted(column)) for column in draws["shift"].T]
        return {name: np.stack([one[name] for one in each], axis=1) for name in each[0]}
