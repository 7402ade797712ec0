"""`to_hubverse`: a forecast as the model output of the US forecast hubs, FluSight and the COVID-19 Forecast Hub."""

import datetime
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.forecast.sums import summed
from gwbayes.inference.forecast.week_ends import Dates, weekday_name
from gwbayes.models.axes import GROUP

HUB_QUANTILES = 0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99
FEWEST_PATHS = 100  # With fewer, the quantiles at 1% and 99% lie beyond all the paths.

# The attribute of a forecast's `week_end` that has the days in a reported period, if its weeks split those.
SPLIT_REPORTS = "splits_reports_of"

_LARGEST_VALUE = 10**15
_DAY = np.timedelta64(1, "D")


class Targets(NamedTuple):
    """The weeks or days that are forecast.

    Attributes
    ----------
    ends
        The last day of each.
    days
        The length of each, which is the unit of a horizon.
    first_end
        The last day of the first one after the data, even if a selection has left that out of `ends`.
    """

    ends: Dates
    days: int
    first_end: np.datetime64

    @property
    def unit(self) -> str:
        """What a horizon counts."""
        return "week" if self.days == WEEK else "day"

    def horizons_from(self, reference: np.datetime64) -> Ints:
        """Count the weeks or days from the reference date to each target, and refuse a date that gives fractions."""
        days_after = (self.ends - reference) // _DAY
        if days_to_next := days_after[0] % self.days:
            raise InputError(
                f"The reference date {reference} is a {weekday_name(reference)}, but the forecast's weeks end on "
                f"{weekday_name(self.ends[0])}s, and a hub takes only targets that are a whole number of weeks from "
                f"it. Give the day that ends the week of submission, such as {reference + days_to_next * _DAY}."
            )
        return days_after // self.days

    def chosen(self, reference: np.datetime64, horizons: list[int] | None) -> Ints:
        """Return the positions of the targets at these horizons; or of all, if they lie around the reference date."""
        available = self.horizons_from(reference)
        first_day = self.ends[0] - (self.days - 1) * _DAY
        span = f"The forecast runs from {first_day} to {self.ends[-1]}"
        if horizons is None:
            earliest = self.first_end - (self.days + WEEK) * _DAY
            if not earliest <= reference <= self.ends[-1]:
                raise InputError(
                    f"{span}, so it does not reach the reference date {reference}. Check that date, or forecast "
                    "further."
                )
            return np.arange(len(available))

        for horizon in horizons:
            if horizon in available:
                continue
            if horizon < available[0]:
                remedy = "leave that horizon out"
            else:
                remedy = f"forecast more {self.unit}s"
            raise InputError(
                f"{span}, which from the reference date {reference} gives the horizons {available[0]} to "
                f"{available[-1]}, and not {horizon}. Check that date, or {remedy}."
            )
        return np.flatnonzero(np.isin(available, horizons))


