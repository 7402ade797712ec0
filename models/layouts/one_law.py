"""One law for all the data, which is the prior's own."""

from dataclasses import dataclass
from typing import ClassVar

from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.layouts.layout import Dims, Layout
from gwbayes.models.priors.prior import Draws, Prior


@dataclass(frozen=True, eq=False)
class OneLaw(Layout):
    """The posterior has no shift, and the prior's variables keep their own names."""

    axis: ClassVar[str] = ""

    @property
    def coords(self) -> dict[str, list[int] | list[str]]:
        return {}

    def dims(self, prior: Prior) -> Dims:
        return dict(prior.dims)

    @property
    def needs(self) -> tuple[str, ...]:
        return ()

    def shifted(self, reference: ModelLaw, shift: TensorVariable) -> ModelLaw:
        return reference

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        reference.describe()

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        return prior.implied(reference)

    def laws_at(self, reference: Ensemble, draws: Draws, entry: int) -> Ensemble:
        return reference
