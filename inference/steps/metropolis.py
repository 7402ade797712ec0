"""Metropolis moves on PyMC's point, by symmetric jumps."""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from pymc.blocking import PointType

Found = TypeVar("Found")


class State(NamedTuple, Generic[Found]):
    """A point, its log density, and what was found on the way to that density and is wanted of the last point."""

    point: PointType
    log_density: float
    found: Found


def metropolis(
    rng: np.random.Generator,
    point: PointType,
    jumps: Iterable[PointType],
    state_at: Callable[[PointType], State[Found]],
) -> State[Found]:
    """Offer each jump in turn, and return the last state.

    A jump holds what is added to some entries of the point. If each is as likely as its opposite, this leaves the
    density of `state_at` invariant.
    """
    state = state_at(point)
    for jump in jumps:
        moved = {name: np.asarray(state.point[name] + change) for name, change in jump.items()}
        proposal = state_at(state.point | moved)
        if accepts(rng, proposal.log_density - state.log_density):
            state = proposal
    return state


def accepts(rng: np.random.Generator, log_ratio: float) -> bool:
    """Return True with the chance min(1, exp(log_ratio)), and never if that is NaN."""
    return log_ratio > -rng.standard_exponential()
