"""The terms of the three predictors of a reporting triangle, each with its normal prior.

Sizes are for rows of one day, and are scaled for longer ones.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.nowcasting.triangle import Triangle

# Before any data, a case that is so many days old is reported at this daily rate. It is on the slow side, since
# a young record soon shows short delays, but cannot show long ones.
_USUAL_AGE = 4.0
_USUAL_RATE = 0.08

_DRIFT = 0.02  # The first guess at how far each part of the log rate wanders in a day.
_EARLY_DAYS = 3.0  # An effect on the early delays fades by a factor of e in this time.
_LATE_DAYS = 10.0  # One on the late delays sets in at about this time.
_SINGLE_STEPS = 14  # A walk has a step for each of so many latest rows, and coarser ones before.
_COARSENING = 1.25
_FUTURE_KNOTS = 3, 10, 28
_TREND_DAYS = 14, 28, 56
_TREND = 0.08  # The first guess at how far the log rate has moved steadily in each of those times.


class Term(NamedTuple):
    """Coefficients that are independent and normal, and what each adds to a predictor.

    Attributes
    ----------
    basis, places, profile
        Coefficient j adds ``basis[places, j] * profile`` to the cells.
    mean, sd
        The prior of each coefficient.
    learned
        Whether `sd` is only a first guess, which the data correct.
    heavy
        Whether a few of the coefficients may lie far out, as on a holiday or with a batch of reports.
    batches
        Whether the coefficients say how many more reports than usual came on each day.
    jump_sd
        For the steps of a walk that may also jump, the sd of a jump in each.
    walk
        The name of that walk. Terms of one name jump together.
    lasting
        Whether the term is a part of the usual delay, as a weekday or a holiday is not.
    """

    basis: Floats
    places: Ints
    sd: float
    profile: Floats | float = 1.0
    mean: float = 0.0
    learned: bool = False
    heavy: bool = False
    batches: bool = False
    jump_sd: Floats | None = None
    walk: str | None = None
    lasting: bool = False

    @property
    def size(self) -> int:
        """The number of coefficients."""
        return self.basis.shape[1]

    def design(self) -> Floats:
        """Return what each coefficient, on the last axis, adds to each cell."""
        return self.basis[self.places] * np.expand_dims(self.profile, -1)


def design_of(terms: list[Term], shape: tuple[int, ...]) -> Floats:
    """Return the designs of `terms` side by side, for cells of this `shape`."""
    design = np.empty((*shape, sum(term.size for term in terms)))
    for term, columns in zip(terms, columns_of(terms), strict=True):
        design[..., columns] = term.design()
    return design


def columns_of(terms: list[Term]) -> list[slice]:
    """Return the place of each term's coefficients among those of all."""
    ends = np.cumsum([term.size for term in terms], dtype=int)
    return [slice(end - term.size, end) for term, end in zip(terms, ends, strict=True)]


def rate_terms(triangle: Triangle, report: Ints) -> list[Term]:
    """Return the terms of the log rate at which waiting cases are reported, if each cell has this time of `report`."""
    early = np.exp(-triangle.delay * triangle.days / _EARLY_DAYS)
    late = -np.expm1(-((triangle.delay * triangle.days / _LATE_DAYS) ** 2))
    terms = _delay_law(triangle)
    for name, times in ("onset", triangle.onset), ("report", report):
        terms.append(_walk(triangle, name, times, sd=_DRIFT, jump_sd=0.7))
        terms.append(_walk(triangle, name, times, sd=_DRIFT, jump_sd=0.7, profile=early))
        terms.append(_walk(triangle, name, times, sd=_DRIFT, jump_sd=0.3, profile=late))
        for change in triangle.changes:
            since = _indicator(change <= _all_times(triangle))
            terms.append(Term(since, times, sd=0.7, lasting=True))
            terms.append(Term(since, times, sd=0.7, profile=early, lasting=True))
    terms.append(_trend(triangle))
    terms.append(_trend(triangle, profile=early))
    terms.append(Term(_each_row(triangle), report, sd=0.15, learned=True, heavy=True, batches=True))
    if triangle.days == 1:
        terms += _weekdays(triangle, report, early)
    for holiday in triangle.holidays:
        pause = _indicator(_all_times(triangle) == holiday)
        terms.append(Term(pause, report, mean=-2.0 / triangle.days, sd=2.0))
        if holiday + 1 not in triangle.holidays:
            catching_up = _indicator(_all_times(triangle) == holiday + 1)
            terms.append(Term(catching_up, report, sd=0.5))
            terms.append(Term(catching_up, report, sd=0.5, profile=early))
    return terms


def case_terms(triangle: Triangle) -> list[Term]:
    """Return the terms of the log of each row's eventual cases: a loose trend, and last each row's own noise."""
    rows = np.arange(triangle.rows)
    days = triangle.days
    time = (rows - rows[-1])[:, None] * days
    level = _walk(triangle, "cases", rows, sd=0.02, jump_sd=0.5)
    # Growth may turn within days. If it could not, a peak would be taken for reports that grow ever slower.
    growth = _walk(triangle, "growth", rows, sd=0.03 / np.sqrt(days), jump_sd=0.25 / days)
    bends = growth.basis.cumsum(axis=0) * days
    terms = [
        Term(np.ones((triangle.rows, 1)), rows, mean=3.0, sd=10.0),
        Term(time, rows, sd=0.15),
        growth._replace(basis=bends - bends[rows[-1]]),
        level,
    ]
    if days == 1:
        terms.append(Term(np.eye(WEEK), rows % WEEK, sd=0.1, learned=True))
    return [*terms, Term(_each_row(triangle), rows, sd=0.1, learned=True, heavy=True)]


