"""Series that are given side by side as separate epidemics, but were more likely meant as streams of one."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from gwbayes.data.daily.cases_by_day import CasesByDay
from gwbayes.data.errors import InputError
from gwbayes.data.tables import headers

AS_STREAMS = (
    "If they count the same infections, as cases and deaths do, give one as the counts and the others as streams: "
    "gw.Incidence(cases, interval, delay=..., streams={'deaths': gw.Stream(deaths, delay)}), or --streams."
)


def refuse_listed_streams(parts: Sequence[object]) -> None:
    """Refuse a list that holds two series of reports on the same days."""
    dated = [
        part for part in parts if isinstance(part, pd.Series) and isinstance(part.index, pd.DatetimeIndex)
    ]
    share_dates = any(one.index.isin(other.index).any() for one, other in combinations(dated, 2))
    run_together = any(_run_together(one, other) for one, other in combinations(_reports_in(parts), 2))
    if (
        share_dates
        or run_together
        or _mix_outcomes(part.name for part in parts if isinstance(part, pd.Series))
    ):
        raise InputError(
            f"These series run side by side, and a list would take them as separate epidemics. {AS_STREAMS} If they "
            "are regions or variants, give a dict by name. For separate epidemics with one m, use gw.MixedData(a, b)."
        )


def refuse_delayed_streams(parts: Sequence[object]) -> None:
    """Refuse two sources of reports on the same days with different delays."""
    for one, other in combinations(_reports_in(parts), 2):
        if one.delay != other.delay and _run_together(one, other):
            raise InputError(
                "Two sources cover the same days with different delays, and would be taken as separate epidemics. If "
                "they count the same infections, use --streams for a column, or --with-stream for another file. If "
                "they are regions or variants, add --varying groups."
            )


def refuse_named_streams(groups: Mapping[object, object]) -> None:
    """Refuse groups that are called such as "cases" and "deaths"."""
    if _mix_outcomes(groups):
        raise InputError(
            f"A dict takes these series as separate groups of cases. {AS_STREAMS} If they are groups, rename them."
        )


def _reports_in(parts: Sequence[object]) -> list[CasesByDay]:
    return [part for part in parts if isinstance(part, CasesByDay) and not part.exact]


def _run_together(one: CasesByDay, other: CasesByDay) -> bool:
    if one.start is None or other.start is None:
        return one.days == other.days or one.delay != other.delay
    apart = int((np.datetime64(other.start) - np.datetime64(one.start)).astype(int))
    return -other.days < apart < one.days


def _mix_outcomes(names: Iterable[object]) -> bool:
    """Return whether one name is that of an outcome, and another that of cases or of another outcome."""
    terms = {headers.term(str(name)) for name in names}
    return bool(terms & headers.OUTCOMES) and len(terms & (headers.OUTCOMES | headers.CASES)) > 1
