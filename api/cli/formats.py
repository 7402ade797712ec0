"""Results as JSON, as CSV files and as pictures."""

import csv
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from gwbayes.atomic import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = ".png", ".pdf", ".svg"
_FORMULA_STARTS = "=", "+", "-", "@"


def suffix_of(path: str | None) -> str:
    """Return the ending of a file's name in lower case, such as ".csv"."""
    return Path(path or "").suffix.lower()


def as_json(value: object) -> str:
    """Return strict JSON, in which a number that is not finite is null."""
    return json.dumps(_with_nulls(value), allow_nan=False)


def _with_nulls(value: object) -> object:
    if isinstance(value, dict):
        return {name: _with_nulls(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_with_nulls(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def write_csv(table: pd.DataFrame, path: str) -> None:
    """Write `table`. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    text_columns = table.select_dtypes(exclude=["number", "bool", "datetime"])
    inert = table.assign(**{name: table[name].map(_inert) for name in text_columns})
    with replacing(path) as draft:
        # All text is quoted, so that no semicolon in it starts a cell where that is the separator.
        inert.to_csv(draft, index=False, quoting=csv.QUOTE_NONNUMERIC, errors="replace")


def _inert(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    if cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")):
        return f"'{cell}"
    return cell


def write_picture(path: str, size: tuple[float, float], draw: Callable[["Figure"], object]) -> None:
    """Let `draw` fill a new figure, and write that in the format that `path` ends in."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    draw(figure)
    with replacing(path) as draft:
        figure.savefig(draft, format=suffix_of(path).removeprefix("."), dpi=150)


def write_forest(table: pd.DataFrame, path: str) -> None:
    """Write the forest plot of `table`, as tall as its groups need."""
    from gwbayes.plots import forest

    height = min(1.8 + 0.23 * len(table), 60.0)
    write_picture(path, (7.0, height), lambda figure: forest(table, figure.subplots()))
