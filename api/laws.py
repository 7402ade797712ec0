"""Offspring laws: base measures for a prior, truths to simulate from, and subjects of the questions.

For the questions, their parameters may be arrays of draws from any posterior.
"""

from gwbayes.models.laws.families import Finite, Geometric, Law, NegativeBinomial, Poisson

__all__ = ["Finite", "Geometric", "Law", "NegativeBinomial", "Poisson"]
