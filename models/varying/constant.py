"""One law for all the data."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from gwbayes.data.base import Data
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.estimators.prior import Prior
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.split import Split


@dataclass(frozen=True)
class Constant(Varying):
    """The offspring law is the same at all times and in all groups. A fit of totals warns if m seems to change."""

    label: ClassVar[str] = "constant"
    dimension: ClassVar[str] = ""

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        return np.zeros(periods)

    def split(self, data: Data) -> Split:
        return Split.of_parts([data.evidence])

    def build(self, prior: Prior, data: Data, store_counts: bool | None) -> None:
        prior.build(data.evidence, store_counts)
