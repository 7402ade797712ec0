"""How far one answer lies from the law that the data came from."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.studies.conclusions import Answer
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.laws.families import Law
from gwbayes.models.laws.support import support_size

_DIGITS = 12  # The probabilities (.4, .3, .2, .1) are critical, whichever way their mean is rounded.
_NEGLIGIBLE_TAIL = 1e-9


@dataclass(frozen=True, eq=False)
class Truth:
    """What the estimators are trying to find.

    Attributes
    ----------
    pi
        The probabilities of 0, 1, ...; the last entry stands for all the rest, and is all but 0.
    support
        The possible numbers of offspring; None if there is no largest.
    """

    m: float
    q: float
    pi: Floats
    support: tuple[int, ...] | None

    @classmethod
    def of(cls, law: Law) -> Self:
        """Return the truth about a law."""
        ensemble = law.ensemble
        support = None
        if isinstance(ensemble, Tabulated):
            support = tuple(np.flatnonzero(ensemble.pi[0]).tolist())
        return cls(
            m=round(law.m, _DIGITS),
            q=round(law.extinction_probability(), _DIGITS),
            pi=ensemble.table(ensemble.extent(_NEGLIGIBLE_TAIL) + 1)[0],
            support=support,
        )

    @property
    def supercritical(self) -> bool:
        """Whether m > 1."""
        return self.m > 1


def estimate_scores(answer: Answer, truth: Truth) -> dict[str, float]:
    """Return the scores that need only an estimate."""
    if answer.m is None:
        return {}
    return {
        "correct": float(answer.supercritical == truth.supercritical),
        "called_supercritical": float(bool(answer.supercritical)),
        "m_mean": answer.m,
    }


def posterior_scores(answer: Answer, truth: Truth, interval: float, support_sample: int) -> dict[str, float]:
    """Return the scores that need a posterior."""
    scores = {}
    if answer.p_supercritical is not None:
        scores["brier"] = (answer.p_supercritical - truth.supercritical) ** 2
    if answer.laws is None:
        return scores

    scores |= _interval_scores("m", answer.laws.mean, truth.m, interval)
    scores |= _interval_scores("q", answer.laws.extinction(), truth.q, interval)
    mean_pi = answer.laws.table(len(truth.pi) - 1).mean(axis=0)
    scores["pi_error"] = float(np.abs(mean_pi - truth.pi).sum() / 2)
    if answer.pi is not None and truth.support is not None:
        sizes = support_size(answer.pi, support_sample)
        mode = np.bincount(sizes).argmax()
        scores["support_size_correct"] = float(mode == len(truth.support))
    return scores


def _interval_scores(name: str, draws: Floats, true: float, interval: float) -> dict[str, float]:
    """Return whether the equal-tailed interval of a quantity holds its true value, and the interval's width."""
    estimate = Estimate.of(draws.round(_DIGITS), interval)
    return {
        f"{name}_coverage": float(estimate.lower <= true <= estimate.upper),
        f"{name}_width": estimate.upper - estimate.lower,
    }
