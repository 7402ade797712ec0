"""What the sampler asks of a family of laws. Each is a named tuple, and the kernels are compiled for each such class.

A law is a flat vector of parameters, its `shape`, with a level for each node.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba.extending import overload

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.hidden.particles import Likely, Swarm
from gwbayes.inference.sampling.paths.tilted_shape import unit_at
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import Offspring


class Guide(NamedTuple):
    """What `transport` needs of a law. Only a tilted one has atoms."""

    guide: Floats
    rough_unit: float
    atoms: Ints
    log_weights: Floats

    def unit(self, level: float) -> float:
        """The unit of a step, given the level of the base."""
        return unit_at(self.atoms, self.log_weights, level) if len(self.atoms) else 1.0


class Family(Protocol):
    """A prior on the shape and on the level of the base."""

    def guide(self, shape: Floats, rough: Floats) -> Guide:
        """`rough` has a row for each node: a guess at m, its parents and children, and the variance of their noise."""

    def log_prior(self, shape: Floats, guide: Guide, tree: Tree, levels: Floats, moments: Floats) -> float:
        """The prior of the levels but for their normal steps. It fills `moments` with each node's m and variance."""

    def law(self, shape: Floats, level: float, moments: Floats) -> Offspring:
        """The law at one level, whose moments are given."""

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        """Another shape, and the Metropolis-Hastings ratio under its prior."""

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats) -> int:
        """Before an excursion: redraw what no law depends on, and return the `mode` of its proposals."""

    def bear(
        self,
        rng: np.random.Generator,
        law: Offspring,
        share: float,
        seen: int,
        twist: float,
        parents: Ints,
        swarm: Swarm,
        likely: Likely,
    ) -> None:
        """Draw the children of each particle, and weigh them by their count."""


def _method(name: str) -> Callable[..., Any]:
    """The method of that name as a function of (family, arguments), which a kernel can call."""

    def call(family: Family, *arguments: Any) -> Any:
        return getattr(family, name)(*arguments)

    call.__name__ = call.__qualname__ = f"{name}_of"

    @overload(call, strict=False, jit_options={"error_model": "numpy"})
    def _(family: Any, *arguments: Any) -> Any:
        return getattr(family.instance_class, name)

    return call


guide_of, log_prior_of, law_of, propose_of, begin_of, bear_of = map(
    _method, ["guide", "log_prior", "law", "propose", "begin", "bear"]
)


@compiled
def scaled_guide(rough: Floats, cv2: float, centre: float, spread: float) -> Guide:
    """Of a law whose level is log m and whose base has the prior Normal(centre, spread), by Fisher scoring."""
    guide = np.empty((len(rough), 2))
    guide[0, 0], guide[0, 1] = spread**-2.0, centre / spread**2
    for t in range(1, len(rough)):
        m, parents, children, noise = rough[t, 0], rough[t, 1], rough[t, 2], rough[t, 3]
        slope = parents * m / (parents * m * (1 + m * cv2) + noise + 1e-9)
        guide[t, 0] = slope * parents * m
        guide[t, 1] = guide[t, 0] * np.log(m) + slope * (children - parents * m)
    return Guide(guide, 1.0, np.empty(0, np.int64), np.empty(0))