def undated_terms(triangle: Triangle) -> list[Term]:
    """Return the terms of the log odds that a case lacks its date. There are none if no case does."""
    if not (triangle.undated > 0).any():
        return []
    return [
        Term(np.ones((triangle.rows, 1)), triangle.onset, mean=-2.0, sd=2.0),
        Term(_log_ages(triangle)[:, None], triangle.delay, sd=0.3),
        _walk(triangle, "undated by onset", triangle.onset, sd=0.05, jump_sd=3.0),
        _walk(triangle, "undated by report", triangle.report, sd=0.1, jump_sd=3.0),
        Term(_each_row(triangle), triangle.report, sd=0.3, learned=True, heavy=True),
    ]


def _delay_law(triangle: Triangle) -> list[Term]:
    """Return a Weibull law, whose log hazard is a line in the log of the delay, and departures from it."""
    delay = triangle.delay
    log_ages = _log_ages(triangle)
    knots = log_ages[_thinning_out(triangle.longest, single=WEEK)]
    departures = _ramps(log_ages, knots) * np.sqrt(np.diff(knots))
    departures -= departures[np.abs(log_ages).argmin()]
    usual = np.log(_USUAL_RATE * triangle.days)
    return [
        Term(np.ones((len(log_ages), 1)), delay, mean=usual, sd=0.9, lasting=True),
        Term(log_ages[:, None], delay, mean=0.3, sd=0.5, lasting=True),
        Term(departures, delay, sd=0.4, learned=True, lasting=True),
        # On average, a case has only half of its own row in which to be reported.
        Term(_indicator(np.arange(len(log_ages)) == 0), delay, mean=-0.5, sd=1.0, lasting=True),
    ]


def _weekdays(triangle: Triangle, report: Ints, early: Floats) -> list[Term]:
    """Return the effects of the weekdays of the report and of the case, which may differ at the shortest delays."""
    each_day = np.eye(WEEK) - 1 / WEEK
    of_report = report % WEEK
    of_onset = triangle.onset % WEEK
    terms = [
        Term(each_day, of_report, sd=0.3, learned=True),
        Term(each_day, of_report, sd=0.1, profile=early, learned=True),
        Term(each_day, of_onset, sd=0.05, learned=True),
        Term(each_day, of_onset, sd=0.1, profile=early, learned=True),
    ]
    for delay in 0, 1:
        terms.append(Term(each_day, of_onset, sd=0.1, profile=1.0 * (triangle.delay == delay), learned=True))
    return terms


def _walk(
    triangle: Triangle, name: str, times: Ints, sd: float, jump_sd: float, profile: Floats | float = 1.0
) -> Term:
    """Return a random walk in these `times`, which moves by `sd` a day and may jump in the past.

    Its mean over the rows is 0. Else it could stand in for an odd but steady delay, and leave the present to the prior.
    """
    now = triangle.rows - 1
    past = now - _thinning_out(now, single=_SINGLE_STEPS)[::-1]
    future = [now + ahead for ahead in _FUTURE_KNOTS if ahead <= triangle.longest]
    knots = np.array([*past, *future])
    scales = np.sqrt(np.diff(knots) * triangle.days)
    steps = _ramps(_all_times(triangle), knots) * scales
    return Term(
        basis=steps - steps[: triangle.rows].mean(axis=0),
        places=times,
        sd=sd,
        profile=profile,
        learned=True,
        jump_sd=jump_sd / scales[: len(past) - 1],
        walk=name,
        lasting=True,
    )


def _trend(triangle: Triangle, profile: Floats | float = 1.0) -> Term:
    """Return steady changes over the last weeks. They carry a drift on to the latest rows, where a walk would lag."""
    days_ago = (triangle.rows - 1 - np.arange(triangle.rows)) * triangle.days
    ramps = np.minimum(days_ago[:, None] / np.array(_TREND_DAYS), 1)
    ramps -= ramps.mean(axis=0)
    return Term(ramps, triangle.onset, sd=_TREND, profile=profile, learned=True, lasting=True)


def _thinning_out(last: int, single: int) -> Ints:
    """Return whole numbers from 0 to `last`: each one up to `single`, and then ever fewer."""
    knots = [0]
    while knots[-1] < last:
        following = knots[-1] + 1 if knots[-1] < single else int(np.ceil(knots[-1] * _COARSENING))
        knots.append(min(following, last))
    return np.array(knots)


def _ramps(points: Floats | Ints, knots: Floats | Ints) -> Floats:
    """Return a column for each gap between `knots`, which rises across it from 0 to 1."""
    return ((points[:, None] - knots[:-1]) / np.diff(knots)).clip(0, 1)


def _log_ages(triangle: Triangle) -> Floats:
    """Return for each delay the log of a waiting case's age, relative to the usual one."""
    return np.log((np.arange(triangle.longest + 1) + 0.5) * triangle.days / _USUAL_AGE)


def _all_times(triangle: Triangle) -> Ints:
    return np.arange(triangle.rows + triangle.longest)


def _each_row(triangle: Triangle) -> Floats:
    return np.eye(len(_all_times(triangle)), triangle.rows)


def _indicator(chosen: np.ndarray) -> Floats:
    return chosen[:, None].astype(float)
