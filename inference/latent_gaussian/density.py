"""The log posterior and its gradient: the predictor's prior, and any `Likelihood`."""

from typing import NamedTuple, Protocol

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.scales import SDS, ScalePrior, feedback_rates, step_unit
from gwbayes.inference.mcmc.density_table import look_up
from gwbayes.inference.mcmc.predictor import CompiledPredictor, Sparse, add_row, log_prior, product, row_times
from gwbayes.models.compiled import compiled, method


class Inputs(NamedTuple):
    """What a likelihood depends on: the log m of each day, its own entries of the latent vector, and the log scales.

    `import_rates` are the unmarked imports that each day expects.
    """

    log_m: Floats
    own: Floats
    scales: Floats
    import_rates: Floats


class Gradient(NamedTuple):
    """The slopes of a log density in those `Inputs` that Hamiltonian moves change."""

    by_log_m: Floats
    by_own: Floats
    by_import_rates: Floats


class Likelihood(Protocol):
    """The data of one observation model. It is a named tuple, whose method Numba compiles into the kernels."""

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        """Return the log density of the data and of `inputs.own`, and add its slopes to `gradient`.

        Unless it is `valued`, only the gradient is wanted, and any number may be returned.
        """


_log_likelihood_of = method("log_likelihood")


class PathPrior(NamedTuple):
    """The predictor; the node of each log m that the likelihood takes; and `Predictor.feedback`, stacked."""

    predictor: CompiledPredictor
    nodes: Ints
    feedback: Sparse


class CompiledTarget(NamedTuple):
    """A posterior as the kernels take it."""

    likelihood: Likelihood
    path: PathPrior
    scale_prior: ScalePrior


@compiled
def log_density(
    target: CompiledTarget, latent: Floats, scales: Floats, valued: bool | np.bool_
) -> tuple[float, Floats]:
    """Return the log posterior less `log_scale_prior`, if it is `valued`; and its gradient in the latent vector."""
    likelihood = target.likelihood
    predictor, nodes, feedback = target.path
    coefficients = len(predictor.term_of)
    first_own = 1 + coefficients
    feedback_rows = len(feedback.ends) - 1
    rates = feedback_rates(scales)

    levels = product(
        predictor.matrix, latent
    )  # The log m of each node, and then each coefficient's white noise.
    first_noise = len(levels) - coefficients
    for row in range(feedback_rows):
        rate = rates[row // coefficients]
        noise = first_noise + row % coefficients
        levels[noise] += rate * row_times(feedback, row, latent)

    by_levels = np.zeros(len(levels))
    by_latent = np.zeros(len(latent))
    total, by_levels[0] = look_up(predictor.mean, latent[0])
    sds = np.exp(scales[SDS : SDS + len(predictor.sds)])
    total += log_prior(predictor, levels, sds, step_unit(scales), by_levels)
    inputs = Inputs(levels[nodes], latent[first_own:], scales, np.zeros(len(nodes)))
    gradient = Gradient(np.zeros(len(nodes)), by_latent[first_own:], np.zeros(len(nodes)))
    total += _log_likelihood_of(likelihood, inputs, valued, gradient)

    for day, node in enumerate(nodes):
        by_levels[node] += gradient.by_log_m[day]
    for row, slope in enumerate(by_levels):
        add_row(predictor.matrix, row, slope, by_latent)
    for row in range(feedback_rows):
        rate = rates[row // coefficients]
        noise = first_noise + row % coefficients
        add_row(feedback, row, rate * by_levels[noise], by_latent)
    return total, by_latent
