"""`with_predictive`: the groups that ArviZ's predictive checks read."""

import math
import warnings
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.derived import MAX_STORED_TERMS, case_order, log_likelihood_fits
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.seeds import as_seed
from gwbayes.inference.simulator import Simulator
from gwbayes.models.compat import Fit, for_arviz, from_groups
from gwbayes.models.laws.support import SUPPORT_SAMPLE
from gwbayes.models.observation import typed
from gwbayes.models.observation.replicates import CASE_OFFSPRING, CHAIN_SIZE, TRACED_CASE, Replicated
from gwbayes.models.record import ADDED, Record

_DIMENSIONS = {CASE_OFFSPRING: (TRACED_CASE,), CHAIN_SIZE: ("transmission_chain",)} | typed.DIMS


def with_predictive(fit: Fit, random_seed: Any = None) -> Fit:
    """A copy of a fit with the groups `prior`, `prior_predictive` and `posterior_predictive`, for ArviZ.

    Each variable of `observed_data` is replicated under its own name, once for each draw. A generation is drawn from
    the observed one before it. A day, or a total that misses cases, is drawn from the hidden cases, which the posterior
    has fitted to it too, so that check is a lenient one.

    Traced cases also get `case_offspring`, with the offspring of each case, and chains get `chain_size`. Both are added
    to `observed_data`, where an unfinished chain has its size so far. Each replicate of a chain is a whole new one,
    recorded as the data's were. It is followed up to 1,000 cases, or ten times the largest seen, which then stands for
    that many or more. Typed cases get `child_types`, and typed totals `type_children`.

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
    posterior, seed = Posterior.of(fit), as_seed(random_seed)
    if posterior.built is None:
        raise InputError(
            "For a model of your own, use pm.sample_prior_predictive and pm.sample_posterior_predictive."
        )
    record, draws = posterior.required_record("with_predictive"), math.prod(posterior.shape)
    if record.varying.dimension == "group" and record != Record.of(posterior.groups):
        raise InputError("A part of the groups was selected. Give the whole fit, and select from the result.")
    if not log_likelihood_fits(record.data.sufficient, draws):
        raise InputError(
            f"{draws:,} replicates of these data would be over {MAX_STORED_TERMS:,} numbers. Give fewer draws, as with "
            "fit.isel(draw=slice(None, None, 10))."
        )
    rng = np.random.default_rng(seed)
    groups = {name: x.copy(deep=True) for name, x in posterior.groups.items()}
    observed = groups.get("observed_data", xr.Dataset())
    groups["observed_data"], replicates = _predictive(Simulator.of_posterior(posterior), observed, rng)
    groups["posterior_predictive"] = _by_chain(replicates, posterior.dataset).assign_attrs(random_seed=seed)
    support_sample = int(posterior.dataset.attrs.get("support_sample", SUPPORT_SAMPLE))
    if (prior := Simulator.of_prior(record, rng, draws, support_sample)) is None:
        message = f"Nothing can be drawn from {record.title}, so the groups prior and prior_predictive are left out."
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    else:
        one_chain = xr.Dataset(coords={"chain": [0], "draw": np.arange(draws)})
        variables = {
            name: (("sample", *own.transpose("chain", "draw", ...).dims[2:]), prior.variables[str(name)])
            for name, own in posterior.dataset.items()
            if name in prior.variables
        }
        groups["prior"] = for_arviz(_by_chain(_labelled(variables, posterior.dataset), one_chain))
        groups["prior_predictive"] = _by_chain(_predictive(prior, observed, rng)[1], one_chain)
    result = from_groups(groups)
    result.attrs = dict(getattr(fit, "attrs", {}))
    return result


def _predictive(
    simulator: Simulator, observed: xr.Dataset, rng: np.random.Generator
) -> tuple[xr.Dataset, xr.Dataset]:
    """The observed data with what the model holds in no variable, and their replicates along "sample"."""
    record, each = simulator.record, simulator.replicates(rng)
    joined = Replicated.joined(each)
    if (order := case_order(record)) is not None:
        joined[CASE_OFFSPRING] = Replicated(*(x[..., order] for x in joined[CASE_OFFSPRING]))
    values = {name: one.values for name, one in joined.items()}
    if "children" in values:
        values["children"] = values["children"][:, record.varying.split(record.data).rows]
    for period, own in enumerate(each):
        name = f"{record.varying.dimension}_{period}::traced" if record.varying.dimension else "traced"
        if name in observed and CASE_OFFSPRING in own:
            values[name] = _as_observed(own[CASE_OFFSPRING].values, observed[name])
    added = {
        name: xr.Variable(_DIMENSIONS.get(name, f"{name}_dim_0"), one.observed, {ADDED: 1})
        for name, one in joined.items()
        if name not in observed
    }
    observed = observed.assign(added)
    labels = record.varying.coords(record.data) if record.varying.dimension == typed.TYPE else {}
    observed = observed.assign_coords(
        {
            dim: labels.get(str(dim), np.arange(n))
            for dim, n in observed.sizes.items()
            if dim not in observed.coords
        }
    )
    return observed, _labelled(
        {name: (("sample", *observed[name].dims), x) for name, x in values.items()}, observed
    )


def _as_observed(offspring: Any, traced: xr.DataArray) -> Any:
    """The offspring of each case, or their frequencies if the model observes those."""
    if "offspring" not in traced.dims:
        return offspring
    return np.array(
        [np.bincount(row, minlength=traced.size) for row in np.minimum(offspring, traced.size - 1)]
    )


def _labelled(variables: dict[Any, Any], like: xr.Dataset) -> xr.Dataset:
    dataset = xr.Dataset(variables)
    return dataset.assign_coords({dim: like[dim].values for dim in dataset.dims if dim in like.coords})


def _by_chain(dataset: xr.Dataset, like: xr.Dataset) -> xr.Dataset:
    """Split the dimension "sample" into the chains and draws of `like`."""
    shape = like.sizes["chain"], like.sizes["draw"]
    variables = {
        name: (("chain", "draw", *x.dims[1:]), x.values.reshape(*shape, *x.shape[1:]))
        for name, x in dataset.items()
    }
    return _labelled(variables, like).assign_coords(dataset.coords)
