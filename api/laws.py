"""Offspring laws: base measures for a prior, truths to simulate from, and plain answers to the questions."""

from gwbayes.models.laws.families import Finite, Geometric, Law, NegativeBinomial, Poisson

__all__ = ["Finite", "Geometric", "Law", "NegativeBinomial", "Poisson"]
