"""`with_predictive`: the groups that ArviZ's predictive checks read."""

import math
import warnings
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.mixed import GroupedData
from gwbayes.inference.log_likelihood import MAX_STORED_TERMS, case_order, is_small_enough
from gwbayes.inference.model_draws import ModelDraws, prior_draws
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.models.axes import GROUP
from gwbayes.models.compat import Fit, for_arviz, from_groups
from gwbayes.models.graph_record import ADDED
from gwbayes.models.laws.support import SUPPORT_SAMPLE
from gwbayes.models.observation import typed
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.daily.reported import ReportedDays
from gwbayes.models.observation.replicates import CASE_OFFSPRING, CHAIN_SIZE, TRACED_CASE, Replicated
from gwbayes.models.record import Record

_DIMENSIONS = {CASE_OFFSPRING: (TRACED_CASE,), CHAIN_SIZE: ("transmission_chain",)} | typed.DIMS


def with_predictive(fit: Fit, random_seed: object = None) -> Fit:
    """A copy of a fit with the groups `prior`, `prior_predictive` and `posterior_predictive`, for ArviZ.

    Each variable of `observed_data` is replicated under its own name, once for each draw. A generation is drawn from
    the observed one before it. A day, or a total that misses cases, is drawn from the hidden cases, which the posterior
    has fitted to it too, so that check is a lenient one.

    Traced cases also get `case_offspring`, with the offspring of each case, and chains get `chain_size`. Both are added
    to `observed_data`, where an unfinished chain has its size so far. Each replicate of a chain is a whole new one,
    recorded as the data's were. It is followed up to 1,000 cases, or ten times the largest seen, which then stands for
    that many or more. Typed cases get `child_types`, and typed totals `type_children`. The `reports` of groups stand
    end to end, and have the coordinates `report_group` and `report_date`.

    Parameters
    ----------
    fit
        From `fit`, `load`, or `pm.sample` on `build_model`. For a model of your own, use PyMC's functions.
    random_seed
        Without a seed, one is chosen and kept in ``posterior_predictive.attrs["random_seed"]``.

    Returns
    -------
    InferenceData or DataTree
        The prior has one chain, with as many draws as the whole posterior.

    Warns
    -----
    ReliabilityWarning
        If nothing can be drawn from the prior, so that only `posterior_predictive` is added. Heyde's prior is improper,
        and a fit does not keep the function of `gw.varying.Custom`.

    Examples
    --------
    >>> checked = gw.with_predictive(gw.fit(gw.example("ebola")), random_seed=1)
    >>> az.plot_ppc(checked, var_names="case_offspring")  # In ArviZ 1, az.plot_ppc_rootogram.
    """
    posterior = Posterior.of(fit)
    seed = as_seed(random_seed)
    record = _replicable_record(posterior)
    rng = np.random.default_rng(seed)
    groups = {name: group.copy(deep=True) for name, group in posterior.groups.items()}
    observed = groups.get("observed_data", xr.Dataset())
    groups["observed_data"], replicates = _predictive(posterior.model, observed, rng)
    groups["posterior_predictive"] = _by_chain(replicates, posterior.dataset).assign_attrs(random_seed=seed)
    support_sample = int(posterior.dataset.attrs.get("support_sample", SUPPORT_SAMPLE))
    prior = prior_draws(record, rng, math.prod(posterior.shape), support_sample)
    if prior is None:
        message = f"Nothing can be drawn from {record.title}, so the groups prior and prior_predictive are left out."
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    else:
        one_chain = xr.Dataset(coords={"chain": [0], "draw": np.arange(math.prod(posterior.shape))})
        groups["prior"] = for_arviz(_by_chain(_like_posterior(prior, posterior.dataset), one_chain))
        groups["prior_predictive"] = _by_chain(_predictive(prior, observed, rng)[1], one_chain)
    result = from_groups(groups)
    result.attrs = dict(getattr(fit, "attrs", {}))
    return result


def _replicable_record(posterior: Posterior) -> Record:
    if posterior.built is None:
        raise InputError(
            "For a model of your own, use pm.sample_prior_predictive and pm.sample_posterior_predictive."
        )
    record = posterior.required_record("with_predictive")
    if GROUP in record.varying.axes and record != Record.of(posterior.groups):
        raise InputError("A part of the groups was selected. Give the whole fit, and select from the result.")
    draws = math.prod(posterior.shape)
    if not is_small_enough(record.data, draws):
        raise InputError(
            f"{draws:,} replicates of these data would be over {MAX_STORED_TERMS:,} numbers. Give fewer draws, as with "
            "fit.isel(draw=slice(None, None, 10))."
        )
    return record


