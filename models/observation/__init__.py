"""A likelihood for each kind of data. Observations are listed in the order of these imports."""

from gwbayes.models.observation import traced, summed, unfinished, missed, daily, generations, unknown_imports  # isort: skip

__all__ = ["daily", "generations", "missed", "summed", "traced", "unfinished", "unknown_imports"]
