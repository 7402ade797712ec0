"""New data in place of those that were seen, as the observation models make them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.recorded_chains import RecordedChains
from gwbayes.models.processes.branching import PLAIN

CASE_OFFSPRING = "case_offspring"
CHAIN_SIZE = "chain_size"
TRACED_CASE = "traced_case"  # The dimension of `CASE_OFFSPRING`.
_LARGEST_CHAIN = 1_000


class Replicated(NamedTuple):
    """Some observations, and new ones in their place for each draw, with shape (draws, observations)."""

    observed: Ints
    values: Ints

    @classmethod
    def joined(cls, parts: Sequence[Mapping[str, "Replicated"]]) -> dict[str, "Replicated"]:
        """Return the replicates of each name, end to end."""
        joined = {}
        for name in dict.fromkeys(name for part in parts for name in part):
            each = [part[name] for part in parts if name in part]
            joined[name] = cls(
                np.hstack([one.observed for one in each]), np.hstack([one.values for one in each])
            )
        return joined


def new_children(rng: np.random.Generator, laws: Ensemble, parents: Ints) -> Ints:
    """Draw the offspring of each of `parents` under each law, in the shape (draws, len(parents))."""
    children = np.empty((len(laws), len(parents)), dtype=np.int64)
    for column, number in enumerate(parents):
        children[:, column] = PLAIN.draw_children(rng, laws, number, {})
    return children


def new_chains(rng: np.random.Generator, chains: RecordedChains, seen: SufficientStatistics) -> Replicated:
    """Draw the sizes of whole new chains in place of those in `seen`: first the finished ones, and then the others."""
    ended = seen.index_cases > 0
    sizes = np.concatenate([seen.parents[ended], seen.unfinished[:, 1]])
    index_cases = np.concatenate([seen.index_cases[ended], seen.unfinished[:, 0]])
    thresholds = np.concatenate([seen.pair_thresholds[ended], seen.unfinished_thresholds])
    largest = max(_LARGEST_CHAIN, 10 * sizes.max())
    return Replicated(sizes, chains.draw(rng, index_cases, thresholds, largest))


def new_cases(
    rng: np.random.Generator, laws: Ensemble, traced: Ints, shares: Floats | float = 1.0
) -> Replicated:
    """Draw the offspring of new cases in place of the `traced` ones. `shares` are the chances that a child is seen."""
    offspring = np.repeat(np.arange(len(traced)), traced)
    children = new_children(rng, laws, np.ones_like(offspring))
    return Replicated(offspring, rng.binomial(children, np.reshape(shares, (-1, 1))))
