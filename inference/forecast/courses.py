"""Simulated courses of an outbreak from the present on: by generation, by generation and type, or by day."""

from collections.abc import Iterator, Mapping
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.forecast.generations import (
    CEILING,
    MOST_STEPS,
    Outlook,
    future_generations,
    next_of_each_type,
    spread_over,
    thinned,
)
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.ending import day_coords
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.questions.survival import all_of
from gwbayes.inference.summary.types import all_lines
from gwbayes.models.varying.types import Types

MOST_GENERATIONS = 10_000
_NO_PRESENT = (
    "This fit has no last generation to start from. Give the cases who have yet to reproduce, such as {}."
)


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
    """The future in steps, which the first of `coords` counts. A step 0 is the present."""

    start: int
    steps: Iterator[Step]
    p_ever_extinct: Floats
    coords: dict[str, Any]
    observed: Any


def walked_outlook(subject: Subject, generations: Any, rng: np.random.Generator) -> Outlook:
    """The laws of so many generations to come."""
    outlook = subject.outlook(whole("generations", generations, 1, MOST_GENERATIONS))
    return outlook.walked(
        whole("generations", generations, 1, MOST_STEPS if outlook.changes else MOST_GENERATIONS), rng
    )


def starting_cases(subject: Subject, present: Any) -> tuple[int, int | Ints]:
    """The cases who have yet to reproduce: those that were seen or stated, and the true ones of each draw."""
    if present is not None:
        return (stated := whole("present", present)), stated
    if subject.posterior is None:
        return 1, 1
    if subject.data is None or subject.data.present is None or subject.posterior.present is None:
        raise InputError(_NO_PRESENT.format("present=5"))
    return subject.data.present, subject.posterior.present


def by_generation(
    subject: Subject, generations: int, present: Any, paths: int, rng: np.random.Generator
) -> Course:
    """The course of one type of case."""
    posterior, outlook = subject.posterior, walked_outlook(subject, generations, rng)
    (start, true), generations = starting_cases(subject, present), int(generations)
    each, shares = spread_over(true, len(outlook.laws)), _future_shares(posterior, paths)

    def steps() -> Iterator[Step]:
        futures, laws = future_generations(outlook, each, paths, rng), iter(outlook)
        sizes, expected = spread_over(each, paths).astype(float), each.astype(float)
        for generation, log_extinct in enumerate(islice(outlook.log_extinct_by(), generations + 1)):
            if generation:
                sizes, expected = next(futures), np.minimum(expected * next(laws).mean, CEILING)
            missed = {}
            if shares is not None:
                counted = generation == 0 and present is None
                missed = {
                    "true": sizes,
                    "seen": np.full(1, float(start)) if counted else thinned(sizes, shares, rng),
                }
            yield Step(sizes, expected, all_of(log_extinct, each), missed)

    totals = getattr(subject.data, "totals", None)
    observed = (
        totals.copy() if isinstance(totals, np.ndarray) and np.nan_to_num(totals[-1]) == start else None
    )
    if posterior and posterior.misses and not (posterior.hidden and present is None):
        observed = None
    coords: dict[str, Any] = {"generation": np.arange(generations + 1)}
    if observed is not None and subject.data and (years := subject.data.source.years):
        coords["year"] = "generation", years[-1] + (years[-1] - years[-2]) * coords["generation"]
    return Course(start, steps(), subject.q**true, coords, observed)


def _future_shares(posterior: Posterior | None, paths: int) -> Floats | None:
    """The share seen on each path: that of the hidden totals, or else of the first part that missed cases."""
    if posterior is None or not posterior.misses:
        return None
    sufficient = posterior.required_record("This").data.sufficient
    share = next(
        iter([*(one for one, *_ in sufficient.series), *(part.share for part in sufficient.missed), Share()])
    )
    shares = np.atleast_1d(posterior.shares.get(share, share.typical))
    return shares[np.arange(paths) * len(shares) // paths]


def starting_types(types: Types, present: Any) -> Ints:
    """The cases of each type who have yet to reproduce. With a given type, those of that type alone."""
    if isinstance(present, Mapping | pd.Series):
        each = [whole(f"present[{name!r}]", cases) * types.at(name).first for name, cases in present.items()]
        return sum(each, 0 * types.first).astype(np.int64)
    if types.given is not None or (present is not None and len(types.first) == 1):
        return (whole("present", 1 if present is None else present) * types.first).astype(np.int64)
    if present is not None or types.data.type_present is None:
        example = {types.data.names[0]: 5}
        raise InputError(
            _NO_PRESENT.format(f"present={example}")
            if present is None
            else f"Give present by type, such as {example}."
        )
    return types.data.type_present


def by_type(
    posterior: Posterior, generations: int, present: Any, paths: int, rng: np.random.Generator
) -> Course:
    """The course of several types."""
    types, process = posterior.varying, posterior.process
    assert isinstance(types, Types)
    assert process is not None
    cases, generations = (
        starting_types(types, present),
        whole("generations", generations, 1, MOST_GENERATIONS),
    )
    which = spread_over(np.arange(len(process.m)), paths)

    def steps() -> Iterator[Step]:
        sizes, expected = np.tile(cases * 1.0, (paths, 1)), np.tile(cases * 1.0, (len(process.m), 1))
        for generation, ended in enumerate(islice(process.extinct_by(), generations + 1)):
            if generation:
                sizes = next_of_each_type(process, which, sizes, rng)
                expected = np.minimum(np.einsum("di,dij->dj", expected, process.matrix), CEILING)
            yield Step(
                np.minimum(sizes.sum(axis=1), CEILING),
                expected.sum(axis=1),
                all_lines(ended, cases),
                types=sizes,
            )

    continued = isinstance(types.data, TypedTotals) and np.array_equal(cases, types.data.type_present)
    coords = {"generation": np.arange(generations + 1), "type": list(types.data.names)}
    return Course(
        int(cases.sum()),
        steps(),
        all_lines(posterior.q_type, cases),
        coords,
        types.data.counts if continued else None,
    )


def by_day(posterior: Posterior, present: Present, days: int, paths: int, rng: np.random.Generator) -> Course:
    """The course of what is counted each day."""
    data = present.data
    observed = data.daily_counts
    start = round(max(np.nan_to_num(observed[-1]), 0))
    today = np.full(1, float(start))
    counts = chain(
        [(today, today, posterior.true_cases[:, -1] * 1.0 if data.misses else today)],
        present.days_ahead(days, paths, rng),
    )
    steps = (
        Step(count, mean, over, {"true": np.round(true), "seen": count} if data.misses else {})
        for over, (count, mean, true) in zip(present.p_no_case_after(days), counts, strict=True)
    )
    coords = day_coords(data, days)
    if data.start is not None:
        coords["past_date"] = "past", data.dates(np.arange(1 - data.days, 1)).astype("M8[ns]")
    return Course(start, steps, present.p_ever_extinct(posterior.q), coords, observed)
