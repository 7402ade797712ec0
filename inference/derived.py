"""What `fit` adds to the draws: the support size, and the pointwise log-likelihood."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.evidence import Evidence
from gwbayes.inference.posterior import Posterior
from gwbayes.models.estimators.prior import Variables
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.sums.reach import reach_probabilities

SUPPORT_SAMPLE = 100
MAX_STORED_TERMS = 25_000_000  # Draws times observations, past which `log_likelihood` is left out.


def support_size(pi: Floats, rng: np.random.Generator, individuals: int = SUPPORT_SAMPLE) -> Ints:
    """The number of distinct offspring values among new individuals drawn from each pi."""
    return np.count_nonzero(rng.multinomial(individuals, pi / pi.sum(axis=1, keepdims=True)), axis=1)


@dataclass(frozen=True, eq=False)
class Terms:
    """The log-likelihood of each distinct observation.

    Attributes
    ----------
    values
        Shape (draws, distinct observations): traced offspring numbers first, then pairs, then unfinished chains.
    repeats
        How often each was observed.
    order
        The column of each observation that is not a traced case, in the data's order.
    """

    values: Floats
    repeats: Ints
    order: Ints


def log_likelihood_terms(laws: Ensemble, evidence: Evidence) -> Terms:
    """One term for each traced case, generation and chain. An empty generation is no observation."""
    offspring = np.flatnonzero(evidence.traced)
    pairs = np.column_stack(
        [evidence.parents, evidence.children, evidence.index_cases, evidence.pair_thresholds]
    )
    observed = evidence.parents > 0
    pairs, first, pair_order = np.unique(pairs[observed], axis=0, return_index=True, return_inverse=True)
    unfinished = np.column_stack([evidence.unfinished, evidence.unfinished_thresholds])
    unfinished, unfinished_order = np.unique(unfinished, axis=0, return_inverse=True)

    finished_terms, unfinished_terms = (
        np.zeros((len(laws), len(pairs))),
        np.zeros((len(laws), len(unfinished))),
    )
    if len(pairs):
        finished_terms = laws.log_children(pairs[:, 0], pairs[:, 1]) + evidence.log_constant[observed][first]
    if evidence.selected:
        largest = int(max(pairs[:, 3].max(initial=0), unfinished[:, 1:].max(initial=0)))
        tables = np.array(laws.table(min(largest, laws.extent(1e-100))), order="C")
        for index_cases in np.union1d(pairs[pairs[:, 3] > 0, 2], unfinished[:, 0]):
            log_reach = np.log([reach_probabilities(pi, index_cases, largest) for pi in tables])
            done, going = pairs[:, 2] == index_cases, unfinished[:, 0] == index_cases
            finished_terms[:, done] -= log_reach[:, pairs[done, 3]]
            unfinished_terms[:, going] = (
                log_reach[:, unfinished[going, 1]] - log_reach[:, unfinished[going, 2]]
            )

    order = np.concatenate([pair_order.ravel(), len(pairs) + unfinished_order.ravel()])
    return Terms(
        values=np.column_stack([laws.log_pmf(offspring), finished_terms, unfinished_terms]),
        repeats=np.concatenate([evidence.traced[offspring], np.bincount(order)]),
        order=len(offspring) + order,
    )


def log_likelihood_fits(evidence: Evidence, draws: int) -> bool:
    """Whether the `log_likelihood` group is small enough to keep."""
    return bool(
        draws * (evidence.traced.sum() + len(evidence.parents) + len(evidence.unfinished)) <= MAX_STORED_TERMS
    )


def log_likelihood_group(posterior: Posterior, evidence: Evidence) -> xr.Dataset:
    """The group that `az.loo` and `az.compare` read."""
    terms = log_likelihood_terms(posterior.laws, evidence)
    traced = np.count_nonzero(evidence.traced)
    columns = np.concatenate([np.repeat(np.arange(traced), terms.repeats[:traced]), terms.order])
    dimension, labels = "observation", np.arange(len(columns))
    if not (traced or len(evidence.unfinished)):
        dimension, labels = "generation", np.flatnonzero(evidence.parents)
    return xr.Dataset(
        {"children": (("chain", "draw", dimension), posterior.by_chain(terms.values[:, columns]))},
        coords={"chain": posterior.dataset["chain"], "draw": posterior.dataset["draw"], dimension: labels},
    )


def with_derived(posterior: Posterior, rng: np.random.Generator, support_sample: int) -> xr.Dataset:
    """The posterior group, with the variables that are drawn or counted after sampling."""
    record = posterior.required_record("This")
    variables: Variables = {}
    if "pi" in posterior.draws:
        variables["support_size"] = (), support_size(posterior.draws["pi"], rng, support_sample)
        if "n_distinct" in posterior.groups["sample_stats"]:
            variables["n_distinct"] = (), posterior.groups["sample_stats"]["n_distinct"].values.ravel()
    variables |= record.prior.derived(record.data.evidence, posterior.draws, rng)
    dimensions = {dimension for dims, _ in variables.values() for dimension in dims}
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
