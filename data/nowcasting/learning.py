"""From a reporting triangle to the completeness of its rows."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import Completeness
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.hazard_shares import hazard_shares
from gwbayes.data.nowcasting.laplace import fitted
from gwbayes.data.nowcasting.log_shares import LogShares
from gwbayes.data.nowcasting.long_record import is_disturbed, with_long_record
from gwbayes.data.nowcasting.placing import origins, placed, placing_covariance
from gwbayes.data.nowcasting.triangle import Triangle
from gwbayes.data.nowcasting.usual_delay import delay_history

# The model has at least so many latest rows, and among them so many that are complete.
_ROWS = 70
_COMPLETE_ROWS = 28

_DIGITS = 5


class Learned(NamedTuple):
    """The `completeness` of the rows, whose undated cases it counts as in, and the undated `imports` of each."""

    completeness: Completeness
    imports: Ints


def learned(whole: Triangle, undated_imports: Floats) -> Learned:
    """Learn how complete each row is, and place the undated cases, of which those by report are imports."""
    triangle = whole.latest(max(_ROWS, whole.longest + _COMPLETE_ROWS))
    model = HazardModel(triangle)
    fit = fitted(model)
    chances = origins(whole, model, fit)
    cases = placed(whole, chances, whole.undated)
    filling = hazard_shares(model, fit).latest(triangle.longest)
    shares = with_long_record(whole.with_placed(chances), filling, is_disturbed(model, fit))

    if doubtful_rows := len(np.trim_zeros(cases[-triangle.rows :], "f")):
        so_far = (whole.cells.sum(axis=1) + cases)[-triangle.rows :].clip(min=1)
        placing = placing_covariance(model, fit, chances[-triangle.rows :]) / np.outer(so_far, so_far)
        shares = shares.plus(LogShares(np.zeros(triangle.rows), placing).latest(doubtful_rows))

    common, own = shares.bounded().factors()
    complete = np.zeros(whole.rows - len(own))
    completeness = Completeness(
        shares=np.exp(np.append(complete, shares.mean)).round(_DIGITS),
        common=common.round(_DIGITS),
        own=own.round(_DIGITS),
        placed=cases if cases.any() else None,
        delays=delay_history(model, fit),
    )
    return Learned(completeness, placed(whole, chances, undated_imports))
