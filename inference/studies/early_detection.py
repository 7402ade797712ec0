"""Early detection: what each estimator would have said as the generations arrived."""

from collections.abc import Mapping, Sequence
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from gwbayes.data.base import Data
from gwbayes.data.checks import is_sequence, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.exact.closed_forms import heyde_p_supercritical, mle
from gwbayes.inference.exact.conjugate import conjugate_posterior
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.builder import as_prior
from gwbayes.models.priors import DirichletProcess, Heyde, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.varying import Constant

Row = dict[str, Any]

_COLUMNS = [
    *("estimator", "generations", "first", "parents", "children"),
    *("m", "m_lower", "m_upper", "p_supercritical", "q", "q_lower", "q_upper", "converged", "note"),
]


def early_detection(
    data: Any,
    estimators: Sequence[Prior | str] | Mapping[str, Prior | str] | Prior | str | None = None,
    *,
    generations: Sequence[int] | None = None,
    window: int | None = None,
    interval: float = 0.9,
    draws: int = 1000,
    chains: int = 4,
    random_seed: Any = None,
    n_jobs: int | None = None,
    progressbar: bool = False,
) -> pd.DataFrame:
    """Estimate m and q from the first n generations, for each n and each estimator.

    Parameters
    ----------
    data
        Generation totals, or offspring counts by generation. Several outbreaks are cut at the same n.
    estimators
        Priors and ``"mle"``, in a list or in a dict that names them. By default the MLE, Heyde's prior and
        the paper's DP.
    generations
        The values of n. By default every one from 2, or from `window`.
    window
        Use only the last `window` of the n generations, so that the estimate can follow a change in m.
    interval
        The probability of the equal-tailed intervals. That of the MLE is a normal approximation.
    draws, chains, random_seed
        For what has no closed form. A row does not depend on which other values of n are asked for.
    n_jobs, progressbar
        joblib's number of workers, and whether to show progress on standard error.

    Returns
    -------
    DataFrame
        A row for each estimator and n, from the generations `first`, ..., `generations` - 1. It has their
        `parents` and `children`; `m` and `q` (means) with `_lower` and `_upper` ends; `p_supercritical`; and
        `converged`, which is missing for the MLE. Where an estimator has no answer, the numbers are NaN and
        `note` says why. E[m] is exact wherever it has a closed form, and so is P(m > 1).

    Examples
    --------
    >>> table = gw.early_detection(gw.example("sardinia-wave-2"), generations=[2, 4, 6, 8, 10])
    >>> table.pivot(index="generations", columns="estimator", values="m")
    """
    data, named = as_data(data), _named(estimators)
    length, interval = _length(data), probability("interval", interval, ends=False)
    window = None if window is None else whole("window", window, 2, length)
    if generations is None:
        generations = range(window or 2, length + 1)
    elif not (is_sequence(generations) and len(generations)):
        raise InputError(f"generations must be a list, such as [2, 4, 6], but is {generations!r}.")
    ends = [whole("Each of generations", n, 2, length) for n in generations]
    sampling = {"draws": whole("draws", draws, 4), "chains": whole("chains", chains, 1)}
    seed = as_seed(random_seed)
    jobs = [
        (name, prior, data, max(n - (window or n), 0), n, interval, sampling | {"random_seed": [seed, n]})
        for name, prior in named.items()
        for n in ends
    ]
    results = run_jobs(_row, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Early detection")
    rows = [
        _heading(name, first, end) | {"note": result.reason} if isinstance(result, Lost) else result
        for (name, _, _, first, end, *_), result in zip(jobs, results, strict=True)
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"converged": "boolean"})


