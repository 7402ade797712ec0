"""Hamiltonian moves on the whitened variables, and Metropolis moves on the scales with those variables held.

Both leave the target invariant whatever the approximation is, because each is accepted on the target's own density.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian import case_targets, exact_target, reported_density
from gwbayes.inference.latent_gaussian.scales import (
    SDS,
    STEP,
    ScalePrior,
    ScaleProposals,
    Variances,
    feedback_rates,
    log_scale_prior,
    propose,
    step_unit,
    variances_at,
)
from gwbayes.inference.latent_gaussian.target import Path, Target
from gwbayes.inference.mcmc.cholesky import Envelope, coloured, factorise, solve, whitened
from gwbayes.inference.mcmc.density_table import look_up
from gwbayes.inference.mcmc.predictor import add_row, log_prior, product, row_times
from gwbayes.models.compiled import compiled

_MOST_STEPS = 24
_LIKELIHOODS: dict[type, Any] = {
    reported_density.Reported: reported_density.log_likelihood,
    exact_target.Parentage: exact_target.log_likelihood,
    case_targets.TracedKinds: case_targets.traced_log_likelihood,
    case_targets.DatedKinds: case_targets.dated_log_likelihood,
}


class Laplace(NamedTuple):
    """The Gaussian approximation: J (u - centre) + `residuals` is normal, with the `variances` of the scales.

    J and the residuals are linear in the rates of feedback. Each rate has a row in the two `slopes`.
    """

    centre: Floats
    envelope: Envelope
    residuals: Floats
    variances: Variances
    value_slopes: Floats
    residual_slopes: Floats

    @classmethod
    def of(cls, target: Target, centre: Floats, order: Ints) -> "Laplace":
        """Approximate the target near `centre`."""
        rows = target.rows(centre)
        feedback = target.feedback_rows(rows.jacobian.shape)
        layout = Envelope.of(sum(map(abs, feedback), abs(rows.jacobian)), order)
        envelope = layout._replace(values=layout.entries_of(rows.jacobian))
        value_slopes = np.reshape([layout.entries_of(one) for one in feedback], (-1, len(layout.values)))
        residual_slopes = np.reshape([one @ centre for one in feedback], (-1, len(rows.residuals)))
        return cls(centre, envelope, rows.residuals, rows.variances, value_slopes, residual_slopes)


class State(NamedTuple):
    """A point, its log density, and the factor at its scales. Its whitened variables are L' (u - centre) + `shift`."""

    u: Floats
    scales: Floats
    density: float
    gradient: Floats
    lower: Floats
    shift: Floats
    log_det: float


def log_likelihood(data: Any, *arguments: Any) -> float:
    """The log density of all but the predictor and the scales. The type of `data` picks the observation model.

    It takes the log m of each day, its own entries of `u`, the log scales, whether its value is wanted as well as its
    gradient, and the two vectors to which it adds that gradient.
    """
    return _LIKELIHOODS[type(data)](data, *arguments)


@overload(log_likelihood)
def _log_likelihood_in_a_kernel(data, *arguments):  # type: ignore[no-untyped-def]
    likelihood = _LIKELIHOODS[data.instance_class]
    return lambda data, *arguments: likelihood(data, *arguments)


