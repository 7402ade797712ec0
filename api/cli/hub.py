"""The options that write a forecast as a hub's file."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import click
import numpy as np
import pandas as pd
import xarray as xr

from gwbayes.cli.options import stacked
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.inference.forecast.hubverse import (
    Targets,
    as_hub_name,
    as_location,
    check_sum_location,
    split_reports_error,
    to_hubverse,
)
from gwbayes.inference.forecast.week_ends import splits_reports, week_ends

_HORIZON_OR_RANGE = re.compile(r"(-?\d{1,3})(?:(?:\.\.|-)(-?\d{1,3}))?")

hub_options = stacked(
    click.option("--hubverse", metavar="FILE.csv", help="Write the forecast in the format of the US hubs."),
    click.option(
        "--reference-date", metavar="DATE", help="For --hubverse: the Saturday that names the hub's round."
    ),
    click.option(
        "--horizons",
        metavar="LIST",
        help="For --hubverse: the horizons that the hub takes, such as 0,1,2,3 or 0..3. By default all.",
    ),
    click.option(
        "--location",
        metavar="NAME",
        help="For --hubverse: the place. With --by each group is one, and this names their sum in a joint fit.",
    ),
    click.option("--target", metavar="NAME", help="For --hubverse: the hub's name for what is counted."),
)


@dataclass(frozen=True)
class Hub:
    """The options for a hub's file, as they were typed."""

    hubverse: str | None = None
    reference_date: str | None = None
    horizons: str | None = None
    location: str | None = None
    target: str | None = None

    def check(self, grouped: bool, together: bool, dated_forecast: bool) -> None:
        """Refuse options that are faulty, or that do not go together."""
        if grouped and self.location:
            raise InputError("With --by, each group is its own location. Leave --location out.")
        if self.hubverse is None:
            if self.reference_date or self.horizons or self.location or self.target:
                raise InputError(
                    "--reference-date, --horizons, --location and --target belong to --hubverse."
                )
            return
        needed = {"--reference-date": self.reference_date, "--target": self.target}
        if not (grouped or together):
            needed["--location"] = self.location
        if not (dated_forecast and all(needed.values())):
            raise InputError(f"--hubverse needs --weeks or --days, and {', '.join(needed)}.")
        self._reference()
        self._horizons()
        as_hub_name("--target", self.target)
        if self.location:
            as_location(self.location)

    def check_locations(self, groups: Collection[str]) -> None:
        """Refuse groups whose names are no locations, or one of which has the name that is given to their sum."""
        for group in groups:
            as_location(group)
        if self.location:
            check_sum_location(self.location, groups)

    def check_weeks(self, data: Incidence, weeks: int, week_end: str, stream: PlacedStream | None) -> None:
        """Refuse, before the fit, a weekly forecast of these data that the hub would not take."""
        ends = week_ends(data, weeks, week_end)
        if splits_reports(data, week_end, stream):
            raise split_reports_error((stream or data).period, np.datetime64(data.dates(0).item()), ends[0])
        Targets(ends, WEEK, ends[0]).chosen(self._reference(), self._horizons())

    def check_days(self, data: Incidence, days: int, stream: PlacedStream | None) -> None:
        """Refuse, before the fit, a daily forecast of these data that the hub would not take."""
        if data.start is None:
            raise InputError("These counts have no dates, which --hubverse needs. Give a file with dates.")
        period = (stream or data).period
        if period > 1:
            raise InputError(
                f"The counts are of {period} days each, so a hub's file by day would split them. Give --weeks."
            )
        dates = data.dates(1 + np.arange(days))
        Targets(dates, 1, dates[0]).chosen(self._reference(), self._horizons())

    def rows(self, forecast: xr.Dataset, group: str | None = None) -> pd.DataFrame:
        """Return the rows of the file for one series or a sum, whose location is --location or else its group."""
        location = self.location or group
        return to_hubverse(forecast, self._reference(), location, str(self.target), horizons=self._horizons())

    def _reference(self) -> np.datetime64:
        return np.datetime64(as_date("--reference-date", self.reference_date), "D")

    def _horizons(self) -> list[int] | None:
        if self.horizons is None:
            return None
        horizons: list[int] = []
        for entry in self.horizons.split(","):
            ends = _HORIZON_OR_RANGE.fullmatch(entry.strip())
            span = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else ()
            if not span:
                raise InputError(
                    f"--horizons takes whole numbers, such as 0,1,2,3 or 0..3, but got {self.horizons!r}."
                )
            horizons += span
        return horizons
