"""One forecast of all the groups that share a path. Their futures move together, so that they can be added up."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import wraps
from typing import ParamSpec, cast

import numpy as np
import xarray as xr

from gwbayes.data.checks import whole
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.structure import of_each_group
from gwbayes.inference.forecast.limits import MOST_CELLS, MOST_DAYS, MOST_STEPS, MOST_TRAJECTORIES, MOST_WEEKS
from gwbayes.inference.forecast.sums import (
    SHARE,
    SUM_CASES,
    SUM_OBSERVED,
    SUM_TOTAL,
    SUM_TRAJECTORIES,
    unit_of,
)
from gwbayes.inference.forecast.week_ends import week_ends
from gwbayes.inference.narrowing import of_group
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.models.axes import GROUP
from gwbayes.models.varying.shared_path import GroupPath, SharedPath

P = ParamSpec("P")
Options = Mapping[str, object]  # The arguments of `forecast`, but for the fit.

_MOST_NUMBERS = 3 * MOST_CELLS  # Paths times steps times groups. Past this, fewer paths are simulated.
_OF_ONE_GROUP = "present", "susceptible"
_MOST_STEPS = {"weeks": MOST_WEEKS, "days": MOST_DAYS, "generations": MOST_STEPS}
_LATE = (
    "Some groups end before the others. They are forecast from their own end, with what the others tell of m."
)


def of_all_groups(forecast: Callable[P, xr.Dataset]) -> Callable[P, xr.Dataset]:
    """Let `forecast` take the whole of a fit whose groups share a path, by putting the same question to each group."""
    signature = inspect.signature(forecast)

    @wraps(forecast)
    def jointly(*args: P.args, **kwargs: P.kwargs) -> xr.Dataset:
        bound = signature.bind(*args, **kwargs)
        bound.apply_defaults()
        options = bound.arguments
        fit = options["fit"]
        if not (isinstance(fit, Posterior) or hasattr(fit, "posterior")):
            return forecast(*args, **kwargs)
        posterior = Posterior.of(options.pop("fit"), options["var_name"])
        if options["group"] is None and posterior.group_names and isinstance(posterior.varying, SharedPath):
            return _joint_forecast(forecast, posterior, options)
        return forecast(*args, **kwargs)

    return jointly


def in_step(posterior: Posterior, name: str, common_seed: int) -> Posterior:
    """Return the posterior of one group, whose common path goes on as that of any other with this seed."""
    own = of_group(posterior, name)
    record = own.required_record("A forecast of all groups")
    varying = replace(cast(GroupPath, record.varying), common_seed=common_seed)
    return own.with_draws(own.dataset, replace(record, varying=varying))


def _joint_forecast(
    forecast: Callable[..., xr.Dataset], posterior: Posterior, options: Options
) -> xr.Dataset:
    for name in _OF_ONE_GROUP:
        if options[name] is not None:
            raise InputError(
                f"{name} is of one group. Choose one, as with group={posterior.group_names[0]!r}."
            )
    varying = cast(SharedPath, posterior.varying)
    horizon, steps = _horizon(varying, options)
    lags = _lags(varying, horizon, str(options["week_end"]))
    kept = whole("trajectories", options["trajectories"] or 0, 0, MOST_TRAJECTORIES)
    paths = _paths(
        options, kept, (steps + max(lags)) * (WEEK if horizon == "weeks" else 1), steps * len(lags)
    )
    seed = as_seed(options["random_seed"])

    shared = {**options, "paths": paths, "trajectories": paths}
    each = []
    for number, (name, lag) in enumerate(zip(posterior.group_names, lags, strict=True)):
        own_options = shared | {horizon: steps + lag, "random_seed": [seed, number]}
        own = forecast(in_step(posterior, name, seed), **own_options)
        shared["above"] = own["above"].values.tolist()
        each.append(_from_step(own, lag))

    result = _with_sums(_side_by_side(each, posterior.group_names), varying.panel.total_group)
    if kept:
        result = result.isel(trajectory=np.arange(kept) * paths // kept).assign_coords(
            trajectory=np.arange(kept)
        )
    else:
        result = result.drop_dims("trajectory")
    result.attrs = _attributes(each, posterior.group_names, lags) | {"random_seed": seed}
    if problem := diagnose(posterior).problem:
        result.attrs["warning"] = problem
    return result


def _horizon(varying: SharedPath, options: Options) -> tuple[str, int]:
    """Return the option that says how far to look, and its value."""
    horizon = next((name for name in ("weeks", "days") if options[name] is not None), "generations")
    most = MOST_DAYS if horizon == "generations" and varying.panel.by_day else _MOST_STEPS[horizon]
    return horizon, whole(horizon, options[horizon], 1, most)


def _lags(varying: SharedPath, horizon: str, week_end: str) -> list[int]:
    """Return by how many steps of the forecast each group ends before the last."""
    panel = varying.panel
    ends = panel.stops[list(varying.shown)]
    if horizon == "weeks" and panel.by_day:
        series = [cast(Incidence, panel.data.parts[group]) for group in varying.shown]
        ends = np.array([week_ends(one, 1, week_end)[0] for one in series]).astype(np.int64) // WEEK
    return (ends.max() - ends).tolist()


def _paths(options: Options, kept: int, steps_of_one: int, steps_of_all: int) -> int:
    """Return how many paths to simulate. All are held at once, so that they can be added up."""
    room = min(MOST_TRAJECTORIES, MOST_CELLS // steps_of_one, _MOST_NUMBERS // steps_of_all)
    if kept > room:
        raise InputError(f"So many groups and steps leave room for {room:,} trajectories, and not {kept:,}.")
    return max(min(whole("paths", options["paths"], 1), room), kept)


def _from_step(own: xr.Dataset, lag: int) -> xr.Dataset:
    """Count the steps of one group's forecast from the end of the last group, which is `lag` steps after its own."""
    unit = unit_of(own)
    own = own.isel({unit: slice(lag, None)})
    moved = {dim: own[dim] - lag for dim in (unit, "past") if dim in own.dims}
    return own.assign_coords({dim: labels.values for dim, labels in moved.items()})


