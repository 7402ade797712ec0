"""The date of each case in a tree of infections."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.calendar.clock import (
    Clock,
    check_in_days,
    date_columns,
    read_clock,
    time_column,
    undated_rows,
)
from gwbayes.data.checks import Floats
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.errors import InputError
from gwbayes.data.infectors import with_gaps
from gwbayes.data.notes import caution
from gwbayes.data.reading.traced.origins import from_outside
from gwbayes.data.reading.traced.traced_cases import Traced, traits_of_cases
from gwbayes.data.reading.traced.tree import NOBODY
from gwbayes.data.reading.traits import without_gaps
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Flags, Texts
from gwbayes.data.tables.phrases import Doubt, listed, option, quoted, rows_named, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column

_OF_INFECTOR = headers.INFECTOR | headers.MAYBE_INFECTOR | {"index", "primary"}


def infector_dates(reading: Reading) -> Column | None:
    """Find the column of pairs that dates the infector, beside another that dates the case."""
    dated = date_columns(reading)
    found = [column for column in dated if column.mentions(_OF_INFECTOR)]
    if len(found) == 1 and (len(dated) > 1 or reading.has("date")):
        return found[0]
    return None


def dated_cases(reading: Reading, tree: Traced) -> DatedCases:
    """Give the cases of a tree their dates, which stand in the joined line list if there is one."""
    options = reading.options
    if not options.share.whole:
        raise InputError(
            f"Dated cases with their infectors cannot allow for missed cases. Leave "
            f"{option('generation_interval')} out to count offspring, or read the dates alone with "
            f"{option('shape', 'line-list')} and {option('exact')}."
        )
    clock, days = _days_of_cases(reading, tree)
    end = None if clock.end is None else clock.end * (clock.days or 1)
    kept = _kept_cases(reading, tree, days, end)
    new_places = np.where(kept, kept.cumsum() - 1, NOBODY)
    infectors = np.where(tree.infectors == NOBODY, NOBODY, new_places[tree.infectors])
    is_unknown = (infectors == NOBODY) & ~from_outside(reading, tree)
    first_day = np.nanmin(days)

    def moment(day: float) -> int | str:
        return clock.label(int(day)) if clock.unit == "date" else int(day - first_day)

    covariates = None
    if options.covariates:
        covariates = without_gaps(reading, traits_of_cases(reading, tree, "covariates")[kept])
    data = DatedCases(
        list(map(moment, days[kept])),
        with_gaps(infectors[kept], is_unknown[kept]),
        options.interval,
        end=None if end is None else moment(end),
        covariates=covariates,
    )
    reading.labels = data.source.labels
    return data


def _days_of_cases(reading: Reading, tree: Traced) -> tuple[Clock, Floats]:
    """Return the clock of the dates, and the day of each case, with NaN where no row has it."""
    mentions = []
    if reading.line_list is None and (column := infector_dates(reading)):
        reading.claim("infector's date", column)
        _, of_infectors = _dated_rows(replace(reading, roles={"date": [column.name]}), tree.sources.names)
        mentions.append(of_infectors)
    clock, of_cases = _dated_rows(reading, tree.owners)
    dates = pd.concat([of_cases, *mentions]).drop("", errors="ignore")
    days = dates["day"].groupby(level=0)
    disputed = days.nunique() > 1
    if disputed.any():
        case = disputed.idxmax()
        cells = dates.loc[case]
        raise InputError(
            f"Case {quoted(case)} has several dates: see {listed(cells['column'].unique())} in "
            f"{rows_named(np.unique(cells['row']))}. Keep one."
        )
    return clock, days.first().reindex(tree.names).to_numpy(float)


def _dated_rows(reading: Reading, owners: Texts) -> tuple[Clock, pd.DataFrame]:
    """Return the clock, and the day and the cell of each row that has a date, under the name of its case."""
    own = replace(reading)
    if reading.line_list is not None:
        own = replace(reading, table=reading.line_list, roles={})
        if reading.options.date is not None:
            own.claim("date", own.table.named(reading.options.date, "date"))
    column = time_column(own) or own.required("date", headers.TIME)
    if reading.line_list is not None:
        reading.joined.append(column.name)
    dated = ~undated_rows(own, column)
    own.keep(dated)
    clock = read_clock(own, column.take(dated), sparse=True)
    check_in_days(own, clock)
    cells = {"day": clock.ticks * (clock.days or 1), "row": own.table.rows, "column": column.name}
    return clock, pd.DataFrame(cells, owners[dated])


def _kept_cases(reading: Reading, tree: Traced, days: Floats, end: int | None) -> Flags:
    """Flag the cases that have a date, and none after the `end`."""
    undated = np.isnan(days)
    if undated.any():
        if reading.options.undated is None:
            raise Doubt(
                f"There is no date for {listed(tree.names[undated], most=5)}.",
                way("to leave such cases out", undated="skip"),
                remedy=f"Give each case a row with its date, or join them with {option('line_list')}",
            )
        reading.notes.append(
            caution(
                f"Left out for having no date: {counted(int(undated.sum()), 'case')}. They are missing among their "
                "infectors' offspring, and the infector of their own offspring counts as unknown."
            )
        )
    if end is None:
        return ~undated
    if later := np.count_nonzero(days > end):
        reading.notes.append(f"Left out for coming after {option('end')}: {counted(int(later), 'case')}.")
    return days <= end
