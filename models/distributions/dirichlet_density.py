"""The Dirichlet density in PyTensor, for parameters and weights so small that they underflow."""

import numpy as np
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

LOG_NO_MASS = -1e6  # Stands in for log(0), so that densities stay finite.
SMALLEST_WEIGHT = np.float64(1e-250)


def log_dirichlet_density(pi: TensorVariable, log_alpha: TensorVariable) -> TensorVariable:
    """Return the log density of Dirichlet(alpha) at pi, with weights that underflow held at `SMALLEST_WEIGHT`."""
    log_alpha = pt.maximum(log_alpha, LOG_NO_MASS)
    log_pi = pt.log(pt.maximum(pi, SMALLEST_WEIGHT))
    powers = pt.exp(log_alpha) - 1
    return log_normalizer(log_alpha) + (powers * log_pi).sum(axis=-1)


def log_normalizer(log_alpha: TensorVariable) -> TensorVariable:
    """Return log Gamma(sum_j alpha_j) - sum_j log Gamma(alpha_j), by Gamma(alpha) = Gamma(alpha + 1) / alpha."""
    alpha = pt.exp(log_alpha)
    log_inverse_gammas = log_alpha - pt.gammaln(alpha + 1)
    return pt.gammaln(alpha.sum(axis=-1)) + log_inverse_gammas.sum(axis=-1)


def log_sum_exp(terms: TensorVariable) -> TensorVariable:
    """Return the log of the sum of exp(terms) over the last axis."""
    top = terms.max(axis=-1)
    return top + pt.log(pt.exp(terms - top[..., None]).sum(axis=-1))
