"""The Laplace approximation of the hazard model, with the sizes of its terms chosen by the data.

Counts are negative binomial. Steps of Fisher scoring alternate with the updates of the variances of Schall (1991).
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.nowcasting.hazard_model import HazardModel
from gwbayes.data.nowcasting.jumps import jump_variances, possible_jumps
from gwbayes.data.nowcasting.linearised import Linearised, Normal
from gwbayes.data.nowcasting.terms import columns_of

_STEPS = 16
# Jumps are sought first. Else the other terms grow until they have explained a sudden change away.
_FIRST_WITH_JUMPS = 1
_FIRST_WITH_VARIANCES = 5
_HALVINGS = 12

_CELL_NOISE = 0.1  # The first guess at the sd of a cell's log mean.
_TAIL_FREEDOM = 2.0  # Of the Student's t law that a heavy term follows.
_GUESS_WEIGHT = 1.0  # The first guess at an sd counts as so many coefficients that were seen exactly.


class Fitted(NamedTuple):
    """The mode of the posterior, and the normal approximation around it.

    Attributes
    ----------
    coefficients, prior_means
        The mode, and the point from which `likelihood` and `posterior` are measured.
    cell_variance
        The variance of the noise in a cell's log mean.
    """

    coefficients: Floats
    prior_means: Floats
    likelihood: Linearised
    posterior: Normal
    cell_variance: float


def fitted(model: HazardModel) -> Fitted:
    """Fit the model to its triangle."""
    sizes = [term.size for term in model.terms]
    prior_means = np.repeat([term.mean for term in model.terms], sizes)
    variances = np.repeat([term.sd**2 for term in model.terms], sizes)
    walks = possible_jumps(model.terms)
    from_jumps = np.zeros(len(variances))
    cell_variance = _CELL_NOISE**2
    coefficients = _start(model, prior_means, variances)

    for step in range(_STEPS):
        means = model.means(coefficients)
        weights = means / (1 + cell_variance * means)
        likelihood = _linearised(model, coefficients, prior_means, means, weights)
        if step >= _FIRST_WITH_JUMPS:
            from_jumps = (from_jumps + jump_variances(likelihood, variances, walks)) / 2
        posterior = likelihood.posterior(variances + from_jumps)
        coefficients = _ascended(model, coefficients, prior_means, posterior, cell_variance)
        if step >= _FIRST_WITH_VARIANCES:
            # After a step that had to be cut short, the linearised mean is no guide to the sizes.
            reached = posterior._replace(mean=coefficients - prior_means)
            variances = _term_variances(model, reached, variances)
            cell_variance = _cell_variance(model, coefficients, posterior, cell_variance)
    return Fitted(coefficients, prior_means, likelihood, posterior, cell_variance)


def _start(model: HazardModel, prior_means: Floats, variances: Floats) -> Floats:
    """Return the prior's delay, with a trend of cases that suits the rows under it."""
    triangle = model.triangle
    seen = (triangle.cells.clip(min=0) * triangle.shows_delay).sum(axis=1) + 0.5
    shares = (model.expected(prior_means).chances * triangle.shows_delay).sum(axis=1)
    weights = seen.clip(max=20) * (shares > 0.01)
    design = model.case_design
    own = model.of_cases
    excess = np.log(seen / shares.clip(min=0.01)) - design @ prior_means[own]
    rough = Linearised(design.T @ (weights[:, None] * design), design.T @ (weights * excess))
    start = prior_means.copy()
    start[own] += rough.posterior(variances[own]).mean
    return start


def _linearised(
    model: HazardModel, coefficients: Floats, prior_means: Floats, means: Floats, weights: Floats
) -> Linearised:
    """Return the normal likelihood that has the model's score and Fisher information at these `coefficients`."""
    roots = np.sqrt(weights)
    slopes = model.slopes(coefficients)
    slopes *= roots[:, None]
    information = slopes.T @ slopes
    score = slopes.T @ (roots * (model.counts / means - 1))
    return Linearised(information, score + information @ (coefficients - prior_means))


def _ascended(
    model: HazardModel, coefficients: Floats, prior_means: Floats, posterior: Normal, cell_variance: float
) -> Floats:
    """Move toward the mean of the linearised `posterior`, by a step that is halved until the true density rises."""

    def log_density(point: Floats) -> float:
        means = model.means(point)
        fit = model.counts @ np.log(means) - (model.counts + 1 / cell_variance) @ np.log1p(
            cell_variance * means
        )
        return float(fit - ((point - prior_means) ** 2 / posterior.variances).sum() / 2)

    before = log_density(coefficients)
    step = prior_means + posterior.mean - coefficients
    for _ in range(_HALVINGS):
        if log_density(coefficients + step) >= before:
            return coefficients + step
        step /= 2
    return coefficients


def _term_variances(model: HazardModel, posterior: Normal, variances: Floats) -> Floats:
    """Return each learned term's sum of squares over its effective number of coefficients, jumps apart."""
    squares = (variances * posterior.pull) ** 2
    freedom = posterior.freedom * variances / posterior.variances
    updated = variances.copy()
    for term, own in zip(model.terms, columns_of(model.terms), strict=True):
        if term.heavy:
            updated[own] = _heavy_variances(squares[own], freedom[own], variances[own], term.sd)
        elif term.learned:
            updated[own] = _variance(squares[own].sum(), freedom[own].sum(), term.sd)
    return updated


def _heavy_variances(squares: Floats, freedom: Floats, variances: Floats, guess: float) -> Floats:
    """Give each coefficient its own variance around a common one, which those far out do not drive up."""
    weights = np.median(variances) / variances
    common = _variance(float(weights @ squares), freedom.sum(), guess)
    return (squares + _TAIL_FREEDOM * common) / (freedom + _TAIL_FREEDOM)


def _cell_variance(model: HazardModel, coefficients: Floats, posterior: Normal, variance: float) -> float:
    """Update the variance of the cells' noise as that of a term. The coefficients use up freedom by weight."""
    means = model.means(coefficients)
    weights = means / (1 + variance * means)
    noise = variance * weights * (model.counts / means - 1)
    used = posterior.freedom.sum()
    left = (1 - used * weights / weights.sum()).clip(min=0.2)
    return _variance(noise @ noise, variance * weights @ left, _CELL_NOISE)


def _variance(squares: float, freedom: float, guess: float) -> float:
    return float((squares + _GUESS_WEIGHT * guess**2) / (freedom + _GUESS_WEIGHT))