def to_hubverse(
    forecast: xr.Dataset,
    reference_date: str | datetime.date | np.datetime64,
    location: str | None,
    target: str,
    *,
    horizons: int | Iterable[int] | None = None,
) -> pd.DataFrame:
    """Return a dated forecast in the hubverse format of the US hubs, with their 23 quantiles.

    That is the format of FluSight and of the CDC's COVID-19 Forecast Hub, where ``target_end_date`` is
    ``reference_date`` plus `horizon` weeks. The European hub counts its horizons from a day within the week, and so
    does not take this table as it is.

    Parameters
    ----------
    forecast
        From ``gw.forecast(fit, weeks=...)``, or a selection of its weeks. One by day needs `trajectories`, or those
        quantiles, and its horizons are days.
    reference_date
        The date that names the hub's round: the Saturday that ends the week of submission, which has the horizon 0.
    location, target
        The hub's names for the place and for what is counted, such as "06" and "wk inc flu hosp". They are kept as
        text. In a forecast of several groups, each group is a location, and `location` is that of their sum, such as
        "US"; None leaves the sum out.
    horizons
        The horizons that the hub takes, such as ``range(4)``. By default all that were forecast.

    Returns
    -------
    DataFrame
        With the columns `reference_date`, `target`, `horizon`, `location`, `target_end_date`, `output_type`,
        `output_type_id` and `value`. Write it with ``.to_csv(name, index=False)``.

    Raises
    ------
    InputError
        If the reference date is not a whole number of weeks from the targets, a horizon was not forecast, a forecast
        week splits a reported one, there are fewer than 100 paths, or the location has lost its leading zero.

    Warns
    -----
    ReliabilityWarning
        If the fit did not converge, or the forecast is conditional on `given`, since the file has no place to say so.

    Examples
    --------
    >>> gw.to_hubverse(gw.forecast(fit, weeks=4), "2021-05-01", "06", "wk inc flu hosp", horizons=range(4))
    """
    if isinstance(forecast, xr.Dataset) and GROUP in forecast.dims:
        places = _by_location(forecast, location)
        tables = [
            to_hubverse(own, reference_date, name, target, horizons=horizons) for name, own in places.items()
        ]
        return pd.concat(tables, ignore_index=True)
    ahead, targets = _steps_ahead(forecast)
    location = as_location(location)
    target = as_hub_name("target", target)
    reference = np.datetime64(as_date("reference_date", reference_date), "D")
    chosen = targets.chosen(reference, _as_horizons(horizons))
    values = _hub_quantiles(ahead, targets.unit)[chosen]
    _warn_of_doubts(forecast, location)

    levels = len(HUB_QUANTILES)
    columns = {
        "reference_date": pd.Timestamp(reference),
        "target": target,
        "horizon": targets.horizons_from(reference)[chosen].repeat(levels),
        "location": location,
        "target_end_date": targets.ends[chosen].repeat(levels).astype("M8[ns]"),
        "output_type": "quantile",
        "output_type_id": np.tile(HUB_QUANTILES, len(chosen)),
        "value": values.clip(max=_LARGEST_VALUE).round().astype(np.int64).ravel(),
    }
    return pd.DataFrame(columns)


def _by_location(forecast: xr.Dataset, of_sum: str | None) -> dict[str, xr.Dataset]:
    """Return the forecast of each group, and that of their sum if it has a name. Their doubts are told once."""
    _warn_of_doubts(forecast, "All locations")
    forecast = forecast.assign_attrs(dict.fromkeys(["warning", "extrapolated", "given"], ""))
    places = {str(name): forecast.sel({GROUP: name}) for name in forecast[GROUP].values}
    if of_sum is not None:
        check_sum_location(of_sum, places)
        places[of_sum] = summed(forecast)
    return places


def check_sum_location(of_sum: str, groups: Iterable[str]) -> None:
    """Refuse a name for the sum of some groups that is also one of theirs."""
    if as_location(of_sum) in groups:
        raise InputError(
            f"{of_sum!r} is one of the groups, so it cannot also name their sum. Leave that group out of the fit if "
            "it is the total of the others, or give no location for the sum."
        )


def as_hub_name(what: str, name: object) -> str:
    """Return a hub's name for a place or a target as text."""
    if not isinstance(name, str | int | np.integer) or not str(name).strip():
        raise InputError(f"{what} must be the hub's name for it, as text, but is {name!r}.")
    return str(name)


def as_location(location: object) -> str:
    """Return a hub's name for a place as text, and refuse a state's code that has lost its leading zero."""
    name = as_hub_name("location", location)
    if len(name) == 1 and name.isdecimal():
        raise InputError(
            f"The location is {name}, but the hubs' codes have two digits. Give the text '0{name}'. A spreadsheet "
            "drops that zero, and so does pandas without dtype={'location': str}."
        )
    return name


def split_reports_error(period: int, last_day: np.datetime64, week_end: np.datetime64) -> InputError:
    """Return the refusal of a hub's file whose weeks cut through the periods that were reported."""
    return InputError(
        f"The counts are of {period} days each, and the last ends on {weekday_name(last_day)} {last_day}. The "
        f"forecast's weeks end on {weekday_name(week_end)}s, so they would split the counts that a hub scores. "
        "If each date is the last day of its count, read them with week_ending=True (--week-ending). If the hub's "
        "weeks end on another day, give week_end (--week-end)."
    )


