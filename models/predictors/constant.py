"""One law for all the data."""

from dataclasses import dataclass
from typing import ClassVar

from gwbayes.data.base import Data
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.predictors.linear import Linear
from gwbayes.models.predictors.predictor import Term
from gwbayes.models.predictors.split import Split


@dataclass(frozen=True)
class Constant(Linear):
    """The offspring law is the same at all times and in all groups. A fit of totals warns if m seems to change."""

    label: ClassVar[str] = "constant"
    dimension: ClassVar[str] = ""

    def terms(self, periods: int) -> list[Term]:
        return []

    def split(self, data: Data) -> Split:
        return Split.of_parts([data.sufficient])

    def build(self, prior: Prior, data: Data, store_counts: bool | None) -> None:
        prior.build(data.sufficient, store_counts)