def _like_posterior(prior: ModelDraws, posterior: xr.Dataset) -> xr.Dataset:
    """Return the prior's draws of the variables that the posterior has, along "sample"."""
    drawn = prior.laws.draws
    variables = {}
    for name, array in posterior.items():
        if name in drawn:
            dims = array.transpose("chain", "draw", ...).dims[2:]
            variables[name] = ("sample", *dims), drawn[str(name)]
    return _labelled(variables, posterior)


def _predictive(
    model: ModelDraws, observed: xr.Dataset, rng: np.random.Generator
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return the observed data, with what the model holds in no variable, and their replicates along "sample"."""
    layout = model.record.layout
    by_period = model.replicates(rng)
    joined = Replicated.joined(by_period)
    order = case_order(model.record)
    if order is not None:
        cases = joined[CASE_OFFSPRING]
        joined[CASE_OFFSPRING] = Replicated(cases.observed[order], cases.values[:, order])
    replicates = {name: replicated.values for name, replicated in joined.items()}
    if len(layout.split.of_pair):
        replicates["children"] = replicates["children"][:, layout.split.rows]
    for period, own in enumerate(by_period):
        name = f"{layout.axis}_{period}::traced" if layout.axis else "traced"
        if name in observed and CASE_OFFSPRING in own:
            replicates[name] = _as_observed(own[CASE_OFFSPRING].values, observed[name])
    observed = _with_added(observed, joined, model.record)
    observed = observed.assign_coords(_report_labels(observed, model.record))
    variables = {name: (("sample", *observed[name].dims), values) for name, values in replicates.items()}
    return observed, _labelled(variables, observed)


def _with_added(observed: xr.Dataset, replicated: Mapping[str, Replicated], record: Record) -> xr.Dataset:
    """Return the observed data with those that were no variable of the model, and with labels on every dimension."""
    for name, one in replicated.items():
        if name not in observed:
            dims = _DIMENSIONS.get(name, f"{name}_dim_0")
            observed = observed.assign({name: xr.Variable(dims, one.observed, {ADDED: 1})})
    labels = record.layout.coords
    unlabelled = {dim: size for dim, size in observed.sizes.items() if dim not in observed.coords}
    return observed.assign_coords(
        {dim: labels.get(str(dim), np.arange(size)) for dim, size in unlabelled.items()}
    )


def _report_labels(observed: xr.Dataset, record: Record) -> dict[str, xr.Variable]:
    """Return the group and any last date of each report, where the reports of several groups stand end to end."""
    daily = daily_model(record.data.sufficient)
    if not isinstance(record.data, GroupedData) or not isinstance(daily, ReportedDays):
        return {}
    dims = observed[daily.observed_name].dims
    names = [
        name
        for name, part in zip(record.data.names, record.data.parts, strict=True)
        if part.kind == "incidence"
    ]
    labels = {"report_group": xr.Variable(dims, np.array(names)[daily.series_of_report])}
    if all(part.source.dates is not None for part in daily.parts):
        dates = np.concatenate([part.source.dates for part in daily.parts])
        labels["report_date"] = xr.Variable(dims, dates[daily.reports.last].astype("datetime64[ns]"))
    return labels


def _as_observed(offspring: Ints, traced: xr.DataArray) -> Ints:
    """Return the offspring of each case, or their frequencies if the model observes those."""
    if "offspring" not in traced.dims:
        return offspring
    within_table = np.minimum(offspring, traced.size - 1)
    return np.array([np.bincount(row, minlength=traced.size) for row in within_table])


def _labelled(variables: Mapping[Hashable, tuple] | Mapping[str, tuple], like: xr.Dataset) -> xr.Dataset:
    dataset = xr.Dataset(variables)
    along_its_dims = {
        name: x.variable for name, x in like.coords.items() if x.dims and x.dims[0] in dataset.dims
    }
    return dataset.assign_coords(along_its_dims)


def _by_chain(dataset: xr.Dataset, like: xr.Dataset) -> xr.Dataset:
    """Split the dimension "sample" into the chains and draws of `like`."""
    variables = {}
    for name, array in dataset.items():
        values = array.values.reshape(like.sizes["chain"], like.sizes["draw"], *array.shape[1:])
        variables[name] = ("chain", "draw", *array.dims[1:]), values
    return _labelled(variables, like).assign_coords(dataset.coords)
