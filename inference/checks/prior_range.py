"""How far the answer moves over reasonable priors, where the prior has much of the say."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.exact.grid import draw_from_grid
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.priors import Geometric, NegativeBinomial, Poisson

_DRAWS = 2_000
_LAWS = Poisson, Geometric, NegativeBinomial  # From the thinnest tail to one that allows for superspreading.
_WIDTHS = 0.5, 2.0  # Of the prior on log m: half and twice as wide as usual.
_PRIORS = [law(mean=LogNormal(1.0, width)) for law in _LAWS for width in _WIDTHS]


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
    m_by_prior = [own_m]
    for prior in _PRIORS:
        drawn = draw_from_grid(np.random.default_rng(0), prior, sufficient, (1, _DRAWS))
        if drawn is not None:
            variables, _ = drawn
            m_by_prior.append(variables["m"])
    medians = [float(np.median(m)) for m in m_by_prior]
    chances = [float(np.mean(m > 1)) for m in m_by_prior]
    return PriorRange(m=(min(medians), max(medians)), p_supercritical=(min(chances), max(chances)))
