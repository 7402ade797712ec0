"""New data in place of those that were seen, as the observation models make them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.recorded_chains import RecordedChains

# The names of replicated traced cases and chains, and the dimension of the first.
CASE_OFFSPRING, CHAIN_SIZE, TRACED_CASE = "case_offspring", "chain_size", "traced_case"
_LARGEST_CHAIN = 1_000


class Replicated(NamedTuple):
    """Some observations, and new ones in their place for each draw, with shape (draws, observations)."""

    observed: Ints
    values: Ints

    @classmethod
    def joined(cls, parts: Sequence[Mapping[str, "Replicated"]]) -> dict[str, "Replicated"]:
        """The replicates of each name, end to end."""
        names = dict.fromkeys(name for part in parts for name in part)
        return {
            name: cls(*map(np.hstack, zip(*(part[name] for part in parts if name in part), strict=True)))
            for name in names
        }


def new_children(rng: np.random.Generator, laws: Ensemble, parents: Ints) -> Ints:
    """The offspring of each of `parents` under each law, with shape (draws, len(parents))."""
    children = np.empty((len(laws), len(parents)), dtype=np.int64)
    for column, number in enumerate(parents):
        children[:, column] = laws.draw_children(rng, np.full(len(laws), number))
    return children


def new_chains(rng: np.random.Generator, chains: RecordedChains, seen: SufficientStatistics) -> Replicated:
    """The sizes of whole new chains in place of those in `seen`: first the finished ones, and then the others."""
    ended = seen.index_cases > 0
    sizes, index_cases, least = (
        np.concatenate(both)
        for both in (
            (seen.parents[ended], seen.unfinished[:, 1]),
            (seen.index_cases[ended], seen.unfinished[:, 0]),
            (seen.pair_thresholds[ended], seen.unfinished_thresholds),
        )
    )
    return Replicated(sizes, chains.draw(rng, index_cases, least, max(_LARGEST_CHAIN, 10 * sizes.max())))


def new_cases(rng: np.random.Generator, laws: Ensemble, traced: Ints, shares: Any = 1.0) -> Replicated:
    """The offspring of new cases in place of the `traced` ones. `shares` are the chances that a child is seen."""
    offspring = np.repeat(np.arange(len(traced)), traced)
    children = new_children(rng, laws, np.ones_like(offspring))
    return Replicated(offspring, rng.binomial(children, np.reshape(shares, (-1, 1))))
