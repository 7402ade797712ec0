"""What `fit` adds to the draws: the support size, the counts Z where the sizes are hidden, and marked imports."""

from dataclasses import replace

import numpy as np
import xarray as xr

from gwbayes.data.checks import Ints
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE
from gwbayes.inference.model_draws import ModelDraws
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import has_hidden_counts
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.laws.support import support_size
from gwbayes.models.observation.missed.hidden_totals import HiddenTotals
from gwbayes.models.observation.unknown_imports import LOCAL_CASES, UnknownImports
from gwbayes.models.priors.prior import Variables
from gwbayes.models.sums.given_total import impute_draws


def with_derived(
    posterior: Posterior, rng: np.random.Generator, support_sample: int, store_counts: bool | None
) -> xr.Dataset:
    """Return the posterior group with the variables that are drawn or counted after sampling."""
    record = posterior.required_record("This")
    variables: Variables = {}
    if "pi" in posterior.draws:
        variables |= _support(posterior, support_sample)
    if "q" not in posterior.draws and posterior.habitat:
        variables["q"] = (), posterior.q
    sufficient = record.data.sufficient
    if sufficient.hides_counts:
        variables |= _counts_behind(posterior.model, rng, store_counts)
    if not (posterior.group_names or posterior.multitype):
        last_period = record.layout.split.periods[-1]
        present = replace(last_period, missed=sufficient.missed, with_imports=sufficient.with_imports)
        variables |= record.prior.derived(present, posterior.all_laws.prior_variables(posterior.laws), rng)
    if posterior.import_rate is not None and IMPORT_RATE not in posterior.draws:
        variables[IMPORT_RATE] = (), posterior.import_rate
        variables[IMPORTED_SHARE] = (), posterior.imported_share
    dataset = posterior.dataset
    dimensions = {dimension for dims, _ in variables.values() for dimension in dims}
    for name, (dims, values) in variables.items():
        if name in dimensions:
            dataset = dataset.assign_coords({name: values})
        else:
            dataset = dataset.assign({name: (("chain", "draw", *dims), posterior.by_chain(values))})
    return dataset


def _support(posterior: Posterior, support_sample: int) -> Variables:
    """Return the support size, and if the sampler counted them, the distinct offspring numbers among the parents."""
    axes = tuple(map(str, posterior.dataset["pi"].dims[2:-1]))
    variables: Variables = {"support_size": (axes, support_size(posterior.draws["pi"], support_sample))}
    statistics = posterior.groups["sample_stats"]
    parents_are_known = not (posterior.misses or has_hidden_counts(posterior.model.record.data))
    if parents_are_known and "n_distinct" in statistics:
        variables["n_distinct"] = (), statistics["n_distinct"].values.ravel()
    return variables


def _counts_behind(model: ModelDraws, rng: np.random.Generator, store_counts: bool | None) -> Variables:
    """Draw Z given the true sizes of each draw. The pairs that were seen whole come first."""
    reference = model.laws.reference
    split = model.record.layout.split
    periods = np.concatenate([split.of_pair, split.of_hidden])
    if not isinstance(reference, Tabulated):
        return {}
    offspring = np.arange(reference.pi.shape[1])
    if not keeps_counts(len(periods), offspring[-1], store_counts):
        return {}
    parents, children = _true_pairs(model)
    Z = np.zeros((len(reference), len(periods), len(offspring)), dtype=np.int32)
    for period, laws in enumerate(model.laws.of_periods()):
        own = periods == period
        rows = np.zeros((len(reference), own.sum(), len(offspring)), dtype=np.int64)
        log_pi = np.ascontiguousarray(laws.log_pmf(offspring))
        impute_draws(
            rng, log_pi, np.ascontiguousarray(parents[:, own]), np.ascontiguousarray(children[:, own]), rows
        )
        Z[:, own] = rows
    return {"generation": ((), np.arange(len(periods))), "Z": (("generation", "offspring"), Z)}


def _true_pairs(model: ModelDraws) -> tuple[Ints, Ints]:
    """Return the parents and the children of every pair, for each draw."""
    sufficient = model.record.data.sufficient
    draws = len(model.laws.reference)
    parents = np.tile(sufficient.parents, (draws, 1))
    children = np.tile(sufficient.children, (draws, 1))
    if sufficient.series:
        hidden_parents, hidden_children = HiddenTotals(sufficient, variables=model.laws.draws).pairs()
    elif sufficient.with_imports:
        hidden_parents = np.tile(UnknownImports(sufficient).parents, (draws, 1))
        hidden_children = model.kept(LOCAL_CASES, "to impute Z").astype(np.int64)
    else:
        return parents, children
    return np.hstack([parents, hidden_parents]), np.hstack([children, hidden_children])
