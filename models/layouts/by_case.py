"""A law for each case, by its covariates. The present law is the mixture of them all."""

from dataclasses import dataclass
from typing import ClassVar

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.axes import CASE
from gwbayes.models.distributions.model_laws import ModelLaw, add_variables
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import mixture
from gwbayes.models.layouts.by_time import ByTime
from gwbayes.models.layouts.layout import Layout
from gwbayes.models.observation.daily.linked import COMING_SCALES, SCALES
from gwbayes.models.observation.replicates import TRACED_CASE
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.case_regression import CaseRegression, DatedRegression, TracedRegression
from gwbayes.models.varying.regression import EFFECT, TERM


@dataclass(frozen=True, eq=False)
class ByCase(Layout):
    """Traced cases. Their shifts follow from the effects, and are not kept."""

    axis: ClassVar[str] = CASE
    varying: TracedRegression

    @property
    def coords(self) -> dict[str, list[int] | list[str]]:
        return {TERM: self.varying.design.terms, TRACED_CASE: self.labels}

    @property
    def needs(self) -> tuple[str, ...]:
        return (EFFECT,)

    def describe(self, reference: ModelLaw, shift: TensorVariable) -> None:
        add_variables(reference.shifted(shift).mixture_variables(self.varying.shares))

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        return prior.implied(self.present(reference, draws))

    def shifts(self, draws: Draws, entries: int | slice = slice(None)) -> Floats:
        return draws[EFFECT] @ self.varying.design.matrix[entries].T

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        return mixture(reference, *self.varying.present_shifts(draws[EFFECT]))

    @property
    def present_traced(self) -> Ints:
        return _traced_as_seen(self, self.varying)


@dataclass(frozen=True, eq=False)
class ByTimeAndCase(ByTime):
    """Dated cases. `m_t` is the m of their mixture, and each case has its own scale of that."""

    regression: DatedRegression

    def _log_scales(self) -> TensorVariable:
        """Return the log of the scale of each kind of case."""
        effects = pm.modelcontext(None)[EFFECT]
        return pt.dot(self.regression.kinds, effects) - self.regression.mean_term().log_mean_graph(effects)

    def scales_graph(self) -> dict[str, TensorVariable]:
        return {SCALES: pt.exp(self._log_scales())[self.regression.kind_of]}

    def scales_draws(self, draws: Draws) -> dict[str, Floats]:
        def scales(rows: Floats) -> Floats:
            return len(rows) * special.softmax(draws[EFFECT] @ rows.T, axis=1)

        so_far = scales(self.regression.design.matrix)
        coming = scales(self.regression.present_rows) if self.regression.given else so_far
        return {SCALES: so_far, COMING_SCALES: coming}

    def describe_present(self, last: ModelLaw) -> None:
        add_variables(last.shifted(self._log_scales()).mixture_variables(self.regression.shares))

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        shifts, weights = self.regression.present_shifts(draws[EFFECT])
        without_effects = self.shifts(draws, -1)[:, None] - self.regression.mean_term().shift_draws(
            draws[EFFECT]
        )
        return mixture(reference, without_effects + shifts, weights)

    @property
    def present_traced(self) -> Ints:
        return _traced_as_seen(self, self.regression)


def _traced_as_seen(layout: Layout, regression: CaseRegression) -> Ints:
    """Return all the traced cases, or none if the present law is of a kind of case that was stated."""
    traced = layout.data.sufficient.traced
    return traced[:0] if regression.given else traced
