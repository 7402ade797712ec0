"""Reading the `WeightsPrior` of each offspring law from a model's graph."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.blocking import PointType
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.imputation.sticks.prior import Sticks
from gwbayes.inference.steps.model_graph import parameters_of, point_function, random_inputs
from gwbayes.inference.steps.structure import NotConjugateError
from gwbayes.inference.steps.weights_priors import COORDINATES, DirichletPrior, StickPrior, WeightsPrior
from gwbayes.models.distributions.graphs import (
    evaluated,
    is_beta,
    is_stock_dirichlet,
    is_stock_sticks,
    static_shape,
)
from gwbayes.models.distributions.stick_coordinates import BetaSticks, WeightSticks


class PriorReader:
    """Gives the `WeightsPrior` of each law of some weights, at any point of a model.

    Attributes
    ----------
    shape
        The shape of the laws, whose last axis has k + 1 entries.
    is_random
        Whether the parameters depend on other random variables.
    """

    def __init__(self, model: pm.Model, weights: TensorVariable) -> None:
        check_transform(model, weights)
        self.weights = weights
        self.shape = law_shape(weights)
        self.log_parameters = log_parameters_of(model, weights)
        self.is_random = bool(random_inputs(model, [self.log_parameters]))
        self._transform = model.rvs_to_transforms[weights].name
        if self.is_random:
            self._log_parameters_at = point_function(model, [self.log_parameters])

    def at(self, point: PointType) -> list[WeightsPrior]:
        """Return the priors at a point, or as the model's data have them now."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.is_random:
                (log_parameters,) = self._log_parameters_at(point)
            else:
                log_parameters = evaluated(self.log_parameters)
        if _are_sticks(self.weights):
            self._check_sticks(log_parameters)
        return self.given(log_parameters)

    def given(self, log_parameters: Floats) -> list[WeightsPrior]:
        """Return the priors at this value of the variable `log_parameters`."""
        k = self.shape[-1] - 1
        if _are_sticks(self.weights):
            return [StickPrior(Sticks(log_a, log_b)) for log_a, log_b in self._by_law(log_parameters, (2, k))]
        coordinates = COORDINATES[self._transform]
        return [
            DirichletPrior(log_alpha, coordinates) for log_alpha in self._by_law(log_parameters, (k + 1,))
        ]

    def _by_law(self, values: Floats, own_shape: tuple[int, ...]) -> Floats:
        """Broadcast `values` against the laws, and put the laws on the first axis."""
        for_each_law = np.broadcast_to(values, (*self.shape[:-1], *own_shape))
        return np.array(for_each_law, dtype=float, order="C").reshape(-1, *own_shape)

    def _check_sticks(self, log_parameters: Floats) -> None:
        faults = np.argwhere(~np.isfinite(log_parameters))
        if len(faults):
            stick = faults[0, -1]
            raise InputError(
                f"Stick {stick} of {self.weights.name} has a parameter that is not a positive number. For a DP, "
                "take G0(> j) from a survival function and not as 1 less a sum, which rounds to 0; or lower k; or "
                "use gw.DPWeights, which works in logs."
            )


def law_shape(weights: TensorVariable) -> tuple[int, ...]:
    """Return the shape of the offspring laws that some weights or sticks give."""
    *batch, length = static_shape(weights)
    if is_beta(weights):
        length += 1
    return (*batch, length)


def log_parameters_of(model: pm.Model, weights: TensorVariable) -> TensorVariable:
    """Return log alpha; or for sticks, log a and log b on the last axis but one. They broadcast against the laws."""
    parameters = parameters_of(weights)
    if _are_sticks(weights):
        log_a, log_b = model.rvs_to_transforms[weights].log_shapes(*parameters)
        each_stick = pt.zeros(law_shape(weights)[-1] - 1)
        return pt.stack(pt.broadcast_arrays(log_a + each_stick, log_b), axis=-2)
    if is_stock_dirichlet(weights):
        alpha = parameters[0]
        return pt.log(alpha)
    return weights.owner.op.log_alpha(pt, *parameters)


def check_transform(model: pm.Model, weights: TensorVariable) -> None:
    """Raise `NotConjugateError` unless PyMC's point holds the weights or sticks in coordinates that we know."""
    if weights not in model.free_RVs:
        raise NotConjugateError("it is no free variable")
    transform = model.rvs_to_transforms[weights]
    if _are_sticks(weights):
        known = isinstance(transform, BetaSticks | WeightSticks)
    else:
        known = getattr(transform, "name", None) in COORDINATES
    if not known:
        raise NotConjugateError("it does not have its default transform")


def _are_sticks(weights: TensorVariable) -> bool:
    return is_beta(weights) or is_stock_sticks(weights)
