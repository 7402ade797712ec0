"""The forecast and the measures that a report was given, as parts of its page."""

from typing import NamedTuple

import xarray as xr

from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.tables import forecast_rows, what_if_rows
from gwbayes.inference.forecast.what_if import NONE
from gwbayes.inference.summary.text_blocks import Table
from gwbayes.reporting.plain import day_in_words

QUESTIONS = "forecast", "what_if"
# The heading over the times of a forecast, by the first of these coordinates that it has.
_TIME_HEADINGS = {
    "week_end": "Week ending",
    "date": "Date",
    "day": "Day",
    "year": "Year",
    "generation": "Generation",
}


class Part(NamedTuple):
    """A table under its title, with how to read it, what it assumes, and the kind of case that it is about."""

    title: str
    guide: str
    assumes: str
    given: str | None
    rows: Table


def checked_results(**results: object) -> dict[str, xr.Dataset]:
    """Return the results that are not None, once it is clear that each answers the question that names it."""
    checked = {}
    for question, result in results.items():
        if result is None:
            continue
        if not (isinstance(result, xr.Dataset) and result.attrs.get("question") == question):
            raise InputError(
                f"{question} must be the result of gw.{question}(fit, ...), but is {result!r:.60}."
            )
        checked[question] = result
    return checked


def horizon(result: xr.Dataset) -> str:
    """Say how far a result looks ahead, as in "4 weeks"."""
    dimension = next(name for name in ("week", "day", "generation") if name in result.dims)
    steps = int(result[dimension].max())
    unit = result.attrs.get("census", dimension)
    return unit if steps == 1 else f"{steps} {unit}s"


def of_stream(result: xr.Dataset) -> str:
    """Return the words after a title that name the stream of a result; none for the first series."""
    return f" ({result.attrs['stream']})" if "stream" in result.attrs else ""


def part_of(result: xr.Dataset) -> Part:
    """Return the part of the page for the result of `forecast` or of `what_if`."""
    assumes = result.attrs.get("assumes", "")
    given = result.attrs.get("given")
    if result.attrs["question"] == "forecast":
        guide = "The first week includes what was seen of it." if "week" in result.dims else ""
        whose = ", of all groups together" if "group" in result.dims else of_stream(result)
        return Part(f"The next {horizon(result)}{whose}", guide, assumes, given, _forecast_table(result))
    title = f"What if we act{of_stream(result)}?"
    return Part(title, _what_if_guide(result), assumes, given, _what_if_table(result))


def _forecast_table(result: xr.Dataset) -> Table:
    (_, _, *headings), *rows = forecast_rows(result)
    times = next(heading for name, heading in _TIME_HEADINGS.items() if name in result.coords)
    return [[times, "Middle estimate", *headings], *rows]


def _what_if_table(result: xr.Dataset) -> Table:
    (*_, interval), *rows = what_if_rows(result, with_extinction=False)
    noun = result.attrs.get("stream", "cases").capitalize()
    table = [["Measure", "R under it", noun, interval, f"{noun} averted", interval]]
    for scenario, *cells in rows:
        table.append(["No new measure" if scenario == NONE else scenario, *cells])
    return table


def _what_if_guide(result: xr.Dataset) -> str:
    period = f"the next {horizon(result)}"
    if "date" in result.coords:
        last_day = result["date"].values[-1].astype("datetime64[D]")
        period += f", up to {day_in_words(str(last_day))}"
    noun = result.attrs.get("stream", "cases")
    return f"The {noun} are the total of {period}. Below an R of 1, cases tend to fall."
