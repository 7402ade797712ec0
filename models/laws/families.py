"""Offspring laws. A law is a base measure, a truth to simulate from, and a generating function."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, frozen, is_sequence, positive, probability
from gwbayes.data.errors import InputError
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson, Tabulated


@dataclass(frozen=True, eq=False)
class Law(ABC):
    """A law on 0, 1, 2, ..., with the attributes `mean` and `variance`.

    Its parameters may be arrays of draws from any posterior, all of one shape. Every question then gives a posterior,
    and each attribute and method here gives an array with the draws, flattened, on its first axis.
    """

    @property
    @abstractmethod
    def ensemble(self) -> Ensemble:
        """This law as an ensemble, of one or of its draws."""

    @property
    def has_draws(self) -> bool:
        """Whether its parameters are arrays of draws."""
        return any(isinstance(value, np.ndarray) for value in vars(self).values())

    def _each(self, values: Floats) -> Any:
        """`values`, whose first axis is that of the ensemble, without that axis if this is one law."""
        return values if self.has_draws else float(values[0]) if values.ndim == 1 else values[0]

    @property
    def variance(self) -> Any:
        """The offspring variance."""
        return self._each(self.ensemble.variance)

    @property
    def m(self) -> Any:
        """The mean number of offspring."""
        return self._each(self.ensemble.mean)

    def logpmf(self, j: ArrayLike) -> Any:
        """log P(X = j). It stays finite where the probability itself underflows."""
        values = np.asarray(j)
        valid = (values >= 0) & (values % 1 == 0)
        logs = self.ensemble.log_pmf(np.where(valid, values, 0).astype(np.int64).ravel())
        return self._each(np.where(valid, logs.reshape(len(logs), *values.shape), -np.inf))

    def pmf(self, j: ArrayLike) -> Any:
        """P(X = j)."""
        return np.exp(self.logpmf(j))

    def pgf(self, s: ArrayLike) -> Any:
        """The generating function G(s) = E[s^X]."""
        return self._each(np.moveaxis(self.ensemble.pgf(np.asarray(s, dtype=float)[..., None]), -1, 0))

    def extinction_probability(self) -> Any:
        """q: the chance that the line of one ancestor dies out."""
        return self._each(self.ensemble.extinction())

    def cut(self, k: int) -> Floats:
        """The log probabilities of 0, ..., k - 1, and of k or more."""
        tail = as_law("A law that is cut", self).ensemble.tail(k - 1)[0]
        log_tail = math.log(tail) if tail > 1e-280 else np.logaddexp.reduce(self.logpmf(k + np.arange(500)))
        return np.append(self.logpmf(np.arange(k)), log_tail)

    def to_dict(self) -> dict[str, Any]:
        """The law in plain JSON types."""
        values = {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in asdict(self).items()}
        return {"law": type(self).__name__} | values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and type(other) is type(self) and other.to_dict() == self.to_dict()

    def __hash__(self) -> int:
        return hash((type(self), np.asarray(self.m).tobytes()))

    def _set(self, **parameters: Any) -> None:
        """Keep checked parameters. If any holds draws, all get their flat shape."""
        if shapes := {name: x.shape for name, x in parameters.items() if isinstance(x, np.ndarray)}:
            if len(set(shapes.values())) > 1:
                found = " and ".join(f"{name} has the shape {shape}" for name, shape in shapes.items())
                raise InputError(f"The draws must come in pairs, but {found}. Take both from the same draws.")
            flat = (frozen(x.flatten()) for x in np.broadcast_arrays(*parameters.values()))
            parameters = dict(zip(parameters, flat, strict=True))
        vars(self).update(parameters)

    def _shown(self, *parameters: Any) -> str:
        inside = (
            f"<{counted(len(self.ensemble), 'draw')}>"
            if self.has_draws
            else ", ".join(f"{x:.6g}" for x in parameters)
        )
        return f"{type(self).__name__}({inside})"


def _checked(name: str, value: Any, check: Callable[[str, Any], float]) -> Any:
    """One number that passes `check`, or an array of draws whose extremes do."""
    if not is_sequence(value):
        return check(name, value)
    draws = _as_array(name, value)
    for extreme in draws.min(), draws.max():
        check(f"{name} of every draw", float(extreme))
    return draws


def _as_array(name: str, value: Any) -> Floats:
    try:
        draws = np.array(value if hasattr(value, "shape") else list(value), dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in an array of one shape, but is {value!r:.60}.") from None
    if not draws.size:
        raise InputError(f"{name} is empty. Give a number, or an array of draws.")
    return draws


@dataclass(frozen=True, eq=False)
class Poisson(Law):
    """Poisson offspring with this `mean`: a number, or an array of draws."""

    mean: Any

    def __post_init__(self) -> None:
        self._set(mean=_checked("The Poisson mean", self.mean, positive))

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.atleast_1d(self.mean), np.full(np.size(self.mean), np.inf))

    def extinction_probability(self) -> Any:
        """q = -W(-m exp(-m)) / m, except near m = 1, where Lambert's W loses half of its digits."""
        m = self.ensemble.mean
        return self._each(
            np.where(m < 1.05, self.ensemble.extinction(), -special.lambertw(-m * np.exp(-m)).real / m)
        )

    def __repr__(self) -> str:
        return self._shown(self.mean)


