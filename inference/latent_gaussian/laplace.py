"""The Gaussian (Laplace) approximation of the latent vector given the scales, as weighted least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.scales import CHANCE, DAILY_NOISE, DISPERSION, UNIT, feedback_rates
from gwbayes.inference.mcmc.cholesky import Envelope, factorise
from gwbayes.models.compiled import compiled
from gwbayes.models.processes.renewal import MOST_CHANCE


class Variances(NamedTuple):
    """How the variance of each row depends on the scales.

    It is ``fixed + weight * scale**2 + 1 / (least_precision + cases / (1 + m / dispersion))``, where the row's scale is
    the one at `scale_place` times the one at `factor_place`. The scale `CHANCE`, which is 1 unless it is learned,
    divides the cases.

    The scatter of the hidden cases moves a row's mean too. Its residual gains `bias` times the variance of the log of
    a day's cases, on a day with so many `effective_cases`.
    """

    fixed: Floats
    weight: Floats
    scale_place: Ints
    factor_place: Ints
    least_precision: Floats
    cases: Floats
    m: Floats
    bias: Floats
    effective_cases: Floats

    @classmethod
    def of(
        cls,
        rows: int,
        *,
        fixed: ArrayLike = 0.0,
        weight: ArrayLike = 0.0,
        scale_place: ArrayLike = UNIT,
        factor_place: ArrayLike = UNIT,
        least_precision: ArrayLike = 0.0,
        cases: ArrayLike = np.inf,
        m: ArrayLike = 0.0,
        bias: ArrayLike = 0.0,
        effective_cases: ArrayLike = 0.0,
    ) -> "Variances":
        """Return the variances of so many rows. A term that is not given is 0."""
        return cls(
            fixed=np.full(rows, fixed, dtype=float),
            weight=np.full(rows, weight, dtype=float),
            scale_place=np.full(rows, scale_place, dtype=np.int64),
            factor_place=np.full(rows, factor_place, dtype=np.int64),
            least_precision=np.full(rows, least_precision, dtype=float),
            cases=np.full(rows, cases, dtype=float),
            m=np.full(rows, m, dtype=float),
            bias=np.full(rows, bias, dtype=float),
            effective_cases=np.full(rows, effective_cases, dtype=float),
        )


class GaussianRows(NamedTuple):
    """An approximation near a point: ``jacobian @ (latent - point) + residuals`` is normal with the `variances`."""

    jacobian: sparse.csr_array
    residuals: Floats
    variances: Variances

    @classmethod
    def stacked(cls, *parts: "GaussianRows") -> "GaussianRows":
        """Return the rows of all the parts, one above the other."""
        jacobian = sparse.csr_array(sparse.vstack([part.jacobian for part in parts]))
        residuals = np.concatenate([part.residuals for part in parts])
        fields = zip(*(part.variances for part in parts), strict=True)
        return cls(jacobian, residuals, Variances._make(map(np.concatenate, fields)))


def scoring_rows(jacobian: sparse.csr_array, counts: np.ndarray, means: Floats, m: Floats) -> GaussianRows:
    """Return Fisher scoring's rows for some counts of children, whose log `means` have this `jacobian`."""
    return GaussianRows(jacobian, 1 - counts / means, Variances.of(len(means), cases=means, m=m))


class Laplace(NamedTuple):
    """The `GaussianRows` near `centre`, as the kernels take them. The `envelope` holds the Jacobian.

    The Jacobian and the residuals are linear in the rates of feedback. Each rate has a row in the two `slopes`.
    """

    centre: Floats
    envelope: Envelope
    residuals: Floats
    variances: Variances
    jacobian_slopes: Floats
    residual_slopes: Floats

    @classmethod
    def of(
        cls, centre: Floats, rows: GaussianRows, feedback: Sequence[sparse.csr_array], order: Ints
    ) -> "Laplace":
        """Lay out the rows. `feedback` has what each rate adds to their Jacobian, and `order` is that of the factor."""
        pattern = abs(rows.jacobian)
        for matrix in feedback:
            pattern = pattern + abs(matrix)
        envelope = Envelope.of(pattern, order)
        jacobian_slopes = [envelope.entries_of(matrix) for matrix in feedback]
        residual_slopes = [matrix @ centre for matrix in feedback]
        return cls(
            centre=centre,
            envelope=envelope._replace(values=envelope.entries_of(rows.jacobian)),
            residuals=rows.residuals,
            variances=rows.variances,
            jacobian_slopes=np.reshape(jacobian_slopes, (-1, len(envelope.values))),
            residual_slopes=np.reshape(residual_slopes, (-1, len(rows.residuals))),
        )


class Factor(NamedTuple):
    """The approximation at some scales, as `factorise` gives it: ``L' (latent - centre) + shift`` is white noise."""

    lower: Floats
    shift: Floats
    log_det: float


@compiled
def factor_at(laplace: Laplace, scales: Floats) -> Factor:
    """Factorise the approximation at these log scales."""
    order, ends, columns, jacobian, first, base = laplace.envelope
    jacobian = jacobian.copy()
    residuals = laplace.residuals + _biases(laplace.variances, scales)
    rates = feedback_rates(scales)
    for i in range(len(laplace.jacobian_slopes)):
        for entry in range(len(jacobian)):
            jacobian[entry] += rates[i] * laplace.jacobian_slopes[i, entry]
        for row in range(len(residuals)):
            residuals[row] += rates[i] * laplace.residual_slopes[i, row]

    weights = _precisions(laplace.variances, scales)
    pulls = np.empty(len(weights))
    for row in range(len(weights)):
        pulls[row] = weights[row] * residuals[row]
    lower, shift, log_det = factorise(Envelope(order, ends, columns, jacobian, first, base), weights, pulls)
    return Factor(lower, shift, log_det)


@compiled
def _biases(variances: Variances, scales: Floats) -> Floats:
    """Return what the scatter of the hidden cases adds to each residual, at these log scales."""
    daily_variance = np.exp(2 * scales[DAILY_NOISE])
    chance = np.exp(scales[CHANCE])
    biases = np.empty(len(variances.bias))
    for row, cases in enumerate(variances.effective_cases):
        counting_variance = 1 / (1 / MOST_CHANCE + cases / chance)
        biases[row] = variances.bias[row] * (daily_variance + counting_variance)
    return biases


@compiled
def _precisions(variances: Variances, scales: Floats) -> Floats:
    """Return 1 over the variance of each row, at these log scales."""
    squared_scales = np.exp(2 * scales)
    cv2 = np.exp(-scales[DISPERSION])
    chance = np.exp(scales[CHANCE])
    precisions = np.empty(len(variances.fixed))
    for row in range(len(precisions)):
        scaled = variances.weight[row] * squared_scales[variances.scale_place[row]]
        scaled *= squared_scales[variances.factor_place[row]]
        cases = variances.cases[row] / (1 + variances.m[row] * cv2) / chance
        counting_variance = 1 / (variances.least_precision[row] + cases)
        precisions[row] = 1 / (variances.fixed[row] + scaled + counting_variance)
    return precisions
