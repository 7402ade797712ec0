"""What `fit` adds to the draws: the support size, and the pointwise log-likelihood."""

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.evidence import Evidence
from gwbayes.inference.posterior import Posterior
from gwbayes.models.estimators.prior import Variables
from gwbayes.models.views.daily.view import daily_view
from gwbayes.models.views.summed import Summed
from gwbayes.models.views.traced import Traced
from gwbayes.models.views.view import View, views_of

SUPPORT_SAMPLE = 100
MAX_STORED_TERMS = 25_000_000  # Draws times observations, past which `log_likelihood` is left out.


def support_size(pi: Floats, rng: np.random.Generator, individuals: int = SUPPORT_SAMPLE) -> Ints:
    """The number of distinct offspring values among new individuals drawn from each pi."""
    return np.count_nonzero(rng.multinomial(individuals, pi / pi.sum(axis=-1, keepdims=True)), axis=-1)


def log_likelihood_fits(evidence: Evidence, draws: int) -> bool:
    """Whether the `log_likelihood` group is small enough to keep."""
    days = view.days if (view := daily_view(evidence)) else 0
    observations = evidence.traced.sum() + len(evidence.parents) + len(evidence.unfinished) + days
    return bool(draws * observations <= MAX_STORED_TERMS)


def daily_terms(posterior: Posterior) -> Floats:
    """The log-likelihood of each observation by day, given the hidden variables of each draw."""
    assert posterior.daily
    return posterior.daily.terms_given(*posterior.daily_draws())


def log_likelihood_group(posterior: Posterior) -> xr.Dataset:
    """The group that `az.loo` and `az.compare` read. Its order is that of the data, however the law changes."""
    record, blocks = posterior.required_record("This"), dict[type, list[Floats]]()
    evidence, split = record.data.evidence, record.varying.split(record.data)
    for period, laws in zip(split.periods, posterior.period_laws, strict=True):
        for view in views_of(period):
            if not view.by_day:
                terms = view.terms(laws)
                blocks.setdefault(type(view), []).append(terms.values[:, terms.columns])
    if posterior.daily:
        blocks[type(posterior.daily)] = [daily_terms(posterior)]
    joined = {view: np.hstack(blocks[view]) for view in View.classes.values() if view in blocks}
    if Summed in joined and len(split.periods) > 1:
        joined[Summed] = joined[Summed][:, np.argsort(np.argsort(split.rows[evidence.parents > 0]))]
    if Traced in joined and len(split.periods) > 1:
        offspring = np.concatenate(
            [np.repeat(np.arange(len(one.traced)), one.traced) for one in split.periods]
        )
        joined[Traced] = joined[Traced][:, np.argsort(offspring, kind="stable")]
    values = np.hstack(list(joined.values()))
    dimension, labels = "observation", np.arange(values.shape[1])
    if len(labels) == np.count_nonzero(evidence.parents) and not posterior.daily:
        dimension, labels = "generation", np.flatnonzero(evidence.parents)
    return xr.Dataset(
        {"children": (("chain", "draw", dimension), posterior.by_chain(values))},
        coords={"chain": posterior.dataset["chain"], "draw": posterior.dataset["draw"], dimension: labels},
    )


def with_derived(posterior: Posterior, rng: np.random.Generator, support_sample: int) -> xr.Dataset:
    """The posterior group, with the variables that are drawn or counted after sampling."""
    record = posterior.required_record("This")
    variables: Variables = {}
    if "pi" in posterior.draws:
        pi, axis = posterior.draws["pi"], ("group",) * bool(posterior.group_names)
        variables["support_size"] = axis, support_size(pi, rng, support_sample)
        if "n_distinct" in posterior.groups["sample_stats"]:
            variables["n_distinct"] = (), posterior.groups["sample_stats"]["n_distinct"].values.ravel()
    if not posterior.group_names:
        present = record.varying.split(record.data).periods[-1]
        variables |= record.prior.derived(present, posterior.draws_of(posterior.laws), rng)
    dimensions = {dimension for dims, _ in variables.values() for dimension in dims} & set(variables)
    dataset = posterior.dataset.assign_coords({name: variables.pop(name)[1] for name in dimensions})
    dataset = dataset.assign(
        {
            name: (("chain", "draw", *dims), posterior.by_chain(values))
            for name, (dims, values) in variables.items()
        }
    )
    # ArviZ's rank plots fail on a signed integer that never changes, as many of these counts do not.
    counts = {name: array for name, array in dataset.items() if array.dtype.kind == "i"}
    return dataset.assign({name: array.astype(np.uint32) for name, array in counts.items()})
