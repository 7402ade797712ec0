"""The prior on the shifts x_t that carry the base law to the law of each period."""

from typing import NamedTuple

WALK, INDEPENDENT, POOLED = range(3)


class PathPrior(NamedTuple):
    """How the shifts are distributed, given the base law.

    A scale family multiplies its rates by exp(x_t). A tilted one has pi_j(t) proportional to pi_j exp(j x_t).
    The unit u is 1 for a scale family and for a walk with a fixed sd. Otherwise it is
    1 / max(1, variance / mean of the base law), so that a shift of u is about one of log m.

    - `WALK`: x_0 = 0, and x_t - x_(t-1) ~ Normal(0, u sd).
    - `POOLED`: x_t ~ Normal(0, u sd).
    - `INDEPENDENT`: x_t ~ Normal(0, u) for a tilted family. For a scale family, log m_t is normal around 0,
      whatever the base law.

    Attributes
    ----------
    kind
        `WALK`, `INDEPENDENT` or `POOLED`.
    pinned
        Whether x_0 = 0, so that the base law is the first period's.
    sd
        Of a step or of a pooled group; NaN if it is learned. `INDEPENDENT` does not use it.
    sd_scale
        A learned sd is HalfNormal(sd_scale).
    """

    kind: int
    pinned: bool
    sd: float
    sd_scale: float
