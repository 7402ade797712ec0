"""Simulation-based calibration (Talts et al. 2018) of regressions and of types.

A design draws the truth from the prior and data from the truth, and says what is to be ranked.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.data.typed import TypedCases, TypedTotals
from gwbayes.inference.parallel import run_jobs, without_lost
from gwbayes.inference.route import checked_record
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.studies.calibration import ranks_among
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying import Groups, Regression, Walk
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.types import Types

_INTERVAL = 0.3, 0.4, 0.3
_MOST_TRACED, _MOST_COUNTED = 150, 5_000
_THINNING = 5


class Case(NamedTuple):
    """Simulated data, how to fit them, and the truth: the reference law and the variables of its change."""

    data: Data
    varying: Varying
    reference: Ensemble
    truth: Draws


def _truth(prior: Prior, varying: Varying, like: Data, rng: np.random.Generator) -> Case:
    """For data that have the covariates or the types of `like`."""
    varying, reference = checked_record(like, prior, varying).varying, prior.draw(rng, 1)
    assert reference is not None
    truth = varying.prior_draws(rng, prior, reference, like)
    assert truth is not None
    return Case(like, varying, reference, truth)


def _children(laws: Ensemble, rng: np.random.Generator, parents: int = 1) -> int:
    return int(laws.draw_children(rng, np.array([parents]))[0])


def traced_regression(prior: Prior, rng: np.random.Generator) -> Case:
    """25 cases, with a number and an indicator."""
    frame = {"x": rng.normal(40, 15, 25), "y": np.arange(25) % 2}
    case = _truth(
        prior, Regression("x + y", 0.5), OffspringCounts.from_individuals([0] * 25, covariates=frame), rng
    )
    offspring = [_children(case.varying.laws_at(case.reference, case.truth, i), rng) for i in range(25)]
    return case._replace(data=OffspringCounts.from_individuals(offspring, covariates=frame))


def generation_regression(prior: Prior, rng: np.random.Generator) -> Case:
    """6 parent generations, with an indicator and a walk."""
    frame, totals = {"x": [0, 0, 1, 1, 0, 1]}, [6]
    case = _truth(prior, Regression("x", 0.5) + Walk(), GenerationTotals([1] * 7, covariates=frame), rng)
    for laws in case.varying.period_laws(case.reference, case.truth, case.data):
        totals.append(_children(laws, rng, totals[-1]))
        if totals[-1] > _MOST_COUNTED:
            raise InputError("The outbreak is too large.")
    return case._replace(data=GenerationTotals(totals, covariates=frame))


def dated_regression(prior: Prior, rng: np.random.Generator) -> Case:
    """The cases of 8 days from 6 first ones, each with an indicator."""
    days, infectors, x = [0] * 6, [-1] * 6, [0, 1] * 3
    case = _truth(
        prior, Regression("x", 0.5), DatedCases(days, infectors, _INTERVAL, end=7, covariates={"x": x}), rng
    )
    for i, day in enumerate(days):  # The lists grow as they are read.
        children = _children(case.reference.shifted(case.truth["effect"][:, 0] * x[i]), rng)
        if len(days) + children > _MOST_TRACED:
            raise InputError("The outbreak is too large.")
        for born in (born for born in day + 1 + rng.choice(3, children, p=_INTERVAL) if born <= 7):
            days.append(born)
            infectors.append(i)
            x.append(int(rng.integers(2)))
    return case._replace(data=DatedCases(days, infectors, _INTERVAL, end=7, covariates={"x": x}))


def typed_cases(prior: Prior, rng: np.random.Generator) -> Case:
    """4 parents of each of 3 types, whose children are still infectious."""
    types, infectors = [0, 1, 2] * 4, [-1] * 12
    case = _truth(prior, Groups(), TypedCases(types, infectors), rng)
    for i, own in enumerate(types[:12]):
        if (children := _children(case.varying.laws_at(case.reference, case.truth, own), rng)) > _MOST_TRACED:
            raise InputError("The outbreak is too large.")
        types += rng.choice(3, children, p=case.truth["mixing"][0, own]).tolist()
        infectors += [i] * children
    return case._replace(data=TypedCases(types, infectors, infectious=np.arange(len(types)) >= 12))


@dataclass(frozen=True)
class TypedGenerations:
    """The totals of up to so many generations from the `first` cases of each type, until they pass 5,000."""

    first: tuple[int, ...]
    generations: int

    def __call__(self, prior: Prior, rng: np.random.Generator) -> Case:
        case, counts = _truth(prior, Groups(), TypedTotals([self.first] * 2), rng), [np.array(self.first)]
        assert isinstance(case.varying, Types)
        process = case.varying.process(case.reference, case.truth)
        while len(counts) < self.generations and counts[-1].sum() <= _MOST_COUNTED:
            counts.append(process.draw_transmissions(rng, counts[-1][None])[0].sum(axis=0))
        return case._replace(data=TypedTotals(counts))


def _quantities(varying: Varying, reference: Ensemble, draws: Draws) -> dict[str, Floats]:
    if isinstance(varying, Types):
        process = varying.process(reference, draws)
        laws, arrays = process.laws[0], {"m_matrix": process.matrix, "q_type": process.extinction()}
        found = {"m": process.m}
    else:
        laws, arrays = varying.present(reference, draws), {"effect": draws["effect"]}
        found = {"m": laws.mean, "q": laws.extinction()}
    for name, values in arrays.items():
        found |= {f"{name}{list(place)}": values[:, *place] for place in np.ndindex(values.shape[1:])}
    return found | {"offspring_var": laws.variance, "pi[0]": 1 - laws.tail(0)}


Design = Callable[[Prior, np.random.Generator], Case]


def _ranks(prior: Prior, design: Design, draws: int, seed: np.random.SeedSequence) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    while True:
        with suppress(InputError):  # Setting data aside by what they are disturbs no rank.
            data, varying, reference, truth = design(prior, rng)
            fit = posterior_of(
                data, prior, varying=varying, draws=_THINNING * draws, tune=100, random_seed=rng
            )
            break
    true: dict[str, Any] = _quantities(fit.varying, reference, truth)
    if isinstance(data, DatedCases):  # The mixture of the cases was not known when the truth was drawn.
        true = {name: x for name, x in true.items() if name.startswith("effect")}
    drawn = _quantities(fit.varying, fit.reference, fit.draws)
    return ranks_among({name: drawn[name][::_THINNING] for name in true}, true, rng)


def structured_ranks(
    prior: Prior,
    design: Design,
    repetitions: int,
    *,
    draws: int = 40,
    random_seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """One row for each repetition: the ranks of the truth, spread so as to be uniform on (0, 1) if all is well."""
    jobs = [(prior, design, draws, seed) for seed in np.random.SeedSequence(random_seed).spawn(repetitions)]
    return pd.DataFrame(
        without_lost(run_jobs(_ranks, jobs, n_jobs=n_jobs, progressbar=False, description="Calibrating"))
    )
