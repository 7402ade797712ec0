"""Priors on one positive number: the defaults for a mean and a dispersion, and the user's own."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError

LOG_MEAN_SD = 1.0
RATE_CV_MEAN = 2.0

# Chains run in threads, and a PyTensor function has one set of buffers.
_ONE_CALL_AT_A_TIME = threading.Lock()
_EXTREME = 1e50
_SAMPLE_SIZE = 100_000  # The draws that stand for a prior where it has no formula.
_LEVELS = (np.arange(500) + 0.5) / 500  # Of the quantiles that a stored fit keeps.


class ParameterPrior(ABC):
    """A proper prior on a positive number."""

    @abstractmethod
    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
        """Add the number to the current model, or an array of independent ones."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draw independent values of the number."""

    @abstractmethod
    def log_density(self, log_values: Floats) -> Floats:
        """Return the log density of the number's log."""

    def values(self, name: str, draws: Floats) -> dict[str, Floats]:
        """Return the draws of each variable that `variable` adds, given those of the number."""
        return {name: draws}

    def above(self, value: float) -> float:
        """Return the probability of exceeding `value`."""
        sample = self.draw(np.random.default_rng(0), _SAMPLE_SIZE)
        return float(np.mean(sample > value))

    def to_dict(self) -> dict[str, object]:
        """Return the prior's name and quantiles: enough to summarise and plot a stored fit, with no pickle."""
        sample = self.draw(np.random.default_rng(0), _SAMPLE_SIZE)
        quantiles = np.quantile(sample, _LEVELS)
        return {"name": repr(self), "quantiles": quantiles.tolist()}


@dataclass(frozen=True)
class LogNormal(ParameterPrior):
    """The log of the number is normal, with the sd `width`."""

    median: float
    width: float

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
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

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
        components = pm.LogNormal.dist(np.log(self.medians), np.array(self.widths))
        return pm.Mixture(name, np.array(self.weights), components, size=shape or None)

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        chosen = rng.choice(len(self.weights), draws, p=self.weights)
        log_medians = np.log(self.medians)[chosen]
        widths = np.array(self.widths)[chosen]
        return rng.lognormal(log_medians, widths)

    def log_density(self, log_values: Floats) -> Floats:
        components = map(LogNormal, self.medians, self.widths)
        log_densities = [component.log_density(log_values) for component in components]
        return special.logsumexp(np.stack(log_densities, axis=-1), axis=-1, b=self.weights)


class _NearPoissonDispersion(ParameterPrior):
    """1 / sqrt(dispersion), the coefficient of variation of individual rates, is exponential.

    Its mode is at 0, the Poisson limit.
    """

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
        rate_cv = pm.Exponential("rate_cv", 1 / RATE_CV_MEAN, size=shape or None)
        return pm.Deterministic(name, rate_cv**-2)

    def values(self, name: str, draws: Floats) -> dict[str, Floats]:
        return {"rate_cv": draws**-0.5, name: draws}

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return rng.exponential(RATE_CV_MEAN, draws) ** -2

    def log_density(self, log_values: Floats) -> Floats:
        log_rate_cv = -0.5 * log_values
        return log_rate_cv - np.exp(log_rate_cv) / RATE_CV_MEAN - np.log(2 * RATE_CV_MEAN)

    def above(self, value: float) -> float:
        rate_cv = value**-0.5
        return float(-np.expm1(-rate_cv / RATE_CV_MEAN))


MEAN_PRIOR = LogNormal(median=1.0, width=LOG_MEAN_SD)  # So P(m > 1) = 1/2.
DISPERSION_PRIOR = _NearPoissonDispersion()


