"""A likelihood for each kind of data. Observations are listed in the order of these imports."""

from gwbayes.models.views import traced, summed, unfinished, daily  # isort: skip

__all__ = ["daily", "summed", "traced", "unfinished"]
