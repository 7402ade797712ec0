"""The few log scales: their places, their prior and their proposals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.varying import waves

# The places of the scales. From SDS on, each term has an sd. An observation model may add its own after those.
# The scale UNIT is always 1, and stands in where no other applies.
UNIT, DISPERSION, DAILY_NOISE, REPORT_NOISE, MEMORY, PULL, DEPARTURE_MEMORY, IMPORT_STEP, CHANCE, SDS = range(
    10
)
STEP, FRESH, SWAP = range(3)  # The kinds of proposal.

_FREEDOM = 5  # Of the Student t.
_WIDER = 1.1  # Its scale, over the sd of the draws.
_SHRINKING = 0.08  # Of all its correlations, toward 0.
_DOUBT = 30  # The draws are far from independent, so the variance of a correlation is taken this many times.
_FEWEST_DRAWS = 25  # From which it is learned.
_LARGEST_LOG_SCALE = 60
_LEAST_DEVIATE = -9.0  # With less noise than this, the likelihood of a report loses its digits.

_wave_rates = compiled(waves.rates)
_calm = compiled(waves.calm)


class ScalePrior(NamedTuple):
    """The prior of the `free` log scales. The predictor has that of its sds, whose width here is 0.

    The dispersion and the memory have tables. The others are normal, with these `centres` and `widths`.
    """

    free: Ints
    dispersion: DensityTable
    memory: DensityTable
    centres: Floats
    widths: Floats

    def extended(self, priors: Sequence[LogNormal]) -> "ScalePrior":
        """Return the prior with a further free scale for each of `priors`, after all the others."""
        return self._replace(
            free=np.append(self.free, len(self.centres) + np.arange(len(priors))),
            centres=np.append(self.centres, np.log([prior.median for prior in priors])),
            widths=np.append(self.widths, [prior.width for prior in priors]),
        )


@compiled
def log_scale_prior(prior: ScalePrior, scales: Floats) -> float:
    """Return the log prior of the free log scales, but for the predictor's sds."""
    total = 0.0
    for place in prior.free:
        value = scales[place]
        if not abs(value) <= _LARGEST_LOG_SCALE:
            return -np.inf
        if place == DISPERSION:
            total += look_up(prior.dispersion, value)[0]
        elif place == MEMORY:
            total += look_up(prior.memory, value)[0]
        elif prior.widths[place]:
            deviate = (value - prior.centres[place]) / prior.widths[place]
            if not deviate > _LEAST_DEVIATE:
                return -np.inf
            total -= 0.5 * deviate**2
    return total


@compiled
def feedback_rates(scales: Floats) -> tuple[float, float, float]:
    """Return the rate that multiplies each matrix of `Predictor.feedback`: two of waves, and one of departures."""
    damping, restoring = _wave_rates(np.exp(scales[MEMORY]), np.exp(scales[PULL]))
    fading, _ = _wave_rates(np.exp(scales[DEPARTURE_MEMORY]), 1.0)
    return damping, restoring, fading


@compiled
def step_unit(scales: Floats) -> float:
    """Return the factor that the memory of waves puts on the prior of their steps."""
    return _calm(np.exp(scales[MEMORY]))


class ScaleProposals(NamedTuple):
    """The moves that one turn makes on the `free` scales.

    Attributes
    ----------
    kinds
        `STEP` moves one scale by its entry of `steps`. `FRESH` draws them from a Student t with this `centre` and
        Cholesky `root`. `SWAP` exchanges two of the `rivals`, or half the time is a `STEP`.
    rivals
        The places of scales that can each explain the same thing, so that the posterior has a mode for each.
    fresh_share
        Its one entry is the chance that `FRESH` draws each whitened scale anew. It falls if too few are accepted.
    in_units
        1 for each scale that is proposed in its `step_unit`, so that it follows the memory, and 0 for the others.
    """

    kinds: Ints
    free: Ints
    rivals: Ints
    in_units: Floats
    steps: Floats
    centre: Floats
    root: Floats
    fresh_share: Floats

    @classmethod
    def first(cls, free: Ints, in_units: Floats, rivals: Sequence[int] = ()) -> "ScaleProposals":
        """Return the moves for the time before the spread of the scales is known."""
        kinds = [STEP] * len(free)
        if rivals:
            kinds.append(SWAP)
        return cls(
            kinds=np.array(kinds, dtype=np.int64),
            free=free,
            rivals=np.array(rivals, dtype=np.int64),
            in_units=in_units,
            steps=np.full(len(free), 0.6),
            centre=np.zeros(len(free)),
            root=np.eye(len(free)),
            fresh_share=np.ones(1),
        )

    def learned(self, drawn_scales: Floats) -> "ScaleProposals":
        """Return the moves that have the centre and the spread of these draws."""
        if len(drawn_scales) < _FEWEST_DRAWS or not len(self.free):
            return self
        log_units = np.log([step_unit(scales) for scales in drawn_scales])
        draws = (drawn_scales - np.outer(log_units, self.in_units))[:, self.free]
        covariance = np.atleast_2d(np.cov(draws.T))
        variances = np.maximum(np.diag(covariance), (self.steps / 3) ** 2)
        shrunk = (1 - _SHRINKING) * covariance + _SHRINKING * np.diag(variances)
        kinds = [FRESH, SWAP if len(self.rivals) else STEP]
        if len(self.free) > 2:
            kinds.append(FRESH)
        root = _WIDER * np.linalg.cholesky(_with_clear_correlations(shrunk, len(draws)))
        return self._replace(kinds=np.array(kinds), centre=draws.mean(axis=0), root=root)


