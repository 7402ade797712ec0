"""The plots of a report, as images that stand inside the page."""

import base64
import io
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import matplotlib.style
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gwbayes import plots
from gwbayes.inference.forecast.assumptions import assumed_ahead
from gwbayes.inference.forecast.forecast import forecast
from gwbayes.inference.forecast.week_ahead import DailyAnswers
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import outbreak_over
from gwbayes.inference.questions.nowcast import nowcast
from gwbayes.inference.summary.findings import Findings
from gwbayes.inference.summary.group_summary import GroupSummary
from gwbayes.models.record import Record
from gwbayes.plots.predictive_check import has_check
from gwbayes.plots.style import tails
from gwbayes.reporting.asked import horizon, of_stream
from gwbayes.reporting.in_full import above_one


class Size(NamedTuple):
    """The size of a figure, in inches."""

    width: float
    height: float


_SMALL = Size(4.7, 3.4)  # So that the labels can be read on a phone.
_TALL = Size(5.6, 4.6)
_WIDE = Size(5.6, 3.8)
_MOST_HEIGHT = 40
_DPI = 190
_MOST_CHECKS = 6
_DAYS_AHEAD = 14
_CENSUSES_AHEAD = 25


class Picture(NamedTuple):
    """A PNG in base 64, with its title and how to read it."""

    title: str
    caption: str
    png: str


class Pictures(NamedTuple):
    """The pictures for each section of a page. `lead` stands on the first screen."""

    lead: Picture
    finding: Sequence[Picture] = ()
    structure: Sequence[Picture] = ()
    streams: Sequence[Picture] = ()
    answers: Sequence[Picture] = ()
    checks: Sequence[Picture] = ()


def pictures_of_law(posterior: Posterior, summary: Findings, future: xr.Dataset | None) -> Pictures:
    """Draw the pictures of the page about one law. `future` is the forecast that was asked for, if one was."""
    if future is None and (summary.has_future or summary.daily):
        future = _default_forecast(posterior, summary)
    main = [] if future is None else [_forecast_picture(future, posterior)]
    answers = []
    if summary.census:
        main.extend(_of_population(posterior, summary))
    else:
        main.extend(_of_outbreak(posterior, summary))
        if not summary.only_reports:
            answers.append(_offspring_picture(posterior, summary.interval))
    lead, *finding = main
    return Pictures(
        lead=lead,
        finding=finding,
        structure=list(_of_structure(posterior, summary)),
        streams=list(_of_streams(posterior, summary)),
        answers=answers,
        checks=list(_predictive_checks(posterior, summary)),
    )


def pictures_of_groups(posterior: Posterior, summary: GroupSummary, future: xr.Dataset | None) -> Pictures:
    """Draw the pictures of the page about several groups. `future` is the forecast that was asked for, if one was."""
    finding = []
    if summary.shares_path and posterior.record:
        caption = (
            "Each line is a group. The top shows how many new cases each case led to, the middle the chance that "
            "cases tended to grow, and the bottom the cases."
        )
        draw_paths = partial(plots.path, posterior, interval=summary.interval)
        finding.append(_picture("How transmission changed", caption, draw_paths, _TALL))
    if future is not None:
        title = f"The next {horizon(future)}"
        caption = "What may follow. The darker, the likelier."
        finding.append(_picture(title, caption, partial(plots.forecast, future)))
    return Pictures(lead=forest_picture(summary.to_frame()), finding=finding)


def _of_outbreak(posterior: Posterior, summary: Findings) -> Iterator[Picture]:
    interval = summary.interval
    claim = above_one(summary)
    if summary.m_t:
        step = summary.words.step
        caption = (
            f"The top shows how many new cases each case led to, {step} by {step}; the darker, the likelier. "
            f"Above the dotted line {claim}, and the middle shows the chance of that. The bars are the cases."
        )
        draw_path = partial(plots.path, posterior, interval=interval)
        yield _picture("How transmission changed", caption, draw_path, _TALL)
    if posterior.incidence and posterior.incidence.completeness.delays:
        caption = "The mean time from a case's date to its report. The band is its plausible range."
        draw_delay = partial(plots.reporting_delay, nowcast(posterior, 0, random_seed=0))
        yield _picture("How fast cases were reported", caption, draw_delay)
    yield _m_picture("New cases for each case", claim, posterior, interval)
    if (posterior.misses and "true_cases" in posterior.draws) and posterior.model.true_cases.size:
        caption = (
            "Dots are the seen cases. The bands show how many there truly were; the darker, the likelier."
        )
        draw_true_cases = partial(plots.true_cases, posterior, interval=interval)
        yield _picture("The cases that nobody saw", caption, draw_true_cases)
    if summary.daily is None:
        caption = "The bars show how plausible each value of q is. The pin at 1 is the chance that every chain ends."
        yield _picture("Whether one case's chain ends by itself", caption, partial(plots.q, posterior))
    elif summary.daily.exact:
        yield _ending_picture(posterior, summary.daily, interval)


def _of_population(posterior: Posterior, summary: Findings) -> Iterator[Picture]:
    yield _m_picture("The growth factor", summary.words.growth_claim, posterior, summary.interval)
    if summary.m_t:
        caption = "The top shows the growth factor, the middle the chance that it is above 1, and the bars the counts."
        draw_path = partial(plots.path, posterior, interval=summary.interval)
        yield _picture("How growth changed", caption, draw_path, _TALL)


