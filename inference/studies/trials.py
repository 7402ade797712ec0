"""One job of a study: every estimator on one data set."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.studies.conclusions import answer
from gwbayes.inference.studies.scores import Truth, estimate_scores, posterior_scores
from gwbayes.models.priors import Prior
from gwbayes.models.varying.change import Varying

# The copies of a data set share one fit, and so its Monte Carlo error. More draws make up for that.
_MOST_DRAW_MULTIPLE = 10


@dataclass(frozen=True)
class Settings:
    """The arguments of `study` that every job needs."""

    varying: Varying
    seed: int
    posterior: bool
    draws: int
    interval: float
    support_sample: int


@dataclass(frozen=True)
class Trial:
    """One estimator's scores on one data set, and the doubts about them."""

    scores: dict[str, float]
    refusal: str | None
    poorly_mixed: bool
    cut_matters: bool


def named_generator(seed: int, *names: object) -> np.random.Generator:
    """A stream that depends only on the seed and on what it is for, never on the order of the work."""
    digest = hashlib.sha256(repr(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "big")])


def sufficient_statistic(data: Data, varying: Varying) -> tuple[Any, ...]:
    """Equal for two simulated data sets that have the same likelihood."""
    if not data.sufficient.reduced:
        return (repr(data.arguments()),)
    if varying.dimension:
        return tuple(map(_statistic, varying.split(data).periods))
    return _statistic(data.sufficient)


def _statistic(sufficient: SufficientStatistics) -> tuple[tuple[int, ...], tuple[tuple[int, int], ...]]:
    pairs = zip(sufficient.parents.tolist(), sufficient.children.tolist(), strict=True)
    return tuple(sufficient.traced.tolist()), tuple(sorted(pair for pair in pairs if pair[0]))


def run_trials(
    data: Data, copies: int, truth: Truth, estimators: Mapping[str, Prior | None], settings: Settings
) -> dict[str, Trial]:
    """Score each estimator on a data set that came up `copies` times."""
    trials, draws = {}, settings.draws * min(copies, _MOST_DRAW_MULTIPLE)
    for name, prior in estimators.items():
        rng = named_generator(settings.seed, repr(prior), sufficient_statistic(data, settings.varying))
        found = answer(prior, data, rng, draws, settings.posterior, settings.varying)
        scores = estimate_scores(found, truth)
        if settings.posterior:
            scores |= posterior_scores(found, truth, settings.interval, settings.support_sample)
        trials[name] = Trial(scores, found.refusal, found.poorly_mixed, found.cut_matters)
    return trials
