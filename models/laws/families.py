"""Offspring laws. A law is a base measure, a truth to simulate from, and a generating function."""

import math
from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gwbayes.data.checks import Floats, is_sequence, positive, probability
from gwbayes.data.errors import InputError
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated


@dataclass(frozen=True)
class Law(ABC):
    """A law on 0, 1, 2, ..., with the attributes `mean` and `variance`."""

    @property
    @abstractmethod
    def ensemble(self) -> Ensemble:
        """This law as an ensemble of one."""

    @property
    def variance(self) -> float:
        """The offspring variance."""
        return float(self.ensemble.variance[0])

    @property
    def m(self) -> float:
        """The mean number of offspring."""
        return float(self.ensemble.mean[0])

    def logpmf(self, j: ArrayLike) -> Any:
        """log P(X = j). It stays finite where the probability itself underflows."""
        values = np.asarray(j)
        valid = (values >= 0) & (values % 1 == 0)
        logs = self.ensemble.log_pmf(np.where(valid, values, 0).astype(np.int64).ravel())
        return np.where(valid, logs.reshape(values.shape), -np.inf)[()]

    def pmf(self, j: ArrayLike) -> Any:
        """P(X = j)."""
        return np.exp(self.logpmf(j))

    def pgf(self, s: ArrayLike) -> Any:
        """The generating function G(s) = E[s^X]."""
        return self.ensemble.pgf(np.asarray(s, dtype=float)[..., None])[..., 0][()]

    def extinction_probability(self) -> float:
        """q: the chance that the line of one ancestor dies out."""
        return float(self.ensemble.extinction()[0])

    def cut(self, k: int) -> Floats:
        """The log probabilities of 0, ..., k - 1, and of k or more."""
        tail = self.ensemble.tail(k - 1)[0]
        log_tail = math.log(tail) if tail > 1e-280 else np.logaddexp.reduce(self.logpmf(k + np.arange(500)))
        return np.append(self.logpmf(np.arange(k)), log_tail)

    def to_dict(self) -> dict[str, Any]:
        """The law in plain JSON types."""
        return {"law": type(self).__name__} | asdict(self)


@dataclass(frozen=True)
class Poisson(Law):
    """Poisson offspring with this `mean`."""

    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", positive("The Poisson mean", self.mean))

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.array([self.mean]), np.array([np.inf]))

    def extinction_probability(self) -> float:
        """q = -W(-m exp(-m)) / m, except near m = 1, where Lambert's W loses half of its digits."""
        if self.mean < 1.05:
            return super().extinction_probability()
        return float(-special.lambertw(-self.mean * math.exp(-self.mean)).real / self.mean)

    def __repr__(self) -> str:
        return f"Poisson({self.mean:.6g})"


@dataclass(frozen=True)
class Geometric(Law):
    """Geometric offspring on 0, 1, ...: P(X = j) = p (1 - p)^j, with mean (1 - p) / p."""

    p: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "p", probability("The geometric p", self.p, ends=False))

    @property
    def mean(self) -> float:
        """The mean number of offspring."""
        return (1 - self.p) / self.p

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.array([self.mean]), np.ones(1))

    def extinction_probability(self) -> float:
        """q = min(1, 1 / m)."""
        return min(1.0, 1 / self.mean)

    def __repr__(self) -> str:
        return f"Geometric({self.p:.6g})"


@dataclass(frozen=True)
class NegativeBinomial(Law):
    """Negative binomial offspring, with variance mean + mean^2 / dispersion.

    Epidemiologists call the dispersion k. The smaller it is, the more uneven the spread.
    """

    mean: float
    dispersion: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", positive("The negative binomial mean", self.mean))
        object.__setattr__(self, "dispersion", positive("The dispersion", self.dispersion))

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.array([self.mean]), np.array([self.dispersion]))

    def __repr__(self) -> str:
        return f"NegativeBinomial({self.mean:.6g}, {self.dispersion:.6g})"


@dataclass(frozen=True, init=False)
class Finite(Law):
    """Offspring on 0, ..., k with these `probabilities`."""

    probabilities: tuple[float, ...]

    def __init__(self, probabilities: Any) -> None:
        if not is_sequence(probabilities):
            raise InputError(f"Finite takes a list of probabilities, but got {probabilities!r}.")
        values = [probability(f"The probability of {j} offspring", p) for j, p in enumerate(probabilities)]
        if abs(math.fsum(values) - 1) > 1e-6:
            raise InputError(f"The probabilities sum to {math.fsum(values):g}. Divide them by their sum.")
        object.__setattr__(self, "probabilities", tuple(values))

    @property
    def mean(self) -> float:
        """The mean number of offspring."""
        return self.m

    @property
    def ensemble(self) -> Ensemble:
        return Tabulated(np.array([self.probabilities]) / math.fsum(self.probabilities))

    def __repr__(self) -> str:
        return f"Finite([{', '.join(f'{p:.6g}' for p in self.probabilities)}])"


def law_from_dict(record: dict[str, Any]) -> Law:
    """The inverse of `Law.to_dict`."""
    classes: dict[str, Any] = {cls.__name__: cls for cls in (Poisson, Geometric, NegativeBinomial, Finite)}
    return classes[record["law"]](**{name: value for name, value in record.items() if name != "law"})


def as_law(name: str, value: Any) -> Law:
    """Return `value`, if it is a law."""
    if not isinstance(value, Law):
        raise InputError(f"{name} must be a law, such as gw.laws.Poisson(0.7), but is {value!r}.")
    return value