def _named(estimators: Any) -> dict[str, Prior | None]:
    """The estimators by name, with None for the MLE."""
    if estimators is None:
        estimators = {"MLE": "mle", "Heyde": Heyde(), "DP": DirichletProcess()}
    if not isinstance(estimators, Mapping):
        listed = estimators if is_sequence(estimators) else [estimators]
        estimators = {
            "MLE" if isinstance(one, str) and one.lower() == "mle" else repr(one): one for one in listed
        }
    if not estimators:
        raise InputError("estimators is empty. Give priors from gw.priors, or 'mle'.")
    return {
        name: None if isinstance(one, str) and one.lower() == "mle" else as_prior(one)
        for name, one in estimators.items()
    }


def _length(data: Data) -> int:
    if isinstance(data, GenerationTotals):
        return max(map(len, data.outbreaks))
    if isinstance(data, OffspringCounts) and data.by_generation:
        return len(data.Z) + 1
    raise InputError(
        f"Early detection needs one sequence of generations, but the data are {data.describe()}. "
        "Give GenerationTotals, or OffspringCounts with a row for each generation."
    )


def _stretch(data: Data, first: int, end: int) -> Data | None:
    """The generations first, ..., end - 1; None if they hold no parent."""
    if isinstance(data, OffspringCounts):
        return OffspringCounts(data.Z[first : end - 1]) if data.Z[first : end - 1].any() else None
    assert isinstance(data, GenerationTotals)
    alive = [
        i
        for i, (sizes, shares) in enumerate(zip(data.outbreaks, data.completeness, strict=True))
        if sizes[first:end][:-1].any() and shares[first] and shares[first + 1 : end].any()
    ]
    totals, imports, shares = (
        [x[i][first:end] for i in alive] for x in (data.outbreaks, data.imports, data.completeness)
    )
    return GenerationTotals(totals, imports, completeness=shares) if alive else None


def _heading(name: str, first: int, end: int) -> Row:
    return {"estimator": name, "generations": end, "first": first}


def _row(
    name: str,
    prior: Prior | None,
    data: Data,
    first: int,
    end: int,
    interval: float,
    sampling: dict[str, Any],
) -> Row:
    row = _heading(name, first, end) | {"parents": 0, "children": 0, "note": ""}
    if (seen := _stretch(data, first, end)) is None:
        return row | {"note": "These generations hold no parents."}
    row |= {"parents": seen.parents, "children": seen.children}
    if prior is None:
        estimate = mle(seen)
        margin = stats.norm.isf((1 - interval) / 2) * estimate.se
        return row | {
            "m": estimate.m,
            "m_lower": np.maximum(estimate.m - margin, 0),
            "m_upper": estimate.m + margin,
        }
    try:
        posterior = posterior_of(seen, prior, varying=Constant(), **sampling)
    except InputError as error:
        return row | {"note": str(error)}
    for quantity, values in ("m", posterior.laws.mean), ("q", posterior.q):
        drawn = Estimate.of(values, interval)
        row |= {quantity: drawn.mean, f"{quantity}_lower": drawn.lower, f"{quantity}_upper": drawn.upper}
    if (mean := prior.posterior_mean(seen)) is not None:
        row["m"] = mean
    exact, problem = _exact_p_supercritical(prior, seen), diagnose(posterior).problem
    resolved = posterior.required_record("This").prior
    remarks = (
        problem and problem.split(". ")[0] + ". Raise draws.",
        resolved.cut_warning(seen.sufficient, posterior.draws),
    )
    return row | {
        "p_supercritical": float(np.mean(posterior.laws.mean > 1)) if exact is None else exact,
        "converged": problem is None,
        "note": " ".join(filter(None, remarks)),
    }


@singledispatch
def _exact_p_supercritical(prior: Prior, data: Data) -> float | None:
    return None


@_exact_p_supercritical.register
def _(prior: Heyde, data: Data) -> float | None:
    return heyde_p_supercritical(data)


@_exact_p_supercritical.register
def _(prior: ConjugatePrior, data: Data) -> float | None:
    return conjugate_posterior(data, prior).p_supercritical if data.sufficient.complete else None
