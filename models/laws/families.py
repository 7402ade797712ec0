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

NumberOrDraws = float | Floats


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
    def _has_draws(self) -> bool:
        """Whether its parameters are arrays of draws."""
        return any(isinstance(value, np.ndarray) for value in vars(self).values())

    def _unwrapped(self, values: Floats) -> NumberOrDraws:
        """Return `values`, whose first axis is that of the ensemble, without that axis if this is one law."""
        if self._has_draws:
            return values
        if values.ndim == 1:
            return float(values[0])
        return values[0]

    @property
    def variance(self) -> NumberOrDraws:
        """The offspring variance."""
        return self._unwrapped(self.ensemble.variance)

    @property
    def m(self) -> Any:
        """The mean number of offspring."""
        return self._unwrapped(self.ensemble.mean)

    def logpmf(self, j: ArrayLike) -> NumberOrDraws:
        """Return log P(X = j). It stays finite where the probability itself underflows."""
        values = np.asarray(j)
        is_count = (values >= 0) & (values % 1 == 0)
        offspring = np.where(is_count, values, 0).astype(np.int64)
        logs = self.ensemble.log_pmf(offspring.ravel())
        logs = logs.reshape(len(logs), *values.shape)
        return self._unwrapped(np.where(is_count, logs, -np.inf))

    def pmf(self, j: ArrayLike) -> NumberOrDraws:
        """Return P(X = j)."""
        return np.exp(self.logpmf(j))

    def pgf(self, s: ArrayLike) -> NumberOrDraws:
        """Return the generating function G(s) = E[s^X]."""
        points = np.asarray(s, dtype=float)
        draws_last = self.ensemble.pgf(points[..., None])
        return self._unwrapped(np.moveaxis(draws_last, -1, 0))

    def extinction_probability(self) -> Any:
        """Return q, the chance that the line of one ancestor dies out."""
        return self._unwrapped(self.ensemble.extinction())

    def cut(self, k: int) -> Floats:
        """Return the log probabilities of 0, ..., k - 1, and of k or more."""
        tail = as_law("A law that is cut", self).ensemble.tail(k - 1)[0]
        if tail > 1e-280:
            log_tail = math.log(tail)
        else:
            log_tail = np.logaddexp.reduce(self.logpmf(k + np.arange(500)))
        return np.append(self.logpmf(np.arange(k)), log_tail)

    def to_dict(self) -> dict[str, object]:
        """Return this law as a dict that JSON can hold."""
        record: dict[str, object] = {"law": type(self).__name__}
        for name, value in asdict(self).items():
            record[name] = value.tolist() if isinstance(value, np.ndarray) else value
        return record

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and type(other) is type(self) and other.to_dict() == self.to_dict()

    def __hash__(self) -> int:
        return hash((type(self), np.asarray(self.m).tobytes()))

    def _set(self, **parameters: NumberOrDraws) -> None:
        """Keep checked parameters. If any holds draws, all get their flat shape."""
        shapes = {name: value.shape for name, value in parameters.items() if isinstance(value, np.ndarray)}
        if not shapes:
            vars(self).update(parameters)
            return
        if len(set(shapes.values())) > 1:
            found = " and ".join(f"{name} has the shape {shape}" for name, shape in shapes.items())
            raise InputError(f"The draws must come in pairs, but {found}. Take both from the same draws.")
        for name, draws in zip(parameters, np.broadcast_arrays(*parameters.values()), strict=True):
            vars(self)[name] = frozen(draws.flatten())

    def _shown(self, *parameters: NumberOrDraws) -> str:
        """Return the law's name with these parameters, or with the number of its draws."""
        if self._has_draws:
            inside = f"<{counted(len(self.ensemble), 'draw')}>"
        else:
            inside = ", ".join(f"{value:.6g}" for value in parameters)
        return f"{type(self).__name__}({inside})"


def _checked(name: str, value: object, check: Callable[[str, object], float]) -> NumberOrDraws:
    """Return one number that passes `check`, or an array of draws whose extremes do."""
    if is_sequence(value):
        return _checked_draws(name, value, check)
    return check(name, value)


