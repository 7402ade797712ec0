"""Telling running totals from new cases."""

import numpy as np
import pandas as pd
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.tables import headers
from gwbayes.data.tables.headers import mentions
from gwbayes.data.tables.phrases import Doubt, caution, typed, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column, names

_WAYS = way("if they are running totals", cumulative=True), way("if they are new cases", cumulative=False)
_MANY_RISES = 12
_SOME_RISES = 6
_ENOUGH_ROWS = 2000


def is_cumulative(reading: Reading, counts: list[Column], ticks: Ints | None) -> bool:
    """Whether the counts are running totals. `ticks` are given if the rows are days, weeks or the like."""
    if reading.options.cumulative is not None:
        return reading.options.cumulative
    declared = [mentions(column.name, headers.CUMULATIVE) for column in counts]
    if any(declared) and not all(declared):
        raise Doubt(f"Only some of {names(counts)} seem to be running totals.", *_WAYS)
    if any(declared) or ticks is None or all(mentions(column.name, headers.NEW) for column in counts):
        return any(declared)

    values = pd.Series(reading.loosely(counts), ticks).dropna().groupby(level=0).sum().to_numpy()
    changes = np.diff(values)
    rises, falls = (changes > 0).sum(), (changes < 0).sum()
    few_falls = falls <= max(rises / 6, rises > 3)
    fallen = -changes[changes < 0].sum()
    levelled = rises >= 3 and fallen <= values.max() / 3 and _stands_still(values)
    if not levelled and (rises < 2 or not few_falls or (falls > rises / 20 and fallen > values.max() / 2)):
        return False
    total = any(mentions(column.name, headers.TOTAL) for column in counts)
    revised = falls > 0 and values[-1] >= values[: np.flatnonzero(changes < 0)[-1] + 1].max()
    smooth, slowing = _is_smooth(values), _is_slowing(changes)
    if falls <= rises / 20:
        likely = rises >= (2 if total else _MANY_RISES)
    elif rises >= _MANY_RISES:
        likely = total or (smooth and slowing) or (revised and (smooth or slowing))
    else:
        likely = revised and (total or (rises >= _SOME_RISES and smooth and slowing))
    how = "hardly ever fall" if falls else "never fall"
    if (likely or levelled) and not reading.trusted:
        row = reading.table.rows[ticks.argmin()]
        raise Doubt(
            f"The counts in {names(counts)} {how} from row {row} on, so they may be cumulative.", *_WAYS
        )
    if levelled or (rises >= 3 and (revised or not falls)):
        options: dict[str, object] = (
            {"cumulative": True, "negative": "subtract"} if falls else {"cumulative": True}
        )
        note = (
            f"The counts {how}, and were taken as new cases. If they are running totals, read them with "
            f"{typed(options)}."
        )
        reading.notes.append(caution(note) if levelled or (slowing and rises >= 4) else note)
    return False


def _stands_still(values: Floats) -> bool:
    """Whether counts equal the one before far more often than Poisson counts would, as totals do once cases end."""
    ties = np.count_nonzero((np.diff(values) == 0) & (values[1:] > 0))
    expected = special.i0e(2 * values[1:][values[1:] > 0]).sum()
    return bool(ties > 2 and special.pdtrc(ties - 1, expected) < 0.001)


def _is_smooth(values: Floats) -> bool:
    """Whether the series bends far less than chance would bend new cases, whose variance is at least their mean."""
    return len(values) > 2 and bool(
        np.median(np.diff(values, 2) ** 2 / np.maximum(6 * values[1:-1], 1)) < 0.15
    )


def _is_slowing(changes: Floats) -> bool:
    """New cases rise step after step only while they rise ever faster."""
    *_, middle, last = (part.clip(min=0).mean() if len(part) else 0 for part in np.array_split(changes, 3))
    return bool(last <= 1.2 * middle)


def is_running_total(reading: Reading, total: Column, of: list[Column]) -> bool:
    """Whether `total` adds up the columns `of` over time, but for a few revisions."""
    running, new = reading.loosely([total]), reading.loosely(of)
    if len(new) < 3 or not (running > new).any():
        return False
    if mentions(total.name, headers.CUMULATIVE) or (
        mentions(total.name, headers.TOTAL) and all(mentions(one.name, headers.NEW) for one in of)
    ):  # The rows may be in any order, and of several series.
        agree = np.isin(running - new, running) | (running == new) | np.isnan(new)
        return bool((~agree).sum() <= max(1, 0.2 * len(new)))
    steps, new = np.diff(running[:_ENOUGH_ROWS]), new[:_ENOUGH_ROWS]
    return _agree(steps, new[1:]) or _agree(-steps, new[:-1])


def _agree(steps: Floats, new: Floats) -> bool:
    telling = (steps != 0) | (new != 0)
    return bool(telling.sum() > 1 and (steps == new)[telling].mean() >= 0.8)
