"""Regressions on the covariates of each case. Cases with the same row of X are of one *kind*."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse, special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.axes import CASE, Axes
from gwbayes.models.laws.mixtures import quadrature
from gwbayes.models.priors.prior import Draws
from gwbayes.models.split import Split
from gwbayes.models.varying.predictor import Predictor, Term
from gwbayes.models.varying.regression import EFFECT, TERM, BoundRegression, EffectTerm


@dataclass(frozen=True, repr=False, kw_only=True)
class CaseRegression(BoundRegression):
    """The present law is that of a case picked at random from those that were seen."""

    @property
    def kinds(self) -> Floats:
        """The row of X of each kind."""
        return self.design.distinct[0]

    @property
    def kind_of(self) -> Ints:
        """The kind of each case."""
        return self.design.distinct[1]

    @property
    def shares(self) -> Floats:
        """The share of each kind among the cases."""
        return np.bincount(self.kind_of) / len(self.kind_of)

    @cached_property
    def present_rows(self) -> Floats:
        """The row of X of each case, with any `given` values in place of its own."""
        return self.rows_given(self.design.frame) if self.given else self.design.matrix

    def present_shifts(self, effects: Floats) -> tuple[Floats, Floats]:
        """Return a few shifts for each draw of the effects, and their weights, that stand for the `present_rows`."""
        rows, cases = np.unique(self.present_rows, axis=0, return_counts=True)
        return quadrature(effects, rows, cases / cases.sum())


@dataclass(frozen=True, repr=False, kw_only=True)
class TracedRegression(CaseRegression):
    """Each kind is a period. A fit keeps the effects and not the shifts, which could be very many."""

    keeps_shifts: ClassVar[bool] = False
    offspring: Ints = field(compare=False)

    @property
    def axes(self) -> Axes:
        return (CASE,)

    def terms(self, periods: int) -> list[Term]:
        return [self.effect_term(self.kinds)]

    def period_of(self, data: Data) -> Ints:
        return self.kind_of

    def split(self, data: Data) -> Split:
        return self._split

    @cached_property
    def _split(self) -> Split:
        in_order = self.offspring[np.argsort(self.kind_of)]
        by_kind = np.split(in_order, np.bincount(self.kind_of).cumsum()[:-1])
        return Split(tuple(SufficientStatistics(np.bincount(offspring)) for offspring in by_kind))


@dataclass(frozen=True, eq=False, kw_only=True)
class MeanEffectTerm(EffectTerm):
    """Its shift is the same in every period: the log of the cases' mean of exp(x . effect)."""

    kinds: Floats
    shares: Floats

    def log_mean_graph(self, effects: TensorVariable) -> TensorVariable:
        """Return that log, given the variable of the effects."""
        return pt.logsumexp(pt.dot(self.kinds, effects) + np.log(self.shares))

    def shift_graph(self, coefficients: TensorVariable) -> TensorVariable:
        return self.log_mean_graph(pm.Deterministic(EFFECT, coefficients, dims=TERM))

    def shift_draws(self, coefficients: Floats) -> Floats:
        shifts, weights = quadrature(coefficients, self.kinds, self.shares)
        return special.logsumexp(shifts, axis=1, b=weights, keepdims=True)


@dataclass(frozen=True, repr=False, kw_only=True)
class DatedRegression(CaseRegression):
    """The m of a day is that of the mixture of all cases, and each case has its own *scale* of that.

    It has one period, so only what is added to it lets m change over time.
    """

    @property
    def over_time(self) -> bool:
        return False

    def mean_term(self, periods: int = 1) -> MeanEffectTerm:
        """Return the term that gives each period the m of the mixture."""
        design = sparse.csr_array((periods, len(self.design.terms)))
        return MeanEffectTerm(design, self.root, relative=False, kinds=self.kinds, shares=self.shares)

    def terms(self, periods: int) -> list[Term]:
        return [self.mean_term(periods)]

    def split(self, data: Data) -> Split:
        return Split.of_parts([data.sufficient])

    def period_of(self, data: Data) -> Ints:
        return self.split(data).of_day

    def with_kinds(self, predictor: Predictor) -> Predictor:
        """Return a predictor whose first term is this one's in a form that is linear, as the engine needs.

        It has a row for each period at the mean of X, and then one for each kind less that mean.
        """
        mean = self.design.matrix.mean(axis=0)
        effects = self.effect_term(np.vstack([np.tile(mean, (predictor.periods, 1)), self.kinds - mean]))
        rows = predictor.periods + len(self.kinds)
        padding = sparse.eye(rows, predictor.periods)
        others = [replace(term, design=padding @ term.design) for term in predictor.terms[1:]]
        return Predictor(rows, (effects, *others))

    def ahead(self, draws: Draws, steps: int) -> Floats:
        shifts, weights = self.present_shifts(draws[EFFECT])
        as_seen = self.mean_term().shift_draws(draws[EFFECT])[:, 0]
        return np.tile(special.logsumexp(shifts, axis=1, b=weights) - as_seen, (1 + steps, 1))
