"""Priors on one positive number: the defaults for a mean and a dispersion, and the user's own."""

import threading
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.operations import Tensor

LOG_MEAN_SD = 1.0
RATE_CV_MEAN = 2.0

_ONE_CALL_AT_A_TIME = (
    threading.Lock()
)  # Chains run in threads, and a PyTensor function has one set of buffers.
_EXTREME = 1e50
_LEVELS = (np.arange(500) + 0.5) / 500


class ParameterPrior(ABC):
    """A proper prior on a positive number."""

    @abstractmethod
    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        """Add the number to the current model, or an array of independent ones."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        """Independent draws."""

    @abstractmethod
    def log_density(self, log_values: Floats) -> Floats:
        """The log density of the number's log."""

    def values(self, name: str, draws: Floats) -> dict[str, Floats]:
        """The draws of each variable that `variable` adds, given those of the number."""
        return {name: draws}

    def above(self, value: float) -> float:
        """The probability of exceeding `value`."""
        return float(np.mean(self.draw(np.random.default_rng(0), 100_000) > value))

    def to_dict(self) -> dict[str, Any]:
        """The prior's name and quantiles: enough to summarise and plot a stored fit, with no pickle."""
        quantiles = np.quantile(self.draw(np.random.default_rng(0), 100_000), _LEVELS)
        return {"name": repr(self), "quantiles": quantiles.tolist()}


@dataclass(frozen=True)
class LogNormal(ParameterPrior):
    """The log of the number is normal, with the sd `width`."""

    median: float
    width: float

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        return pm.LogNormal(name, np.log(self.median), self.width, size=shape or None)

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return rng.lognormal(np.log(self.median), self.width, draws)

    def log_density(self, log_values: Floats) -> Floats:
        deviates = (log_values - np.log(self.median)) / self.width
        return -0.5 * deviates**2 - np.log(self.width * np.sqrt(2 * np.pi))

    def above(self, value: float) -> float:
        return float(special.ndtr(np.log(self.median / value) / self.width))


@dataclass(frozen=True)
class LogNormalMixture(ParameterPrior):
    """The number comes from one of several log-normal laws, each with its weight."""

    weights: tuple[float, ...]
    medians: tuple[float, ...]
    widths: tuple[float, ...]

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        components = pm.LogNormal.dist(np.log(self.medians), np.array(self.widths))
        return pm.Mixture(name, np.array(self.weights), components, size=shape or None)

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        chosen = rng.choice(len(self.weights), draws, p=self.weights)
        return rng.lognormal(np.log(self.medians)[chosen], np.array(self.widths)[chosen])

    def log_density(self, log_values: Floats) -> Floats:
        each = [one.log_density(log_values) for one in map(LogNormal, self.medians, self.widths)]
        return special.logsumexp(np.stack(each, axis=-1), axis=-1, b=self.weights)


class _NearPoissonDispersion(ParameterPrior):
    """1 / sqrt(dispersion), the coefficient of variation of individual rates, is exponential.

    Its mode is at 0, the Poisson limit.
    """

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        return pm.Deterministic(name, pm.Exponential("rate_cv", 1 / RATE_CV_MEAN, size=shape or None) ** -2)

    def values(self, name: str, draws: Floats) -> dict[str, Floats]:
        return {"rate_cv": draws**-0.5, name: draws}

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return rng.exponential(RATE_CV_MEAN, draws) ** -2

    def log_density(self, log_values: Floats) -> Floats:
        return -0.5 * log_values - np.exp(-0.5 * log_values) / RATE_CV_MEAN - np.log(2 * RATE_CV_MEAN)

    def above(self, value: float) -> float:
        return float(-np.expm1(-(value**-0.5) / RATE_CV_MEAN))


MEAN_PRIOR = LogNormal(median=1.0, width=LOG_MEAN_SD)  # So P(m > 1) = 1/2.
DISPERSION_PRIOR = _NearPoissonDispersion()


class _PyMCPrior(ParameterPrior):
    def __init__(self, dist: Tensor) -> None:
        self.dist = dist

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        # A copy, because registering names the variable and a prior may serve many models.
        return pm.modelcontext(None).register_rv(change_dist_size(self.dist, shape), name)

    @cached_property
    def _sample(self) -> Floats:
        with np.errstate(all="ignore"):
            draws = pm.draw(change_dist_size(self.dist, 100_000), random_seed=0, mode="FAST_COMPILE")
        # The draws of a vague prior round to 0 or to infinity, of which no law can be made.
        return np.where(draws >= 0, np.clip(draws, 1 / _EXTREME, _EXTREME), draws)

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return self._sample if draws == len(self._sample) else rng.choice(self._sample, draws)

    @cached_property
    def _logp(self) -> Any:
        values = pt.vector()
        return pm.pytensorf.compile([values], pm.logp(self.dist, values), mode="FAST_COMPILE")

    def log_density(self, log_values: Floats) -> Floats:
        with _ONE_CALL_AT_A_TIME:
            return self._logp(np.exp(log_values)) + log_values

    def __repr__(self) -> str:
        return self._name

    @cached_property
    def _name(self) -> str:
        """With the parameters as PyTensor holds them, which for a gamma are the shape and the scale."""
        op = self.dist.owner.op
        if not isinstance(op, RandomVariable):
            return str(str_for_dist(self.dist)).split(" ~ ")[-1]
        values = [f"{float(x.eval(mode='FAST_COMPILE')):.4g}" for x in op.dist_params(self.dist.owner)]
        if op.name in ("gamma", "exponential"):
            values[-1] = f"scale={values[-1]}"
        return f"{str_for_dist(self.dist, include_params=False)}({', '.join(values)})"


@dataclass(frozen=True, repr=False)
class _StoredPrior(ParameterPrior):
    name: str
    quantiles: tuple[float, ...]

    def _refusal(self) -> InputError:
        return InputError(
            f"A stored fit keeps only the quantiles of {self.name}. Make the prior again to refit."
        )

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> Tensor:
        raise self._refusal()

    def log_density(self, log_values: Floats) -> Floats:
        raise self._refusal()

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return np.interp(rng.random(draws), _LEVELS, self.quantiles)

    def above(self, value: float) -> float:
        return 1 - float(np.interp(value, self.quantiles, _LEVELS, left=0.0, right=1.0))

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.name, "quantiles": list(self.quantiles)}

    def __repr__(self) -> str:
        return self.name


def stored_prior(record: dict[str, Any]) -> ParameterPrior:
    """What is left of a prior after `to_dict`."""
    return _StoredPrior(record["name"], tuple(record["quantiles"]))


def as_parameter_prior(name: str, value: Any) -> ParameterPrior:
    """Wrap a PyMC distribution, if it is a proper one on the positive numbers."""
    if isinstance(value, ParameterPrior):
        return value
    refusal = InputError(
        f"{name} must be a proper PyMC distribution on one positive number, with fixed parameters, such as "
        f"pm.Gamma.dist(2, 2), but is {value!r}."
    )
    if not (isinstance(value, pt.TensorVariable) and value.ndim == 0 and value.dtype.startswith("float")):
        raise refusal
    if any(variable.name for variable in ancestors([value]) if variable.owner):
        raise refusal
    prior = _PyMCPrior(value)
    try:
        draws = prior.draw(np.random.default_rng(0), 100_000)
    except (NotImplementedError, TypeError, ValueError) as error:
        raise refusal from error
    if not (draws >= 0).all():
        raise refusal
    return prior
