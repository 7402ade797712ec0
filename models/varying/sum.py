"""Several predictors whose shifts add up."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any, ClassVar

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.axes import Axes
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.base import Part, Varying, varying_from_dict
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.linear import INNOVATIONS, Linear, fitted_noises
from gwbayes.models.varying.predictor import Term


@dataclass(frozen=True, repr=False)
class Sum(Linear):
    """What ``+`` makes of predictors. Each generation or day is a period.

    Attributes
    ----------
    own_periods
        For each part, its own period in each generation or day. They are known once the sum has its data.
    """

    label: ClassVar[str] = "sum"
    parts: tuple[Linear, ...]
    own_periods: tuple[Ints, ...] = field(default=(), compare=False)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Varying:
        parts = arguments["parts"]
        return added([varying_from_dict(part) if isinstance(part, dict) else part for part in parts])

    def to_dict(self) -> dict[str, object]:
        return {"varying": self.label, "parts": [part.to_dict() for part in self.parts]}

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.parts))

    @property
    def axes(self) -> Axes:
        return tuple(dict.fromkeys(axis for part in self.parts for axis in part.axes))

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(name for part in self.parts for name in part.parameters)

    def part(self, kind: type[Part]) -> Part | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)

    def resolve(self, data: Data) -> "Sum":
        parts = tuple(_addable(part.resolve(data)) for part in self.parts)
        return Sum(parts, tuple(part.period_of(data) for part in parts))

    def terms(self, periods: int) -> list[Term]:
        return [term for own in self._terms_by_part() for term in own]

    def _terms_by_part(self) -> Iterator[list[Term]]:
        for part, periods in zip(self.parts, self.own_periods, strict=True):
            yield [replace(term, design=term.design[periods]) for term in part.terms(periods.max() + 1)]

    @property
    def goes_on(self) -> str | None:
        ways = [part.goes_on for part in self.parts if part.goes_on]
        return ", and ".join(ways) or None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        noises = iter(fitted_noises(self.terms(len(self.own_periods[0])), draws))
        moves = []
        for part, terms in zip(self.parts, self._terms_by_part(), strict=True):
            own_noise = np.hstack([next(noises) for _ in terms])
            moves.append(part.onward(rng, reference, {**draws, INNOVATIONS: own_noise}, which, steps))
        return (np.sum(each, axis=0) for each in zip(*moves, strict=True))

    def ahead(self, draws: Draws, steps: int) -> Floats | None:
        each = [part.ahead(draws, steps) for part in self.parts]
        known = [shifts for shifts in each if shifts is not None]
        return np.sum(known, axis=0) if known else None


def added(predictors: Sequence[object]) -> Varying:
    """Return the sum of some predictors, or refuse those whose shifts could not be told apart."""
    parts: list[Linear] = []
    for predictor in predictors:
        if isinstance(predictor, Sum):
            parts += predictor.parts
        elif not isinstance(predictor, Constant):
            parts.append(_addable(predictor))
    for first, second in combinations(parts, 2):
        alike = isinstance(first, type(second)) or isinstance(second, type(first))
        if alike or set(first.parameters) & set(second.parameters):
            raise InputError(
                f"{first!r} and {second!r} move m in the same way, so they cannot be added. Keep one: a formula can "
                "hold several terms, and Steps several times."
            )
    if len(parts) < 2:
        return parts[0] if parts else Constant()
    return Sum(tuple(sorted(parts, key=lambda part: part.place)))


def _addable(predictor: object) -> Linear:
    if isinstance(predictor, Linear):
        return predictor
    if isinstance(predictor, Varying):
        raise InputError(
            f"{predictor!r} cannot be added to another predictor. Put the whole sum into its function."
        )
    raise InputError(
        f"Only predictors such as gw.varying.Walk() can be added, but one part is {predictor!r:.60}."
    )
