"""`fit_many`: one fit for each of many series, in one table."""

import logging
import threading
import warnings
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.checks import probability
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE
from gwbayes.data.intake import as_data
from gwbayes.data.typed import Typed
from gwbayes.inference.choosing import chosen_imports, chosen_parts
from gwbayes.inference.fitting import fit
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.refusals import check_change
from gwbayes.inference.sampling import Settings
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.summary import Summary, summarize
from gwbayes.models.axes import GROUP
from gwbayes.models.builder import as_prior, as_varying
from gwbayes.models.compat import Fit, from_groups
from gwbayes.models.priors import Prior
from gwbayes.models.varying.base import Varying

Name = TypeVar("Name", bound=Hashable)

_SIZES = "parents", "children", "present"
_CHANCES = "p_supercritical", "prior_p_supercritical", "p_present_extinct"
_RISING = "p_rising"
_CHECKED_OPTIONS = "draws", "chains", "tune", "cores", "method", "effort", "max_tries"
_ONE_FIT_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class _Plan:
    """What is done with every group."""

    prior: Prior | None
    varying: Varying | None
    interval: float
    ask: Callable[[Fit], object] | None
    fit_options: dict[str, Any]


@dataclass
class _Row:
    """What is known of one group. If it fails, its row keeps what was known by then.

    Attributes
    ----------
    model, chosen
        The prior with any change of m; and what the data settled of those, and why.
    parameters
        The names of the model's own parameters, each of which gets columns.
    numbers
        The sizes, estimates and diagnostics, by their columns.
    """

    model: str | None = None
    chosen: str = ""
    parameters: tuple[str, ...] = ()
    numbers: dict[str, float | None] = field(default_factory=dict)
    converged: bool = False
    warnings: str = ""
    error: str = ""
    last_day: str = ""
    answer: object = None


@dataclass(frozen=True)
class _Unread:
    """Why a group has no data. Unlike some exceptions, it can be sent to a worker."""

    reason: str


