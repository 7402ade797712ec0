"""A law for each generation or day."""

from dataclasses import dataclass
from typing import ClassVar

import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.models.axes import TIME
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.layouts.layout import Dims, Layout, mean_by_entry
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.regression import BoundRegression


@dataclass(frozen=True, eq=False)
class ByTime(Layout):
    """`m_t` is the path of m, and the present law is the last."""

    axis: ClassVar[str] = TIME

    def dims(self, prior: Prior) -> Dims:
        return super().dims(prior) | {"m_t": (TIME,)}

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        by_entry = self.shift_variable(shift)
        pm.Deterministic("m_t", reference.shifted(by_entry).moments()[0], dims=TIME)
        self.describe_present(reference.shifted(by_entry[-1]))

    def describe_present(self, last: ModelLaw) -> None:
        """Add what describes the present law to the current `pm.Model`, given the law of the last entry."""
        last.describe()

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        path = mean_by_entry(reference, draws["shift"])
        return {"m_t": path} | prior.implied(self.present(reference, draws))

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        """Any covariates that are given take the place of the last entry's own."""
        shift = self.shifts(draws, -1)
        regression = self.varying.part(BoundRegression)
        if regression and regression.given:
            known = regression.ahead(draws, 0)
            assert known is not None
            shift = shift + known[0]
        return reference.shifted(shift)
