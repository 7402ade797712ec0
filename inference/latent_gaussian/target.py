"""The posterior that the engine samples: the predictor's part, and what it asks of an observation model."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.scales import DISPERSION, MEMORY, PULL, SDS, ScalePrior, Variances
from gwbayes.inference.mcmc.density_table import DensityTable, look_up
from gwbayes.inference.mcmc.predictor import LEARNED, OWN_MEAN, CompiledPredictor, Sparse, stacked_matrix
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.record import Record
from gwbayes.models.varying import waves
from gwbayes.models.varying.predictor import Predictor

_LEAST_CURVATURE = 0.3


class Path(NamedTuple):
    """The predictor, whose vector comes first in `u`; the node of each day; and `Predictor.feedback`, stacked."""

    predictor: CompiledPredictor
    nodes: Ints
    feedback: Sparse


class Rows(NamedTuple):
    """The approximation near a point: ``jacobian @ (u - point) + residuals`` is normal with the `variances`."""

    jacobian: sparse.csr_array
    residuals: Floats
    variances: Variances

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        """The rows of all the parts, one above the other."""
        jacobians, residuals, variances = zip(*parts, strict=True)
        joined = Variances(*map(np.concatenate, zip(*variances, strict=True)))
        return cls(sparse.csr_array(sparse.vstack(jacobians)), np.concatenate(residuals), joined)


class Target(ABC):
    """The posterior of `u` and the log scales. A subclass knows the predictor only by the log m of each day.

    Attributes
    ----------
    data
        As its `log_likelihood` kernel takes them.
    first_days
        For each of its own entries of `u`, the first day on which it bears.
    learns_dispersion
        Whether the likelihood holds the dispersion, if the law leaves that free.
    sweep_cost, turns
        In the units of `DRAW_BUDGET`; and how often a sweep moves `u` and the scales after each `refresh`.
    shares, places, betas
        The present shares of cases seen, the uncertain ones first; that of each series; and the priors.
    """

    data: Any
    first_days = np.zeros(0)
    learns_dispersion = True
    sweep_cost: float
    turns = 1

    def __init__(
        self, record: Record, observation: Any, noises: Mapping[int, LogNormal] | None = None
    ) -> None:
        """`noises` has the prior of each noise of the observation model, by its place among the scales."""
        prior = record.prior
        uncertain = record.data.sufficient.shares
        assert isinstance(prior, ParametricPrior)
        self.prior = prior
        self.observation = observation
        predictor, nodes = self.layout(record)
        self.feedback = predictor.feedback
        stacked = sparse.vstack([sparse.csr_array((0, 1 + len(predictor.term_of))), *self.feedback])
        self.path = Path(CompiledPredictor.of(predictor, prior.mean_prior), nodes, Sparse.of(stacked))
        self.matrix = stacked_matrix(predictor, True)
        self.size, self.design = self.matrix.shape[1], self.matrix[self.path.nodes]
        self._shares = list(dict.fromkeys([*uncertain, *(data.share for data in observation.parts)]))
        self.share_names = list(uncertain.values())
        self.shares = np.array([one.typical for one in self._shares])
        self.places = np.array([self._shares.index(data.share) for data in observation.parts], dtype=np.int64)
        self.betas = np.array([one.beta for one in uncertain], dtype=float).reshape(-1, 2)
        self.dispersion = None
        if prior.dispersion_prior and self.learns_dispersion:
            self.dispersion = DensityTable.of(prior.dispersion_prior)
        self.has_waves = waves.MEMORY in predictor.learned
        self.scale_prior = self._scale_prior(dict(noises or {}))

    def _scale_prior(self, log_normals: dict[int, LogNormal]) -> ScalePrior:
        free = [*(SDS + np.flatnonzero(self.path.predictor.kinds == LEARNED)), *log_normals]
        if self.dispersion:
            free.append(DISPERSION)
        if self.has_waves:
            free += [MEMORY, PULL]
            log_normals[PULL] = waves.PULL_PRIOR
        centres = np.zeros(SDS)
        widths = np.zeros(SDS)
        for place, prior in log_normals.items():
            centres[place] = math.log(prior.median)
            widths[place] = prior.width
        table = self.dispersion or self.path.predictor.mean  # A kernel needs one, even if it is not read.
        return ScalePrior(
            np.array(free, dtype=np.int64), table, DensityTable.of(waves.MEMORY_PRIOR), centres, widths
        )

    def held_dispersion(self) -> float:
        """Return the dispersion of the likelihood, where that is not learned."""
        return self.prior.fixed_dispersion

    def layout(self, record: Record) -> tuple[Predictor, Ints]:
        """The predictor, and the node of each log m that the likelihood takes. Node 0 is the reference law."""
        split = record.varying.split(record.data)
        return record.varying.predictor(len(split.periods)), split.of_day + 1

    @property
    def order(self) -> Ints:
        """The entries of `u` as the Cholesky factor takes them: backwards in time, each at its first day.

        A day's m then comes before the earlier cases that it is tied to, so its row of the envelope is short.
        """
        entries, first = sparse.coo_array(self.design), np.full(self.size, np.inf)
        np.minimum.at(first, entries.col, entries.row + 0.5 - 1e-9 * np.bincount(entries.col)[entries.col])
        return np.argsort(
            -np.append(np.where(first < np.inf, first, -np.inf), self.first_days), kind="stable"
        )

    @abstractmethod
    def data_rows(self, log_m: Floats, own: Floats) -> Rows:
        """The approximation's rows for the likelihood, with a column for the log m of each day and then for `own`."""

    @property
    def has_own_state(self) -> bool:
        """Whether a draw holds more than `u` and the scales. If not, there is nothing to `refresh`."""
        return len(self.betas) > 0

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        """Make any moves of the observation model's own, and return the scales after them; None if there are none."""
        return None

    def log_m(self, u: Floats) -> Floats:
        """The log m of each day."""
        return self.design @ u[: self.size]

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A rough `u`, and scales that differ from chain to chain."""
        self.shares = np.array(
            [one.low if one.known else rng.uniform(one.low, one.high) for one in self._shares]
        )
        predictor, table, prior = self.path.predictor, self.dispersion, self.scale_prior
        scales = prior.centres + prior.widths * rng.uniform(-0.5, 1, SDS)
        scales[DISPERSION] = table.likely(rng.uniform(-1, 2)) if table else math.log(self.held_dispersion())
        if self.has_waves:
            scales[MEMORY] = prior.memory.centre + rng.uniform(-1, 1)
        u = predictor.mean.likely(0.0) * np.append(1.0, predictor.kinds[predictor.term_of] == OWN_MEAN)
        return u, np.append(scales, np.log(predictor.starting_sds(rng)))

    def hidden(self) -> Floats:
        """Numbers beside `u` and the scales that have to mix."""
        return self.shares[: len(self.betas)].copy()

    def rows(self, u: Floats) -> Rows:
        """The Gaussian approximation near `u`."""
        predictor, data = self.path.predictor, self.data_rows(self.log_m(u), u[self.size :])
        matrix = self.matrix[np.append(0, np.arange(1 - self.size, 0))]  # The reference, and the white noise.
        own = np.append(True, predictor.kinds[predictor.term_of] == OWN_MEAN)
        residuals, fixed, table = matrix @ u[: self.size], np.zeros(self.size), predictor.mean
        for row in np.flatnonzero(own):
            below, slope, above = (
                look_up(table, residuals[row] + 0.2 * i * table.scale)[1] for i in (-1, 0, 1)
            )
            fixed[row] = 1 / max((below - above) / (0.4 * table.scale), _LEAST_CURVATURE / table.scale**2)
            residuals[row] = -slope * fixed[row]
        matrix.resize(self.size, len(u))
        scale = np.where(own, DISPERSION + 1, SDS + np.append(0, predictor.term_of))
        by_day = sparse.block_diag([self.design, sparse.identity(len(u) - self.size)])
        prior = Rows(matrix, residuals, Variances.of(self.size, fixed=fixed, weight=~own, scale=scale))
        return Rows.stacked(prior, data._replace(jacobian=data.jacobian @ by_day))

    def feedback_rows(self, shape: tuple[int, int]) -> list[sparse.csr_array]:
        """Return what each rate of feedback adds to the Jacobian of `rows`, which has this shape."""
        below_reference = sparse.eye(shape[0], self.size - 1, k=-1)
        widened = sparse.eye(self.size, shape[1])
        return [sparse.csr_array(below_reference @ matrix @ widened) for matrix in self.feedback]

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        """A draw, under the names that `model_values` takes. Without `has_own_state`, it may be a stack of draws."""
        scales = np.exp(scales)
        values = {"m": np.exp(u[..., 0]), "coefficients": u[..., 1 : self.size], "sds": scales[..., SDS:]}
        if self.has_waves:
            values |= {waves.MEMORY: scales[..., MEMORY], waves.PULL: scales[..., PULL]}
        if prior := self.prior.dispersion_prior:
            dispersion = scales[..., DISPERSION]
            if not self.learns_dispersion:
                dispersion = prior.draw(rng, dispersion.size).reshape(dispersion.shape)
            values |= prior.values("dispersion", dispersion)
        return values | dict(zip(self.share_names, self.shares, strict=False))

    def implied(self, draws: dict[str, Any]) -> dict[str, Any]:
        """The further variables that follow from some draws of `values`."""
        return {}
