"""One law for all the data."""

from dataclasses import dataclass
from typing import ClassVar

from gwbayes.data.base import Data
from gwbayes.models.axes import Axes
from gwbayes.models.split import Split
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term


@dataclass(frozen=True)
class Constant(Linear):
    """The offspring law is the same at all times and in all groups. A fit of totals warns if m seems to change."""

    label: ClassVar[str] = "constant"

    @property
    def axes(self) -> Axes:
        return ()

    def terms(self, periods: int) -> list[Term]:
        return []

    def split(self, data: Data) -> Split:
        return Split.of_parts([data.sufficient])
