"""Whether cases are growing, wherever they come from. With imports, m does not tell that, but the forecast does."""

import numpy as np

from gwbayes.data.checks import Floats


def chance_of_more(coming: Floats, recent: float) -> float:
    """Return the share of the paths whose `coming` cases are more than the `recent` ones. A tie counts half."""
    return float(np.mean(np.sign(coming - recent) + 1) / 2)
