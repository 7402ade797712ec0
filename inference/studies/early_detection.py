"""Early detection: what each estimator would have said as the generations arrived."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
from scipy import stats

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, is_sequence, probability, whole
from gwbayes.data.errors import InputError
from gwbayes.data.intake import as_data
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.exact.closed_forms import heyde_p_supercritical, mle
from gwbayes.inference.exact.conjugate import conjugate_posterior
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.studies.stretches import Stretches, stretches_of
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.builder import as_prior
from gwbayes.models.priors import DirichletProcess, Heyde, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.varying import Constant

Row = dict[str, object]

_COLUMNS = [
    "estimator",
    "generations",
    "first",
    "parents",
    "children",
    "m",
    "m_lower",
    "m_upper",
    "p_supercritical",
    "q",
    "q_lower",
    "q_upper",
    "converged",
    "note",
]


class _Question(NamedTuple):
    """What one estimator says of the generations from `first` to `end` - 1. A prior of None is the MLE."""

    estimator: str
    prior: Prior | None
    first: int
    end: int

    @property
    def heading(self) -> Row:
        """The columns that say which row this is."""
        return {"estimator": self.estimator, "generations": self.end, "first": self.first}


class _Options(NamedTuple):
    """The arguments of `early_detection` that all rows share."""

    interval: float
    draws: int
    chains: int
    seed: int


def early_detection(
    data: object,
    estimators: Sequence[Prior | str] | Mapping[str, Prior | str] | Prior | str | None = None,
    *,
    generations: Sequence[int] | None = None,
    window: int | None = None,
    interval: float = 0.9,
    draws: int = 1000,
    chains: int = 4,
    random_seed: object = None,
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
    stretches = stretches_of(as_data(data))
    priors = _named(estimators)
    if window is not None:
        window = whole("window", window, 2, stretches.generations)
    ends = _checked_ends(generations, window, stretches.generations)
    options = _Options(
        interval=probability("interval", interval, ends=False),
        draws=whole("draws", draws, 4),
        chains=whole("chains", chains, 1),
        seed=as_seed(random_seed),
    )

    questions = []
    for name, prior in priors.items():
        for end in ends:
            first = 0 if window is None else max(end - window, 0)
            questions.append(_Question(name, prior, first, end))
    jobs = [(question, stretches, options) for question in questions]
    results = run_jobs(_answer, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Early detection")

    rows = []
    for question, result in zip(questions, results, strict=True):
        if isinstance(result, Lost):
            rows.append(question.heading | {"note": result.reason})
        else:
            rows.append(question.heading | result)
    return pd.DataFrame(rows, columns=_COLUMNS).astype({"converged": "boolean"})


def _named(estimators: object) -> dict[str, Prior | None]:
    """Return the estimators by name, with None for the MLE."""
    named: Mapping[str, object]
    if estimators is None:
        named = {"MLE": "mle", "Heyde": Heyde(), "DP": DirichletProcess()}
    elif isinstance(estimators, Mapping):
        named = estimators
    elif is_sequence(estimators):
        named = {_default_name(one): one for one in cast(Iterable[object], estimators)}
    else:
        named = {_default_name(estimators): estimators}
    if not named:
        raise InputError("estimators is empty. Give priors from gw.priors, or 'mle'.")
    return {name: None if _is_mle(one) else as_prior(one) for name, one in named.items()}


def _is_mle(estimator: object) -> bool:
    return isinstance(estimator, str) and estimator.lower() == "mle"


def _default_name(estimator: object) -> str:
    return "MLE" if _is_mle(estimator) else repr(estimator)


def _checked_ends(generations: Sequence[int] | None, window: int | None, length: int) -> list[int]:
    """Return the numbers of generations after which the estimators are asked."""
    if generations is None:
        return list(range(window or 2, length + 1))
    if not is_sequence(generations) or len(generations) == 0:
        raise InputError(f"generations must be a list, such as [2, 4, 6], but is {generations!r}.")
    return [whole("Each of generations", n, 2, length) for n in generations]


def _answer(question: _Question, stretches: Stretches, options: _Options) -> Row:
    """Return the columns of one row, but for its heading."""
    data = stretches.stretch(question.first, question.end)
    if data is None:
        return {"parents": 0, "children": 0, "note": "These generations hold no parents."}
    counts: Row = {"parents": data.parents, "children": data.children}
    if question.prior is None:
        return counts | _mle_columns(data, options.interval)
    return counts | _posterior_columns(data, question.prior, question.end, options)


def _mle_columns(data: Data, interval: float) -> Row:
    estimate = mle(data)
    margin = stats.norm.isf((1 - interval) / 2) * estimate.se
    return {
        "m": estimate.m,
        "m_lower": np.maximum(estimate.m - margin, 0),
        "m_upper": estimate.m + margin,
        "note": "",
    }


def _posterior_columns(data: Data, prior: Prior, end: int, options: _Options) -> Row:
    """Return the estimates under a prior, with the exact E[m] and P(m > 1) where they have a closed form."""
    try:
        posterior = posterior_of(
            data,
            prior,
            varying=Constant(),
            draws=options.draws,
            chains=options.chains,
            random_seed=[options.seed, end],
        )
    except InputError as error:
        return {"note": str(error)}

    columns = _estimate_columns("m", posterior.laws.mean, options.interval)
    columns |= _estimate_columns("q", posterior.q, options.interval)
    exact_mean = prior.posterior_mean(data)
    if exact_mean is not None:
        columns["m"] = exact_mean
    columns["p_supercritical"] = _p_supercritical(prior, data, posterior.laws.mean)

    remarks = []
    fault = diagnose(posterior).fault
    if fault:
        remarks.append(f"{fault} Raise draws.")
    fitted_prior = posterior.required_record("This").prior
    cut_warning = fitted_prior.cut_warning(data.sufficient, posterior.draws)
    if cut_warning:
        remarks.append(cut_warning)
    columns["converged"] = fault is None
    columns["note"] = " ".join(remarks)
    return columns


def _estimate_columns(quantity: str, draws: Floats, interval: float) -> Row:
    estimate = Estimate.of(draws, interval)
    return {quantity: estimate.mean, f"{quantity}_lower": estimate.lower, f"{quantity}_upper": estimate.upper}


def _p_supercritical(prior: Prior, data: Data, m_draws: Floats) -> float:
    """Return P(m > 1) in closed form, or else from the draws."""
    if isinstance(prior, Heyde):
        return heyde_p_supercritical(data)
    if isinstance(prior, ConjugatePrior) and data.sufficient.complete:
        return conjugate_posterior(data, prior).p_supercritical
    return float(np.mean(m_draws > 1))