def _with_clear_correlations(covariance: Floats, draws: int) -> Floats:
    """Shrink each correlation toward 0, the more the less it stands out from the noise of so many draws."""
    sds = np.sqrt(np.diag(covariance))
    units = np.outer(sds, sds)
    correlations = covariance / units
    signal = correlations**2
    noise = _DOUBT * (1 - signal) ** 2 / draws
    eigenvalues, vectors = np.linalg.eigh(correlations * signal / (signal + noise))
    positive_definite = vectors * eigenvalues.clip(min=_SHRINKING) @ vectors.T
    return positive_definite * units


@compiled
def propose(
    rng: np.random.Generator, proposals: ScaleProposals, kind: int, stepped: int, scales: Floats
) -> float:
    """Change `scales` in place, and return the log of the density of the way back over that of the way there.

    `stepped` says which of the free scales a `STEP` moves.
    """
    _change_unit(proposals, scales, -1.0)
    log_ratio = 0.0
    if kind == FRESH:
        log_ratio = _draw_fresh(rng, proposals, scales)
    elif kind == SWAP:
        _swap_two(rng, proposals.rivals, scales)
    else:
        reach = 4.0 if rng.random() < 0.25 else 1.0  # For the long tails.
        scales[proposals.free[stepped]] += reach * proposals.steps[stepped] * rng.standard_normal()
    _change_unit(proposals, scales, 1.0)
    return log_ratio


@compiled
def _change_unit(proposals: ScaleProposals, scales: Floats, power: float) -> None:
    """Multiply the scales that are proposed `in_units` by a power of that unit. The Jacobian is 1."""
    log_unit = np.log(step_unit(scales))
    for place in range(len(scales)):
        scales[place] += power * log_unit * proposals.in_units[place]


@compiled
def _swap_two(rng: np.random.Generator, places: Ints, scales: Floats) -> None:
    """Exchange the scales at two of these places, which are chosen at random."""
    first = int(rng.random() * len(places))
    second = (first + 1 + int(rng.random() * (len(places) - 1))) % len(places)
    held = scales[places[first]]
    scales[places[first]] = scales[places[second]]
    scales[places[second]] = held


@compiled
def _draw_fresh(rng: np.random.Generator, proposals: ScaleProposals, scales: Floats) -> float:
    """Draw some of the whitened scales from the Student t, in place, and return the log ratio of the proposal."""
    size = len(proposals.free)
    root = proposals.root
    stretch = np.sqrt(_FREEDOM / (2 * rng.standard_gamma(_FREEDOM / 2)))
    old_white = np.empty(size)
    new_white = np.empty(size)
    share = proposals.fresh_share[0]
    drawn = 0
    old_square = 0.0
    new_square = 0.0
    for i, place in enumerate(proposals.free):
        unexplained = scales[place] - proposals.centre[i]
        for j in range(i):
            unexplained -= root[i, j] * old_white[j]
        old_white[i] = unexplained / root[i, i]

        new_white[i] = old_white[i]
        if share == 1 or rng.random() < share:
            new_white[i] = stretch * rng.standard_normal()
            drawn += 1
            old_square += old_white[i] ** 2
            new_square += new_white[i] ** 2
        scales[place] = proposals.centre[i]
        for j in range(i + 1):
            scales[place] += root[i, j] * new_white[j]
    return (_FREEDOM + drawn) / 2 * np.log((_FREEDOM + new_square) / (_FREEDOM + old_square))
