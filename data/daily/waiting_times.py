"""The gamma, log-normal and Weibull laws of a waiting time, each given by its mean and a width."""

from abc import ABC, abstractmethod
from types import ModuleType, SimpleNamespace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

# The formulas serve both a PyMC model and its draws: `xp` is `pytensor.tensor` for the one, and `ARRAYS` for the other.
Numbers: TypeAlias = "Floats | TensorVariable"
Backend: TypeAlias = ModuleType | SimpleNamespace

ARRAYS = SimpleNamespace(
    exp=np.exp,
    expm1=np.expm1,
    log=np.log,
    maximum=np.maximum,
    sqrt=np.sqrt,
    where=np.where,
    erfc=special.erfc,
    gammainc=special.gammainc,
    gammaincc=special.gammaincc,
    gammaln=special.gammaln,
)
_INSTANT = 1e-9  # Stands for a time of 0, whose log is not finite.


class Tail(NamedTuple):
    """The waits on one side of a time: their chance, and their part of the mean."""

    chance: Numbers
    part_of_mean: Numbers


class Family(ABC):
    """A family of laws. Its width is about the coefficient of variation, if that is small."""

    @abstractmethod
    def tail(self, time: Numbers, width: Numbers, upper: bool, xp: Backend) -> Tail:
        """Return the waits above `time` if `upper`, and else those below it, for a mean of 1."""

    @abstractmethod
    def variation(self, width: Numbers, xp: Backend = ARRAYS) -> Numbers:
        """Return the coefficient of variation, sd / mean."""

    def width(self, variation: Numbers) -> Numbers:
        """Return the width that gives this coefficient of variation."""
        widths = np.geomspace(1e-5, 10, 4_000)
        return np.exp(np.interp(np.log(variation), np.log(self.variation(widths)), np.log(widths)))

    def excess(
        self, time: Numbers, mean: Numbers, width: Numbers, upper: bool = True, xp: Backend = ARRAYS
    ) -> Numbers:
        """Return the partial expectation E[max(0, X - time)] if `upper`, and else E[max(0, time - X)]."""
        tail = self.tail(np.maximum(time, _INSTANT) / mean, width, upper, xp)
        if upper:
            return mean * tail.part_of_mean - time * tail.chance
        return np.maximum(time, 0) * tail.chance - mean * tail.part_of_mean * (time > 0)


class Gamma(Family):
    """The gamma law, whose width is 1 / sqrt(shape)."""

    def tail(self, time: Numbers, width: Numbers, upper: bool, xp: Backend) -> Tail:
        integral = xp.gammaincc if upper else xp.gammainc
        shape = width**-2
        return Tail(integral(shape, time * shape), integral(shape + 1, time * shape))

    def variation(self, width: Numbers, xp: Backend = ARRAYS) -> Numbers:
        return width

    def width(self, variation: Numbers) -> Numbers:
        return np.maximum(variation, 1e-6)


class LogNormal(Family):
    """The log-normal law, whose width is the sd of the log."""

    def tail(self, time: Numbers, width: Numbers, upper: bool, xp: Backend) -> Tail:
        deviate = xp.log(time) / width
        factor = (1 if upper else -1) / np.sqrt(2)
        chance = xp.erfc(factor * (deviate + width / 2)) / 2
        part_of_mean = xp.erfc(factor * (deviate - width / 2)) / 2
        return Tail(chance, part_of_mean)

    def variation(self, width: Numbers, xp: Backend = ARRAYS) -> Numbers:
        return xp.sqrt(xp.expm1(width**2))


class Weibull(Family):
    """The Weibull law, whose width is 1 / shape."""

    def tail(self, time: Numbers, width: Numbers, upper: bool, xp: Backend) -> Tail:
        log_hazard = (xp.log(time) + xp.gammaln(1 + width)) / width
        hazard = xp.exp(xp.where(log_hazard > 50, 50, xp.maximum(log_hazard, -500)))
        if upper:
            return Tail(xp.exp(-hazard), xp.gammaincc(1 + width, hazard))
        return Tail(-xp.expm1(-hazard), xp.gammainc(1 + width, hazard))

    def variation(self, width: Numbers, xp: Backend = ARRAYS) -> Numbers:
        return xp.sqrt(xp.expm1(xp.gammaln(1 + 2 * width) - 2 * xp.gammaln(1 + width)))


FAMILIES: dict[str, Family] = {"gamma": Gamma(), "lognormal": LogNormal(), "weibull": Weibull()}


def family_name(family: object) -> str:
    """Return the key of a family in `FAMILIES`, whatever its case and hyphens."""
    name = "".join(letter for letter in str(family).lower() if letter.isalpha())
    if name not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(map(repr, FAMILIES))}, but is {family!r}.")
    return name