class _PyMCPrior(ParameterPrior):
    """A user's own prior, given as a PyMC distribution."""

    def __init__(self, dist: TensorVariable) -> None:
        self.dist = dist

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
        # A copy, because registering names the variable and a prior may serve many models.
        return pm.modelcontext(None).register_rv(change_dist_size(self.dist, shape), name)

    @cached_property
    def _sample(self) -> Floats:
        with np.errstate(all="ignore"):
            draws = pm.draw(change_dist_size(self.dist, _SAMPLE_SIZE), random_seed=0, mode="FAST_COMPILE")
        # The draws of a vague prior round to 0 or to infinity, of which no law can be made.
        return np.where(draws >= 0, np.clip(draws, 1 / _EXTREME, _EXTREME), draws)

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        if draws == len(self._sample):
            return self._sample
        return rng.choice(self._sample, draws)

    @cached_property
    def _logp(self) -> Callable[[Floats], Floats]:
        values = pt.vector()
        return pm.pytensorf.compile([values], pm.logp(self.dist, values), mode="FAST_COMPILE")

    def log_density(self, log_values: Floats) -> Floats:
        with _ONE_CALL_AT_A_TIME:
            return self._logp(np.exp(log_values)) + log_values

    def __repr__(self) -> str:
        return self._name

    @cached_property
    def _name(self) -> str:
        """The distribution's name, with the parameters as PyTensor holds them: for a gamma, the shape and the scale."""
        op = self.dist.owner.op
        if not isinstance(op, RandomVariable):
            return str(str_for_dist(self.dist)).split(" ~ ")[-1]
        parameters = [
            float(parameter.eval(mode="FAST_COMPILE")) for parameter in op.dist_params(self.dist.owner)
        ]
        values = [f"{parameter:.4g}" for parameter in parameters]
        if op.name in ("gamma", "exponential"):
            values[-1] = f"scale={values[-1]}"
        family = str_for_dist(self.dist, include_params=False)
        return f"{family}({', '.join(values)})"


@dataclass(frozen=True, repr=False)
class _StoredPrior(ParameterPrior):
    """What a stored fit keeps of a user's own prior. It can be drawn from, and cannot go into a model."""

    name: str
    quantiles: tuple[float, ...]

    def _refusal(self) -> InputError:
        return InputError(
            f"A stored fit keeps only the quantiles of {self.name}. Make the prior again to refit."
        )

    def variable(self, name: str, shape: tuple[int, ...] = ()) -> TensorVariable:
        raise self._refusal()

    def log_density(self, log_values: Floats) -> Floats:
        raise self._refusal()

    def draw(self, rng: np.random.Generator, draws: int) -> Floats:
        return np.interp(rng.random(draws), _LEVELS, self.quantiles)

    def above(self, value: float) -> float:
        return 1 - float(np.interp(value, self.quantiles, _LEVELS, left=0.0, right=1.0))

    def to_dict(self) -> dict[str, object]:
        return {"name": self.name, "quantiles": list(self.quantiles)}

    def __repr__(self) -> str:
        return self.name


def stored_prior(record: dict[str, Any]) -> ParameterPrior:
    """Make what can be made of a prior from what its `to_dict` returned."""
    return _StoredPrior(record["name"], tuple(record["quantiles"]))


def as_parameter_prior(name: str, value: object) -> ParameterPrior:
    """Wrap a PyMC distribution, if it is a proper one on the positive numbers."""
    if isinstance(value, ParameterPrior):
        return value
    refusal = InputError(
        f"{name} must be a proper PyMC distribution on one positive number, with fixed parameters, such as "
        f"pm.Gamma.dist(2, 2), but is {value!r}."
    )
    if not isinstance(value, TensorVariable):
        raise refusal
    is_one_number = value.ndim == 0 and value.dtype.startswith("float")
    belongs_to_a_model = any(variable.name for variable in ancestors([value]) if variable.owner)
    if belongs_to_a_model or not is_one_number:
        raise refusal
    prior = _PyMCPrior(value)
    try:
        draws = prior.draw(np.random.default_rng(0), _SAMPLE_SIZE)
    except (NotImplementedError, TypeError, ValueError) as error:
        raise refusal from error
    if not (draws >= 0).all():
        raise refusal
    return prior
