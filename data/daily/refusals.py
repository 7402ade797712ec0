"""The checks that cases by day can be fitted."""

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.cases_by_day import CasesByDay
from gwbayes.data.daily.dating import MOST_DAYS
from gwbayes.data.daily.reports import FEWEST_REPORTS, WEEK
from gwbayes.data.errors import InputError


def as_exact(counts: Floats, data: CasesByDay) -> Ints:
    """Return `counts` as whole numbers, if they can be all the cases of each day of `data`."""
    remedy = "Leave exact out (--exact), to take the counts as surveillance reports."
    if data.period > 1:
        raise InputError(
            f"Exact counts must be by day, but these are {data.period} days apart. Give 0 for each day "
            f"without a case. Or: {remedy}"
        )
    faulty = ~(counts >= 0)
    if faulty.any():
        row = int(faulty.argmax())
        fault = "missing" if np.isnan(counts[row]) else f"{counts[row]:.0f}, which is negative"
        raise InputError(f"The count of {data.label(row)} is {fault}, so it is not exact. {remedy}")
    return counts.astype(np.int64)


def check_counts(data: CasesByDay) -> None:
    """Refuse a series that is too long, too short or empty, or has more imports than cases."""
    if data.days > MOST_DAYS:
        raise InputError(f"The counts cover {data.days:,} days, past the limit of {MOST_DAYS:,}. Fit a part.")
    fewest = 2 if data.exact else WEEK
    if len(data.counts) == 1:  # One date does not show whether it stands for a day or a week.
        needed = f"{fewest} days" if data.exact else f"{FEWEST_REPORTS} reports that span a week"
        raise InputError(f"There is only one count, too few: {needed} are needed. Give a longer series.")
    if data.days < fewest:
        remedy = "" if data.exact else " For a small outbreak seen whole, use exact=True (--exact)."
        raise InputError(
            f"The counts cover {counted(data.days, 'day')}, too few: {fewest} are needed.{remedy}"
        )
    if not (data.counts > 0).any():
        raise InputError(
            "There are no cases: all the counts are zero or missing. Check the column and the dates."
        )

    excess = (data.imports > data.counts) & (data.counts >= 0)
    if excess.any():
        row = int(excess.argmax())
        raise InputError(
            f"There are {data.imports[row]} imports but {data.counts[row]:.0f} cases on {data.label(row)}. "
            "The counts must include the imported cases."
        )


def check_span(data: CasesByDay) -> None:
    """Refuse a series that is short beside its generation interval or its delay."""
    interval = data.generation_interval
    # Reports are taken to have grown steadily before the first row, so even a short series shows m.
    fewest_intervals = 1 if data.exact else 0.5
    if data.days - 1 < fewest_intervals * interval.mean:
        raise InputError(
            f"The counts cover {data.days} days, too few for {interval.describe()}: most offspring are yet to "
            "come. Give a longer series, and check that the interval is in days."
        )
    if data.days - 1 < data.delay.mean:
        raise InputError(
            f"The counts cover {data.days} days, too few for {data.delay.describe()}: most of their infections "
            "came before the first. Give a longer series, and check that the delay is in days."
        )


def check_reports(data: CasesByDay) -> None:
    """Refuse surveillance data with too few reports that can be used."""
    usable = len(data.reports.counts)
    if usable < FEWEST_REPORTS:
        raise InputError(f"There are too few reports: {usable} can be used, and {FEWEST_REPORTS} are needed.")


def check_parents(data: CasesByDay) -> None:
    """Refuse exact counts with a case that nobody can have infected, or with nobody who could infect yet."""
    pressure = data.generation_interval.pressure(data.possible.astype(float))
    orphans = (data.local > 0) & (pressure <= 0)
    if orphans.any() and not data.unknown_imports:
        day = int(orphans.argmax())
        cases = int(data.local[day])
        raise InputError(
            f"On {data.label(day)} there {'is' if cases == 1 else 'are'} {counted(cases, 'case')} with no possible "
            "parent: no earlier case lies a generation interval before. Mark them with imports, or give "
            "imports='unknown' (--imports unknown). Or give a wider interval, "
            "allow for missed cases with detection, or leave exact out."
        )
    if not pressure.any():
        raise InputError("The first cases are too recent to have had offspring. Give a longer series.")
