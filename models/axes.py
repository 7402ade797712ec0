"""The axes along which the offspring law may differ. Each is also the name of a dimension of the posterior."""

TIME = "time"  # Parent generations, or days.
GROUP = "group"
TYPE = "type"
CASE = "case"  # Traced cases, by their covariates.

Axes = tuple[str, ...]
