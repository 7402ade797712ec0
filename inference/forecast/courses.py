"""Simulated courses of an outbreak from the present on, by generation or by day."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats
from gwbayes.inference.forecast.coming_laws import ComingLaws, mean_by_draw, spread_over
from gwbayes.inference.forecast.counting import Counted
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.start import Start, start_of
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import day_coords
from gwbayes.inference.questions.subject import Coords, Subject
from gwbayes.inference.questions.survival import all_of
from gwbayes.models.processes.counts import thinned
from gwbayes.models.processes.process import CEILING
from gwbayes.models.varying.types import Types


class Step(NamedTuple):
    """One generation or day: the size of every path, and for each draw or path its mean and the chance of extinction.

    Attributes
    ----------
    missed
        If cases are missed, the "true" and the "seen" size of every path.
    types
        With types, the size of every path by type.
    """

    sizes: Floats
    expected: Floats
    p_extinct: Floats
    missed: Mapping[str, Floats] = {}
    types: Floats | None = None


class Course(NamedTuple):
    """The future in steps, which the first of `coords` counts. A step 0 is the present.

    Attributes
    ----------
    observed
        The counts that it continues, if it continues one series.
    """

    start: int
    steps: Iterator[Step]
    p_ever_extinct: Floats
    coords: Coords
    observed: NDArray | None

    def without_end(self) -> "Course":
        """Return this course with no chance of extinction, as where imports follow any step that is empty."""
        steps = (step._replace(p_extinct=np.zeros_like(step.p_extinct)) for step in self.steps)
        return self._replace(steps=steps, p_ever_extinct=np.zeros_like(self.p_ever_extinct))


def by_generation(
    subject: Subject,
    coming: ComingLaws,
    generations: int,
    present: object,
    paths: int,
    rng: np.random.Generator,
) -> Course:
    """Return the course of the branching process, of one type or of many."""
    start = start_of(subject, present)
    steps: Iterator[Step] = islice(_steps(coming, start, paths, rng), generations + 1)
    coords: Coords = {"generation": np.arange(generations + 1)}
    posterior = subject.posterior
    types = posterior.varying.part(Types) if posterior else None
    if types:
        coords["type"] = list(types.data.names)
        observed = _typed_totals(types, start)
    else:
        steps = (step._replace(types=None) for step in steps)
        observed = _totals(subject, start, is_stated=present is not None)
    if posterior and posterior.misses:
        seen_now = start.counted if present is None else None
        steps = _with_seen(steps, _future_shares(posterior, paths), seen_now, rng)
    if observed is not None and subject.data and (years := subject.data.source.years):
        coords["year"] = "generation", years[-1] + (years[-1] - years[-2]) * np.arange(generations + 1)
    p_ever_extinct = subject.p_all_end(start.cases)
    if coming.has_ceiling:
        p_ever_extinct = np.ones(1)
    return Course(start.counted, steps, p_ever_extinct, coords, observed)


def _steps(coming: ComingLaws, start: Start, paths: int, rng: np.random.Generator) -> Iterator[Step]:
    """Yield the present, and then each generation. Only a plain, closed process has exact means and endings."""
    cases = spread_over(start.cases, len(coming.present))
    futures = chain([spread_over(cases, paths).astype(float)], coming.futures(rng, cases, paths))
    if coming.plain and coming.arrivals is None:
        means = _means(coming, cases.astype(float))
        for by_type, mean, log_extinct in zip(futures, means, coming.log_extinct_by(), strict=False):
            sizes = np.minimum(by_type.sum(axis=1), CEILING)
            yield Step(sizes, mean.sum(axis=1), all_of(log_extinct, cases).prod(axis=1), types=by_type)
    else:
        draws = len(coming.present)
        for by_type in futures:
            sizes = np.minimum(by_type.sum(axis=1), CEILING)
            p_empty = mean_by_draw(sizes == 0, draws)
            yield Step(sizes, mean_by_draw(sizes, draws), p_empty, types=by_type)


def _means(coming: ComingLaws, cases: Floats) -> Iterator[Floats]:
    """Yield the mean of each draw and type, now and in each generation to come."""
    yield cases
    for laws in coming:
        cases = np.minimum(np.einsum("di,dij->dj", cases, laws.matrix), CEILING)
        yield cases


def _with_seen(
    steps: Iterator[Step], shares: Floats, seen_now: int | None, rng: np.random.Generator
) -> Iterator[Step]:
    """Add what would be seen of each step. `seen_now` is what was seen of the present one, if it was counted."""
    for generation, step in enumerate(steps):
        if generation == 0 and seen_now is not None:
            seen = np.full(1, float(seen_now))
        else:
            seen = thinned(step.sizes, shares, rng)
        yield step._replace(missed={"true": step.sizes, "seen": seen})


def _future_shares(posterior: Posterior, paths: int) -> Floats:
    """Return the share seen on each path: that of the hidden totals, or else of the first part that missed cases."""
    sufficient = posterior.model.record.data.sufficient
    shares = [share for share, *_ in sufficient.series] + [part.share for part in sufficient.missed]
    if not shares:
        return np.ones(paths)
    return spread_over(np.atleast_1d(posterior.model.shares.get(shares[0], shares[0].typical)), paths)


def _totals(subject: Subject, start: Start, is_stated: bool) -> NDArray | None:
    """Return the totals of the data, if the course starts from the last of them."""
    totals = getattr(subject.data, "totals", None)
    if not isinstance(totals, np.ndarray) or np.nan_to_num(totals[-1]) != start.counted:
        return None
    posterior = subject.posterior
    if posterior and posterior.misses and (is_stated or not posterior.hidden):
        return None
    return totals.copy()


def _typed_totals(types: Types, start: Start) -> NDArray | None:
    """Return the same as `_totals`, with a column for each type."""
    counts = getattr(types.data, "counts", None)
    if counts is None or not np.array_equal(start.cases[0], counts[-1]):
        return None
    return counts.copy()


def by_day(posterior: Posterior, present: Present, days: int, paths: int, rng: np.random.Generator) -> Course:
    """Return the course of what is counted each day."""
    data = present.data
    observed = present.series.daily_counts
    misses = data.misses and present.stream is None
    start = round(max(np.nan_to_num(observed[-1]), 0))
    seen_today = np.full(1, float(start))
    true_today = posterior.model.true_cases[:, -1].astype(float) if misses else seen_today
    counted = chain([Counted(seen_today, seen_today, true_today)], present.days_ahead(days, paths, rng))

    def steps() -> Iterator[Step]:
        for p_over, day in zip(present.p_no_case_after(days), counted, strict=True):
            missed = {"true": np.round(day.true), "seen": day.counts} if misses else {}
            yield Step(day.counts, day.mean, p_over, missed)

    coords = day_coords(data, days)
    if data.start is not None:
        coords["past_date"] = "past", data.dates(np.arange(1 - data.days, 1)).astype("M8[ns]")
    return Course(start, steps(), present.p_ever_extinct(posterior.q), coords, observed)
