"""Crowding: the more parents a generation has, the fewer offspring has each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import singledispatch
from typing import ClassVar

import numpy as np
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.processes.process import Array
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term

CROWDING = "crowding"
CAPACITY = "capacity"


@dataclass(frozen=True)
class Crowding(Linear):
    """A ceiling: a generation with Z parents has the shift ``-crowding * Z``, which is Ricker's law.

    `crowding` is half-normal, with the scale 1 / the largest total. The prior on the law is that of an empty habitat,
    and `m` is that of the last parent generation. `capacity` is the Z at which m is 1, or 0 if it is below 1 at every
    size. Where a generation was not counted, its hidden size acts. In a forecast each path's own size does, even where
    m is held. It takes one series of totals.

    Examples
    --------
    >>> fit = gw.fit(counts, varying=gw.varying.Independent() + gw.varying.Crowding())
    >>> gw.summarize(fit).parameters["capacity"]
    """

    label: ClassVar[str] = "crowding"

    @property
    def parameters(self) -> tuple[str, ...]:
        return CROWDING, CAPACITY

    def resolve(self, data: Data) -> "BoundCrowding":
        sizes = sizes_of(data)
        return BoundCrowding(sizes[:-1], 1 / max(sizes.max(), 1))

    def terms(self, periods: int) -> list[Term]:
        raise InputError(f"{self!r} needs the sizes of a population. Give it to gw.fit.")

    @property
    def goes_on(self) -> None:
        """Only the size of each path moves m, through the layout's `Habitat`."""
        return None

    def to_dict(self) -> dict[str, object]:
        return {"varying": self.label}

    def __repr__(self) -> str:
        return "Crowding()"


@dataclass(frozen=True, repr=False)
class BoundCrowding(Crowding):
    """What `Crowding` becomes on its data.

    Attributes
    ----------
    parents
        The size of each parent generation. Where that is hidden it is a guess, for which `correction` makes up.
    scale
        That of the prior of `crowding`.
    """

    parents: Floats = field(compare=False)
    scale: float = field(compare=False)

    def terms(self, periods: int) -> list[Term]:
        design = sparse.csr_array(-self.parents[:, None])
        return [CrowdingTerm(design, sparse.csr_array(np.ones((1, 1))), self.scale, relative=False)]

    def correction(self, crowding: Array, true_cases: Array) -> Array:
        """Return what the hidden sizes, on the last axis of `true_cases`, add to the shifts that the guesses give."""
        return -crowding[..., None] * (true_cases[..., :-1] - self.parents)


@dataclass(frozen=True, eq=False)
class CrowdingTerm(Term):
    """One half-normal coefficient, which is the variable `crowding` itself."""

    positive: ClassVar[bool] = True

    @property
    def noises(self) -> int:
        return 0

    @property
    def learned(self) -> tuple[str, ...]:
        return (CROWDING,)

    def coefficient_graph(
        self, noise: TensorVariable, log_m: TensorVariable, learned: Mapping[str, TensorVariable]
    ) -> TensorVariable:
        return learned[CROWDING][None]

    def coefficient_draws(self, noise: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        return learned[CROWDING][:, None]

    def white_noise(self, coefficients: Floats, log_m: Floats, learned: Mapping[str, Floats]) -> Floats:
        return coefficients[:, :0]

    def named(self, coefficients: Floats) -> dict[str, Floats]:
        return {CROWDING: coefficients[:, 0]}


@singledispatch
def sizes_of(data: Data) -> Floats:
    """Return the size of each generation of one series, with a guess where it is hidden. Refuse any other data."""
    raise InputError(
        f"Crowding needs the size of each generation of one population, and the {data.describe()} have no such "
        "sizes. Give its counts as gw.GenerationTotals, or leave Crowding out. For an epidemic that runs out of "
        "people, give susceptible= to gw.forecast."
    )


@sizes_of.register
def _of_totals(data: GenerationTotals) -> Floats:
    if len(data.outbreaks) > 1:
        raise InputError(
            f"Crowding is for one population, but these totals are of {len(data.outbreaks):,}. Each has a capacity "
            "of its own, so fit them apart, as gw.fit_many does."
        )
    return np.round(data.filled_in[0] / data.share.typical)


@sizes_of.register
def _of_traced_generations(data: OffspringCounts) -> Floats:
    if data.misses or not data.by_generation:
        return sizes_of.dispatch(Data)(data)
    return np.append(data.Z.sum(axis=1), data.present or 0).astype(float)