@dataclass(frozen=True, eq=False)
class Geometric(Law):
    """Geometric offspring on 0, 1, ...: P(X = j) = p (1 - p)^j, with mean (1 - p) / p. `p` may be an array of draws."""

    p: Any

    def __post_init__(self) -> None:
        self._set(p=_checked("The geometric p", self.p, partial(probability, ends=False)))

    @property
    def mean(self) -> Any:
        """The mean number of offspring."""
        return (1 - self.p) / self.p

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.atleast_1d(self.mean), np.ones(np.size(self.p)))

    def extinction_probability(self) -> Any:
        """q = min(1, 1 / m)."""
        return self._each(np.minimum(1.0, 1 / self.ensemble.mean))

    def __repr__(self) -> str:
        return self._shown(self.p)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Law):
    """Negative binomial offspring, with variance mean + mean^2 / dispersion. Either may be an array of draws.

    Epidemiologists call the dispersion k. The smaller it is, the more uneven the spread.
    """

    mean: Any
    dispersion: Any

    def __post_init__(self) -> None:
        self._set(
            mean=_checked("The negative binomial mean", self.mean, positive),
            dispersion=_checked("The dispersion", self.dispersion, positive),
        )

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.atleast_1d(self.mean), np.atleast_1d(self.dispersion))

    def __repr__(self) -> str:
        return self._shown(self.mean, self.dispersion)


@dataclass(frozen=True, eq=False, init=False)
class Finite(Law):
    """Offspring on 0, ..., k with these `probabilities`. An array of draws has them on its last axis."""

    probabilities: Any

    def __init__(self, probabilities: Any) -> None:
        if not is_sequence(probabilities):
            raise InputError(f"Finite takes a list of probabilities, but got {probabilities!r}.")
        entries: Any = probabilities if hasattr(probabilities, "shape") else list(probabilities)
        if getattr(entries, "ndim", 1) > 1 or any(map(is_sequence, entries)):
            if {"chain", "draw", "sample"} & set(getattr(entries, "dims", ())[-1:]):  # As az.extract has it.
                entries = entries.transpose(..., entries.dims[0])
            laws = _checked("Each probability", entries, probability)
            values: Any = frozen(laws.reshape(-1, laws.shape[-1]))
        else:
            values = tuple(
                probability(f"The probability of {j} offspring", p)
                for j, p in enumerate(np.array(entries, dtype=object))
            )
        totals = np.atleast_1d(np.sum(values, axis=-1))
        if abs((total := totals[np.abs(totals - 1).argmax()]) - 1) > 1e-6:
            raise InputError(f"The probabilities sum to {total:g}. Divide them by their sum.")
        vars(self).update(probabilities=values)

    @property
    def mean(self) -> Any:
        """The mean number of offspring."""
        return self.m

    @property
    def ensemble(self) -> Ensemble:
        rows = np.atleast_2d(self.probabilities)
        return Tabulated(rows / np.array(list(map(math.fsum, rows)))[:, None])

    def __repr__(self) -> str:
        return (
            self._shown()
            if self.has_draws
            else f"Finite([{', '.join(f'{p:.6g}' for p in self.probabilities)}])"
        )


def law_from_dict(record: dict[str, Any]) -> Law:
    """The inverse of `Law.to_dict`."""
    classes: dict[str, Any] = {cls.__name__: cls for cls in (Poisson, Geometric, NegativeBinomial, Finite)}
    return classes[record["law"]](**{name: value for name, value in record.items() if name != "law"})


def as_law(name: str, value: Any) -> Law:
    """Return `value`, if it is one law."""
    if not isinstance(value, Law):
        raise InputError(f"{name} must be a law, such as gw.laws.Poisson(0.7), but is {value!r}.")
    if value.has_draws:
        raise InputError(f"{name} must be one law, but is {value!r}. Give its parameters as single numbers.")
    return value
