"""What `fit` and `show` ask of a fit beyond its summary: a forecast, and what measures would do."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import click
import numpy as np
import xarray as xr

from gwbayes.cli.hub import Hub, hub_options
from gwbayes.cli.options import count_option, stacked
from gwbayes.data.base import Data
from gwbayes.data.checks import probability
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import Delay
from gwbayes.data.errors import InputError
from gwbayes.data.importation import GOING_ON
from gwbayes.data.streams.choosing import stream_named
from gwbayes.inference.forecast import limits
from gwbayes.inference.forecast.hubverse import HUB_QUANTILES, as_location
from gwbayes.inference.forecast.measures import Isolate, Measure, Reduce
from gwbayes.inference.forecast.week_ends import week_ends, weekday_number
from gwbayes.models.axes import TYPE

if TYPE_CHECKING:
    from gwbayes.models.compat import Fit
    from gwbayes.models.record import Record

Answers = dict[str, xr.Dataset]  # By the name of the question: "forecast" or "what_if".

_DAY = np.timedelta64(1, "D")

question_options = stacked(
    count_option("--days", text="Forecast so many days.", most=limits.MOST_DAYS),
    count_option("--weeks", text="Forecast the totals of so many calendar weeks.", most=limits.MOST_WEEKS),
    count_option("--generations", text="Forecast so many generations.", most=limits.MOST_GENERATIONS),
    click.option("--week-end", metavar="DAY", help="The day on which those weeks end; Saturday by default."),
    click.option(
        "--stream", metavar="NAME", help="Look ahead for this stream, and not for the first series."
    ),
    click.option(
        "--hold/--no-hold",
        default=None,
        help="Keep m at its present value. By default a forecast does not, and the measures do.",
    ),
    click.option(
        "--susceptible",
        type=click.IntRange(0, limits.MOST_SUSCEPTIBLES),
        metavar="N",
        help="So many can still be infected. A forecast and the measures use them up.",
    ),
    click.option(
        "--below",
        type=click.IntRange(1),
        multiple=True,
        metavar="N",
        help="Add the chance of having been under this size to a forecast. May be repeated.",
    ),
    count_option(
        "--trajectories",
        text="Put so many simulated futures in the table of --csv.",
        most=limits.MOST_TRAJECTORIES,
    ),
    click.option(
        "--reduce",
        multiple=True,
        metavar="SHARE",
        help="What if this share of transmission were stopped? May be repeated.",
    ),
    click.option(
        "--isolate",
        multiple=True,
        metavar="SHARE,DAYS",
        help="What if this share of cases were isolated so many days after infection? A delay is MEAN,SD. "
        "May be repeated.",
    ),
    click.option(
        "--keep-imports",
        multiple=True,
        metavar="SHARE",
        help="What if only this share of the imports went on? 0 stops them. May be repeated.",
    ),
    click.option(
        "--measure-start", metavar="DATE", help="When those measures start: a date, or a number of steps."
    ),
    hub_options,
)


@dataclass(frozen=True)
class Questions:
    """The options for looking ahead, as they were typed.

    Whatever would keep them from being answered is refused before the sampling: by `check` if the options show it, by
    `check_data` if the data do, and by `check_model` if it takes the model.
    """

    days: int | None = None
    weeks: int | None = None
    generations: int | None = None
    week_end: str | None = None
    stream: str | None = None
    hold: bool | None = None
    susceptible: int | None = None
    below: tuple[int, ...] = ()
    trajectories: int | None = None
    reduce: tuple[str, ...] = ()
    isolate: tuple[str, ...] = ()
    keep_imports: tuple[str, ...] = ()
    measure_start: str | None = None
    hub: Hub = field(default_factory=Hub)

    @property
    def has_forecast(self) -> bool:
        """Whether a forecast is wanted."""
        return bool(self.days or self.weeks or self.generations)

    @property
    def has_measures(self) -> bool:
        """Whether any measure is asked about."""
        return bool(self.reduce or self.isolate or self.keep_imports)

    @property
    def asked(self) -> bool:
        """Whether there is any question at all."""
        return self.has_forecast or self.has_measures

    @property
    def _last_weekday(self) -> str:
        return self.week_end or "saturday"

    def check(self, grouped: bool, together: bool) -> None:
        """Refuse options that are faulty, or that do not go together."""
        if sum(map(bool, (self.days, self.weeks, self.generations))) > 1:
            raise InputError("Give one of --days, --weeks and --generations.")
        if self.week_end and not self.weeks:
            raise InputError("--week-end belongs to --weeks.")
        if self.trajectories and not self.has_forecast:
            raise InputError("--trajectories needs --days, --weeks or --generations.")
        if self.stream and not self.asked:
            raise InputError(
                "--stream needs a forecast or a measure. To read a column as a stream, use --streams."
            )
        if self.hold is not None and not self.asked:
            raise InputError("--hold and --no-hold need a forecast or a measure.")
        if self.susceptible is not None and not self.asked:
            raise InputError("--susceptible needs a forecast or a measure.")
        if self.below and not self.has_forecast:
            raise InputError("--below needs --days, --weeks or --generations.")
        if self.measure_start and not (self.reduce or self.isolate):
            raise InputError("--measure-start belongs to --reduce or --isolate.")
        weekday_number(self._last_weekday)
        self._check_trajectories(self.days or self.generations or 0)
        if len(self._measures()) + len(self._imports()) > limits.MOST_SCENARIOS:
            raise InputError(
                f"Give --reduce, --isolate and --keep-imports at most {limits.MOST_SCENARIOS} times in all."
            )
        if self.has_measures:
            self._check_generations("With --reduce" if self.reduce else "With --keep-imports")
        self.hub.check(grouped, together, dated_forecast=bool(self.days or self.weeks))

    def check_data(self, data: Data, group: str | None = None) -> None:
        """Refuse what these data cannot answer. `group` is their name, if they are one of several series."""
        stream_named(data, self.stream)
        days = data if isinstance(data, Incidence) else None
        if days is not None:
            self._check_by_day(days)
        elif self.days or self.weeks or self.isolate:
            raise InputError(
                "--days, --weeks and --isolate need one series by day. Give --generation-interval."
            )
        if self.below and days is None and data.present is not None and not data.misses:
            limits.check_floor(max(self.below), data.present)
        if self.hub.hubverse and group is not None:
            as_location(group)
        if self.measure_start:
            self._check_measure_start(days)

    def check_groups(self, groups: Mapping[str, Data]) -> None:
        """Refuse what groups that share a path cannot answer together."""
        if self.has_measures:
            raise InputError(
                "A measure is of one group. Save this fit with --output, and ask with "
                "'gwbayes show FILE.nc --group NAME'."
            )
        # The hub's round lies ahead of those that end last.
        latest = max(groups, key=lambda name: groups[name].source.labels[-1:])
        self.check_data(groups[latest])
        if self.hub.hubverse:
            self.hub.check_locations(groups)

    def check_model(self, record: "Record", given: bool) -> None:
        """Refuse what a fit of this record cannot answer. `given` is whether a kind of case is stated."""
        from gwbayes.models.varying.period_regression import PeriodRegression
        from gwbayes.models.varying.shared_path import SharedPath

        if self.keep_imports and record.data.importation not in GOING_ON:
            raise InputError("--keep-imports needs imports. Give --imports a column, or unknown.")
        shared = record.varying.part(SharedPath)
        by_day = shared.panel.by_day if shared else record.data.time_unit == "day"
        if not self.asked or by_day:
            return
        if self.susceptible is not None and TYPE in record.varying.axes:
            raise InputError("Each type has susceptibles of its own. Leave --susceptible out, or --types.")
        starts_from_a_type = given and TYPE in record.varying.axes
        if record.data.present is None and not starts_from_a_type:
            raise InputError(
                f"The {record.data.describe()} have no last generation to look ahead from. Save the fit with "
                "--output, and give gw.forecast the cases who have yet to reproduce, as present=."
            )
        if record.varying.goes_on and not self.hold:
            self._check_generations("While m goes on changing")
        covariates = record.varying.part(PeriodRegression)
        if covariates and len(covariates.coming(limits.MOST_STEPS).drop_duplicates()) > 1:
            self._check_generations("While the covariates go on changing")

    def answers(self, fit: "Fit", interval: float) -> Answers:
        """Return the forecast and the measures, as far as they were asked for. The fit's seed makes them repeatable."""
        from gwbayes.inference.forecast.forecast import forecast
        from gwbayes.inference.forecast.what_if import what_if
        from gwbayes.inference.posterior import Posterior

        posterior = Posterior.of(fit)
        shared: dict[str, Any] = {
            "quantiles": self._quantiles(interval),
            "interval": interval,
            "stream": self.stream,
            "susceptible": self.susceptible,
            "random_seed": posterior.dataset.attrs.get("random_seed", 0),
        }
        if self.hold is not None:
            shared["hold"] = self.hold
        if self.generations:
            shared["generations"] = self.generations

        answers = {}
        if self.has_forecast:
            answers["forecast"] = forecast(
                posterior,
                days=self.days,
                weeks=self.weeks,
                week_end=self._last_weekday,
                trajectories=self.trajectories or 0,
                below=list(self.below) or None,
                **shared,
            )
        if self.has_measures:
            days = self._days_ahead(posterior.incidence) if posterior.incidence else self.days
            answers["what_if"] = what_if(
                posterior, self._measures() or None, days, imports=self._imports() or None, **shared
            )
        return answers

    def _quantiles(self, interval: float) -> list[float]:
        """Return the usual levels, with the two ends of the interval."""
        from gwbayes.inference.questions.subject import QUANTILES

        usual = HUB_QUANTILES if self.hub.hubverse else QUANTILES
        lower = round(0.5 - interval / 2, 9)
        upper = round(0.5 + interval / 2, 9)
        return sorted({*usual, lower, upper})

    def _days_ahead(self, data: Incidence) -> int | None:
        """Count the days from the last one seen to the end of the forecast; None if there is no forecast."""
        if not self.weeks:
            return self.days
        last_end = week_ends(data, self.weeks, self._last_weekday)[-1]
        return int((last_end - data.dates(0)) // _DAY)

    def _measures(self) -> dict[str, Measure]:
        """Return a scenario for each --reduce and --isolate."""
        start = self._start()
        measures: dict[str, Measure] = {}
        for text in self.reduce:
            (share,) = _numbers(text, (1,), "--reduce takes a share, such as 0.3")
            measures[f"reduce {share:g}"] = Reduce(share, start=start)
        for text in self.isolate:
            share, days, *sd = _numbers(
                text, (2, 3), "--isolate takes SHARE,DAYS or SHARE,MEAN,SD, such as 0.6,3"
            )
            after = Delay(mean=days, sd=sd[0]) if sd else days
            measures[f"isolate {text}"] = Isolate(share, after, start=start)
        return measures

    def _imports(self) -> dict[str, float]:
        """Return a scenario for each --keep-imports."""
        imports = {}
        for text in self.keep_imports:
            (share,) = _numbers(text, (1,), "--keep-imports takes a share, such as 0.2")
            imports[f"keep imports {share:g}"] = probability("--keep-imports", share)
        return imports

    def _start(self) -> int | str | None:
        if self.measure_start and self.measure_start.isdecimal():
            return int(self.measure_start)
        return self.measure_start

    def _check_by_day(self, data: Incidence) -> None:
        if self.generations:
            raise InputError("These cases are by day. Give --days or --weeks in place of --generations.")
        self._check_trajectories(self._days_ahead(data) or 0)
        if self.below and self.days:
            limits.check_daily_floor(data)
        if self.hub.hubverse and self.weeks:
            self.hub.check_weeks(data, self.weeks, self._last_weekday, stream_named(data, self.stream))
        elif self.hub.hubverse and self.days:
            self.hub.check_days(data, self.days, stream_named(data, self.stream))

    def _check_trajectories(self, steps: int) -> None:
        if self.trajectories and self.trajectories * steps > limits.MOST_CELLS:
            raise InputError(
                f"{self.trajectories:,} trajectories of {steps:,} steps are past the limit of "
                f"{limits.MOST_CELLS:,} numbers. Lower --trajectories."
            )

    def _check_generations(self, condition: str) -> None:
        if self.generations and self.generations > limits.MOST_STEPS:
            raise InputError(
                f"{condition}, --generations may be at most {limits.MOST_STEPS}, but is {self.generations:,}."
            )

    def _check_measure_start(self, data: Incidence | None) -> None:
        """Refuse a start that is past, or too far ahead. `data` are None unless they are by day."""
        start = next(iter(self._measures().values())).start
        if not isinstance(start, str):
            steps = start or 0
        elif data is None or data.start is None:
            raise InputError("These data have no dates by day. Give --measure-start a number of steps.")
        else:
            steps = (np.datetime64(start) - data.dates(0)) // _DAY
            if steps < 0:
                raise InputError(
                    f"--measure-start is {start}, but the data run to {data.dates(0)}, and so hold what the measure "
                    "has done. Give a later date, or estimate its effect with --formula."
                )
        if steps > limits.MOST_DAYS:
            raise InputError(
                f"--measure-start may be at most {limits.MOST_DAYS} steps ahead, but is {steps:,}."
            )


def _numbers(text: str, lengths: tuple[int, ...], usage: str) -> list[float]:
    """Read numbers between commas, of which there must be one of `lengths`."""
    try:
        numbers = [float(entry) for entry in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in lengths:
        raise InputError(f"{usage}, but got {text!r}.")
    return numbers
