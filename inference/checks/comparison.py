"""`compare`: ranking fits of the same data by leave-one-out cross-validation."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.mixed import MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.leave_one_out import leave_one_out
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit
from gwbayes.models.varying.case_regression import TracedRegression
from gwbayes.models.varying.split import Split, in_time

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
    (first, reference), *others = (
        (name, p.required_record("compare").data) for name, p in posteriors.items()
    )
    by_case = any(isinstance(one.varying, TracedRegression) for one in posteriors.values())
    for name, data in others:
        if _observations(data, by_case) != _observations(reference, by_case):
            raise InputError(
                f"{first!r} and {name!r} were fitted to different data ({reference.describe()}; {data.describe()}), "
                "so their predictions cannot be compared. Fit both to the same data."
            )

    rows, pointwise, split = {}, {}, _finest_split(list(posteriors.values()))
    for name, posterior in posteriors.items():
        pointwise[name], pareto_k, repeats, method = leave_one_out(posterior, split)
        unreliable, problem = int(repeats[~(pareto_k <= MAX_PARETO_K)].sum()), diagnose(posterior).problem
        if unreliable:
            problem = (
                f"Importance sampling fails for {unreliable} of {repeats.sum()} observations, "
                "so its elpd is likely too high."
            )
        if problem:
            warnings.warn(f"{name}: {problem}", ReliabilityWarning, stacklevel=2)
        rows[name] = {"method": method, "unreliable": unreliable, "warning": problem is not None}

    order = sorted(rows, key=lambda name: -(pointwise[name] @ repeats))
    table = []
    for rank, name in enumerate(order):
        elpd, se = _total(pointwise[name], repeats)
        behind, dse = _total(pointwise[order[0]] - pointwise[name], repeats)
        table.append({"rank": rank, "elpd": elpd, "se": se, "elpd_diff": behind, "dse": dse} | rows[name])
    return pd.DataFrame(table, index=order)


def _observations(data: Data, by_case: bool) -> Any:
    """A key that is equal for equal data, whatever their covariates, and whether or not their parts have names.

    If they are compared `by_case`, it does not matter whether traced cases have their generations.
    """
    if by_case and isinstance(data, OffspringCounts):
        return data.frequencies.tolist(), data.share
    if isinstance(data, MixedData):
        return data.parts
    return data.kind, {
        name: x for name, x in data.arguments().items() if name not in ("covariates", "offspring")
    }


def _finest_split(posteriors: list[Posterior]) -> Split:
    """A period for each generation, group or case that any of the fits tells apart."""
    records = [posterior.required_record("compare") for posterior in posteriors]
    changing = {record.varying.dimension: record for record in records if record.varying.dimension}
    if len(changing) > 1:
        raise InputError(
            "A fit by groups or by cases cannot be compared with one over time. Compare each with a constant fit."
        )
    if cases := [one.varying.offspring for one in records if isinstance(one.varying, TracedRegression)]:
        if not all(np.array_equal(cases[0], other) for other in cases):
            raise InputError("The fits hold the same cases in different orders. Fit each to the same data.")
        return Split.of_parts([SufficientStatistics(np.bincount([offspring])) for offspring in cases[0]])
    record = next(iter(changing.values()), records[0])
    return in_time(record.data) if "time" in changing else record.varying.split(record.data)


def _total(pointwise: Floats, repeats: Ints) -> tuple[float, float]:
    total = float(pointwise @ repeats)
    return total, float(np.sqrt(repeats @ (pointwise - total / repeats.sum()) ** 2))


def _named(fits: Mapping[str, Fit] | Sequence[Fit]) -> dict[str, Posterior]:
    if hasattr(fits, "posterior") or not isinstance(fits, Mapping | list | tuple) or len(fits) < 2:
        raise InputError(
            "compare takes a dict or a list of at least two fits, such as {'dp': a, 'poisson': b}."
        )
    if isinstance(fits, Mapping):
        return {name: Posterior.of(fit) for name, fit in fits.items()}
    posteriors = [Posterior.of(fit) for fit in fits]
    names = [posterior.required_record("compare").title for posterior in posteriors]
    unique = [name if names.count(name) == 1 else f"{name} #{i}" for i, name in enumerate(names)]
    return dict(zip(unique, posteriors, strict=True))
