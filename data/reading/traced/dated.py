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
from gwbayes.data.checks import Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.errors import InputError
from gwbayes.data.reading.traced.attributes import of_each_case
from gwbayes.data.reading.traced.tree import NOBODY
from gwbayes.data.reading.traits import settled
from gwbayes.data.tables import headers
from gwbayes.data.tables.cells import Texts
from gwbayes.data.tables.phrases import Doubt, caution, listed, option, quoted, way
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.table import Column


def infector_dates(reading: Reading) -> Column | None:
    """The column of pairs that dates the infector, beside another that dates the case."""
    dated, words = date_columns(reading), headers.INFECTOR | headers.MAYBE_INFECTOR | {"index", "primary"}
    found = [column for column in dated if headers.mentions(column.name, words)]
    return found[0] if len(found) == 1 and len(dated) + len(reading.columns("date")) > 1 else None


def dated_cases(reading: Reading, names: Texts, infectors: Ints, owners: Texts, sources: Texts) -> DatedCases:
    """The cases of a tree with their dates.

    `owners` names the case of each row of the table with the dates, which is the joined line list if there is one.
    `sources` names the infector of each row of the pairs.
    """
    if not reading.options.share.whole:
        raise InputError(
            f"Dated cases with their infectors cannot allow for missed cases. Leave "
            f"{option('generation_interval')} out to count offspring, or read the dates alone with "
            f"{option('shape', 'line-list')} and {option('exact')}."
        )
    known = []
    if reading.line_list is None and (column := infector_dates(reading)):
        reading.claim("infector's date", column)
        known.append(_dated(replace(reading, roles={"date": [column.name]}), sources)[1])
    clock, own = _dated(reading, owners)
    dates = pd.concat([own, *known]).drop("", errors="ignore").groupby(level=0)
    if (differ := dates.nunique() > 1).any():
        raise InputError(f"Case {quoted(differ.idxmax())} has several dates. Keep one.")
    days = dates.first().reindex(names).to_numpy(float)
    if (undated := np.isnan(days)).any():
        if reading.options.undated is None:
            raise Doubt(
                f"There is no date for {listed(names[undated], most=5)}.",
                way("to leave such cases out", undated="skip"),
                remedy=f"Give each case a row with its date, or join them with {option('line_list')}",
            )
        reading.notes.append(
            caution(
                f"Left out for having no date: {counted(int(undated.sum()), 'case')}. They are missing among their "
                "infectors' offspring, and their own offspring count as imported."
            )
        )
    end = None if clock.end is None else clock.end * (clock.days or 1)
    kept = days <= (np.inf if end is None else end)
    if later := int((~kept & ~undated).sum()):
        reading.notes.append(f"Left out for coming after {option('end')}: {counted(later, 'case')}.")
    places = np.append(np.where(kept, kept.cumsum() - 1, NOBODY), NOBODY)

    def moment(day: float) -> int | str:
        return clock.label(int(day)) if clock.unit == "date" else int(day - np.nanmin(days))

    covariates = None
    if reading.options.covariates:
        covariates = settled(reading, of_each_case(reading, "covariates", names, owners)[kept], skips=False)[
            0
        ]
    data = DatedCases(
        list(map(moment, days[kept])),
        places[infectors[kept]],
        reading.options.generation_interval,
        end=None if end is None else moment(end),
        covariates=covariates,
    )
    reading.labels = data.source.labels
    return data


def _dated(reading: Reading, owners: Texts) -> tuple[Clock, pd.Series]:
    """The day of each of `owners` that has one. Those without get a note of their own."""
    own = replace(reading)
    if reading.line_list is not None:
        own.table, own.roles = reading.line_list, {}
        if reading.options.date is not None:
            own.claim("date", own.table.named(reading.options.date, "date"))
    column = time_column(own) or own.required("date", headers.TIME)
    reading.joined += [column.name] * (reading.line_list is not None)
    own.keep(dated := ~undated_rows(own, column))
    clock = read_clock(own, column.take(dated), sparse=True)
    check_in_days(own, clock)
    return clock, pd.Series(clock.ticks * (clock.days or 1), owners[dated])
