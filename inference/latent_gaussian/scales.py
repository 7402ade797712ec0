"""The few log scales: their prior, their proposals, and the variances that they give the approximation's rows."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled

DISPERSION, DAILY_NOISE, REPORT_NOISE, SDS = range(4)  # The places of the scales. Each term has an sd.
STEP, TRADE, FRESH = range(3)

_FREEDOM, _WIDER = 5, 1.15  # Of the Student t.
_FEWEST_DRAWS = 25
_LEAST_DEVIATE = -9.0  # With less noise than this, the likelihood of a report loses its digits.
_TRADE = 4.0  # The sd of a change in the log of the ratio of two variances.


class ScalePrior(NamedTuple):
    """The log dispersion has its table, and each log noise is normal. The predictor has the priors of its own sds."""

    free: Ints
    dispersion: DensityTable
    centres: Floats
    widths: Floats


@compiled
def log_scale_prior(prior: ScalePrior, scales: Floats) -> float:
    """The log prior of the log dispersion and the log noises, as far as they are free."""
    total = 0.0
    for place in prior.free:
        if abs(scales[place]) > 60:
            return -np.inf
        if place == DISPERSION:
            total += look_up(prior.dispersion, scales[place])[0]
        elif place < SDS:
            deviate = (scales[place] - prior.centres[place - 1]) / prior.widths[place - 1]
            total -= 0.5 * deviate**2 if deviate > _LEAST_DEVIATE else np.inf
    return total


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
        A row for each sweep in turn. `STEP` moves one scale by its entry of `steps`. `TRADE` shifts variance between
        two `noises`. `FRESH` draws all, `straightened`, from a Student t with this `centre` and Cholesky `root`.
    noises
        Rows (place, power, offset): that scale adds about exp(power scale + offset) to the variance of a log count.
    """

    kinds: Ints
    free: Ints
    steps: Floats
    noises: Floats
    centre: Floats
    root: Floats

    @classmethod
    def first(cls, free: Ints, noises: Floats) -> "ScaleProposals":
        """Before the spread of the scales is known."""
        kinds = np.array([[STEP] * len(free) + [TRADE] * (len(noises) > 1)], dtype=np.int64)
        return cls(kinds, free, np.full(len(free), 0.6), noises, np.zeros(len(free)), np.eye(len(free)))

    def learned(self, scales: Floats) -> "ScaleProposals":
        """With the centre and the spread of these draws."""
        draws = np.array([straightened(self.noises, one) for one in scales])[:, self.free]
        if len(draws) < _FEWEST_DRAWS or not draws.size:
            return self
        covariance = np.atleast_2d(np.cov(draws.T))
        covariance = 0.8 * covariance + 0.2 * np.diag(np.maximum(np.diag(covariance), (self.steps / 3) ** 2))
        kinds = np.array(
            [[FRESH, STEP, FRESH], [FRESH, TRADE, FRESH]] if len(self.noises) > 1 else [[FRESH, STEP]]
        )
        return self._replace(
            kinds=kinds, centre=draws.mean(axis=0), root=_WIDER * np.linalg.cholesky(covariance)
        )


@compiled
def propose(
    rng: np.random.Generator, proposals: ScaleProposals, kind: int, turn: int, scales: Floats
) -> float:
    """Change `scales` in place, and return the log of the density of the way back over that of the way there."""
    if kind == FRESH:
        return _fresh(rng, proposals, scales)
    if kind == TRADE:
        _trade(rng, proposals.noises, scales)
    else:
        reach = 4.0 if rng.random() < 0.25 else 1.0  # For the long tails.
        scales[proposals.free[turn]] += reach * proposals.steps[turn] * rng.standard_normal()
    return 0.0


@compiled
def _trade(rng: np.random.Generator, noises: Floats, scales: Floats) -> None:
    """Keep the sum of two variances, which the data tell, and shift their ratio. The Jacobian is 1."""
    i = int(rng.random() * len(noises))
    one, other = noises[i], noises[(i + 1 + int(rng.random() * (len(noises) - 1))) % len(noises)]
    first, second = one[1] * scales[int(one[0])] + one[2], other[1] * scales[int(other[0])] + other[2]
    total, ratio = np.logaddexp(first, second), first - second + _TRADE * rng.standard_normal()
    scales[int(one[0])] = (total - np.logaddexp(0.0, -ratio) - one[2]) / one[1]
    scales[int(other[0])] = (total - np.logaddexp(0.0, ratio) - other[2]) / other[1]


@compiled
def straightened(noises: Floats, scales: Floats) -> Floats:
    """The scales, with the noises as the log of each variance over the last one's, and then the log of their sum.

    The data tell that sum, so the posterior is a ridge, which is bent in the scales. The Jacobian is constant.
    """
    found, total = scales.copy(), -np.inf
    for place, power, offset in noises:
        found[int(place)] = power * scales[int(place)] + offset
        total = np.logaddexp(total, found[int(place)])
    for i, place in enumerate(noises[:, 0]):
        found[int(place)] = found[int(place)] - found[int(noises[-1, 0])] if i < len(noises) - 1 else total
    return found


@compiled
def _bend(noises: Floats, point: Floats, scales: Floats) -> None:
    """Fill `scales` with those whose `straightened` is `point`."""
    total = 0.0
    for place in noises[:-1, 0]:
        total = np.logaddexp(total, point[int(place)])
    for i, value in enumerate(point):
        scales[i] = value
    for i, (place, power, offset) in enumerate(noises):
        ratio = point[int(place)] if i < len(noises) - 1 else 0.0
        scales[int(place)] = (point[int(noises[-1, 0])] - total + ratio - offset) / power


@compiled
def _fresh(rng: np.random.Generator, proposals: ScaleProposals, scales: Floats) -> float:
    size, root, point = len(proposals.free), proposals.root, straightened(proposals.noises, scales)
    old, new = np.empty(size), np.empty(size)
    stretch, before, after = np.sqrt(_FREEDOM / (2 * rng.standard_gamma(_FREEDOM / 2))), 0.0, 0.0
    for i, place in enumerate(proposals.free):
        left, point[place] = point[place] - proposals.centre[i], proposals.centre[i]
        for j in range(i):
            left -= root[i, j] * old[j]
            point[place] += root[i, j] * new[j]
        old[i], new[i] = left / root[i, i], stretch * rng.standard_normal()
        point[place] += root[i, i] * new[i]
        before, after = before + old[i] ** 2, after + new[i] ** 2
    _bend(proposals.noises, point, scales)
    return (_FREEDOM + size) / 2 * np.log((_FREEDOM + after) / (_FREEDOM + before))
