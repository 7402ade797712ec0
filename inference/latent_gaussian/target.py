"""The posterior that the engine samples: the predictor's part, and what it asks of an observation model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.detection import Share
from gwbayes.inference.latent_gaussian.density import CompiledTarget, Likelihood, PathPrior
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Laplace, Variances
from gwbayes.inference.latent_gaussian.ordering import shared_path_order
from gwbayes.inference.latent_gaussian.scales import (
    DEPARTURE_MEMORY,
    DISPERSION,
    MEMORY,
    PULL,
    SDS,
    UNIT,
    ScalePrior,
)
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.inference.mcmc.predictor import (
    LEARNED,
    OWN_MEAN,
    CompiledPredictor,
    Sparse,
    predictor_of,
    stacked_matrix,
)
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.observation.observation_model import ObservationModel
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.record import Record
from gwbayes.models.varying import pooling, waves
from gwbayes.models.varying.predictor import Predictor
from gwbayes.models.varying.shared_path import SharedPath

_LEAST_CURVATURE = 0.3  # Of the log prior of a log m, in the units of its scale.


class Target(ABC):
    """The posterior of the latent vector and the log scales. A subclass knows the predictor only by each day's log m.

    Chains take shallow copies of one target, so `start` has to replace whatever a chain changes in place.

    Parameters
    ----------
    noises
        The prior of each noise of the observation model, by its place among the scales.

    Attributes
    ----------
    first_own
        Where the observation model's own entries of the latent vector start.
    design
        From the predictor's vector to each log m that the likelihood takes.
    first_days
        For each of the own entries, the first day on which it bears.
    learns_dispersion
        Whether the likelihood holds the dispersion, if the law leaves that free.
    rival_scales
        The places of any scales that can stand in for each other.
    sweep_cost, turns
        The work in a sweep, in the units of `DRAW_BUDGET`; and the turns that it makes after each `refresh`.
    least_sweeps
        The fewest sweeps in a draw, however dear they are.
    shares, share_places, betas
        The present shares of cases seen, the uncertain ones first; the place of each series' share; and the priors.
    """

    likelihood: Likelihood
    sweep_cost: float
    first_days = np.zeros(0)
    learns_dispersion = True
    rival_scales: Sequence[int] = ()
    turns = 1
    least_sweeps = 1

    def __init__(
        self, record: Record, observation: ObservationModel, noises: Mapping[int, LogNormal] | None = None
    ) -> None:
        assert isinstance(record.prior, ParametricPrior)
        self.prior = record.prior
        self.observation = observation

        predictor, nodes = self.predictor_and_nodes(record)
        self.first_own = 1 + len(predictor.term_of)
        self._feedback = predictor.feedback
        self._matrix = stacked_matrix(predictor, True)
        self.design = self._matrix[nodes]
        stacked_feedback = sparse.vstack([sparse.csr_array((0, self.first_own)), *self._feedback])
        compiled_predictor = CompiledPredictor.of(predictor, self.prior.mean_prior)
        self.path = PathPrior(compiled_predictor, nodes, Sparse.of(stacked_feedback))

        uncertain = record.data.sufficient.shares
        of_series = [data.share for data in observation.parts]
        self._share_priors = list(dict.fromkeys([*uncertain, *of_series]))
        self._share_names = list(uncertain.values())
        self.shares = np.array([share.typical for share in self._share_priors])
        self.share_places = np.array([self._share_priors.index(share) for share in of_series], dtype=np.int64)
        self.betas = np.array([share.beta for share in uncertain], dtype=float).reshape(-1, 2)

        self.dispersion_table = None
        if self.prior.dispersion_prior and self.learns_dispersion:
            self.dispersion_table = DensityTable.of(self.prior.dispersion_prior)
        self._waves = next((term for term in predictor.terms if isinstance(term, waves.WaveTerm)), None)
        self._departures_fade = pooling.DEPARTURE_MEMORY in predictor.learned
        self._shared_path = record.varying.part(SharedPath)
        self.scale_prior = self._scale_prior(noises or {})

    def _scale_prior(self, noises: Mapping[int, LogNormal]) -> ScalePrior:
        learned_terms = np.flatnonzero(self.path.predictor.kinds == LEARNED)
        free = [*(SDS + learned_terms), *noises]
        log_normals = dict(noises)
        if self.dispersion_table:
            free.append(DISPERSION)
        if self._waves:
            free += [MEMORY, PULL]
            log_normals[PULL] = self._waves.pull_prior
        if self._departures_fade:
            free.append(DEPARTURE_MEMORY)
            log_normals[DEPARTURE_MEMORY] = pooling.DEPARTURE_MEMORY_PRIOR

        centres = np.zeros(SDS + len(self.path.predictor.sds))
        widths = np.zeros(len(centres))
        for place, prior in log_normals.items():
            centres[place] = math.log(prior.median)
            widths[place] = prior.width
        return ScalePrior(
            free=np.array(free, dtype=np.int64),
            dispersion=self.dispersion_table
            or self.path.predictor.mean,  # A kernel needs one, even if unread.
            memory=DensityTable.of(waves.MEMORY_PRIOR),
            centres=centres,
            widths=widths,
        )

    def learn_scale(self, place: int, prior: LogNormal) -> None:
        """Add the scale at `place` to those that are learned."""
        self.scale_prior.centres[place] = math.log(prior.median)
        self.scale_prior.widths[place] = prior.width
        self.scale_prior = self.scale_prior._replace(free=np.append(self.scale_prior.free, place))

    @property
    def compiled(self) -> CompiledTarget:
        """The present posterior, as the kernels take it."""
        return self.compiled_with(self.likelihood)

    def compiled_with(self, likelihood: Likelihood) -> CompiledTarget:
        """Return the posterior that has this in the place of the present `likelihood`."""
        return CompiledTarget(likelihood, self.path, self.scale_prior)

    def log_m(self, latent: Floats) -> Floats:
        """Return the log m of each day."""
        return self.design @ latent[: self.first_own]

    # What an observation model supplies

    @abstractmethod
    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        """Approximate the likelihood, with a column for the log m of each day and then for each entry of `own`."""

    def predictor_and_nodes(self, record: Record) -> tuple[Predictor, Ints]:
        """Return the predictor, and the node of each log m that the likelihood takes. Node 0 is the reference law."""
        split = record.layout.split
        return predictor_of(record), split.of_day + 1

    def held_dispersion(self) -> float:
        """Return the dispersion of the likelihood, where that is not learned."""
        return self.prior.fixed_dispersion

    @property
    def proposed_scales(self) -> Ints:
        """The places of the scales that the engine moves. `refresh` moves any other free ones."""
        return self.scale_prior.free

    @property
    def has_own_state(self) -> bool:
        """Whether a draw holds more than the latent vector and the scales. If not, there is nothing to `refresh`."""
        return len(self.betas) > 0

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats | None:
        """Make any moves of the observation model's own, and return the scales after them; None if there are none."""
        return None

    def watched(self) -> Floats:
        """Return the numbers that have to mix, beside the latent vector and the scales."""
        return self.shares[: len(self.betas)].copy()

    def watched_entries(self, latent: Floats) -> Floats:
        """Return those of the observation model's own entries that have to mix."""
        return np.zeros(0)

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return a rough latent vector, and scales that differ from chain to chain."""
        self.shares = np.array([_starting_share(rng, share) for share in self._share_priors])
        prior = self.scale_prior
        scales = prior.centres[:SDS] + prior.widths[:SDS] * rng.uniform(-0.5, 1, SDS)
        if self.dispersion_table:
            scales[DISPERSION] = self.dispersion_table.likely(rng.uniform(-1, 2))
        else:
            scales[DISPERSION] = math.log(self.held_dispersion())
        if self._waves:
            scales[MEMORY] = prior.memory.centre + rng.uniform(-1, 1)
        predictor = self.path.predictor
        latent = np.where(self._is_log_m, predictor.mean.likely(0.0), 0.0)
        return latent, np.append(scales, np.log(predictor.starting_sds(rng)))

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        """Return a draw under the names that `model_values` takes. Without `has_own_state`, it may be a stack."""
        natural = np.exp(scales)
        values = {
            "m": np.exp(latent[..., 0]),
            "coefficients": latent[..., 1 : self.first_own],
            "sds": natural[..., SDS:],
        }
        if self._waves:
            values[waves.MEMORY] = natural[..., MEMORY]
            values[waves.PULL] = natural[..., PULL]
        if self._departures_fade:
            values[pooling.DEPARTURE_MEMORY] = natural[..., DEPARTURE_MEMORY]
        dispersion_prior = self.prior.dispersion_prior
        if dispersion_prior:
            dispersion = natural[..., DISPERSION]
            if not self.learns_dispersion:
                dispersion = dispersion_prior.draw(rng, dispersion.size).reshape(dispersion.shape)
            values |= dispersion_prior.values("dispersion", dispersion)
        for place, name in enumerate(self._share_names):
            values[name] = self.shares[place]
        return values

    def implied(self, draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Return the further variables that follow from some draws of `values`."""
        return {}

    # The Gaussian approximation

    def approximate_at(self, centre: Floats) -> Laplace:
        """Return the Gaussian approximation near a latent vector."""
        own = centre[self.first_own :]
        likelihood = self.likelihood_rows(self.log_m(centre), own)
        inputs_of_latent = sparse.block_diag([self.design, sparse.identity(len(own))])
        likelihood = likelihood._replace(jacobian=likelihood.jacobian @ inputs_of_latent)
        rows = GaussianRows.stacked(self._prior_rows(centre), likelihood)
        return Laplace.of(centre, rows, self._feedback_rows(rows.jacobian.shape), self._elimination_order)

    @property
    def _is_log_m(self) -> np.ndarray:
        """Whether each entry of the predictor's vector has the prior of a log m, as the reference has."""
        predictor = self.path.predictor
        return np.append(True, predictor.kinds[predictor.term_of] == OWN_MEAN)

    def _prior_rows(self, latent: Floats) -> GaussianRows:
        """Approximate the predictor's prior, with a row for the reference and for each coefficient's white noise."""
        predictor = self.path.predictor
        coefficients = len(predictor.term_of)
        jacobian = self._matrix[np.append(0, np.arange(-coefficients, 0))]
        residuals = jacobian @ latent[: self.first_own]
        fixed = np.zeros(self.first_own)
        is_log_m = self._is_log_m
        for row in np.flatnonzero(is_log_m):
            residuals[row], fixed[row] = _normal_near(predictor.mean, residuals[row])
        jacobian.resize(self.first_own, len(latent))
        places = np.where(is_log_m, UNIT, SDS + np.append(0, predictor.term_of))
        variances = Variances.of(self.first_own, fixed=fixed, weight=~is_log_m, scale_place=places)
        return GaussianRows(jacobian, residuals, variances)

    def _feedback_rows(self, shape: tuple[int, int]) -> list[sparse.csr_array]:
        """Return what each rate of feedback adds to the Jacobian of all the rows, which has this shape."""
        rows, columns = shape
        below_reference = sparse.eye(rows, self.first_own - 1, k=-1)
        widened = sparse.eye(self.first_own, columns)
        return [sparse.csr_array(below_reference @ matrix @ widened) for matrix in self._feedback]

    @cached_property
    def _elimination_order(self) -> Ints:
        """The latent entries as the Cholesky factor takes them: backwards in time, each at its first day.

        A day's m then comes before the earlier cases that it is tied to, so its row of the envelope is short.
        """
        if self._shared_path:
            return shared_path_order(self._shared_path, self.design, self.first_days)
        entries = sparse.coo_array(self.design)
        days_reached = np.bincount(entries.col)[entries.col]
        times = entries.row + 0.5 - 1e-9 * days_reached  # Of two that start together, the wider comes later.
        first_times = np.full(self.first_own, np.inf)
        np.minimum.at(first_times, entries.col, times)
        first_times[first_times == np.inf] = -np.inf
        return np.argsort(-np.append(first_times, self.first_days), kind="stable")


def _starting_share(rng: np.random.Generator, share: Share) -> float:
    return share.low if share.known else rng.uniform(share.low, share.high)


def _normal_near(table: DensityTable, value: float) -> tuple[float, float]:
    """Return the residual and the variance of the normal law that has a table's slope and curvature at `value`."""
    gap = 0.2 * table.scale
    _, slope = look_up(table, value)
    _, slope_below = look_up(table, value - gap)
    _, slope_above = look_up(table, value + gap)
    curvature = max((slope_below - slope_above) / (2 * gap), _LEAST_CURVATURE / table.scale**2)
    variance = 1 / curvature
    return -slope * variance, variance
