"""The gamma, log-normal and Weibull laws of a waiting time, each given by its mean and a width."""

from abc import ABC, abstractmethod
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import special

from gwbayes.data.errors import InputError

# What the formulas take from `pytensor.tensor` in a PyMC model, for arrays.
ARRAYS = SimpleNamespace(
    **{name: getattr(np, name) for name in ("exp", "expm1", "log", "maximum", "sqrt", "where")},
    **{name: getattr(special, name) for name in ("erfc", "gammainc", "gammaincc", "gammaln")},
)
_INSTANT = 1e-9  # Stands for a time of 0, whose log is not finite.


class Family(ABC):
    """A family of laws. Its width is about the coefficient of variation, if that is small."""

    @abstractmethod
    def tail(self, time: Any, width: Any, upper: bool, xp: Any) -> tuple[Any, Any]:
        """At a mean of 1: the chance of a wait above `time`, or below it, and those waits' part of the mean."""

    @abstractmethod
    def variation(self, width: Any, xp: Any = ARRAYS) -> Any:
        """The coefficient of variation, sd / mean."""

    def width(self, variation: Any) -> Any:
        """The inverse of `variation`."""
        widths = np.geomspace(1e-5, 10, 4_000)
        return np.exp(np.interp(np.log(variation), np.log(self.variation(widths)), np.log(widths)))

    def excess(self, time: Any, mean: Any, width: Any, upper: bool = True, xp: Any = ARRAYS) -> Any:
        """The partial expectation E[max(0, X - time)], or else E[max(0, time - X)]."""
        chance, part = self.tail(np.maximum(time, _INSTANT) / mean, width, upper, xp)
        return (
            mean * part - time * chance if upper else np.maximum(time, 0) * chance - mean * part * (time > 0)
        )


class Gamma(Family):
    """The width is 1 / sqrt(shape)."""

    def tail(self, time: Any, width: Any, upper: bool, xp: Any) -> tuple[Any, Any]:
        integral, shape = xp.gammaincc if upper else xp.gammainc, width**-2
        return integral(shape, time * shape), integral(shape + 1, time * shape)

    def variation(self, width: Any, xp: Any = ARRAYS) -> Any:
        return width

    def width(self, variation: Any) -> Any:
        return np.maximum(variation, 1e-6)


class LogNormal(Family):
    """The width is the sd of the log."""

    def tail(self, time: Any, width: Any, upper: bool, xp: Any) -> tuple[Any, Any]:
        deviate, factor = xp.log(time) / width, (1 if upper else -1) / np.sqrt(2)
        return xp.erfc(factor * (deviate + width / 2)) / 2, xp.erfc(factor * (deviate - width / 2)) / 2

    def variation(self, width: Any, xp: Any = ARRAYS) -> Any:
        return xp.sqrt(xp.expm1(width**2))


class Weibull(Family):
    """The width is 1 / shape."""

    def tail(self, time: Any, width: Any, upper: bool, xp: Any) -> tuple[Any, Any]:
        log_hazard = (xp.log(time) + xp.gammaln(1 + width)) / width
        hazard = xp.exp(xp.where(log_hazard > 50, 50, xp.maximum(log_hazard, -500)))
        if upper:
            return xp.exp(-hazard), xp.gammaincc(1 + width, hazard)
        return -xp.expm1(-hazard), xp.gammainc(1 + width, hazard)

    def variation(self, width: Any, xp: Any = ARRAYS) -> Any:
        return xp.sqrt(xp.expm1(xp.gammaln(1 + 2 * width) - 2 * xp.gammaln(1 + width)))


FAMILIES: dict[str, Family] = {"gamma": Gamma(), "lognormal": LogNormal(), "weibull": Weibull()}


def family_name(family: Any) -> str:
    """Its key in `FAMILIES`, whatever its case and hyphens."""
    if (name := "".join(filter(str.isalpha, str(family).lower()))) not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(map(repr, FAMILIES))}, but is {family!r}.")
    return name
