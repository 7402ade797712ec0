"""The `log_likelihood` group, which `az.loo` and `az.compare` read."""

import numpy as np
import xarray as xr

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.offspring import OffspringCounts
from gwbayes.inference.model_draws import ModelDraws
from gwbayes.inference.posterior import Posterior
from gwbayes.models.observation.daily.daily_model import daily_model
from gwbayes.models.observation.observation_model import ObservationModel, models_of_one_law
from gwbayes.models.observation.summed import Summed
from gwbayes.models.observation.traced import Traced
from gwbayes.models.record import Record

MAX_STORED_TERMS = 25_000_000  # Draws times observations.


def is_small_enough(data: Data, draws: int) -> bool:
    """Return whether a number for each draw and observation can be kept."""
    seen = data.sufficient.face_value
    observations = seen.traced.sum() + len(seen.parents) + len(seen.unfinished)
    if daily := daily_model(data.sufficient):
        observations += sum(data.days * (1 + len(data.streams)) for data in daily.parts)
    return bool(draws * observations <= MAX_STORED_TERMS)


def has_log_likelihood(data: Data, draws: int) -> bool:
    """Return whether a fit of these data keeps the group."""
    return is_small_enough(data, draws) and not data.hides_transmissions


def log_likelihood_group(posterior: Posterior) -> xr.Dataset:
    """Return the group. Its order is that of the data, however the law changes."""
    sufficient = posterior.model.record.data.sufficient
    blocks = _terms_by_kind(posterior.model)
    values = np.hstack([_in_order(kind, terms, posterior.model.record) for kind, terms in blocks.items()])
    if sufficient.reduced and values.shape[1] == np.count_nonzero(sufficient.parents):
        dimension = "generation"
        labels = np.flatnonzero(sufficient.parents)
    else:
        dimension = "observation"
        labels = np.arange(values.shape[1])
    return xr.Dataset(
        {"children": (("chain", "draw", dimension), posterior.by_chain(values))},
        coords={"chain": posterior.dataset["chain"], "draw": posterior.dataset["draw"], dimension: labels},
    )


def _terms_by_kind(model: ModelDraws) -> dict[type, Floats]:
    """Return the terms of each class of observation model, with one period after another."""
    blocks: dict[type, list[Floats]] = {kind: [] for kind in ObservationModel.classes.values()}
    for sufficient, laws in zip(model.record.layout.split.periods, model.laws.of_periods(), strict=True):
        for observation in models_of_one_law(sufficient, model.shares):
            terms = observation.terms(laws)
            blocks[type(observation)].append(terms.values[:, terms.columns])
    for series, steps in model.series:
        blocks[type(series)].append(series.pointwise(steps))
    return {kind: np.hstack(each) for kind, each in blocks.items() if each}


def _in_order(kind: type, terms: Floats, record: Record) -> Floats:
    """Put the terms of one class from the order of the periods into that of the data."""
    split = record.layout.split
    order = case_order(record)
    if order is not None:
        return terms[:, order]
    if kind is Summed:
        rows = split.rows[record.data.sufficient.parents > 0]
        return terms[:, np.argsort(np.argsort(rows))]
    if kind is Traced:
        offspring = np.concatenate(
            [np.repeat(np.arange(len(one.traced)), one.traced) for one in split.periods]
        )
        return terms[:, np.argsort(offspring, kind="stable")]
    return terms


def case_order(record: Record) -> Ints | None:
    """Return the place of each traced case among all, by period and then by offspring; None if they have no order."""
    data = record.data
    if not isinstance(data, OffspringCounts) or data.offspring is None:
        return None
    periods = np.broadcast_to(record.layout.period_of, len(data.offspring))
    return np.argsort(np.lexsort([data.offspring, periods]))
