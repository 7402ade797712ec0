"""The posterior of exact days and of dated cases, given who infected whom. The latent vector is the predictor's."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, scoring_rows
from gwbayes.inference.latent_gaussian.scales import DISPERSION
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.models.compiled import compiled, spliced
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.linked import LinkedDays
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import (
    Sources,
    draw_children,
    draw_rates,
    due_by_day,
    log_restraint,
    log_ways,
    pressure_by_day,
)

# The Gibbs rounds of a sweep: the work that they may take, in the units of `DRAW_BUDGET`, and their number.
_GIBBS_BUDGET = 300
_FEWEST_ROUNDS = 4
_MOST_ROUNDS = 20
_MOST_SHRINKS = 100  # Of a slice's bracket.


class Parentage(NamedTuple):
    """The `Likelihood` of the children that each source has had, with the cases' rates summed out."""

    sources: Sources
    children: Floats

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        sources, children = self
        dispersion = np.exp(inputs.scales[DISPERSION])
        m = np.exp(inputs.log_m)
        due = due_by_day(sources, m)
        mean_rates = np.zeros(len(m))
        for source, day in enumerate(sources.day):
            mean_rates[day] += (sources.size[source] + children[source] / dispersion) / (
                1 + due[day] / dispersion
            )
        pressure = pressure_by_day(sources, mean_rates)

        total = 0.0
        for day in range(len(m)):
            total += sources.local[day] * inputs.log_m[day]
            gradient.by_log_m[day] += sources.local[day] - m[day] * pressure[day]
        if valued:
            total += log_restraint(sources, children, due, dispersion) + log_ways(
                sources, children, dispersion
            )
        return total


@compiled
def _slice_dispersion(
    rng: np.random.Generator, prior: DensityTable, parentage: Parentage, due: Floats, log_dispersion: float
) -> float:
    """Return the log dispersion after one step of slice sampling (Neal 2003), given the parentage.

    The bracket only shrinks.
    """
    width = 4 * min(prior.scale, 2.0)
    low = log_dispersion - width * rng.random()
    high = low + width
    floor = _log_dispersion_density(prior, parentage, due, log_dispersion) - rng.standard_exponential()
    for _ in range(_MOST_SHRINKS):
        trial = low + (high - low) * rng.random()
        if _log_dispersion_density(prior, parentage, due, trial) > floor:
            return trial
        if trial < log_dispersion:
            low = trial
        else:
            high = trial
    return log_dispersion


@spliced
def _log_dispersion_density(
    prior: DensityTable, parentage: Parentage, due: Floats, log_dispersion: float
) -> float:
    sources, children = parentage
    dispersion = np.exp(log_dispersion)
    log_prior, _ = look_up(prior, log_dispersion)
    return (
        log_prior
        + log_ways(sources, children, dispersion)
        + log_restraint(sources, children, due, dispersion)
    )


@compiled
def gibbs_rounds(
    rng: np.random.Generator,
    prior: DensityTable,
    parentage: Parentage,
    due: Floats,
    log_dispersion: float,
    rounds: int,
) -> tuple[Floats, float]:
    """Draw the rates, the parentage and the log dispersion in turn, which leaves their posterior given m invariant.

    Return the children of each source, and the log dispersion.
    """
    sources, children = parentage
    for _ in range(rounds):
        rates = draw_rates(rng, sources, children, due, np.exp(log_dispersion))
        children = draw_children(rng, sources, rates)
        log_dispersion = _slice_dispersion(rng, prior, Parentage(sources, children), due, log_dispersion)
    return children, log_dispersion


class ExactTarget(Target):
    """The posterior of days on which every case was counted.

    Gibbs steps impute the parentage, unless it was traced. The other moves have the rates summed out.
    """

    observation: ExactDays | LinkedDays
    likelihood: Parentage

    def __init__(self, record: Record, observation: ExactDays | LinkedDays) -> None:
        super().__init__(record, observation)
        self._imputes = isinstance(observation, ExactDays)
        round_cost = 2 + 0.03 * observation.days * observation.intervals.shape[1]
        self._rounds = int(np.clip(_GIBBS_BUDGET / round_cost, _FEWEST_ROUNDS, _MOST_ROUNDS))
        if self._imputes and self._rounds == _MOST_ROUNDS:
            self.turns = 3  # In so short a series, they cost far less than the rounds.
        self.sweep_cost = 250 + self.turns * (150 + 2 * observation.days)
        if self._imputes:
            self.sweep_cost += self._rounds * round_cost
            children = np.zeros(0)  # Until `start` draws them.
        else:
            children = observation.joined("offspring").astype(float)
        self.likelihood = Parentage(observation.sources, children)

    @property
    def has_own_state(self) -> bool:
        return True

    def _pressure(self) -> Floats:
        """Return the pressure on each day, if every case had the rate 1."""
        return self.observation.lag_matrix() @ self.observation.joined("counts")

    def _draw_parentage(self, rng: np.random.Generator, sources: Sources, rates: Floats) -> None:
        """Draw who infected whom, given the summed rates of each day's cases."""
        self.likelihood = Parentage(sources, draw_children(rng, sources, rates))

    def _draw_rates(self, rng: np.random.Generator, m: Floats, dispersion: float) -> Floats:
        """Draw the summed rates of each day's cases, given who infected whom."""
        sources, children = self.likelihood
        return draw_rates(rng, sources, children, due_by_day(sources, m), dispersion)

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        if self._imputes:
            self._draw_parentage(
                rng, self.likelihood.sources, self.observation.joined("counts").astype(float)
            )
        return super().start(rng)

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        pressure = self._pressure()
        days = np.flatnonzero(pressure > 1e-9)
        m = np.exp(log_m[days])
        jacobian = sparse.csr_array(sparse.identity(len(log_m)))[days]
        return scoring_rows(jacobian, self.likelihood.sources.local[days], m * pressure[days], m)

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats | None:
        """Move the parentage if it is imputed, and the dispersion if it is learned."""
        prior = self.dispersion_table
        log_dispersion = scales[DISPERSION]
        is_poisson = log_dispersion == np.inf  # Then the likelihood does not hold the parentage.
        if prior is None and (is_poisson or not self._imputes):
            return None

        sources = self.likelihood.sources
        m = np.exp(self.log_m(latent))
        if prior is None:
            self._draw_parentage(rng, sources, self._draw_rates(rng, m, math.exp(log_dispersion)))
            return scales

        due = due_by_day(sources, m)
        if self._imputes:
            children, log_dispersion = gibbs_rounds(
                rng, prior, self.likelihood, due, log_dispersion, self._rounds
            )
            self.likelihood = Parentage(sources, children)
        else:
            log_dispersion = _slice_dispersion(rng, prior, self.likelihood, due, log_dispersion)
        new_scales = scales.copy()
        new_scales[DISPERSION] = log_dispersion
        return new_scales

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = super().values(rng, latent, scales)
        if self._imputes:
            values["rates"] = self._draw_rates(rng, np.exp(self.log_m(latent)), math.exp(scales[DISPERSION]))
        return values
