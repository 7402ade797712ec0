"""Measures against an outbreak, for `what_if`."""

from gwbayes.inference.forecast.measures import Isolate, Reduce

__all__ = ["Isolate", "Reduce"]