def _m_picture(title: str, growth_claim: str, posterior: Posterior, interval: float) -> Picture:
    caption = (
        "The higher the shaded shape, the more plausible that value of m. Right of the dotted line, "
        f"{growth_claim}. A dashed line shows what was assumed before the data."
    )
    return _picture(title, caption, partial(plots.m, posterior, interval=interval))


def _ending_picture(posterior: Posterior, daily: DailyAnswers, interval: float) -> Picture:
    wait = daily.days_until_over or 0
    ending = outbreak_over(posterior, max(2 * wait, _DAYS_AHEAD), interval=interval)
    caption = "The chance that no case is still to come, after each further day without one."
    return _picture("Whether it is over", caption, partial(plots.outbreak_over, ending))


def _offspring_picture(posterior: Posterior, interval: float) -> Picture:
    caption = (
        "Each dot is the share of cases with that many offspring, that is, new cases. Its line is the "
        "plausible range."
    )
    draw = partial(plots.offspring, posterior, interval=interval)
    return _picture("How many people one case infects", caption, draw)


def _default_forecast(posterior: Posterior, summary: Findings) -> xr.Dataset:
    if summary.daily:
        steps = _DAYS_AHEAD
    elif summary.census:
        steps = _CENSUSES_AHEAD
    else:
        steps = summary.answers.horizon
    levels = sorted({0.25, 0.5, 0.75, *tails(summary.interval)})
    return forecast(posterior, steps, quantiles=levels, random_seed=0)


def _forecast_picture(future: xr.Dataset, posterior: Posterior) -> Picture:
    title = f"The next {horizon(future)}{of_stream(future)}"
    steps = future["cases"].shape[0] - 1
    assumes = " ".join(assumed_ahead(posterior, False, steps)) or "It holds if nothing changes."
    closed = " if none come from outside" if posterior.import_rate is None else ""
    caption = f"What may follow{closed}. The darker, the likelier. {assumes}"
    if "nowcast" in future:
        title = f"The latest days, and the next {future['day'].max().item()}"
        caption += " Dots are the cases so far, and the dashed line is what they will come to."
    return _picture(title, caption, partial(plots.forecast, future))


def _of_streams(posterior: Posterior, summary: Findings) -> Iterator[Picture]:
    if summary.streams:
        caption = (
            "Each line is one count against the first. A flat line means that the two tell the same story."
        )
        yield _picture(
            "The counts side by side", caption, partial(plots.streams, posterior, interval=summary.interval)
        )


def _of_structure(posterior: Posterior, summary: Findings) -> Iterator[Picture]:
    if summary.effects:
        caption = "Each dot is a ratio, and its line the plausible range. Right of 1, cases infect more."
        size = _size_of_rows(len(summary.effects), row_height=0.38, label_width=0.6)
        yield _picture(
            "The effects", caption, partial(plots.effects, posterior, interval=summary.interval), size
        )
    if summary.types:
        caption = "Each row is a type of case, and each cell the cases of one type that it causes on average."
        yield _picture(
            "Who infects whom", caption, partial(plots.matrix, posterior, interval=summary.interval)
        )


def _predictive_checks(posterior: Posterior, summary: Findings) -> Iterator[Picture]:
    if summary.given:  # The data are set beside the cases as they were, and not as they were stated.
        posterior = Posterior(posterior.groups, Record.of(posterior.groups))
    if posterior.record is None:
        return
    parts = posterior.record.data.leaves
    caption = (
        f"Dots are the data, and bars what the model expects. About {summary.interval:.0%} of the dots that have a "
        "bar should lie on it. If many more do not, the model does not suit these data."
    )
    for position, part in enumerate(parts[:_MOST_CHECKS]):
        if not has_check(part):
            continue
        title = "The data beside the model"
        if len(parts) > 1:
            title += f": {part.source.name or part.kind}"
        draw = partial(plots.predictive, posterior, interval=summary.interval, part=position)
        yield _picture(title, caption, draw)
    for name in summary.streams or ():
        draw = partial(plots.predictive, posterior, interval=summary.interval, stream=name)
        yield _picture(f"The data beside the model: {name}", caption, draw)


def what_if_picture(result: xr.Dataset) -> Picture:
    """Draw the cases to come under each measure."""
    caption = (
        "Each line is the middle estimate under one measure, and its band holds half of the likely courses."
    )
    return _picture("The measures side by side", caption, partial(plots.what_if, result), _WIDE)


def forest_picture(table: pd.DataFrame) -> Picture:
    """Draw the picture that leads a page about several groups."""
    caption = "Each dot is a group's new cases for each case, and its line the plausible range. Right of 1, cases grow."
    size = _size_of_rows(len(table), row_height=0.22, label_width=1.0)
    return _picture("The groups side by side", caption, partial(plots.forest, table), size)


def _size_of_rows(rows: int, row_height: float, label_width: float) -> Size:
    """Return the size of a figure that has so many labelled rows."""
    return Size(_SMALL.width + label_width, min(1.3 + row_height * rows, _MOST_HEIGHT))


def _picture(title: str, caption: str, draw: Callable[[Axes], object], size: Size = _SMALL) -> Picture:
    png = io.BytesIO()
    with matplotlib.style.context("default"):
        figure = Figure(figsize=size, layout="constrained")
        draw(figure.subplots())
        figure.savefig(png, format="png", dpi=_DPI, metadata={"Software": None})
    return Picture(title, caption, base64.b64encode(png.getvalue()).decode())
