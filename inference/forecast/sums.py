"""What a forecast of several groups holds of them all together. This module loads no PyMC."""

import xarray as xr

from gwbayes.models.axes import GROUP

SHARE = "share"
SUM_CASES = "sum_cases"
SUM_OBSERVED = "sum_observed"
SUM_TOTAL = "sum_total"
SUM_TRAJECTORIES = "sum_trajectories"

_AS_OF_ONE_SERIES = {
    SUM_CASES: "cases",
    SUM_OBSERVED: "observed",
    SUM_TOTAL: "total",
    SUM_TRAJECTORIES: "trajectories",
}


def unit_of(forecast: xr.Dataset) -> str:
    """Return the dimension that counts the steps ahead."""
    return next(name for name in ("week", "day", "generation") if name in forecast.dims)


def summed(forecast: xr.Dataset) -> xr.Dataset:
    """Return the sum of a forecast's groups in the form of one series' forecast; without groups, the same forecast."""
    if GROUP not in forecast.dims:
        return forecast
    names = {name: plain for name, plain in _AS_OF_ONE_SERIES.items() if name in forecast}
    return forecast[list(names)].rename(names)