def _side_by_side(each: list[xr.Dataset], names: tuple[str, ...]) -> xr.Dataset:
    """Join the forecasts along `group`, with the variables that all of them have."""
    common = [name for name in each[0].data_vars if all(name in own for own in each)]
    undated = [own[common].drop_vars("past_date", errors="ignore") for own in each]
    joined = xr.concat(undated, GROUP, data_vars="all", coords="minimal", compat="override", join="outer")
    joined = joined.assign_coords({GROUP: list(names)})
    if "past" not in joined.dims or "past_date" not in each[0].coords:
        return joined
    dates = {
        step: date
        for own in each
        for step, date in zip(own["past"].values, own["past_date"].values, strict=True)
    }
    return joined.assign_coords(past_date=("past", [dates[step] for step in joined["past"].values]))


def _with_sums(result: xr.Dataset, total_group: str | None) -> xr.Dataset:
    """Add the sum over the groups and each one's share of it, both taken path by path.

    A `total_group` holds the others' cases already, and is left out of the sum.
    """
    unit = unit_of(result)
    paths = result["trajectories"]
    parts = result.sel({GROUP: [name for name in result[GROUP].values if name != total_group]})
    sums = parts["trajectories"].sum(GROUP)
    if "observed" in result:
        # A group counts as 0 before it begins. After it ends, the sum is unknown.
        has_begun = parts["observed"].notnull().cumsum("past") > 0
        result = result.assign({SUM_OBSERVED: parts["observed"].where(has_begun, 0).sum(GROUP, skipna=False)})
    so_far = sums.where(sums[unit] > 0, 0).cumsum(unit)
    levels = result["quantile"].values
    # A path without any case has no shares.
    shares = (paths / sums.where(sums > 0)).transpose(GROUP, unit, "trajectory").values
    share_quantiles = np.full((*shares.shape[:2], len(levels)), np.nan)
    for step in range(shares.shape[1]):
        defined = shares[:, step, np.isfinite(shares[0, step])]
        if defined.size:
            share_quantiles[:, step] = np.quantile(defined, levels, axis=1).T

    def quantiles(sizes: xr.DataArray) -> tuple[tuple[str, str], np.ndarray]:
        return (unit, "quantile"), np.quantile(
            sizes.transpose(unit, ...), levels, axis=1, method="inverted_cdf"
        ).T

    return result.assign(
        {
            SHARE: ((GROUP, unit, "quantile"), share_quantiles),
            SUM_CASES: quantiles(sums),
            SUM_TOTAL: quantiles(so_far),
            SUM_TRAJECTORIES: sums,
        }
    )


def _attributes(each: list[xr.Dataset], names: tuple[str, ...], lags: list[int]) -> dict[str, object]:
    """Return the attributes of a group that ends last, with what is of all the groups in the place of its own."""
    attrs = dict(each[lags.index(0)].attrs)
    attrs.pop("warning", None)
    attrs["present"] = sum(own.attrs["present"] for own in each)
    if "assumes" in attrs:
        assumed = {name: own.attrs.get("assumes", "") for name, own in zip(names, each, strict=True)}
        attrs["assumes"] = of_each_group(assumed)
    if any(lags):
        attrs["assumes"] = f"{attrs.get('assumes', '')} {_LATE}".strip()
    return attrs