@compiled
def log_density(data: Any, path: Path, u: Floats, scales: Floats, valued: bool) -> tuple[float, Floats]:
    """The log posterior less `log_scale_prior`, if it is `valued`; and its gradient in `u`."""
    predictor, nodes, feedback = path
    rows = product(predictor.matrix, u)
    coefficients = len(predictor.term_of)
    size = 1 + coefficients
    first_noise = len(rows) - coefficients
    rates = feedback_rates(scales)
    for row in range(len(feedback.ends) - 1):
        rows[first_noise + row % coefficients] += rates[row // coefficients] * row_times(feedback, row, u)
    gradient = np.zeros(len(u))
    slopes = np.zeros(len(rows))
    by_log_m = np.zeros(len(nodes))
    total, slopes[0] = look_up(predictor.mean, u[0])
    total += log_prior(predictor, rows, np.exp(scales[SDS:]), step_unit(scales), slopes)
    total += log_likelihood(data, rows[nodes], u[size:], scales, valued, by_log_m, gradient[size:])
    for day, node in enumerate(nodes):
        slopes[node] += by_log_m[day]
    for row, slope in enumerate(slopes):
        add_row(predictor.matrix, row, slope, gradient)
    for row in range(len(feedback.ends) - 1):
        add_row(
            feedback, row, rates[row // coefficients] * slopes[first_noise + row % coefficients], gradient
        )
    return total, gradient


@compiled
def _factor(laplace: Laplace, scales: Floats) -> tuple[Floats, Floats, float]:
    weights = 1 / variances_at(laplace.variances, scales)
    order, ends, columns, values, first, base = laplace.envelope
    values = values.copy()
    residuals = laplace.residuals.copy()
    rates = feedback_rates(scales)
    for i in range(len(laplace.value_slopes)):
        for entry in range(len(values)):
            values[entry] += rates[i] * laplace.value_slopes[i, entry]
        for row in range(len(residuals)):
            residuals[row] += rates[i] * laplace.residual_slopes[i, row]
    return factorise(Envelope(order, ends, columns, values, first, base), weights, weights * residuals)


@compiled
def state_at(data: Any, path: Path, laplace: Laplace, u: Floats, scales: Floats) -> State:
    """The state of a point, with its density and its factor found afresh."""
    density, gradient = log_density(data, path, u, scales, len(u) > 0)
    lower, shift, log_det = _factor(laplace, scales)
    return State(u, scales, density, gradient, lower, shift, log_det)


@compiled
def _chance(log_ratio: float) -> float:
    return np.exp(min(log_ratio, 0.0)) if math.isfinite(log_ratio) else 0.0


@compiled
def _move_hamiltonian(
    rng: np.random.Generator, data: Any, path: Path, laplace: Laplace, state: State, usual: float
) -> tuple[State, float]:
    """About a quarter turn of split HMC (Shahbaba et al. 2014), whose Gaussian part is an exact rotation."""
    envelope, angle = laplace.envelope, usual * (0.7 + 0.3 * rng.random())
    cos, sin = math.cos(angle), math.sin(angle)
    u, scales, density, gradient, lower, shift, log_det = state
    white, momentum = whitened(envelope, lower, u - laplace.centre) + shift, np.empty(len(u))
    for i in range(len(u)):
        momentum[i] = rng.standard_normal()
    energy = 0.5 * (momentum**2).sum() - density
    kick = 0.5 * angle * (solve(envelope, lower, gradient) + white)
    for left in range(min(math.ceil(1.7 / usual), _MOST_STEPS), 0, -1):
        momentum += kick
        white, momentum = cos * white + sin * momentum, cos * momentum - sin * white
        u = laplace.centre + coloured(envelope, lower, white - shift)
        density, gradient = log_density(data, path, u, scales, left == 1)
        kick = 0.5 * angle * (solve(envelope, lower, gradient) + white)
        momentum += kick
    chance = _chance(energy - 0.5 * (momentum**2).sum() + density)
    return State(
        u, scales, density, gradient, lower, shift, log_det
    ) if rng.random() < chance else state, chance


@compiled
def sweep(
    rng: np.random.Generator,
    data: Any,
    path: Path,
    prior: ScalePrior,
    laplace: Laplace,
    proposals: ScaleProposals,
    state: State,
    angle: float,
    turn: int,
    learning: float,
    turns: int,
    trace: Floats,
) -> tuple[Floats, Floats, float, Floats, Floats, Floats, float, float]:
    """Make `turns` turns for each row of `trace`, from `turn` on, and fill the row with `u` and the scales.

    With the whitened variables held `u` follows the scales, so a good approximation all but integrates it out. The
    steps adapt by `learning`. Returns the last state's fields, which Python takes sooner than a state, and the chance
    that the last Hamiltonian move had.
    """
    envelope, chance = laplace.envelope, 0.0
    for now in range(turn, turn + turns * len(trace)):
        state, chance = _move_hamiltonian(rng, data, path, laplace, state, angle)
        white = whitened(envelope, state.lower, state.u - laplace.centre) + state.shift
        for move, kind in enumerate(proposals.kinds):
            scales = state.scales.copy()
            stepped = (now + move) % len(proposals.free)
            log_ratio = propose(rng, proposals, kind, stepped, scales)
            log_ratio += log_scale_prior(prior, scales) - log_scale_prior(prior, state.scales)
            if log_ratio > -np.inf:
                lower, shift, log_det = _factor(laplace, scales)
                u = laplace.centre + coloured(envelope, lower, white - shift)
                density, gradient = log_density(data, path, u, scales, len(u) > 0)
                log_ratio += density - state.density + state.log_det - log_det
                if rng.random() < _chance(log_ratio):
                    state = State(u, scales, density, gradient, lower, shift, log_det)
            if kind == STEP:
                proposals.steps[stepped] *= np.exp(learning * (_chance(log_ratio) - 0.38))
        for i, value in enumerate(np.concatenate((state.u, state.scales))):
            trace[(now - turn) // turns, i] = value
    u, scales, density, gradient, lower, shift, log_det = state
    return u, scales, density, gradient, lower, shift, log_det, chance