def _steps_ahead(forecast: xr.Dataset) -> tuple[xr.Dataset, Targets]:
    """Return the weeks or days to come in their order, along a dimension even if one was selected, with their dates."""
    is_forecast = isinstance(forecast, xr.Dataset) and forecast.attrs.get("question") == "forecast"
    if not is_forecast or "cases" not in forecast:
        raise InputError("to_hubverse takes the result of gw.forecast, such as gw.forecast(fit, weeks=4).")
    if "week_end" in forecast.coords:
        _check_whole_reports(forecast)
        return _along(forecast, "week", "week_end", WEEK)
    if "date" in forecast.coords:
        return _along(forecast, "day", "date", 1)
    raise InputError(
        "This forecast has no dates. Fit dated cases by day or week, and use gw.forecast(fit, weeks=4)."
    )


def _check_whole_reports(forecast: xr.Dataset) -> None:
    ends = forecast["week_end"]
    if SPLIT_REPORTS in ends.attrs and ends.size:
        last_day = np.datetime64(forecast.attrs["last_day"])
        raise split_reports_error(ends.attrs[SPLIT_REPORTS], last_day, ends.values.flat[0])


def _along(forecast: xr.Dataset, unit: str, dates: str, days: int) -> tuple[xr.Dataset, Targets]:
    """Select the steps from 1 on. `unit` numbers them, `dates` has their ends, and each is `days` long."""
    if unit not in forecast.dims:
        end = forecast[dates].values
        forecast = forecast.expand_dims(unit).assign_coords({dates: (unit, [end])})
    ahead = forecast.drop_duplicates(unit).sortby(unit).sel({unit: slice(1, None)})
    if ahead.sizes[unit] == 0:
        raise InputError(f"This selection of the forecast has no {unit} to come. Select from {unit} 1 on.")
    ends = ahead[dates].values.astype("M8[D]")
    steps_left_out = ahead[unit].values[0] - 1
    return ahead, Targets(ends, days, first_end=ends[0] - steps_left_out * days * _DAY)


def _as_horizons(horizons: int | Iterable[int] | None) -> list[int] | None:
    if horizons is None:
        return None
    listed = list(horizons) if isinstance(horizons, Iterable) else [horizons]
    if not listed or not all(isinstance(horizon, int | np.integer) for horizon in listed):
        raise InputError(f"horizons must be whole numbers, such as [0, 1, 2, 3], but is {horizons!r:.60}.")
    return [int(horizon) for horizon in listed]


def _hub_quantiles(ahead: xr.Dataset, unit: str) -> Floats:
    """Return the cases with a row for each step, and a column for each of the hubs' levels."""
    if "quantile" in ahead["cases"].dims:
        nearest = ahead["cases"].sel(quantile=list(HUB_QUANTILES), method="nearest")
        if np.allclose(nearest["quantile"], HUB_QUANTILES):
            _check_enough("paths", ahead.attrs["paths"])
            return nearest.transpose(unit, "quantile").values
    if "trajectory" not in ahead.dims:
        raise InputError(
            "This forecast lacks the hubs' 23 quantiles. Give gw.forecast weeks= and leave quantiles out, or give it "
            "trajectories=1000."
        )
    _check_enough("trajectories", ahead.sizes["trajectory"])
    trajectories = ahead["trajectories"].transpose("trajectory", unit).values
    return np.quantile(trajectories, HUB_QUANTILES, axis=0, method="inverted_cdf").T


def _check_enough(keyword: str, futures: int) -> None:
    if futures < FEWEST_PATHS:
        raise InputError(
            f"The forecast has too few {keyword} for the hubs' quantiles at 1% and 99%: {futures}, where they need "
            f"{FEWEST_PATHS} at the very least. Give gw.forecast {keyword}=10_000."
        )


def _warn_of_doubts(forecast: xr.Dataset, location: str) -> None:
    doubts = [forecast.attrs[name] for name in ("warning", "extrapolated") if forecast.attrs.get(name)]
    if given := forecast.attrs.get("given"):
        doubts.append(f"The forecast is conditional on {given}, and a hub's file has no place to say so.")
    for doubt in doubts:
        warnings.warn(f"{location}: {doubt}", ReliabilityWarning, stacklevel=3)
