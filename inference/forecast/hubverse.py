"""`to_hubverse`: a forecast as the model output of a hubverse forecast hub."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError, ReliabilityWarning

HUB_QUANTILES = 0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99
_DAY = np.timedelta64(1, "D")


def to_hubverse(forecast: xr.Dataset, reference_date: Any, location: Any, target: str) -> pd.DataFrame:
    """A dated forecast in the hubverse's format for model output, with its usual 23 quantiles.

    Parameters
    ----------
    forecast
        From ``gw.forecast(fit, weeks=...)``. One by day needs `trajectories`, or those quantiles.
    reference_date
        The date that names the hub's round. Weekly hubs take the last day of a week, so that ``target_end_date`` is
        ``reference_date`` plus `horizon` weeks. From a day within a week, that week has the horizon 1.
    location, target
        The hub's names for the place and for what is counted, such as "06" and "wk inc case". They are kept as text.

    Returns
    -------
    DataFrame
        With the columns `reference_date`, `target`, `horizon`, `location`, `target_end_date`, `output_type`,
        `output_type_id` and `value`. Write it with ``.to_csv(name, index=False)``. A hub may take only some horizons.

    Warns
    -----
    ReliabilityWarning
        If the fit did not converge, since the file has no place to say so.

    Examples
    --------
    >>> gw.to_hubverse(gw.forecast(fit, weeks=4), "2021-05-01", "06", "wk inc case")
    """
    if not isinstance(forecast, xr.Dataset) or forecast.attrs.get("question") != "forecast":
        raise InputError("to_hubverse takes the result of gw.forecast, such as gw.forecast(fit, weeks=4).")
    if not {"week_end", "date"} & set(forecast.coords):
        raise InputError(
            "This forecast has no dates. Fit dated cases by day or week, and use gw.forecast(fit, weeks=4)."
        )
    for name, text in ("location", location), ("target", target):
        if not isinstance(text, str | int | np.integer) or not str(text).strip():
            raise InputError(f"{name} must be the hub's name for it, as text, but is {text!r}.")
    weekly = "week_end" in forecast.coords
    ahead = forecast if weekly else forecast.sel(day=slice(1, None))
    ends, step = ahead["week_end" if weekly else "date"].values.astype("M8[D]"), WEEK if weekly else 1
    reference = np.datetime64(as_date("reference_date", reference_date), "D")
    if not ends[0] - (step + WEEK) * _DAY <= reference <= ends[-1]:
        raise InputError(
            f"The forecast runs from {ends[0] - (step - 1) * _DAY} to {ends[-1]}, so it does not reach the reference "
            f"date {reference}. Check that date, or forecast further."
        )
    for text in filter(None, map(forecast.attrs.get, ("warning", "extrapolated"))):
        warnings.warn(f"{location}: {text}", ReliabilityWarning, stacklevel=2)
    horizons, levels = -((reference - ends) // (step * _DAY)), len(HUB_QUANTILES)
    columns = {
        "reference_date": pd.Timestamp(reference),
        "target": str(target),
        "horizon": horizons.repeat(levels),
        "location": str(location),
        "target_end_date": ends.repeat(levels).astype("M8[ns]"),
        "output_type": "quantile",
        "output_type_id": np.tile(HUB_QUANTILES, len(ends)),
        "value": _values(ahead).clip(max=10**15).round().astype(np.int64).ravel(),
    }
    return pd.DataFrame(columns)


def _values(forecast: xr.Dataset) -> Any:
    """By step and level."""
    nearest = forecast["cases"].sel(quantile=list(HUB_QUANTILES), method="nearest")
    if np.allclose(nearest["quantile"], HUB_QUANTILES):
        return nearest.values
    if "trajectories" not in forecast:
        raise InputError(
            "This forecast lacks the hubs' 23 quantiles. Give gw.forecast weeks= and leave quantiles out, or give it "
            "trajectories=1000."
        )
    return np.quantile(forecast["trajectories"].values, HUB_QUANTILES, axis=0, method="inverted_cdf").T
