"""`compare`: ranking fits of the same data by leave-one-out cross-validation."""

import warnings
from collections.abc import Mapping, Sequence
from functools import singledispatch

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.mixed import MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.leave_one_out import LeftOut, leave_one_out
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.record import Record
from gwbayes.models.split import Split, in_time
from gwbayes.models.varying.case_regression import TracedRegression

MAX_PARETO_K = 0.7


def compare(fits: Mapping[str, Fit] | Sequence[Fit]) -> pd.DataFrame:
    """Rank fits of the same data by how well each predicts an observation that was left out.

    An observation is a traced case, a generation or a chain. With complete data, a Dirichlet or DP prior has
    an exact leave-one-out predictive, and a learned DP has one given its parameters. The rest is ArviZ's
    Pareto-smoothed importance sampling (PSIS). Fits may differ in their `varying`, so this tells whether a term of a
    `Regression` earns its place. Typed cases are judged by their numbers of offspring.

    Parameters
    ----------
    fits
        A dict from names to fits, or a list of fits, which are named for their priors and their `varying`.

    Returns
    -------
    DataFrame
        One row for each fit, the best first. `elpd` is the sum of the log predictive densities and `se` its
        standard error; `elpd_diff` and `dse` are the distance behind the best and its standard error.
        `unreliable` counts the observations with a Pareto k above 0.7, and `warning` is true if there are
        any or the fit did not converge.

    Warns
    -----
    ReliabilityWarning
        For each row with `warning`.
    """
    posteriors = _named(fits)
    records = {name: posterior.required_record("compare") for name, posterior in posteriors.items()}
    _require_same_data(records)
    split = _finest_split(list(records.values()))

    scores = {}
    problems = {}
    for name, posterior in posteriors.items():
        scores[name] = leave_one_out(posterior, split)
        problems[name] = _problem(posterior, scores[name])
        if problems[name]:
            warnings.warn(f"{name}: {problems[name]}", ReliabilityWarning, stacklevel=2)

    ranked = sorted(scores, key=lambda name: -(scores[name].elpd @ scores[name].repeats))
    best = scores[ranked[0]]
    rows = []
    for rank, name in enumerate(ranked):
        score = scores[name]
        elpd, se = _sum_and_error(score.elpd, score.repeats)
        elpd_diff, dse = _sum_and_error(best.elpd - score.elpd, score.repeats)
        row = {
            "rank": rank,
            "elpd": elpd,
            "se": se,
            "elpd_diff": elpd_diff,
            "dse": dse,
            "method": score.method,
            "unreliable": _unreliable(score),
            "warning": problems[name] is not None,
        }
        rows.append(row)
    return pd.DataFrame(rows, index=ranked)


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Posterior]:
    is_one_fit = hasattr(fits, "posterior")
    if is_one_fit or not isinstance(fits, Mapping | list | tuple) or len(fits) < 2:
        raise InputError(
            "compare takes a dict or a list of at least two fits, such as {'dp': a, 'poisson': b}."
        )
    if isinstance(fits, Mapping):
        return {name: Posterior.of(fit) for name, fit in fits.items()}
    posteriors = [Posterior.of(fit) for fit in fits]
    titles = [posterior.required_record("compare").title for posterior in posteriors]
    names = [title if titles.count(title) == 1 else f"{title} #{i}" for i, title in enumerate(titles)]
    return dict(zip(names, posteriors, strict=True))


def _require_same_data(records: Mapping[str, Record]) -> None:
    by_case = any(isinstance(record.varying, TracedRegression) for record in records.values())
    first, *others = records
    reference = records[first].data
    for name in others:
        data = records[name].data
        if _observations(data, by_case) != _observations(reference, by_case):
            raise InputError(
                f"{first!r} and {name!r} were fitted to different data ({reference.describe()}; {data.describe()}), "
                "so their predictions cannot be compared. Fit both to the same data."
            )


@singledispatch
def _observations(data: Data, by_case: bool) -> object:
    """Return a key that is equal for equal data, whatever their covariates, and whether or not their parts have names.

    If they are compared `by_case`, it does not matter whether traced cases have their generations.
    """
    return _without_covariates(data)


@_observations.register
def _traced_cases(data: OffspringCounts, by_case: bool) -> object:
    if by_case:
        return data.frequencies.tolist(), data.share
    return _without_covariates(data)


@_observations.register
def _parts(data: MixedData, by_case: bool) -> object:
    return data.parts


def _without_covariates(data: Data) -> object:
    of_each_case = "covariates", "offspring"
    counts = {name: value for name, value in data.arguments().items() if name not in of_each_case}
    return data.kind, counts


def _finest_split(records: list[Record]) -> Split:
    """Return a period for each generation, group or case that any of the fits tells apart."""
    changing = {record.varying.axes: record for record in records if record.varying.axes}
    if len(changing) > 1:
        raise InputError(
            "A fit by groups or by cases cannot be compared with one over time. Compare each with a constant fit."
        )
    regressions = [record.varying for record in records if isinstance(record.varying, TracedRegression)]
    if regressions:
        return _split_by_case(regressions)
    record = next(iter(changing.values()), records[0])
    if record.varying.over_time:
        return in_time(record.data)
    return record.layout.split


def _split_by_case(regressions: list[TracedRegression]) -> Split:
    offspring = regressions[0].offspring
    if not all(np.array_equal(offspring, other.offspring) for other in regressions):
        raise InputError("The fits hold the same cases in different orders. Fit each to the same data.")
    return Split.of_parts([SufficientStatistics(np.bincount([children])) for children in offspring])


def _unreliable(score: LeftOut) -> int:
    """Count the observations whose Pareto k is too high, or is not a number."""
    reliable = score.pareto_k <= MAX_PARETO_K
    return int(score.repeats[~reliable].sum())


def _problem(posterior: Posterior, score: LeftOut) -> str | None:
    """Say why the score of a fit cannot be trusted; None if it can."""
    unreliable = _unreliable(score)
    if unreliable:
        return (
            f"Importance sampling fails for {unreliable} of {score.repeats.sum()} observations, "
            "so its elpd is likely too high."
        )
    return diagnose(posterior).problem


def _sum_and_error(pointwise: Floats, repeats: Ints) -> tuple[float, float]:
    """Return the sum over all observations, and its standard error."""
    total = float(pointwise @ repeats)
    deviations = pointwise - total / repeats.sum()
    return total, float(np.sqrt(repeats @ deviations**2))
