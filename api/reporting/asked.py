"""The forecast and the measures that a report was given, as parts of its page."""

from typing import Any, NamedTuple

import xarray as xr

from gwbayes.data.errors import InputError
from gwbayes.inference.forecast.tables import forecast_rows, what_if_rows
from gwbayes.inference.forecast.what_if import NONE
from gwbayes.reporting import wording


class Part(NamedTuple):
    """A table under its title, with how to read it and what it assumes."""

    title: str
    guide: str
    assumes: str
    rows: list[list[str]]


def checked(result: Any, question: str) -> xr.Dataset | None:
    """Return `result`, if it is None or the answer to that question."""
    if result is None or (isinstance(result, xr.Dataset) and result.attrs.get("question") == question):
        return result
    raise InputError(f"{question} must be the result of gw.{question}(fit, ...), but is {result!r:.60}.")


def horizon(result: xr.Dataset) -> str:
    """Return how far a result looks ahead, as in "4 weeks"."""
    unit = next(name for name in ("week", "day", "generation") if name in result.dims)
    steps = int(result[unit].max())
    unit = result.attrs.get("census", unit)
    return unit if steps == 1 else f"{steps} {unit}s"


def part_of(result: xr.Dataset) -> Part:
    """Return the part for the result of `forecast` or of `what_if`."""
    assumes = result.attrs.get("assumes", "")
    if result.attrs["question"] == "forecast":
        (first, _, ends), *rows = forecast_rows(result)
        header = [first.removeprefix("forecast by ").capitalize(), "Middle estimate", ends]
        guide = "The first week includes what was seen of it." if "week" in result.dims else ""
        return Part(f"The next {horizon(result)}", guide, assumes, [header, *rows])
    (_, _, _, ends, *_), *rows = what_if_rows(result, with_extinction=False)
    rows = [["No new measure" if name == NONE else name, *cells] for name, *cells in rows]
    header = ["Measure", "R under it", "Cases", ends, "Cases averted", ends]
    until = ""
    if "date" in result.coords:
        until = f", up to {wording.day_in_words(str(result['date'].values[-1])[:10])}"
    guide = (
        f"The cases are the total of the next {horizon(result)}{until}. Below an R of 1, cases tend to fall."
    )
    return Part("What if we act?", guide, assumes, [header, *rows])
