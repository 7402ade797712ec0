"""`fit_many`: one fit for each of many series, in one table."""

import logging
import threading
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict, fields
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import counted
from gwbayes.data.checks import probability
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data
from gwbayes.data.typed import Typed
from gwbayes.inference.choosing import chosen_parts
from gwbayes.inference.fitting import fit
from gwbayes.inference.parallel import Lost, run_jobs
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import check_change
from gwbayes.inference.sampling import Settings
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.summary import summarize
from gwbayes.models.builder import as_prior, as_varying
from gwbayes.models.compat import Fit, from_groups
from gwbayes.models.priors import Prior
from gwbayes.models.varying.change import Varying

_CHANCES = ("p_supercritical", "prior_p_supercritical", "p_present_extinct")
_BLANK: dict[str, Any] = {"converged": False, "warnings": "", "error": ""}
_ONE_FIT_AT_A_TIME = threading.Lock()


def fit_many(
    groups: Mapping[Any, Any],
    prior: Prior | None = None,
    *,
    varying: Varying | None = None,
    interval: float = 0.9,
    random_seed: Any = None,
    n_jobs: int | None = None,
    progressbar: bool = True,
    ask: Callable[[Fit], Any] | None = None,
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
        ``joblib.parallel_config(backend="dask")`` the groups go to the cluster. If a worker dies, its groups are
        fitted again, and one that kills a worker by itself is marked as failed.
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
        have no q.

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
    _check_options(n_jobs, fit_options)
    _check_model(prior, varying, groups.values())
    seed = as_seed(random_seed)
    seeds = [as_seed([seed, zlib.crc32(str(name).encode(errors="replace"))]) for name in groups]
    options = {"cores": 1, "progressbar": False} | fit_options
    jobs = [
        (
            _Unread(data) if isinstance(data, Exception) else data,
            prior,
            interval,
            options | {"varying": varying, "random_seed": own_seed},
            ask,
        )
        for data, own_seed in zip(groups.values(), seeds, strict=True)
    ]
    results = run_jobs(_fit_one, jobs, n_jobs=n_jobs, progressbar=progressbar, description="Fitting groups")
    rows = [_BLANK | {"error": one.reason} if isinstance(one, Lost) else one for one in results]
    named = [name for part in (prior, varying) if part is not None for name in part.parameters]
    fitted = [name for row in rows for name in row.get("parameters", ())]
    by_day = any(isinstance(data, Incidence) for data in groups.values())
    columns = _column_types((*named, *fitted, *(("growth_rate", "next_week") if by_day else ())))
    table = pd.DataFrame(rows, columns=list(columns)).astype(columns)
    if by_day:
        table["last_day"] = [row.get("last_day") or "" for row in rows]
    if ask:
        table["answer"] = np.fromiter((row.get("answer") for row in rows), object)
    table.insert(0, "group", pd.Series(list(groups)))
    asked = ", ".join(repr(part) for part in (prior, varying) if part is not None)
    table.insert(1, "prior", [row.get("prior", asked) for row in rows])
    table.insert(2, "chosen", [row.get("chosen", "") for row in rows])
    _warn_of_faults(table)
    return table.assign(interval=interval, random_seed=seeds)


class _Unread:
    """Why a group has no data. Unlike some exceptions, it can be sent to a worker."""

    def __init__(self, error: Exception) -> None:
        self.reason = _reason(error)


def _reason(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) and str(error) else f"{type(error).__name__}: {error}"


def _check_options(n_jobs: int | None, options: dict[str, Any]) -> None:
    """Refuse at once what would make every group fail."""
    if n_jobs is not None and (not isinstance(n_jobs, int | np.integer) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of processes, or -1 for one a core, but is {n_jobs!r}.")
    Settings(
        0,
        options.get("draws", 1),
        options.get("chains", 1),
        options.get("tune"),
        effort=options.get("effort", 1.0),
    )


def _check_model(prior: Any, varying: Any, groups: Iterable[Any]) -> None:
    """Refuse at once a prior or a change that no group could take."""
    law = as_prior(prior)
    if varying is None:
        return
    check_change(law, as_varying(varying))
    if varying.dimension == "group" and not any(isinstance(data, Typed) for data in groups):
        raise InputError(
            "Groups makes one fit of all groups. Use gw.fit(groups, prior, varying=gw.varying.Groups())."
        )


def _column_types(parameters: tuple[str, ...]) -> dict[str, Any]:
    quantities = ("m", "q", "offspring_var", *parameters)
    estimates = [f"{name}_{field.name}" for name in quantities for field in fields(Estimate)]
    return (
        dict.fromkeys(["parents", "children", "present"], "Int64")
        | dict.fromkeys([*estimates, *_CHANCES], float)
        | {"converged": bool, "max_rhat": float, "min_ess": float, "warnings": str, "error": str}
    )


def _fit_one(
    data: Any, prior: Prior | None, interval: float, options: dict[str, Any], ask: Callable[[Fit], Any] | None
) -> dict[str, Any]:
    row = dict(_BLANK)
    if isinstance(data, _Unread):
        return row | {"error": data.reason}
    try:
        data = as_data(data)
        row |= {"parents": data.parents, "children": data.children, "present": data.present}
        law, change, choices = chosen_parts(data, prior, options["varying"], options.get("method", "auto"))
        row["prior"] = f"{law!r}, {change!r}" if change.dimension else repr(law)
        row["chosen"] = " ".join(map(str, choices))
        row["parameters"] = [*law.parameters, *change.parameters]
        with _alone_and_quiet():
            result = Posterior.of(fit(data, prior, **options))
            summary = summarize(result, interval)
            row |= {"answer": ask(from_groups(result.groups))} if ask else {}
    except Exception as error:
        return row | {"error": _reason(error)}
    for name, estimate in (
        summary.estimates | ({"next_week": summary.daily.next_week} if summary.daily else {})
    ).items():
        row |= {f"{name}_{statistic}": value for statistic, value in asdict(estimate).items()}
    row |= {name: getattr(summary, name) for name in _CHANCES} | {
        "last_day": summary.daily and summary.daily.today
    }
    row |= {"max_rhat": summary.diagnostics.max_rhat, "min_ess": summary.diagnostics.min_ess}
    return row | {"converged": summary.converged, "warnings": " ".join(summary.warnings)}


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


def _warn_of_faults(table: pd.DataFrame) -> None:
    failed = table["error"] != ""
    faults = {
        "failed (see the column error)": failed.sum(),
        "did not converge (see the column warnings)": (~failed & ~table["converged"]).sum(),
    }
    if found := [f"{number:,} {fault}" for fault, number in faults.items() if number]:
        message = f"Of {counted(len(table), 'group')}, {' and '.join(found)}."
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
