"""What `fit` adds to the draws: the support size, Z where the sizes are hidden, and the pointwise log-likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.posterior import Posterior
from gwbayes.models.distributions.model_laws import keeps_counts
from gwbayes.models.laws.ensembles import Tabulated
from gwbayes.models.laws.support import support_size
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.observation_model import ObservationModel, observation_models
from gwbayes.models.observation.summed import Summed
from gwbayes.models.observation.traced import Traced
from gwbayes.models.priors.prior import Variables
from gwbayes.models.record import Record
from gwbayes.models.sums.given_total import impute_draws

MAX_STORED_TERMS = 25_000_000  # Draws times observations, past which `log_likelihood` is left out.


def log_likelihood_fits(sufficient: SufficientStatistics, draws: int) -> bool:
    """Whether the `log_likelihood` group is small enough to keep."""
    days = observation.days if (observation := daily_model(sufficient)) else 0
    sufficient = sufficient.face_value
    observations = sufficient.traced.sum() + len(sufficient.parents) + len(sufficient.unfinished) + days
    return bool(draws * observations <= MAX_STORED_TERMS)


def daily_terms(posterior: Posterior) -> Floats:
    """The log-likelihood of each observation by day, given the hidden variables of each draw."""
    assert posterior.daily
    return posterior.daily.terms_given(*posterior.daily_draws())


def case_order(record: Record) -> Ints | None:
    """If traced cases have an order, the place of each among all, by their period and then by their offspring."""
    if not isinstance(data := record.data, OffspringCounts) or data.offspring is None:
        return None
    periods = np.broadcast_to(record.varying.period_of(data), len(data.offspring))
    return np.argsort(np.lexsort([data.offspring, periods]))


def log_likelihood_group(posterior: Posterior) -> xr.Dataset:
    """The group that `az.loo` and `az.compare` read. Its order is that of the data, however the law changes."""
    record, blocks = posterior.required_record("This"), dict[type, list[Floats]]()
    sufficient, split = record.data.sufficient, record.varying.split(record.data)
    for period, laws in zip(split.periods, posterior.period_laws, strict=True):
        for observation in observation_models(period, posterior.shares):
            if not observation.whole:
                terms = observation.terms(laws)
                blocks.setdefault(type(observation), []).append(terms.values[:, terms.columns])
    if posterior.daily:
        blocks[type(posterior.daily)] = [daily_terms(posterior)]
    if posterior.hidden:
        blocks[type(posterior.hidden)] = [posterior.hidden_terms]
    joined = {
        observation: np.hstack(blocks[observation])
        for observation in ObservationModel.classes.values()
        if observation in blocks
    }
    if Summed in joined and len(split.periods) > 1:
        joined[Summed] = joined[Summed][:, np.argsort(np.argsort(split.rows[sufficient.parents > 0]))]
    if (order := case_order(record)) is not None:
        joined = {observation: terms[:, order] for observation, terms in joined.items()}
    elif Traced in joined and len(split.periods) > 1:
        offspring = np.concatenate(
            [np.repeat(np.arange(len(one.traced)), one.traced) for one in split.periods]
        )
        joined[Traced] = joined[Traced][:, np.argsort(offspring, kind="stable")]
    values = np.hstack(list(joined.values()))
    dimension, labels = "observation", np.arange(values.shape[1])
    if len(labels) == np.count_nonzero(sufficient.parents) and sufficient.reduced:
        dimension, labels = "generation", np.flatnonzero(sufficient.parents)
    return xr.Dataset(
        {"children": (("chain", "draw", dimension), posterior.by_chain(values))},
        coords={"chain": posterior.dataset["chain"], "draw": posterior.dataset["draw"], dimension: labels},
    )


def _counts_behind(posterior: Posterior, rng: np.random.Generator, store_counts: bool | None) -> Variables:
    """Z given the true sizes of each draw. The pairs that were seen whole come first."""
    record, observation, reference = posterior.required_record("This"), posterior.hidden, posterior.reference
    sufficient, split = record.data.sufficient, record.varying.split(record.data)
    periods, draws = np.concatenate([split.of_pair, split.of_hidden]), len(reference)
    if not (
        isinstance(reference, Tabulated)
        and keeps_counts(len(periods), reference.pi.shape[1] - 1, store_counts)
    ):
        return {}
    pairs = [np.tile(known, (draws, 1)) for known in (sufficient.parents, sufficient.children)]
    if observation:
        pairs = [np.hstack(both) for both in zip(pairs, observation.pairs(posterior.draws), strict=True)]
    Z = np.zeros((draws, len(periods), reference.pi.shape[1]), dtype=np.int32)
    for period, laws in enumerate(posterior.period_laws):
        parents, children = (np.ascontiguousarray(x[:, periods == period]) for x in pairs)
        rows = np.zeros((*parents.shape, Z.shape[2]), dtype=np.int64)
        impute_draws(rng, np.ascontiguousarray(laws.log_pmf(np.arange(Z.shape[2]))), parents, children, rows)
        Z[:, periods == period] = rows
    return {"generation": ((), np.arange(len(periods))), "Z": (("generation", "offspring"), Z)}


def with_derived(
    posterior: Posterior, rng: np.random.Generator, support_sample: int, store_counts: bool | None
) -> xr.Dataset:
    """The posterior group, with the variables that are drawn or counted after sampling."""
    record = posterior.required_record("This")
    variables: dict[str, Any] = {}
    if "pi" in posterior.draws:
        pi, axis = posterior.draws["pi"], posterior.dataset["pi"].dims[2:-1]
        variables["support_size"] = axis, support_size(pi, support_sample)
        counted = not (posterior.misses or isinstance(record.data, TypedTotals))
        if counted and "n_distinct" in posterior.groups["sample_stats"]:
            variables["n_distinct"] = (), posterior.groups["sample_stats"]["n_distinct"].values.ravel()
    if record.data.sufficient.missed:
        variables |= _counts_behind(posterior, rng, store_counts)
    if not (posterior.group_names or posterior.process):
        present = record.varying.split(record.data).periods[-1]
        present = replace(present, missed=record.data.sufficient.missed)
        variables |= record.prior.derived(present, posterior.draws_of(posterior.laws), rng)
    dimensions = {dimension for dims, _ in variables.values() for dimension in dims} & set(variables)
    dataset = posterior.dataset.assign_coords({name: variables.pop(name)[1] for name in dimensions})
    return dataset.assign(
        {
            name: (("chain", "draw", *dims), posterior.by_chain(values))
            for name, (dims, values) in variables.items()
        }
    )
