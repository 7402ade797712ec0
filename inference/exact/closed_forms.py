"""Estimates of m that need no sampler."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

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


def _unselected(data: Any, estimate: str) -> SufficientStatistics:
    sufficient = (data := as_data(data)).sufficient
    if isinstance(data, Typed) or not sufficient.plain:
        when = "when chains are unfinished or selected" if sufficient.selected else "for this kind of data"
        when = "when cases are missed" if sufficient.missed else when
        raise InputError(f"{estimate} has no closed form {when}. Use gw.fit.")
    return sufficient


def mle(data: Any) -> MaximumLikelihood:
    """Harris's maximum likelihood estimate of m: children over parents, for complete and incomplete data.

    The standard error is sigma / sqrt(parents). sigma^2 is the sample variance of traced cases; a generation
    enters it as one term, (children - m parents)^2 / parents. For a parametric law, see `maximum_likelihood`.
    """
    sufficient = _unselected(data, "The maximum likelihood estimate")
    m = sufficient.total_children / sufficient.total_parents
    parents = sufficient.parents[sufficient.parents > 0]
    children = sufficient.children[sufficient.parents > 0]
    squares = sufficient.traced @ (np.arange(len(sufficient.traced)) - m) ** 2
    squares += ((children - m * parents) ** 2 / parents).sum()
    freedom = int(sufficient.traced.sum()) + len(parents) - 1
    return MaximumLikelihood(
        m, math.sqrt(squares / freedom / sufficient.total_parents) if freedom else math.nan
    )


def posterior_mean(data: Any, prior: Prior | None = None) -> float:
    """E[m | data] under a Dirichlet, DP or Heyde prior, exact at any size.

    It is (sum_j j alpha_j + children) / (sum_j alpha_j + parents) for complete and incomplete data alike.
    """
    data, prior = as_data(data), as_prior(prior)
    _unselected(data, "E[m]")
    mean = prior.posterior_mean(data)
    if mean is None:
        raise InputError(f"E[m] has no closed form under {prior!r}. Use gw.fit.")
    return mean


def heyde_p_supercritical(data: Any) -> float:
    """P(m > 1) under Heyde's prior: P(chi2(2 children) > 2 parents). With no children, its limit, 0."""
    sufficient = _unselected(data, "Heyde's P(m > 1)")
    children, parents = float(sufficient.total_children), float(sufficient.total_parents)
    return float(stats.chi2.sf(2 * parents, 2 * children)) if children else 0.0
