"""The likelihoods of data in which each case was seen only with some chance."""

from gwbayes.models.observation.missed import hidden_totals, thinned

__all__ = ["hidden_totals", "thinned"]
