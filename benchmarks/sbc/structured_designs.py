"""Designs with covariates or types. Each draws its own truth, whose shape depends on its covariates or types."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.inference.model_draws import prior_laws
from gwbayes.inference.route import checked_record
from gwbayes.models.layouts.law_draws import LawDraws
from gwbayes.models.priors.prior import Prior
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.varying.base import Varying
from sbc.simulated import draw_children

_INTERVAL = 0.3, 0.4, 0.3
_FROM_OUTSIDE = -1
_MOST_TRACED = 150
_MOST_COUNTED = 5_000
_EFFECT_SD = 0.5


class Truth(NamedTuple):
    """A predictor that is bound to its covariates or types, with one draw of all its laws."""

    varying: Varying
    laws: LawDraws


Design = Callable[[Prior, np.random.Generator], tuple[Data, Truth]]


def _draw_truth(prior: Prior, varying: Varying, like: Data, rng: np.random.Generator) -> Truth:
    """Draw from the prior, for data that have the covariates or the types of `like`."""
    record = checked_record(like, prior, varying)
    return Truth(record.varying, prior_laws(record, rng, prior.draw(rng, 1)))


def _set_aside_above(most: int, cases: int) -> None:
    if cases > most:
        raise gw.InputError("The outbreak is too large.")


def traced_regression(prior: Prior, rng: np.random.Generator) -> tuple[Data, Truth]:
    """Simulate the offspring of 25 cases, each with a number and an indicator."""
    cases = 25
    covariates = {"x": rng.normal(40, 15, cases), "y": np.arange(cases) % 2}
    blank = gw.OffspringCounts.from_individuals([0] * cases, covariates=covariates)
    truth = _draw_truth(prior, gw.varying.Regression("x + y", _EFFECT_SD), blank, rng)

    offspring = [draw_children(truth.laws.at(case), rng) for case in range(cases)]
    return gw.OffspringCounts.from_individuals(offspring, covariates=covariates), truth


def generation_regression(prior: Prior, rng: np.random.Generator) -> tuple[Data, Truth]:
    """Simulate 6 parent generations, under an indicator and a walk."""
    covariates = {"x": [0, 0, 1, 1, 0, 1]}
    blank = gw.GenerationTotals([1] * 7, covariates=covariates)
    truth = _draw_truth(prior, gw.varying.Regression("x", _EFFECT_SD) + gw.varying.Walk(), blank, rng)

    totals = [6]
    for law in truth.laws.of_periods():
        totals.append(draw_children(law, rng, totals[-1]))
        _set_aside_above(_MOST_COUNTED, totals[-1])
    return gw.GenerationTotals(totals, covariates=covariates), truth


def dated_regression(prior: Prior, rng: np.random.Generator) -> tuple[Data, Truth]:
    """Simulate the cases of 8 days from 6 first ones, each with an indicator."""
    last_day = 7
    days = [0] * 6
    infectors = [_FROM_OUTSIDE] * 6
    x = [0, 1] * 3
    first_cases = gw.DatedCases(days, infectors, _INTERVAL, end=last_day, covariates={"x": x})
    truth = _draw_truth(prior, gw.varying.Regression("x", _EFFECT_SD), first_cases, rng)
    effect = truth.laws.draws["effect"][:, 0]

    for case, day in enumerate(days):  # The lists grow as they are read.
        children = draw_children(truth.laws.reference.shifted(effect * x[case]), rng)
        _set_aside_above(_MOST_TRACED, len(days) + children)
        lags = 1 + rng.choice(len(_INTERVAL), children, p=_INTERVAL)
        for born in day + lags:
            if born <= last_day:
                days.append(born)
                infectors.append(case)
                x.append(int(rng.integers(2)))
    return gw.DatedCases(days, infectors, _INTERVAL, end=last_day, covariates={"x": x}), truth


def typed_cases(prior: Prior, rng: np.random.Generator) -> tuple[Data, Truth]:
    """Simulate 4 parents of each of 3 types, whose children are still infectious."""
    parent_types = [0, 1, 2] * 4
    types = list(parent_types)
    infectors = [_FROM_OUTSIDE] * len(parent_types)
    truth = _draw_truth(prior, gw.varying.Groups(), gw.TypedCases(types, infectors), rng)
    mixing = truth.laws.draws["mixing"][0]

    for parent, parent_type in enumerate(parent_types):
        children = draw_children(truth.laws.at(parent_type), rng)
        _set_aside_above(_MOST_TRACED, children)
        types += rng.choice(len(mixing), children, p=mixing[parent_type]).tolist()
        infectors += [parent] * children
    infectious = np.arange(len(types)) >= len(parent_types)
    return gw.TypedCases(types, infectors, infectious=infectious), truth


@dataclass(frozen=True)
class TypedGenerations:
    """The totals of up to so many generations from the `first` cases of each type, until they pass 5,000."""

    first: tuple[int, ...]
    generations: int

    def __call__(self, prior: Prior, rng: np.random.Generator) -> tuple[Data, Truth]:
        blank = gw.TypedTotals([self.first] * 2)
        truth = _draw_truth(prior, gw.varying.Groups(), blank, rng)

        counts = [np.array(self.first)]
        while len(counts) < self.generations and counts[-1].sum() <= _MOST_COUNTED:
            parents = counts[-1][None].astype(float)
            children = PLAIN.step(rng, truth.laws.multitype, parents, np.arange(1), {})
            counts.append(children[0].astype(np.int64))
        return gw.TypedTotals(counts), truth
