"""The families whose level is log m: the negative binomial with its special cases, and the Poisson mixture."""

from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.daily.levels import Table, look_up
from gwbayes.inference.sampling.hidden.families import Guide, scaled_guide
from gwbayes.inference.sampling.hidden.particles import Likely, Swarm, bear_gamma_poisson, bear_tabulated
from gwbayes.inference.sampling.kernels.mixture_moves import Mixture, swap_labels
from gwbayes.inference.sampling.paths.mixture_shape import mixture_law, propose_mixture
from gwbayes.inference.sampling.paths.path_moves import draw_jump
from gwbayes.inference.sampling.paths.transport import Tree
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import Offspring


@compiled
def _fill_moments(levels: Floats, cv2: float, moments: Floats) -> None:
    for t in range(len(levels)):
        m = np.exp(levels[t])
        moments[t, 0], moments[t, 1] = m, m + m * m * cv2


@compiled
def _log_logistic(score: float) -> float:
    return -abs(score) - 2 * np.log1p(np.exp(-abs(score)))


class GammaPoissonFamily(NamedTuple):
    """A `Family` whose shape is the log dispersion. `own_sd` is that of the normal stand-in for an unrelated m.

    Most proposals of the shape are logistic with this `centre` and `scale`, wherever it is now.
    """

    mean: Table
    dispersion: Table
    own_sd: float
    centre: float
    scale: float

    def tuned(self, shapes: Floats) -> "GammaPoissonFamily":
        """With proposals like these draws, and a little wider."""
        if not np.isfinite(shapes).all() or not np.ptp(shapes):
            return self
        return self._replace(centre=float(shapes.mean()), scale=0.7 * float(shapes.std()))

    def guide(self, shape: Floats, rough: Floats) -> Guide:
        return scaled_guide(rough, np.exp(-shape[0]), self.mean.centre, self.mean.scale)

    def log_prior(self, shape: Floats, guide: Guide, tree: Tree, levels: Floats, moments: Floats) -> float:
        _fill_moments(levels, np.exp(-shape[0]), moments)
        total = look_up(self.mean, levels[0])[0]
        for t in range(tree.first, len(levels)):
            if tree.origins[t] < 0:
                total += look_up(self.mean, levels[t])[0] + 0.5 * (levels[t] / self.own_sd) ** 2
        return total

    def law(self, shape: Floats, level: float, moments: Floats) -> Offspring:
        return Offspring(moments[0], moments[1], shape[:0])

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        new, log_ratio = shape.copy(), 0.0
        if rng.random() < 0.25:
            new[0] += 2 * draw_jump(rng)
        else:
            new[0] = rng.logistic(self.centre, self.scale)
            log_ratio = _log_logistic((shape[0] - self.centre) / self.scale)
            log_ratio -= _log_logistic((new[0] - self.centre) / self.scale)
        return new, log_ratio + look_up(self.dispersion, new[0])[0] - look_up(self.dispersion, shape[0])[0]

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats) -> int:
        return 0

    def bear(
        self,
        rng: np.random.Generator,
        law: Offspring,
        share: float,
        seen: int,
        twist: float,
        parents: Ints,
        swarm: Swarm,
        likely: Likely,
    ) -> None:
        bear_gamma_poisson(rng, law, share, seen, twist, parents, swarm)


@compiled
def _groups(mixture: Mixture, shape: Floats) -> tuple[float, float, float, float]:
    """The mean of the rates, their cv2, and the centre and spread of the prior of log m given their ratios."""
    groups = len(shape) // 2
    mean = square = mean_log = 0.0
    for h in range(groups):
        weight, rate = shape[h], shape[groups + h]
        mean, square, mean_log = (
            mean + weight * rate,
            square + weight * rate**2,
            mean_log + np.log(rate) / groups,
        )
    centre = mixture.centre + np.log(mean) - mean_log
    return mean, max(square / mean**2 - 1, 0.0), centre, mixture.spread / np.sqrt(groups)


class MixtureFamily(NamedTuple):
    """A `Family` whose shape is the weights and then the rates, as in `mixture_shape`. Its table is cut at k."""

    mixture: Mixture
    k: int

    def guide(self, shape: Floats, rough: Floats) -> Guide:
        _, cv2, centre, spread = _groups(self.mixture, shape)
        return scaled_guide(rough, cv2, centre, spread)

    def log_prior(self, shape: Floats, guide: Guide, tree: Tree, levels: Floats, moments: Floats) -> float:
        _, cv2, centre, spread = _groups(self.mixture, shape)
        _fill_moments(levels, cv2, moments)
        return -0.5 * ((levels[0] - centre) / spread) ** 2

    def law(self, shape: Floats, level: float, moments: Floats) -> Offspring:
        groups, mean = len(shape) // 2, _groups(self.mixture, shape)[0]
        log_pi = mixture_law(shape[:groups], shape[groups:], level - np.log(mean), self.k)
        for j in range(len(log_pi)):
            log_pi[j] = np.log(log_pi[j])
        return Offspring(moments[0], moments[1], log_pi)

    def propose(
        self, rng: np.random.Generator, shape: Floats, shares: Floats, mode: int
    ) -> tuple[Floats, float]:
        groups, old, new = len(shape) // 2, shape.copy(), shape.copy()
        no_pmfs = np.empty((groups, 0))
        swap_labels(rng, self.mixture.a, old[:groups], old[groups:], no_pmfs)
        log_ratio = propose_mixture(rng, self.mixture, old[:groups], old[groups:], new[:groups], new[groups:])
        swap_labels(rng, self.mixture.a, new[:groups], new[groups:], no_pmfs)
        return new, log_ratio

    def begin(self, rng: np.random.Generator, shape: Floats, levels: Floats) -> int:
        return 0

    def bear(
        self,
        rng: np.random.Generator,
        law: Offspring,
        share: float,
        seen: int,
        twist: float,
        parents: Ints,
        swarm: Swarm,
        likely: Likely,
    ) -> None:
        bear_tabulated(rng, law, share, seen, twist, parents, swarm, likely)


def mixture_values(shapes: Floats, base_levels: Floats) -> dict[str, Any]:
    """The weights and the rates of the reference law, for each draw."""
    weights, rates = np.split(shapes, 2, axis=1)
    weights = weights / weights.sum(axis=1, keepdims=True)
    return {
        "weights": weights,
        "rates": rates * (np.exp(base_levels) / (weights * rates).sum(axis=1))[:, None],
    }
