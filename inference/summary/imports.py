"""What a fit says of the cases that come from outside."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.importation import Importation
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.verdicts import Growth

# A 90% interval of the share that is wider than this leaves open where most cases come from.
_WIDEST_TOLD = 0.5


@dataclass(frozen=True)
class Imports:
    """The cases from outside, in a fit in which they go on.

    Attributes
    ----------
    marked
        Whether the data say which cases they were. Otherwise they are inferred.
    rate
        How many come in a generation, or on the last day.
    share
        Their share of the cases so far.
    data_can_tell
        Whether the data narrow that share down.
    p_rising
        The chance that the next generation or week has more cases than the latest ones, imports included.
    """

    marked: bool
    rate: Estimate
    share: Estimate
    data_can_tell: bool
    p_rising: float

    @property
    def trend(self) -> Growth:
        """The verdict on whether cases are growing, wherever they come from."""
        return Growth.of(self.p_rising)


def imports_of(posterior: Posterior, interval: float, p_rising: float | None) -> Imports | None:
    """Return the finding on imports, or None if none go on. `p_rising` is None if there is no forecast."""
    rate = posterior.import_rate
    if rate is None:
        return None
    share = posterior.imported_share
    lower, upper = np.quantile(share, [0.05, 0.95])
    return Imports(
        marked=posterior.importation is Importation.MARKED,
        rate=Estimate.of(rate, interval),
        share=Estimate.of(share, interval),
        data_can_tell=bool(upper - lower <= _WIDEST_TOLD),
        p_rising=0.5 if p_rising is None else p_rising,
    )