def _checked_draws(name: str, value: Any, check: Callable[[str, object], float]) -> Floats:
    """Return a sequence as an array of draws, if its extremes pass `check`."""
    try:
        entries = value if hasattr(value, "shape") else list(value)
        draws = np.array(entries, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, in an array of one shape, but is {value!r:.60}.") from None
    if not draws.size:
        raise InputError(f"{name} is empty. Give a number, or an array of draws.")
    for extreme in draws.min(), draws.max():
        check(f"{name} of every draw", float(extreme))
    return draws


@dataclass(frozen=True, eq=False)
class Poisson(Law):
    """Poisson offspring with this `mean`: a number, or an array of draws."""

    mean: NumberOrDraws

    def __post_init__(self) -> None:
        self._set(mean=_checked("The Poisson mean", self.mean, positive))

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.atleast_1d(self.mean), np.full(np.size(self.mean), np.inf))

    def extinction_probability(self) -> NumberOrDraws:
        """Return q = -W(-m exp(-m)) / m, except near m = 1, where Lambert's W loses half of its digits."""
        m = self.ensemble.mean
        closed_form = -special.lambertw(-m * np.exp(-m)).real / m
        return self._unwrapped(np.where(m < 1.05, self.ensemble.extinction(), closed_form))

    def __repr__(self) -> str:
        return self._shown(self.mean)


@dataclass(frozen=True, eq=False)
class Geometric(Law):
    """Geometric offspring on 0, 1, ...: P(X = j) = p (1 - p)^j, with mean (1 - p) / p. `p` may be an array of draws."""

    p: NumberOrDraws

    def __post_init__(self) -> None:
        self._set(p=_checked("The geometric p", self.p, partial(probability, ends=False)))

    @property
    def mean(self) -> NumberOrDraws:
        """The mean number of offspring."""
        return (1 - self.p) / self.p

    @property
    def ensemble(self) -> Ensemble:
        return GammaPoisson(np.atleast_1d(self.mean), np.ones(np.size(self.p)))

    def extinction_probability(self) -> NumberOrDraws:
        """Return q = min(1, 1 / m)."""
        return self._unwrapped(np.minimum(1.0, 1 / self.ensemble.mean))

    def __repr__(self) -> str:
        return self._shown(self.p)


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Law):
    """Negative binomial offspring, with variance mean + mean^2 / dispersion. Either may be an array of draws.

    Epidemiologists call the dispersion k. The smaller it is, the more uneven the spread.
    """

    mean: NumberOrDraws
    dispersion: NumberOrDraws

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

    probabilities: tuple[float, ...] | Floats

    def __init__(self, probabilities: ArrayLike) -> None:
        checked = _checked_probabilities(probabilities)
        totals = np.atleast_1d(np.sum(checked, axis=-1))
        worst = totals[np.abs(totals - 1).argmax()]
        if abs(worst - 1) > 1e-6:
            raise InputError(f"The probabilities sum to {worst:g}. Divide them by their sum.")
        vars(self).update(probabilities=checked)

    @property
    def mean(self) -> NumberOrDraws:
        """The mean number of offspring."""
        return self.m

    @property
    def ensemble(self) -> Ensemble:
        rows = np.atleast_2d(self.probabilities)
        totals = np.array([math.fsum(row) for row in rows])
        return Tabulated(rows / totals[:, None])

    def __repr__(self) -> str:
        if self._has_draws:
            return self._shown()
        listed = ", ".join(f"{p:.6g}" for p in self.probabilities)
        return f"Finite([{listed}])"


def _checked_probabilities(given: Any) -> tuple[float, ...] | Floats:
    """Return the probabilities of one law as a tuple, or those of many draws as an array with a row for each."""
    if not is_sequence(given):
        raise InputError(f"Finite takes a list of probabilities, but got {given!r}.")
    entries = given if hasattr(given, "shape") else list(given)
    has_draws = getattr(entries, "ndim", 1) > 1 or any(is_sequence(entry) for entry in entries)
    if not has_draws:
        numbers = np.array(entries, dtype=object)
        return tuple(probability(f"The probability of {j} offspring", p) for j, p in enumerate(numbers))

    dims = getattr(given, "dims", ())
    if dims and dims[-1] in ("chain", "draw", "sample"):  # `az.extract` puts the draws last.
        entries = given.transpose(..., dims[0])
    laws = _checked_draws("Each probability", entries, probability)
    return frozen(laws.reshape(-1, laws.shape[-1]))


def law_from_dict(record: dict[str, Any]) -> Law:
    """Make a law from what its `to_dict` returned."""
    families: list[type[Law]] = [Poisson, Geometric, NegativeBinomial, Finite]
    by_name = {family.__name__: family for family in families}
    parameters = dict(record)
    family = by_name[parameters.pop("law")]
    return family(**parameters)


def as_law(name: str, value: object) -> Law:
    """Return `value`, if it is one law."""
    if not isinstance(value, Law):
        raise InputError(f"{name} must be a law, such as gw.laws.Poisson(0.7), but is {value!r}.")
    if value._has_draws:
        raise InputError(f"{name} must be one law, but is {value!r}. Give its parameters as single numbers.")
    return value
