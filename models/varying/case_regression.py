"""Regressions on the covariates of each case. Cases with the same row of X are of one *kind*."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse, special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import ModelLaw, add_variables
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.mixtures import mixture, quadrature
from gwbayes.models.observation.daily.linked import COMING_SCALES, SCALES, LinkedDays
from gwbayes.models.observation.replicates import CASE_OFFSPRING, TRACED_CASE
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.predictor import Predictor, Term
from gwbayes.models.varying.regression import EFFECT, TERM, BoundRegression
from gwbayes.models.varying.split import Split


@dataclass(frozen=True, repr=False, kw_only=True)
class CaseRegression(BoundRegression):
    """The present law is that of a case picked at random from those that were seen."""

    @property
    def shares(self) -> Floats:
        """The share of each kind among the cases."""
        which = self.design.distinct[1]
        return np.bincount(which) / len(which)

    @cached_property
    def _present_rows(self) -> Floats:
        return self.rows_given(self.design.frame) if self.given else self.design.matrix

    def present_traced(self, data: Data) -> Ints:
        return data.sufficient.traced[: 0 if self.given else None]

    def _nodes(self, draws: Draws) -> tuple[Floats, Floats]:
        rows, cases = np.unique(self._present_rows, axis=0, return_counts=True)
        return quadrature(draws[EFFECT], rows, cases / cases.sum())

    def _kind_shifts(self) -> Tensor:
        return pt.dot(self.design.distinct[0], pm.modelcontext(None)[EFFECT])


@dataclass(frozen=True, repr=False, kw_only=True)
class TracedRegression(CaseRegression):
    """Each kind is a period. A fit keeps the effects and not the shifts, which could be very many."""

    dimension: ClassVar[str] = "case"
    needs: ClassVar[tuple[str, ...]] = (EFFECT,)
    offspring: Ints = field(compare=False)

    def terms(self, periods: int) -> list[Term]:
        return [self.effect_term(self.design.distinct[0])]

    def period_of(self, data: Data) -> Ints:
        return self.design.distinct[1]

    @cached_property
    def _split(self) -> Split:
        which = self.design.distinct[1]
        kinds = np.split(self.offspring[np.argsort(which)], np.bincount(which).cumsum()[:-1])
        return Split(tuple(SufficientStatistics(np.bincount(kind)) for kind in kinds), which[:0])

    def split(self, data: Data) -> Split:
        return self._split

    def coords(self, data: Data) -> dict[str, list[Any]]:
        return {TERM: self.design.terms, TRACED_CASE: self.labels(data)}

    def shown(
        self, prior: Prior, reference: Ensemble, coefficients: Floats, periods: int
    ) -> dict[str, Floats]:
        return {EFFECT: coefficients}

    def shift_at(self, draws: Draws, position: Any) -> Floats:
        return draws[EFFECT] @ self.design.matrix[position].T

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        return mixture(reference, *self._nodes(draws))

    def build(self, prior: Prior, data: Data, store_counts: bool | None) -> None:
        assert isinstance(data, OffspringCounts)
        reference = self.reference_law(prior, data)
        self.shifts(prior, reference, len(self.shares))
        shift = self._kind_shifts()
        reference.shifted(shift[self.period_of(data)]).cases(CASE_OFFSPRING, self.offspring, TRACED_CASE)
        add_variables(reference.shifted(shift).mixture_variables(self.shares))

    def implied(self, prior: Prior, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
        return prior.implied(self.present(reference, draws))


@dataclass(frozen=True, repr=False, kw_only=True)
class DatedRegression(CaseRegression):
    """The shift of a day is that of the walk, if there is one, plus the log of the cases' mean of exp(x . effect).

    So `m_t` is the m of their mixture, and each case has its own *scale* of that. The periods are those of the walk.
    """

    @property
    def over_time(self) -> bool:
        return self.walk is not None

    def terms(self, periods: int) -> list[Term]:
        steps = self.walk.terms(periods) if self.walk else []
        return [self.effect_term(np.zeros((periods, len(self.design.terms)))), *steps]

    def period_of(self, data: Data) -> Ints:
        return self.walk.period_of(data) if self.walk else Split.of_parts([data.sufficient]).of_day

    def split(self, data: Data) -> Split:
        return self.walk.split(data) if self.walk else Split.of_parts([data.sufficient])

    def with_kinds(self, periods: int) -> Predictor:
        """The same coefficients, with a row for each period at the mean of X, and then one for each kind less that."""
        kinds, mean = self.design.distinct[0], self.design.matrix.mean(axis=0)
        padding = sparse.eye(periods + len(kinds), periods)
        steps = [replace(term, design=padding @ term.design) for term in self.terms(periods)[1:]]
        effects = self.effect_term(np.vstack([np.tile(mean, (periods, 1)), kinds - mean]))
        return Predictor(periods + len(kinds), (effects, *steps))

    def _log_mean(self, effects: Floats) -> Floats:
        nodes, weights = quadrature(effects, self.design.distinct[0], self.shares)
        return special.logsumexp(nodes, axis=1, b=weights)

    def _model_log_mean(self) -> Tensor:
        return pt.logsumexp(self._kind_shifts() + np.log(self.shares))

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> Tensor:
        return super().shifts(prior, reference, periods) + self._model_log_mean()

    def shown(
        self, prior: Prior, reference: Ensemble, coefficients: Floats, periods: int
    ) -> dict[str, Floats]:
        values = super().shown(prior, reference, coefficients, periods)
        return values | {"shift": values["shift"] + self._log_mean(values[EFFECT])[:, None]}

    def observe(self, data: Data, reference: ModelLaw, shift: Tensor, store_counts: bool | None) -> None:
        scales = pt.exp(self._kind_shifts() - self._model_log_mean())[self.design.distinct[1]]
        LinkedDays(data.sufficient, scales=scales).observe(
            reference.shifted(shift[self.period_of(data)]), False
        )

    def describe(self, reference: ModelLaw, shift: Tensor) -> None:
        kinds = reference.shifted(shift[-1] + self._kind_shifts() - self._model_log_mean())
        add_variables(kinds.mixture_variables(self.shares))
        super().describe(reference, shift)

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        nodes, weights = self._nodes(draws)
        level = self.shift_at(draws, -1) - self._log_mean(draws[EFFECT])
        return mixture(reference, level[:, None] + nodes, weights)

    def case_scales(self, draws: Draws) -> dict[str, Floats]:
        def scales(rows: Floats) -> Floats:
            return len(rows) * special.softmax(draws[EFFECT] @ rows.T, axis=1)

        past = scales(self.design.matrix)
        return {SCALES: past, COMING_SCALES: scales(self._present_rows) if self.given else past}

    def ahead(self, draws: Draws, steps: int) -> Floats:
        nodes, weights = self._nodes(draws)
        return np.tile(
            special.logsumexp(nodes, axis=1, b=weights) - self._log_mean(draws[EFFECT]), (1 + steps, 1)
        )
