"""What `fit` and `show` ask of a fit beyond its summary: a forecast, and what measures would do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from gwbayes.cli.priors import Command
from gwbayes.cli.terminal import count_option
from gwbayes.data.daily.dating import as_date
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import Delay
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


def question_options(command: Command) -> Command:
    """Give a click command the options that `Questions` holds."""
    options = [
        count_option("--days", text="Forecast so many days."),
        count_option("--weeks", text="Forecast the totals of so many calendar weeks."),
        count_option("--generations", text="Forecast so many generations."),
        click.option(
            "--week-end", metavar="DAY", help="The day on which those weeks end; Saturday by default."
        ),
        click.option(
            "--hold/--no-hold",
            default=None,
            help="Keep m at its present value. By default a forecast does not, and the measures do.",
        ),
        count_option("--trajectories", text="Put so many simulated futures in the table of --csv."),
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
            "--measure-start", metavar="DATE", help="When those measures start: a date, or a number of steps."
        ),
        click.option(
            "--hubverse", metavar="FILE.csv", help="Write the forecast as a hubverse hub's model output."
        ),
        click.option(
            "--reference-date", metavar="DATE", help="For --hubverse: the date that names the hub's round."
        ),
        click.option(
            "--location", metavar="NAME", help="For --hubverse: the place. With --by, each group is one."
        ),
        click.option("--target", metavar="NAME", help="For --hubverse: the hub's name for what is counted."),
    ]
    for option in reversed(options):
        command = option(command)
    return command


@dataclass(frozen=True)
class Questions:
    """The options, as they were typed."""

    days: int | None = None
    weeks: int | None = None
    generations: int | None = None
    week_end: str | None = None
    hold: bool | None = None
    trajectories: int | None = None
    reduce: tuple[str, ...] = ()
    isolate: tuple[str, ...] = ()
    measure_start: str | None = None
    hubverse: str | None = None
    reference_date: str | None = None
    location: str | None = None
    target: str | None = None

    @property
    def horizon(self) -> dict[str, int]:
        """The keyword of `gw.forecast` that says how far ahead; none if there is to be no forecast."""
        return {name: steps for name in ("days", "weeks", "generations") if (steps := getattr(self, name))}

    def check(self, grouped: bool) -> None:
        """Refuse options that do not go together, before any work."""
        for_hub = {"--reference-date": self.reference_date, "--target": self.target}
        for_hub |= {} if grouped else {"--location": self.location}
        faults = {
            "Give one of --days, --weeks and --generations.": len(self.horizon) > 1,
            "--week-end belongs to --weeks.": self.week_end and not self.weeks,
            "--trajectories needs --days, --weeks or --generations.": self.trajectories and not self.horizon,
            "--hold and --no-hold need a forecast or a measure.": self.hold is not None
            and not (self.horizon or self.measures()),
            "--measure-start belongs to --reduce or --isolate.": self.measure_start and not self.measures(),
            f"--hubverse needs --weeks or --days, and {', '.join(for_hub)}.": self.hubverse
            and not (all(for_hub.values()) and (self.weeks or self.days)),
            "--reference-date, --location and --target belong to --hubverse.": not self.hubverse
            and any(for_hub.values()),
            "With --by, each group is its own location. Leave --location out.": grouped and self.location,
        }
        for text in (text for text, found in faults.items() if found):
            raise InputError(text)
        if self.reference_date:
            as_date("--reference-date", self.reference_date)
        self.measures()

    def check_data(self, data: Any) -> None:
        """Refuse what these data cannot answer, before they are fitted."""
        from gwbayes.inference.forecast.weeks import days_left

        if not isinstance(data, Incidence):
            if self.days or self.weeks or self.isolate:
                raise InputError(
                    "--days, --weeks and --isolate need one series by day. Give --generation-interval."
                )
        elif self.generations:
            raise InputError("These cases are by day. Give --days or --weeks in place of --generations.")
        elif self.weeks:
            days_left(data, self.week_end or "saturday")

    def measures(self) -> dict[str, Any]:
        """A scenario for each --reduce and --isolate."""
        if not (self.reduce or self.isolate):
            return {}
        from gwbayes.measures import Isolate, Reduce

        start = int(typed) if (typed := self.measure_start) and typed.isdecimal() else typed
        found: dict[str, Any] = {}
        for text in self.reduce:
            (share,) = _numbers("--reduce takes a share, such as 0.3", text, 1)
            found[f"reduce {share:g}"] = Reduce(share, start=start)
        for text in self.isolate:
            share, *days = _numbers("--isolate takes SHARE,DAYS or SHARE,MEAN,SD, such as 0.6,3", text, 2, 3)
            after = Delay(mean=days[0], sd=days[1]) if days[1:] else days[0]
            found[f"isolate {text}"] = Isolate(share, after, start=start)
        return found

    def answers(self, fit: Any, interval: float) -> dict[str, Any]:
        """The "forecast" and the "what_if", as far as they were asked for. The fit's seed makes them repeatable."""
        import gwbayes as gw
        from gwbayes.inference.forecast.hubverse import HUB_QUANTILES
        from gwbayes.inference.posterior import Posterior
        from gwbayes.inference.questions.subject import QUANTILES

        fit, found = Posterior.of(fit), {}
        levels = {
            *(HUB_QUANTILES if self.hubverse else QUANTILES),
            round(0.5 - interval / 2, 9),
            round(0.5 + interval / 2, 9),
        }
        shared = {
            "quantiles": sorted(levels),
            "interval": interval,
            "random_seed": fit.dataset.attrs.get("random_seed", 0),
        }
        if self.hold is not None:
            shared["hold"] = self.hold
        if self.horizon:
            own: dict[str, Any] = self.horizon | {
                "trajectories": self.trajectories,
                "week_end": self.week_end or "saturday",
            }
            found["forecast"] = gw.forecast(fit, **own, **shared)
        if measures := self.measures():
            days = self.days
            if self.weeks:  # Up to the same day as the forecast.
                last_day = np.datetime64(found["forecast"].attrs["last_day"])
                days = int((found["forecast"]["week_end"].values[-1] - last_day) / np.timedelta64(1, "D"))
            found["what_if"] = gw.what_if(fit, measures, days, generations=self.generations, **shared)
        return found

    def hub_rows(self, answers: dict[str, Any], location: Any = None) -> "pd.DataFrame":
        """The rows of --hubverse for one series."""
        import gwbayes as gw

        return gw.to_hubverse(
            answers["forecast"], self.reference_date, self.location or str(location), str(self.target)
        )


def _numbers(usage: str, text: str, *lengths: int) -> list[float]:
    try:
        numbers = [float(entry) for entry in text.split(",")]
    except ValueError:
        numbers = []
    if len(numbers) not in lengths:
        raise InputError(f"{usage}, but got {text!r}.")
    return numbers


def tidy(fit: Any, answers: dict[str, Any], interval: float) -> "pd.DataFrame":
    """The table of --csv: the fit and its answers, told apart by the column `result`."""
    from gwbayes.inference.questions.frames import joined, to_frame

    frame = joined(
        [to_frame(one, interval).assign(result=name) for name, one in ({"fit": fit} | answers).items()]
    )
    return frame[["result", *frame.columns.drop("result")]]


def answer_blocks(answers: dict[str, Any]) -> Iterator[Any]:
    """The answers as blocks of `summary_text`."""
    from gwbayes.inference.forecast.tables import forecast_rows, what_if_rows

    for question, rows in ("forecast", forecast_rows), ("what_if", what_if_rows):
        if question in answers:
            yield rows(answers[question])
            if assumes := answers[question].attrs.get("assumes"):
                yield [f"Note: {assumes}"]
