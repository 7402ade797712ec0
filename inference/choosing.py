"""What the user leaves open, the data settle: any unknown imports, how m changes, and then the prior on the law.

All are settled before any sampling, from the data alone, so that every way to a model chooses alike.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np
from scipy import stats

from gwbayes.data.base import Data
from gwbayes.data.intake import as_data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.census_choice import choose_for_census
from gwbayes.inference.checks.change import (
    LEAST_BAYES_FACTOR,
    LEAST_FOR_IMPORTS,
    find_imports,
    odds_in_words,
    strongest_change,
)
from gwbayes.inference.route import checked_record, goes_together
from gwbayes.models.builder import as_prior, as_varying
from gwbayes.models.limits import MAX_K, check_limits
from gwbayes.models.priors import DirichletProcess, LearnedDP, NegativeBinomial, Prior
from gwbayes.models.priors.tabulated import least_k
from gwbayes.models.record import Choice, Record
from gwbayes.models.varying import Constant, Independent, Walk
from gwbayes.models.varying.base import Varying

_STEADY_LEVEL = 0.05


class Evidence(NamedTuple):
    """The log Bayes factor of a candidate over one constant m, and what in the data speaks for it."""

    log_bayes_factor: float
    finding: str


class Candidate(NamedTuple):
    """A way for m to change, its option in the shell, and what weighs it; that gives None if the data cannot tell."""

    varying: Varying
    flag: str
    weigh: Callable[[Data], Evidence | None]


def _weigh_walk(data: Data) -> Evidence | None:
    """A walk follows a sudden change as well as a gradual one, so the evidence for either speaks for it."""
    if (change := strongest_change(data)) is None:
        return None
    return Evidence(change.log_bayes_factor, f"m seems to have changed at about {change.when}, {change.how}")


CANDIDATES = [Candidate(Walk(), "--varying walk", _weigh_walk)]


def chosen_record(data: object, prior: object = None, varying: object = None, method: str = "auto") -> Record:
    """Settle the parts that are None, and return the checked record, which says what was chosen and why."""
    data, of_data = chosen_imports(as_data(data), prior, varying, method)
    prior, varying, choices = chosen_parts(data, prior, varying, method)
    return replace(checked_record(data, prior, varying, method), choices=of_data + choices)


def chosen_imports(
    data: Data, prior: object, varying: object, method: str
) -> tuple[Data, tuple[Choice, ...]]:
    """Return the data, with unknown imports if those are clearly the likeliest candidate; and an account of that."""
    if varying is not None:
        return data, ()
    check_limits(data, closed_form=True)  # Before the work of weighing.
    log_bayes_factor = find_imports(data, LEAST_BAYES_FACTOR)
    if log_bayes_factor is None:
        return data, ()
    opened = cast(GenerationTotals, data).with_unknown_imports()
    if not goes_together(opened, as_prior(prior), Constant(), method):
        return data, ()
    odds = odds_in_words(log_bayes_factor)
    if log_bayes_factor <= math.log(LEAST_FOR_IMPORTS):
        why = (
            f"the signs of them are not clear (Bayes factor {odds}, where imports need {LEAST_FOR_IMPORTS:g}). "
            "With them, m would be lower"
        )
        return data, (Choice("imports", "no imports", why, 'the data imports="unknown" (--imports unknown)'),)
    why = f"the totals run as if fed from outside (Bayes factor {odds})"
    overrule = "any varying= (--varying), which keeps the outbreak closed; or mark the imports"
    return opened, (Choice("imports", 'imports="unknown"', why, overrule),)


def chosen_parts(
    data: Data, prior: object, varying: object, method: str = "auto"
) -> tuple[Prior, Varying, tuple[Choice, ...]]:
    """Return the prior, the change of m, and an account of each that the data settled."""
    if prior is None and method == "accept-reject":
        prior = DirichletProcess()  # The paper's sampler is for the paper's prior.
    law = None if prior is None else as_prior(prior)
    change = as_varying(varying, data)
    check_limits(data, closed_form=True)  # Before the work of weighing.
    choices: list[Choice | None] = []
    is_open = varying is None and isinstance(change, Constant)
    choice: Choice | None
    if (
        is_open
        and data.source.census
        and goes_together(data, law or NegativeBinomial(), Independent(), method)
    ):
        change, choice = choose_for_census(data, law or NegativeBinomial())
        choices.append(choice)
    elif is_open:
        change, choice = _choose_change(data, law or NegativeBinomial(), method)
        choices.append(choice)
    if law is None:
        law, choice = _choose_law(data, change)
        choices.append(choice)
    return law, change, tuple(choice for choice in choices if choice)


def _choose_change(data: Data, prior: Prior, method: str) -> tuple[Varying, Choice | None]:
    """Take one constant m, unless the data clearly prefer a candidate; then the one that they prefer most."""
    weighed = []
    for candidate in CANDIDATES:
        if goes_together(data, prior, candidate.varying, method) and (evidence := candidate.weigh(data)):
            weighed.append((candidate, evidence))
    if not weighed:
        return Constant(), None
    best, evidence = max(weighed, key=lambda pair: pair[1].log_bayes_factor)
    odds = odds_in_words(evidence.log_bayes_factor)
    if evidence.log_bayes_factor > math.log(LEAST_BAYES_FACTOR):
        why = f"{evidence.finding} (Bayes factor {odds})"
        overrule = "varying=gw.varying.Constant() (--varying constant)"
        return best.varying, Choice("varying", repr(best.varying), why, overrule)
    why = f"the data show no clear change in m (Bayes factor {odds}, where a change needs {LEAST_BAYES_FACTOR:g})"
    overrule = f"varying=gw.varying.{best.varying!r} ({best.flag})"
    return Constant(), Choice("varying", "Constant()", why, overrule)


def _choose_law(data: Data, varying: Varying) -> tuple[Prior, Choice | None]:
    """Take the learned DP, unless the data tell nothing of the law's shape. It then equals the negative binomial."""
    if data.sufficient.other:  # Cases by day take no other family.
        return NegativeBinomial(), None
    if reason := _hides_the_shape(data, varying):
        why = f"{reason}, so that they tell nothing of the law's shape"
        overrule = "prior=gw.priors.LearnedDP() (--prior learned-dp)"
        return NegativeBinomial(), Choice("prior", "NegativeBinomial()", why, overrule)
    why = "these data say something about the shape of the offspring law"
    return LearnedDP(), Choice("prior", "LearnedDP()", why, "another prior= (--prior)")


