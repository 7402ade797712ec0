"""The few log scales: their prior, their proposals, and the variances that they give the approximation's rows."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled
from gwbayes.models.varying import waves

# The places of the scales. From SDS on, each term has an sd.
DISPERSION, DAILY_NOISE, REPORT_NOISE, MEMORY, PULL, SDS = range(6)
STEP, FRESH = range(2)

_FREEDOM, _WIDER = 5, 1.15  # Of the Student t.
_FEWEST_DRAWS = 25
_LEAST_DEVIATE = -9.0  # With less noise than this, the likelihood of a report loses its digits.

_wave_rates = compiled(waves.rates)
_calm = compiled(waves.calm)


class ScalePrior(NamedTuple):
    """The dispersion and the memory have tables, and the predictor the priors of its sds. The other logs are normal."""

    free: Ints
    dispersion: DensityTable
    memory: DensityTable
    centres: Floats
    widths: Floats


@compiled
def log_scale_prior(prior: ScalePrior, scales: Floats) -> float:
    """The log prior of the free log scales, but for the predictor's sds."""
    total = 0.0
    for place in prior.free:
        if not abs(scales[place]) <= 60:
            return -np.inf
        if place == DISPERSION:
            total += look_up(prior.dispersion, scales[place])[0]
        elif place == MEMORY:
            total += look_up(prior.memory, scales[place])[0]
        elif place < SDS:
            deviate = (scales[place] - prior.centres[place]) / prior.widths[place]
            total -= 0.5 * deviate**2 if deviate > _LEAST_DEVIATE else np.inf
    return total


@compiled
def feedback_rates(scales: Floats) -> tuple[float, float]:
    """Return the rate that multiplies each matrix of `Predictor.feedback`."""
    return _wave_rates(np.exp(scales[MEMORY]), np.exp(scales[PULL]))


@compiled
def step_unit(scales: Floats) -> float:
    """Return the factor that the memory of waves puts on the prior of their steps."""
    return _calm(np.exp(scales[MEMORY]))


class Variances(NamedTuple):
    """Of each row: fixed + weight scale^2 + 1 / (least_precision + cases / (1 + m / dispersion))."""

    fixed: Floats
    weight: Floats
    scale: Ints
    least_precision: Floats
    cases: Floats
    m: Floats

    @classmethod
    def of(cls, rows: int, **given: object) -> "Variances":
        """A term that is not given is 0."""
        none = {
            "fixed": 0.0,
            "weight": 0.0,
            "scale": DAILY_NOISE,
            "least_precision": 0.0,
            "cases": np.inf,
            "m": 0.0,
        }
        return cls(*(np.full(rows, value, dtype=type(none[name])) for name, value in (none | given).items()))


@compiled
def variances_at(rows: Variances, scales: Floats) -> Floats:
    """The variance of each row of the Gaussian approximation at the given log scales."""
    squares, unevenness, found = np.exp(2 * scales), np.exp(-scales[DISPERSION]), np.empty(len(rows.fixed))
    for i in range(len(found)):
        chance = 1 / (rows.least_precision[i] + rows.cases[i] / (1 + rows.m[i] * unevenness))
        found[i] = rows.fixed[i] + rows.weight[i] * squares[rows.scale[i]] + chance
    return found


class ScaleProposals(NamedTuple):
    """The moves of a sweep on the free scales.

    Attributes
    ----------
    kinds
        `STEP` moves one scale by its entry of `steps`. `FRESH` draws them all from a Student t with this `centre` and
        Cholesky `root`.
    in_units
        1 for each scale that is proposed in its `step_unit`, so that it follows the memory, and 0 for the others.
    """

    kinds: Ints
    free: Ints
    in_units: Floats
    steps: Floats
    centre: Floats
    root: Floats

    @classmethod
    def first(cls, free: Ints, in_units: Floats) -> "ScaleProposals":
        """Return the moves for the time before the spread of the scales is known."""
        kinds = np.full(len(free), STEP, dtype=np.int64)
        return cls(kinds, free, in_units, np.full(len(free), 0.6), np.zeros(len(free)), np.eye(len(free)))

    def learned(self, scales: Floats) -> "ScaleProposals":
        """Return the moves that have the centre and the spread of these draws."""
        draws = np.array([one - self.in_units * np.log(step_unit(one)) for one in scales])[:, self.free]
        if len(draws) < _FEWEST_DRAWS or not draws.size:
            return self
        covariance = np.atleast_2d(np.cov(draws.T))
        covariance = 0.8 * covariance + 0.2 * np.diag(np.maximum(np.diag(covariance), (self.steps / 3) ** 2))
        kinds = np.array([FRESH, STEP, FRESH] if len(self.free) > 2 else [FRESH, STEP])
        root = _WIDER * np.linalg.cholesky(covariance)
        return self._replace(kinds=kinds, centre=draws.mean(axis=0), root=root)


@compiled
def propose(
    rng: np.random.Generator, proposals: ScaleProposals, kind: int, turn: int, scales: Floats
) -> float:
    """Change `scales` in place, and return the log of the density of the way back over that of the way there."""
    _change_unit(proposals, scales, -1.0)
    log_ratio = 0.0
    if kind == FRESH:
        log_ratio = _fresh(rng, proposals, scales)
    else:
        reach = 4.0 if rng.random() < 0.25 else 1.0  # For the long tails.
        scales[proposals.free[turn]] += reach * proposals.steps[turn] * rng.standard_normal()
    _change_unit(proposals, scales, 1.0)
    return log_ratio


@compiled
def _change_unit(proposals: ScaleProposals, scales: Floats, power: float) -> None:
    """Multiply the scales that are proposed `in_units` by a power of that unit. The Jacobian is 1."""
    log_unit = np.log(step_unit(scales))
    for place in range(len(scales)):
        scales[place] += power * log_unit * proposals.in_units[place]


@compiled
def _fresh(rng: np.random.Generator, proposals: ScaleProposals, scales: Floats) -> float:
    """Draw all the free scales from the Student t. `old` and `new` are the two points, whitened."""
    size = len(proposals.free)
    root = proposals.root
    old = np.empty(size)
    new = np.empty(size)
    stretch = np.sqrt(_FREEDOM / (2 * rng.standard_gamma(_FREEDOM / 2)))
    before = after = 0.0
    for i, place in enumerate(proposals.free):
        left = scales[place] - proposals.centre[i]
        for j in range(i):
            left -= root[i, j] * old[j]
        old[i] = left / root[i, i]
        new[i] = stretch * rng.standard_normal()
        scales[place] = proposals.centre[i]
        for j in range(i + 1):
            scales[place] += root[i, j] * new[j]
        before += old[i] ** 2
        after += new[i] ** 2
    return (_FREEDOM + size) / 2 * np.log((_FREEDOM + after) / (_FREEDOM + before))
