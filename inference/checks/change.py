"""Whether m changed in a series that was fitted as if it had not."""

from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.mixed import MixedData
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.estimators.parts.parameter_priors import DISPERSION_PRIOR, LOG_MEAN_SD

LEAST_BAYES_FACTOR = 3.0
_LOG_DISPERSIONS = np.arange(-9.0, 12.0, 0.35)[:, None]
_MOST_STEPS = 200  # The places that are tried for the step.


class Change(NamedTuple):
    """The likeliest step: its first parent generation, the m on either side, and the evidence for any step."""

    generation: int
    label: str
    before: float
    after: float
    log_bayes_factor: float


def find_change(data: Data) -> Change | None:
    """The step in the generation totals among `data`, if its Bayes factor is above `LEAST_BAYES_FACTOR`."""
    if isinstance(data, MixedData):
        return max(filter(None, map(find_change, data.parts)), key=lambda change: change[-1], default=None)
    change = likeliest_step(data) if isinstance(data, GenerationTotals) else None
    return change if change and change.log_bayes_factor > np.log(LEAST_BAYES_FACTOR) else None


def likeliest_step(data: GenerationTotals) -> Change | None:
    """Weigh `Steps` at one unknown place against `Constant`, both under the default negative binomial.

    That law is used whatever the fit's own, so that superspreading is not taken for a change.
    """
    evidence = data.evidence
    time = np.concatenate([np.arange(len(sizes) - 1) for sizes in data.outbreaks])
    parents, children = (np.bincount(time, counts) for counts in (evidence.parents, evidence.children))
    steps = np.flatnonzero(parents)[1:]
    if not len(steps):
        return None
    steps = steps[:: -(-len(steps) // _MOST_STEPS)]
    before = parents.cumsum()[steps - 1], children.cumsum()[steps - 1]
    after = parents.sum() - before[0], children.sum() - before[1]

    # The part of the likelihood that is free of m, and the prior of the dispersion.
    pairs = np.column_stack([evidence.parents, evidence.children])[evidence.children > 0]
    (n, s), repeats = (distinct := np.unique(pairs, axis=0, return_counts=True))[0].T, distinct[1]
    ways = -special.betaln(n * np.exp(_LOG_DISPERSIONS), s) @ repeats
    common = ways[:, None] + DISPERSION_PRIOR.log_density(_LOG_DISPERSIONS)

    constant = special.logsumexp(
        common + _log_evidence(parents.sum(keepdims=True), children.sum(keepdims=True))
    )
    stepped = special.logsumexp(common + _log_evidence(*before) + _log_evidence(*after), axis=0)
    best = int(stepped.argmax())
    generation, labels = int(steps[best]), data.source.labels
    return Change(
        generation,
        labels[generation] if generation < len(labels) else "",
        float(before[1][best] / before[0][best]),
        float(after[1][best] / after[0][best]),
        float(special.logsumexp(stepped) - np.log(len(steps)) - constant),
    )


def _log_evidence(parents: Floats, children: Floats) -> Floats:
    """The rest of the likelihood of a stretch with these totals, with log m integrated out by Laplace's method."""
    size = parents * np.exp(_LOG_DISPERSIONS)
    x = np.log((children + 0.5) / (parents + 0.5)) + 0 * size
    for _ in range(12):
        p = special.expit(x - _LOG_DISPERSIONS)
        curvature = (size + children) * p * (1 - p) + LOG_MEAN_SD**-2
        x = x + np.clip((children - (size + children) * p - x / LOG_MEAN_SD**2) / curvature, -1.5, 1.5)
    odds = x - _LOG_DISPERSIONS
    top = children * odds - (size + children) * np.logaddexp(0, odds) - 0.5 * (x / LOG_MEAN_SD) ** 2
    return top - 0.5 * np.log(curvature * LOG_MEAN_SD**2)
