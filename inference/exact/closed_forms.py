"""Estimates of m that need no sampler."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import stats

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import Typed
from gwbayes.models.builder import as_prior
from gwbayes.models.priors import Prior


@dataclass(frozen=True)
class MaximumLikelihood:
    """Harris's estimate `m`, with its standard error `se`, which is NaN if the data cannot give one."""

    m: float
    se: float

    def __float__(self) -> float:
        return self.m


def _plain_statistics(data: Data, estimate: str) -> SufficientStatistics:
    """Return the statistics of data that are only traced cases and pairs. For others, refuse the named `estimate`."""
    sufficient = data.sufficient
    if sufficient.plain and not isinstance(data, Typed):
        return sufficient
    if sufficient.missed:
        when = "when cases are missed"
    elif sufficient.with_imports:
        when = "when imports are unknown"
    elif sufficient.selected:
        when = "when chains are unfinished or selected"
    else:
        when = "for this kind of data"
    raise InputError(f"{estimate} has no closed form {when}. Use gw.fit.")


def mle(data: object) -> MaximumLikelihood:
    """Return Harris's maximum likelihood estimate of m: children over parents, for complete and incomplete data.

    The standard error is sigma / sqrt(parents). sigma^2 is the sample variance of traced cases; a generation
    enters it as one term, (children - m parents)^2 / parents. For a parametric law, see `maximum_likelihood`.
    """
    sufficient = _plain_statistics(as_data(data), "The maximum likelihood estimate")
    m = sufficient.total_children / sufficient.total_parents

    has_parents = sufficient.parents > 0
    parents = sufficient.parents[has_parents]
    children = sufficient.children[has_parents]
    squares = sufficient.traced @ (np.arange(len(sufficient.traced)) - m) ** 2
    squares += ((children - m * parents) ** 2 / parents).sum()
    freedom = int(sufficient.traced.sum()) + len(parents) - 1
    if not freedom:
        return MaximumLikelihood(m, se=math.nan)
    variance = squares / freedom
    return MaximumLikelihood(m, se=math.sqrt(variance / sufficient.total_parents))


def posterior_mean(data: object, prior: Prior | None = None) -> float:
    """Return E[m | data] under a Dirichlet, DP or Heyde prior, exact at any size.

    It is (sum_j j alpha_j + children) / (sum_j alpha_j + parents) for complete and incomplete data alike.
    """
    data = as_data(data)
    prior = as_prior(prior)
    _plain_statistics(data, "E[m]")
    mean = prior.posterior_mean(data)
    if mean is None:
        raise InputError(f"E[m] has no closed form under {prior!r}. Use gw.fit.")
    return mean


def heyde_p_supercritical(data: object) -> float:
    """Return P(m > 1) under Heyde's prior: P(chi2(2 children) > 2 parents). With no children it is 0."""
    sufficient = _plain_statistics(as_data(data), "Heyde's P(m > 1)")
    children = float(sufficient.total_children)
    parents = float(sufficient.total_parents)
    return float(stats.chi2.sf(2 * parents, 2 * children)) if children else 0.0
