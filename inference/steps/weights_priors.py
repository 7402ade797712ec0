"""The two conjugate priors on an offspring law, Dirichlet weights and Beta sticks, as a step reads and writes them."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.blocking import PointType

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.imputation.sticks.prior import Sticks, break_sticks, draw_sticks, tail_counts
from gwbayes.inference.imputation.weight_moves import draw_weights, log_rising
from gwbayes.inference.steps.coordinates import COORDINATES, Coordinates
from gwbayes.inference.steps.structure import (
    check_transform,
    law_shape,
    parameters_of,
    point_function,
    random_inputs,
)
from gwbayes.models.distributions.graphs import evaluated, is_beta, is_stock_dirichlet, is_stock_sticks
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stick_coordinates import from_free, to_free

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
        """log pi at a value."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, counts: Ints) -> Floats:
        """A value drawn given the number of parents with each number of offspring."""

    @abstractmethod
    def value_of(self, sampler: ImputationSampler) -> Floats:
        """A value for the state of a chain, whose weights it then is."""

    @abstractmethod
    def log_evidence(self, counts: Ints) -> float:
        """The log chance of a sequence of parents with these counts; -inf if the parameters are out of range."""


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
        return np.exp(_log_weights(self.shapes.log_a - self.shapes.log_b))

    def log_weights(self, value: Floats) -> Floats:
        return _log_weights(from_free(np, value, *self.shapes))

    def draw(self, rng: np.random.Generator, counts: Ints) -> Floats:
        return to_free(np, draw_sticks(rng, self.shapes, counts), *self.shapes)

    def value_of(self, sampler: ImputationSampler) -> Floats:
        # Drawn afresh, since the weights after a stick that takes nearly all no longer tell the later sticks.
        log_odds = draw_sticks(sampler.rng, self.shapes, sampler.counts)
        break_sticks(log_odds, sampler.log_pi)
        return to_free(np, log_odds, *self.shapes)

    def log_evidence(self, counts: Ints) -> float:
        log_a, log_b = self.shapes
        log_totals = np.logaddexp(log_a, log_b)
        if not (np.isfinite(log_a + log_b).all() and log_totals.max() < math.log(_LARGEST_TOTAL)):
            return -math.inf
        tails = tail_counts(counts)
        return (
            log_rising(log_a, counts[:-1]) + log_rising(log_b, tails[1:]) - log_rising(log_totals, tails[:-1])
        )


def _log_weights(log_odds: Floats) -> Floats:
    log_pi = np.empty(len(log_odds) + 1)
    break_sticks(log_odds, log_pi)
    return log_pi


def log_parameters_of(model: pm.Model, weights: Tensor) -> Tensor:
    """log alpha; or for sticks, log a and log b on the last axis but one. They broadcast against the laws."""
    parameters = parameters_of(weights)
    if _are_sticks(weights):
        log_a, log_b = model.rvs_to_transforms[weights].log_shapes(*parameters)
        each_stick = pt.zeros(law_shape(weights)[-1] - 1)
        return pt.stack(pt.broadcast_arrays(log_a + each_stick, log_b), axis=-2)
    if is_stock_dirichlet(weights):
        return pt.log(parameters[0])
    return weights.owner.op.log_alpha(pt, *parameters)


def _are_sticks(weights: Tensor) -> bool:
    return is_beta(weights) or is_stock_sticks(weights)


class PriorReader:
    """Gives the `WeightsPrior` of each law of some weights, at any point of a model.

    Attributes
    ----------
    is_random
        Whether the parameters depend on other random variables.
    """

    def __init__(self, model: pm.Model, weights: Tensor) -> None:
        check_transform(model, weights)
        self.weights = weights
        self.shape = law_shape(weights)
        self.transform = model.rvs_to_transforms[weights].name
        self.log_parameters = log_parameters_of(model, weights)
        self.is_random = bool(random_inputs(model, [self.log_parameters]))
        if self.is_random:
            self._log_parameters_at = point_function(model, self.log_parameters)

    def at(self, point: PointType) -> list[WeightsPrior]:
        """The priors at a point, or as the model's data have them now."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = self._log_parameters_at(point) if self.is_random else evaluated(self.log_parameters)
        if _are_sticks(self.weights) and not np.isfinite(values).all():
            raise InputError(
                f"Stick {np.argwhere(~np.isfinite(values))[0, -1]} of {self.weights.name} has a parameter that is not "
                "a positive number. For a DP, take G0(> j) from a survival function and not as 1 less a sum, which "
                "rounds to 0; or lower k; or use gw.DPWeights, which works in logs."
            )
        return self.given(values)

    def given(self, log_parameters: Floats) -> list[WeightsPrior]:
        """The priors at this value of the variable `log_parameters`."""
        if _are_sticks(self.weights):
            pairs = self._by_law(log_parameters, 2, self.shape[-1] - 1)
            return [StickPrior(Sticks(*pair)) for pair in pairs]
        rows = self._by_law(log_parameters, self.shape[-1])
        return [DirichletPrior(row, COORDINATES[self.transform]) for row in rows]

    def _by_law(self, values: Floats, *own_shape: int) -> Floats:
        whole = np.broadcast_to(values, (*self.shape[:-1], *own_shape))
        return np.array(whole, dtype=float, order="C").reshape(-1, *own_shape)
