"""One job of a study: every estimator on one data set."""

import hashlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.studies.conclusions import answer
from gwbayes.inference.studies.scores import Truth, estimate_scores, posterior_scores
from gwbayes.models.priors import Prior
from gwbayes.models.varying.base import Varying

# The copies of a data set share one fit, and so its Monte Carlo error. More draws make up for that.
_MOST_DRAW_MULTIPLE = 10


@dataclass(frozen=True)
class Scoring:
    """How each data set is fitted and scored. The fields are arguments of `study`."""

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
    refusal: str | None = None
    poorly_mixed: bool = False
    cut_matters: bool = False


class Job(NamedTuple):
    """The arguments of `run_trials`. An estimator that is None is maximum likelihood."""

    data: Data
    copies: int
    truth: Truth
    estimators: Mapping[str, Prior | None]
    scoring: Scoring


def named_generator(seed: int, *names: object) -> np.random.Generator:
    """Return a generator that depends only on the seed and on what it is for, never on the order of the work."""
    digest = hashlib.sha256(repr(names).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "big")])


def likelihood_key(data: Data, varying: Varying) -> Hashable:
    """Return a key that is equal for two simulated data sets that have the same likelihood."""
    if not data.sufficient.reduced:
        return (repr(data.arguments()),)
    if varying.axes:
        return tuple(_period_key(period) for period in varying.split(data).periods)
    return _period_key(data.sufficient)


def _period_key(sufficient: SufficientStatistics) -> Hashable:
    """Return the traced cases, and the pairs of parents and children in an order that does not depend on time."""
    pairs = zip(sufficient.parents.tolist(), sufficient.children.tolist(), strict=True)
    with_parents = [(parents, children) for parents, children in pairs if parents]
    return tuple(sufficient.traced.tolist()), tuple(sorted(with_parents))


def run_trials(
    data: Data, copies: int, truth: Truth, estimators: Mapping[str, Prior | None], scoring: Scoring
) -> dict[str, Trial]:
    """Score each estimator on a data set that came up `copies` times."""
    draws = scoring.draws * min(copies, _MOST_DRAW_MULTIPLE)
    key = likelihood_key(data, scoring.varying)
    trials = {}
    for name, prior in estimators.items():
        rng = named_generator(scoring.seed, repr(prior), key)
        found = answer(prior, data, rng, varying=scoring.varying, draws=draws, posterior=scoring.posterior)
        scores = estimate_scores(found, truth)
        if scoring.posterior:
            scores |= posterior_scores(found, truth, scoring.interval, scoring.support_sample)
        trials[name] = Trial(scores, found.refusal, found.poorly_mixed, found.cut_matters)
    return trials
