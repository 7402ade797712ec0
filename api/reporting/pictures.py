"""The plots of a report, as images that stand inside the page."""

import base64
import io
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import matplotlib.style
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gwbayes import plots
from gwbayes.inference.checks.cautions import POPULATION_LIMITS
from gwbayes.inference.forecast.forecast import forecast
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import outbreak_over
from gwbayes.inference.summary.summary import Summary
from gwbayes.models.record import Record
from gwbayes.plots.predictive_check import has_check, parts_of
from gwbayes.plots.style import tails
from gwbayes.reporting import asked

_SIZE, _DPI = (4.7, 3.4), 190  # Small, so that the labels can be read on a phone.
_TALL = 5.6, 4.6
_WIDE = 5.6, 3.8
_MOST_CHECKS = 6
_DAYS, _CENSUSES = 14, 25


class Picture(NamedTuple):
    """A PNG in base 64, with its title and how to read it."""

    title: str
    caption: str
    png: str


def pictures(posterior: Posterior, summary: Summary, future: xr.Dataset | None) -> dict[str, list[Picture]]:
    """The pictures for each section of the page. `future` is the forecast that was asked for, if one was."""
    interval, daily = summary.interval, summary.daily
    ahead, futures = [], []
    found = [
        _picture(
            "New cases for each case",
            "The higher the shaded shape, the more plausible that value of m. Right of the dotted line, cases "
            "tend to grow. A dashed line shows what was assumed before the data.",
            partial(plots.m, posterior, interval=interval),
        )
    ]
    if summary.m_t:
        unit = "day" if daily else "generation"
        caption = (
            f"The top shows how many new cases each case led to, {unit} by {unit}; the darker, the likelier. "
            "Above the dotted line cases tend to grow, and the middle shows the chance of that. The bars are the cases."
        )
        draw = partial(plots.path, posterior, interval=interval)
        found.insert(0, _picture("How transmission changed", caption, draw, _TALL))
    if summary.missed_cases and posterior.draws.get("true_cases", np.zeros(0)).size:
        caption = (
            "Dots are the seen cases. The bands show how many there truly were; the darker, the likelier."
        )
        found.append(
            _picture(
                "The cases that nobody saw", caption, partial(plots.true_cases, posterior, interval=interval)
            )
        )
    if future is not None or summary.going or daily:
        futures.append(
            _forecast_picture(posterior, interval, future, _DAYS if daily else summary.answers.horizon)
        )
    if daily and daily.exact:
        ending = outbreak_over(posterior, max(2 * (daily.days_until_over or 0), _DAYS), interval=interval)
        caption = "The chance that no case is still to come, after each further day without one."
        found.append(_picture("Whether it is over", caption, partial(plots.outbreak_over, ending)))
    elif not daily:
        caption = "The bars show how plausible each value of q is. The pin at 1 is the chance that every chain ends."
        found.append(
            _picture("Whether one case's chain ends by itself", caption, partial(plots.q, posterior))
        )
    if not summary.only_reports:
        caption = (
            "Each dot is the share of cases with that many offspring, that is, new cases. Its line is the "
            "plausible range."
        )
        draw_law = partial(plots.offspring, posterior, interval=interval)
        ahead.append(_picture("How many people one case infects", caption, draw_law))
    lead, *found = futures + found
    return {"lead": [lead], "finding": found, "answers": ahead} | _common(posterior, summary)


def population_pictures(
    posterior: Posterior, summary: Summary, future: xr.Dataset | None
) -> dict[str, list[Picture]]:
    """The pictures for each section of the page about a population."""
    interval, ahead = summary.interval, []
    caption = (
        "The higher the shaded shape, the more plausible that value of m. Right of the dotted line, the population "
        "tends to grow. A dashed line shows what was assumed before the data."
    )
    found = [_picture("The growth factor", caption, partial(plots.m, posterior, interval=interval))]
    if summary.m_t:
        caption = "The top shows the growth factor, the middle the chance that it is above 1, and the bars the counts."
        found.append(
            _picture("How growth changed", caption, partial(plots.path, posterior, interval=interval), _TALL)
        )
    if future is not None or summary.going:
        ahead.append(_forecast_picture(posterior, interval, future, _CENSUSES))
    lead, *found = ahead + found
    return {"lead": [lead], "finding": found} | _common(posterior, summary)