def _hides_the_shape(data: Data, varying: Varying) -> str | None:
    """Say what keeps the data from showing single cases. Traced cases show them, and so do small, plain totals."""
    sufficient = data.sufficient
    if 2 * least_k(sufficient) >= MAX_K:
        return f"the counts run to {MAX_K // 2:,} offspring a case or more"
    if sufficient.face_value.traced.any():
        return None
    if data.hides_transmissions:
        return "the totals mix the offspring of several types"
    if data.source.census and _steadier_than_poisson(sufficient):
        return None  # As among the long-lived. No negative binomial is that steady.
    if varying.axes:
        return "the totals have no common m"
    if sufficient.with_imports:
        return "the totals mix the offspring with imports"
    if not sufficient.plain:
        return "the totals were seen only in part"
    if sufficient.mostly_large:
        return f"most parents are in totals of over {sufficient.LARGE_TOTAL}"
    return None


def _steadier_than_poisson(sufficient: SufficientStatistics) -> bool:
    """Return whether the totals that were counted vary clearly less than Poisson offspring would, by Pearson's test."""
    counted = [part.seen.only_pairs(part.complete_pairs) for part in sufficient.missed if part.outbreaks]
    pairs = SufficientStatistics.joined([sufficient, *counted])
    parents = pairs.parents[pairs.parents > 0]
    children = pairs.children[pairs.parents > 0]
    if len(parents) < 2 or not children.any():
        return False
    expected = parents * (children.sum() / parents.sum())
    pearson = np.sum((children - expected) ** 2 / expected)
    return bool(stats.chi2.cdf(pearson, len(parents) - 1) < _STEADY_LEVEL)
