"""The two conjugate priors on an offspring law, Dirichlet weights and Beta sticks, as a step reads and writes them."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.imputation.sticks.prior import Sticks, break_sticks, draw_sticks, tail_counts
from gwbayes.inference.imputation.weight_moves import draw_weights, log_rising
from gwbayes.models.distributions import stick_coordinates, stretch
from gwbayes.models.distributions.weights import default_weights

SMALLEST_LOG_WEIGHT = -600.0  # In PyMC's simplex, where a weight must not underflow.
_LARGEST_TOTAL = 1e12  # Of a prior's parameters. Past it, differences of log gammas have no digits.


class WeightsPrior(ABC):
    """The prior of one law. A *value* is that law's entry in PyMC's point.

    Attributes
    ----------
    log_alpha
        The logs of the parameters of the Dirichlet, or of the Dirichlet part of the sticks.
    """

    log_alpha: Floats

    @property
    def sticks(self) -> Sticks | None:
        """The sticks; None if the Dirichlet is the whole prior."""
        return None

    @property
    @abstractmethod
    def default(self) -> Floats:
        """The weights at which PyMC starts."""

    @abstractmethod
    def log_weights(self, value: Floats) -> Floats:
        """Return log pi at a value."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, counts: Ints) -> Floats:
        """Draw a value, given the number of parents with each number of offspring."""

    @abstractmethod
    def value_of(self, sampler: ImputationSampler) -> Floats:
        """Return a value for the state of a chain. Afterwards the chain holds the weights of that value."""

    @abstractmethod
    def log_evidence(self, counts: Ints) -> float:
        """Return the log chance of a sequence of parents with these counts, or -inf if the prior is out of range."""


class Coordinates(NamedTuple):
    """How PyMC's point holds Dirichlet weights under one transform: ours, or that of `pm.Dirichlet`.

    Attributes
    ----------
    value
        From log pi, log alpha and a standard normal draw to the point's entry.
    log_weights
        From the point's entry and log alpha to log pi.
    default
        From log alpha to the weights at which PyMC starts.
    """

    value: Callable[[Floats, Floats, float], Floats]
    log_weights: Callable[[Floats, Floats], Floats]
    default: Callable[[Floats], Floats]


def _to_simplex(log_pi: Floats, log_alpha: Floats, log_total: float) -> Floats:
    logs = np.maximum(log_pi, SMALLEST_LOG_WEIGHT)
    return logs[:-1] - logs.mean()


def _from_simplex(value: Floats, log_alpha: Floats) -> Floats:
    return special.log_softmax(np.append(value, -value.sum()))


COORDINATES = {
    "stretch": Coordinates(stretch.to_free, stretch.from_free, default_weights),
    "simplex": Coordinates(_to_simplex, _from_simplex, special.softmax),
}


@dataclass
class DirichletPrior(WeightsPrior):
    """pi ~ Dirichlet(alpha), held in these coordinates."""

    log_alpha: Floats
    coordinates: Coordinates

    @property
    def default(self) -> Floats:
        return self.coordinates.default(self.log_alpha)

    def log_weights(self, value: Floats) -> Floats:
        return self.coordinates.log_weights(value, self.log_alpha)

    def draw(self, rng: np.random.Generator, counts: Ints) -> Floats:
        log_pi = np.empty_like(self.log_alpha)
        draw_weights(rng, self.log_alpha, counts, log_pi)
        return self.coordinates.value(log_pi, self.log_alpha, rng.standard_normal())

    def value_of(self, sampler: ImputationSampler) -> Floats:
        return self.coordinates.value(sampler.log_pi, self.log_alpha, sampler.log_total)

    def log_evidence(self, counts: Ints) -> float:
        total = np.exp(self.log_alpha).sum()
        if not 0 < total < _LARGEST_TOTAL:
            return -math.inf
        return math.lgamma(total) - math.lgamma(total + counts.sum()) + log_rising(self.log_alpha, counts)


class StickPrior(WeightsPrior):
    """Independent sticks v_j ~ Beta(a_j, b_j), held in the coordinates of `stick_coordinates.py`."""

    def __init__(self, shapes: Sticks) -> None:
        self.shapes = shapes
        self.log_alpha = shapes.log_alpha

    @cached_property
    def sticks(self) -> Sticks | None:
        return None if self.shapes.is_dirichlet else self.shapes

    @property
    def default(self) -> Floats:
        log_odds_of_means = self.shapes.log_a - self.shapes.log_b
        return np.exp(_log_weights(log_odds_of_means))

    def log_weights(self, value: Floats) -> Floats:
        log_odds = stick_coordinates.from_free(np, value, *self.shapes)
        return _log_weights(log_odds)

    def draw(self, rng: np.random.Generator, counts: Ints) -> Floats:
        log_odds = draw_sticks(rng, self.shapes, counts)
        return stick_coordinates.to_free(np, log_odds, *self.shapes)

    def value_of(self, sampler: ImputationSampler) -> Floats:
        # Drawn afresh, since the weights after a stick that takes nearly all no longer tell the later sticks.
        log_odds = draw_sticks(sampler.rng, self.shapes, sampler.counts)
        break_sticks(log_odds, sampler.log_pi)
        return stick_coordinates.to_free(np, log_odds, *self.shapes)

    def log_evidence(self, counts: Ints) -> float:
        log_a, log_b = self.shapes
        log_totals = np.logaddexp(log_a, log_b)
        if not (np.isfinite(log_a + log_b).all() and log_totals.max() < math.log(_LARGEST_TOTAL)):
            return -math.inf
        tails = tail_counts(counts)
        log_taken = log_rising(log_a, counts[:-1])
        log_passed = log_rising(log_b, tails[1:])
        return log_taken + log_passed - log_rising(log_totals, tails[:-1])


def _log_weights(log_odds: Floats) -> Floats:
    log_pi = np.empty(len(log_odds) + 1)
    break_sticks(log_odds, log_pi)
    return log_pi