def _forecast_picture(
    posterior: Posterior, interval: float, future: xr.Dataset | None, steps: int
) -> Picture:
    """Draw the forecast that was asked for, or else one of so many steps."""
    if future is None:
        levels = sorted({0.25, 0.5, 0.75, *tails(interval)})
        future = forecast(posterior, steps, quantiles=levels, random_seed=0)
    title = f"The next {asked.horizon(future)}"
    caption = "What may follow if none come from outside. The darker, the likelier."
    assumes = future.attrs.get("assumes", "").removeprefix(POPULATION_LIMITS)  # The page has those already.
    caption += " " + (assumes.strip() or "It holds if nothing changes.")
    if "nowcast" in future:
        title = f"The latest days, and the next {future['day'].max().item()}"
        caption += " Dots are the cases so far, and the dashed line is what they will come to."
    return _picture(title, caption, partial(plots.forecast, future))


def what_if_picture(result: xr.Dataset) -> Picture:
    """Draw the cases to come under each measure."""
    caption = (
        "Each line is the middle estimate under one measure, and its band holds half of the likely courses."
    )
    return _picture("The measures side by side", caption, partial(plots.what_if, result), _WIDE)


def _common(posterior: Posterior, summary: Summary) -> dict[str, list[Picture]]:
    interval, structure = summary.interval, []
    if summary.effects:
        caption = "Each dot is a ratio, and its line the plausible range. Right of 1, cases infect more."
        size = _SIZE[0] + 0.6, min(1.3 + 0.38 * len(summary.effects), 40)
        structure.append(
            _picture("The effects", caption, partial(plots.effects, posterior, interval=interval), size)
        )
    if summary.types:
        caption = "Each row is a type of case, and each cell the cases of one type that it causes on average."
        structure.append(
            _picture("Who infects whom", caption, partial(plots.matrix, posterior, interval=interval))
        )
    return {
        "structure": structure,
        "checks": _checks(
            Posterior(posterior.groups, Record.of(posterior.groups)) if summary.given else posterior, interval
        ),
    }


def _checks(posterior: Posterior, interval: float) -> list[Picture]:
    parts = parts_of(posterior.record.data) if posterior.record else []
    return [
        _picture(
            "The data beside the model" + (f": {part.source.name or part.kind}" if len(parts) > 1 else ""),
            f"Dots are the data, and bars what the model expects. About {interval:.0%} of the dots that have a "
            "bar should lie on it. If many more do not, the model does not suit these data.",
            partial(plots.predictive, posterior, interval=interval, part=i),
        )
        for i, part in enumerate(parts[:_MOST_CHECKS])
        if has_check(part)
    ]


def forest_picture(table: pd.DataFrame) -> Picture:
    """The picture that leads a page about several groups."""
    caption = "Each dot is a group's new cases for each case, and its line the plausible range. Right of 1, cases grow."
    size = _SIZE[0] + 1, min(1.3 + 0.22 * len(table), 40)
    return _picture("The groups side by side", caption, partial(plots.forest, table), size)


def _picture(
    title: str, caption: str, draw: Callable[[Axes], object], size: tuple[float, float] = _SIZE
) -> Picture:
    with matplotlib.style.context("default"):
        figure, buffer = Figure(figsize=size, layout="constrained"), io.BytesIO()
        draw(figure.subplots())
        figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": None})
    return Picture(title, caption, base64.b64encode(buffer.getvalue()).decode())
