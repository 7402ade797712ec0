"""Measures against an outbreak, for `what_if`."""

from gwbayes.inference.answers.forecasting.measures import Isolate, Reduce

__all__ = ["Isolate", "Reduce"]
