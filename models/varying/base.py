"""The predictor: how the offspring law moves with time, group or covariates. It knows no likelihood."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from itertools import repeat
from typing import Any, ClassVar, TypeVar

import numpy as np
from pytensor.tensor import TensorVariable

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.axes import TIME, Axes
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.split import Split, in_time

Part = TypeVar("Part")


@dataclass(frozen=True)
class Varying(ABC):
    """How the offspring law differs between times or groups. A subclass is found by being defined.

    The prior describes one *reference* law, and each *period* has that law moved by a *shift*: its rates are
    scaled by exp(shift), or if it has none, its pi_j by exp(j shift). Predictors can be added, which adds their shifts.

    Attributes
    ----------
    label
        Its name in storage.
    """

    label: ClassVar[str]
    classes: ClassVar[dict[str, type["Varying"]]] = {}

    def __init_subclass__(cls) -> None:
        if "label" in cls.__dict__:
            Varying.classes[cls.label] = cls

    def __add__(self, other: "Varying") -> "Varying":
        # By its label, since a sum is itself a predictor, and imports this file.
        return Varying.classes["sum"].from_arguments({"parts": [self, other]})

    def __radd__(self, other: "Varying") -> "Varying":
        return self + other

    @property
    def axes(self) -> Axes:
        """The axes along which the laws differ. There is none if there is one law."""
        return (TIME,)

    @property
    def over_time(self) -> bool:
        """Whether m may change over time."""
        return TIME in self.axes

    @property
    def parameters(self) -> tuple[str, ...]:
        """Its scalar variables, which the summary reports and checks for convergence."""
        return ()

    def part(self, kind: type[Part]) -> Part | None:
        """Return this predictor, or the part of a sum, that is of this `kind`; None if there is none."""
        return self if isinstance(self, kind) else None

    def resolve(self, data: Data) -> "Varying":
        """Settle what was left to the data, such as dates, and refuse data that this predictor does not fit."""
        return self

    def split(self, data: Data) -> Split:
        """Return the data of each period."""
        return in_time(data)

    def period_of(self, data: Data) -> Ints:
        """Return the period of each generation, day, group or case."""
        return np.arange(len(self.split(data).periods))

    @abstractmethod
    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> TensorVariable:
        """Add its variables to the current `pm.Model`, and return the shift of each period."""

    def draw(self, rng: np.random.Generator, prior: Prior, reference: Ensemble, periods: int) -> Draws | None:
        """Draw its variables from the prior, with `shift` in the shape (draws, periods); None if that is unknown."""
        return None

    @property
    def goes_on(self) -> str | None:
        """How m goes on moving after the data, in words that follow "m goes on"; None if it does not."""
        return None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints, steps: int
    ) -> Iterator[Floats]:
        """Yield how far the shift has moved by each of so many `steps`, on a path for each of the draws `which`."""
        return repeat(np.zeros(len(which)), steps)

    def ahead(self, draws: Draws, steps: int) -> Floats | None:
        """Return what covariates add to the last shift, now and in so many more steps, even where m is held.

        It has the shape (1 + steps, draws), and is None without covariates.
        """
        return None

    def to_dict(self) -> dict[str, object]:
        """Return this predictor as a dict that JSON can hold."""
        return {"varying": self.label} | asdict(self)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Varying":
        """Invert `to_dict`, less its label."""
        return cls(**arguments)


def varying_from_dict(stored: Mapping[str, Any]) -> Varying:
    """Invert `Varying.to_dict`."""
    arguments = dict(stored)
    label = arguments.pop("varying")
    if label not in Varying.classes:
        raise InputError(f"The varying {label!r} is unknown. Import its class, or upgrade.")
    return Varying.classes[label].from_arguments(arguments)
