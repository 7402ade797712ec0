"""How far the answer moves over reasonable priors, where the prior has much of the say."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.priors import Geometric, NegativeBinomial, Poisson

_DRAWS = 2_000
# Three tails, from the thinnest to one that allows for superspreading; and priors on m half and twice as wide as usual.
_PRIORS = [
    law(mean=LogNormal(1.0, width)) for law in (Poisson, Geometric, NegativeBinomial) for width in (0.5, 2.0)
]


class PriorRange(NamedTuple):
    """The least and the most, over the priors, of the median of m and of P(m > 1)."""

    m: tuple[float, float]
    p_supercritical: tuple[float, float]


def prior_range(sufficient: SufficientStatistics, own_m: Floats) -> PriorRange | None:
    """Return the range over our reasonable priors and the fit's own, whose draws of m are `own_m`.

    It is None for data with hidden counts, which no grid can fit.
    """
    if not sufficient.reduced:
        return None
    fits = [draw_from_grid(np.random.default_rng(0), prior, sufficient, (1, _DRAWS)) for prior in _PRIORS]
    each = [own_m, *(fit[0]["m"] for fit in fits if fit is not None)]
    medians = [float(np.median(m)) for m in each]
    chances = [float(np.mean(m > 1)) for m in each]
    return PriorRange((min(medians), max(medians)), (min(chances), max(chances)))