def fit_many(
    groups: Mapping[Name, object],
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    interval: float = 0.9,
    random_seed: object = None,
    n_jobs: int | None = None,
    progressbar: bool = True,
    ask: Callable[[Fit], object] | None = None,
    **fit_options: Any,
) -> pd.DataFrame:
    """Fit each group on its own, and return one row for each.

    Parameters
    ----------
    groups
        Maps a name to a data object, to plain counts, or to the error that kept it from being read, as
        `read_groups` returns.
    prior
        One of `gw.priors`, for every group. By default each group chooses its own, as in `fit`.
    varying
        How m changes over time within each group; by default it is chosen too. The estimates are of the present law.
    interval
        The probability of the equal-tailed intervals.
    random_seed
        A group's seed comes from this and its name, so neither the workers nor the other groups change its
        row.
    n_jobs
        The number of processes, as in joblib: -1 is one for each core. Inside
        ``joblib.parallel_config(backend="dask")`` the groups go to the cluster, but with 1 they always stay in this
        process. If a worker dies, its groups are fitted again, and one that kills a worker by itself is marked as
        failed.
    progressbar
        Whether to count the finished groups on standard error.
    ask
        A question to put to each fit, such as ``functools.partial(gw.forecast, weeks=4)``. Its results are in the
        column `answer`, which `to_frame` makes one tidy table of.
    **fit_options
        For `fit`, such as `draws` and `effort`.

    Returns
    -------
    DataFrame
        The columns are `group`, `prior`, `chosen`, `parents`, `children` and `present`; the mean, sd, median, lower and
        upper end of m, q, the offspring variance and the prior's own parameters, as `m_mean` and so on;
        `p_supercritical`, `prior_p_supercritical` and `p_present_extinct`; `converged`, `max_rhat`,
        `min_ess`, `warnings` and `error`; and `interval` and `random_seed`, with which `fit` repeats that
        row. A group that failed has the reason in `error`, which is otherwise empty, and no estimates. Cases by
        day add `growth_rate` and `next_week`, the total of the 7 days after `last_day`, and surveillance reports
        have no q. Imports in any group add `import_rate`, `imported_share`, and `p_rising`: the chance that cases
        are growing, imports included.

    Warns
    -----
    ReliabilityWarning
        Once, if any group failed or did not converge.
    """
    if not isinstance(groups, Mapping) or not groups:
        raise InputError(
            "groups must map at least one name to its data, such as {'north': [1, 2, 4]} or the result of "
            f"gw.read_groups, but is {groups!r:.60}."
        )
    interval = probability("interval", interval, ends=False)
    _check_options(fit_options)
    _check_model(prior, varying, groups.values())
    plan = _Plan(prior, varying, interval, ask, {"cores": 1, "progressbar": False} | fit_options)

    seed = as_seed(random_seed)
    seeds = [_seed_of_group(seed, name) for name in groups]
    jobs = [(_sendable(data), plan, own) for data, own in zip(groups.values(), seeds, strict=True)]
    results = run_jobs(_fit_one, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Fitting groups")
    rows = [_Row(error=result.reason) if isinstance(result, Lost) else result for result in results]

    by_day = any(isinstance(data, Incidence) for data in groups.values())
    table = _table(rows, plan, by_day)
    table.insert(0, "group", pd.Series(list(groups)))
    _warn_of_faults(rows)
    return table.assign(interval=interval, random_seed=seeds)


def _check_options(fit_options: dict[str, Any]) -> None:
    """Refuse at once the options that would make every group fail."""
    given = {name: fit_options[name] for name in _CHECKED_OPTIONS if name in fit_options}
    replace(Settings(seed=0, draws=1, chains=1), **given)


def _check_model(prior: Prior | None, varying: Varying | None, groups: Iterable[object]) -> None:
    """Refuse at once a prior or a change that no group could take."""
    law = as_prior(prior)
    if varying is None:
        return
    check_change(law, as_varying(varying))
    if GROUP in varying.axes and not any(isinstance(data, Typed) for data in groups):
        raise InputError(
            f"{varying!r} makes one fit of all groups. Use gw.fit(groups, prior, varying=...) with it."
        )


def _seed_of_group(seed: int, name: Hashable) -> int:
    checksum = zlib.crc32(str(name).encode(errors="replace"))
    return as_seed([seed, checksum])


def _sendable(data: object) -> object:
    return _Unread(_reason(data)) if isinstance(data, Exception) else data


def _reason(error: Exception) -> str:
    """Word an error for the table. Ours explain themselves, and any other needs its class."""
    if isinstance(error, InputError) and str(error):
        return str(error)
    return f"{type(error).__name__}: {error}"


def _fit_one(given: object, plan: _Plan, seed: int) -> _Row:
    """Fit one group. Whatever goes wrong becomes the row's error, so that no other group is lost."""
    if isinstance(given, _Unread):
        return _Row(error=given.reason)
    row = _Row()
    try:
        data = as_data(given)
        row.numbers = {name: getattr(data, name) for name in _SIZES}
        method = plan.fit_options.get("method", "auto")
        opened, of_data = chosen_imports(data, plan.prior, plan.varying, method)
        prior, varying, choices = chosen_parts(opened, plan.prior, plan.varying, method)
        row.model = f"{prior!r}, {varying!r}" if varying.axes else repr(prior)
        row.chosen = " ".join(map(str, of_data + choices))
        row.parameters = (*prior.parameters, *varying.parameters)
        with _alone_and_quiet():
            result = fit(data, plan.prior, varying=plan.varying, random_seed=seed, **plan.fit_options)
            posterior = Posterior.of(result)
            summary = summarize(posterior, plan.interval)
            if plan.ask:
                row.answer = plan.ask(from_groups(posterior.groups))
    except Exception as error:
        row.error = _reason(error)
        return row
    row.numbers |= _numbers_of(summary)
    row.converged = summary.converged
    row.warnings = " ".join(summary.warnings)
    if summary.daily:
        row.last_day = summary.daily.today
    return row


@contextmanager
def _alone_and_quiet() -> Iterator[None]:
    """Hold back what the row will say. PyTensor and warning filters are unsafe in a Dask worker's threads."""
    logger = logging.getLogger("pymc")
    with _ONE_FIT_AT_A_TIME, warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        level = logger.level
        logger.setLevel(logging.CRITICAL)
        try:
            yield
        finally:
            logger.setLevel(level)


def _numbers_of(summary: Summary) -> dict[str, float | None]:
    estimates = dict(summary.estimates)
    if summary.daily:
        estimates["next_week"] = summary.daily.next_week
    numbers = {name: getattr(summary, name) for name in _CHANCES}
    if summary.imports:
        estimates[IMPORT_RATE] = summary.imports.rate
        estimates[IMPORTED_SHARE] = summary.imports.share
        numbers[_RISING] = summary.imports.p_rising
    for name, estimate in estimates.items():
        for statistic, value in asdict(estimate).items():
            numbers[f"{name}_{statistic}"] = value
    numbers["max_rhat"] = summary.diagnostics.max_rhat
    numbers["min_ess"] = summary.diagnostics.min_ess
    return numbers


def _table(rows: list[_Row], plan: _Plan, by_day: bool) -> pd.DataFrame:
    """Put the rows together. The columns of the model that was named are there even if every group failed."""
    named = [part for part in (plan.prior, plan.varying) if part is not None]
    quantities = ["m", "q", "offspring_var"]
    for part in named:
        quantities += part.parameters
    for row in rows:
        quantities += row.parameters
    if by_day:
        quantities += ["growth_rate", "next_week"]
    chances = list(_CHANCES)
    if any(_RISING in row.numbers for row in rows):
        quantities += [IMPORT_RATE, IMPORTED_SHARE]
        chances.append(_RISING)

    types = _column_types(quantities, chances)
    records = [
        row.numbers | {"converged": row.converged, "warnings": row.warnings, "error": row.error}
        for row in rows
    ]
    table = pd.DataFrame(records, columns=list(types)).astype(types)
    named_model = ", ".join(map(repr, named))
    table.insert(0, "prior", [row.model or named_model for row in rows])
    table.insert(1, "chosen", [row.chosen for row in rows])
    if by_day:
        table["last_day"] = [row.last_day for row in rows]
    if plan.ask:
        table["answer"] = np.fromiter((row.answer for row in rows), object)
    return table


def _column_types(quantities: list[str], chances: list[str]) -> dict[str, type | str]:
    types: dict[str, type | str] = dict.fromkeys(_SIZES, "Int64")
    for quantity in quantities:
        for statistic in fields(Estimate):
            types[f"{quantity}_{statistic.name}"] = float
    types.update(dict.fromkeys(chances, float))
    types.update(converged=bool, max_rhat=float, min_ess=float, warnings=str, error=str)
    return types


def _warn_of_faults(rows: list[_Row]) -> None:
    failed = sum(1 for row in rows if row.error)
    unconverged = sum(1 for row in rows if not row.error and not row.converged)
    faults = []
    if failed:
        faults.append(f"{failed:,} failed (see the column error)")
    if unconverged:
        faults.append(f"{unconverged:,} did not converge (see the column warnings)")
    if faults:
        message = f"Of {counted(len(rows), 'group')}, {' and '.join(faults)}."
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
