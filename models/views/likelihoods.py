"""The observed variables of a model, for every kind of data."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from gwbayes.data.evidence import Evidence
from gwbayes.models.distributions.galton_watson import GaltonWatson, ImputedCounts
from gwbayes.models.distributions.operations import Extinction, LogReach, Tensor
from gwbayes.models.limits import MAX_STORED_COUNTS


def observe_weights(pi: Tensor, k: int, evidence: Evidence, store_counts: bool | None) -> None:
    """Add the likelihood of a law on 0, ..., k. Z is a variable if `store_counts`; by default, if it is small."""
    if len(evidence.traced):
        counts = np.pad(evidence.traced, (0, k + 1 - len(evidence.traced)))
        pm.Multinomial("traced", n=counts.sum(), p=pi, observed=counts, dims="offspring")
    if len(evidence.parents):
        parents = _parents(evidence)
        children = GaltonWatson("children", pi, parents, observed=evidence.children, dims="generation")
        if len(evidence.parents) * (k + 1) <= MAX_STORED_COUNTS if store_counts is None else store_counts:
            ImputedCounts("Z", pi, parents, children, dims=("generation", "offspring"))
    if evidence.selected:
        pm.Potential("reach", LogReach()(pi, evidence.reach_factors()))


def describe_weights(pi: Tensor, k: int) -> None:
    """Add m, the offspring variance and q of a law on 0, ..., k."""
    offspring = np.arange(k + 1.0)
    m = pm.Deterministic("m", (pi * offspring).sum())
    pm.Deterministic("offspring_var", (pi * (offspring - m) ** 2).sum())
    pm.Deterministic("q", Extinction()(pi))


def observe_gamma_poisson(m: Tensor, dispersion: Tensor | None, evidence: Evidence) -> None:
    """Add the likelihood of a negative binomial law, or of a Poisson law if `dispersion` is None."""

    def children_of(parents: Tensor) -> Tensor:
        """A sum of these laws is of the same family."""
        some = pt.maximum(parents, 1)
        mean = pt.switch(parents > 0, some * m, 1e-100)
        return (
            pm.Poisson.dist(mean)
            if dispersion is None
            else pm.NegativeBinomial.dist(mu=mean, alpha=some * dispersion)
        )

    model = pm.modelcontext(None)
    if len(evidence.traced):
        offspring = np.flatnonzero(evidence.traced)
        if evidence.traced.sum() <= MAX_STORED_COUNTS:
            cases = np.repeat(offspring, evidence.traced[offspring])
            model.add_coord("case", range(len(cases)))
            model.register_rv(children_of(np.ones_like(cases)), "traced", observed=cases, dims="case")
        else:
            terms = pm.logp(children_of(1), offspring, warn_rvs=False)
            pm.Potential("traced", (evidence.traced[offspring] * terms).sum())
    if len(evidence.parents):
        children = children_of(_parents(evidence))
        model.register_rv(children, "children", observed=evidence.children, dims="generation")
    if evidence.selected:
        factors, reach = evidence.reach_factors(), pt.zeros(())
        for index_cases in np.unique(factors[:, 0]):
            _, sizes, powers = factors[(factors[:, 0] == index_cases) & (factors[:, 1] > index_cases)].T
            if len(sizes):
                ends = np.arange(index_cases, 3 * sizes.max() + 200)
                log_ends = pm.logp(children_of(ends), ends - index_cases, warn_rvs=False) + np.log(
                    index_cases / ends
                )
                reach += (powers * _log_reach(pt.exp(log_ends), sizes - index_cases)).sum()
        pm.Potential("reach", reach)


def _log_reach(ends: Tensor, steps: Tensor) -> Tensor:
    """log P(a chain does not end at any of its first `steps` possible sizes).

    Where the complement has lost its digits, the law is subcritical and its sizes fall off so fast that
    summing the later ones is exact.
    """
    complement = 1 - pt.cumsum(ends)[steps - 1]
    later = pt.cumsum(ends[::-1])[::-1][steps]
    return pt.log(pt.maximum(pt.switch(complement > 1e-6, complement, later), 1e-300))


def _parents(evidence: Evidence) -> Tensor:
    pm.modelcontext(None).add_coord("generation", range(len(evidence.parents)))
    if evidence.index_cases.any():
        pm.Potential("chain_ends", pt.constant(evidence.log_constant.sum()))
    return pm.Data("parents", evidence.parents, dims="generation")
