"""What the guided sampler asks of a view of daily data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.daily.levels import Levels, Table, look_up
from gwbayes.inference.sampling.daily.proposals import Noise
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.record import Record

SD, DISPERSION = 0, 1  # The places of the scales that every view has.


class Rows(NamedTuple):
    """The guide near a point: ``jacobian @ (u - point) + residuals`` is normal, with the `variances` of the scales."""

    jacobian: sparse.csr_array
    residuals: Floats
    variances: Callable[[Floats], Floats]


class Target(ABC):
    """The posterior of `u` and the log scales.

    Attributes
    ----------
    free
        The places of the scales that are learned.
    order
        Of the entries of `u`, for the Cholesky factor.
    sweep_cost
        In the units of `DRAW_BUDGET`.
    """

    order: Ints
    sweep_cost: float

    def __init__(self, record: Record, view: Any) -> None:
        prior = record.prior
        assert isinstance(prior, ParametricPrior)
        self.prior, self.view, self.path = prior, view, record.varying.path_prior
        self.levels = Levels.of(self.path, record.varying.split(record.data).of_day, prior.mean_prior)
        self.nodes = len(self.levels.parent)
        self.dispersion = prior.dispersion_prior and Table.of(prior.dispersion_prior)
        self.free = [SD] * bool(record.varying.parameters) + [DISPERSION] * bool(self.dispersion)

    @abstractmethod
    def log_density(self, u: Floats, scales: Floats) -> tuple[float, Floats]:
        """Without the prior of the scales; and its gradient in `u`."""

    @abstractmethod
    def data_rows(self, u: Floats) -> Rows:
        """The guide's rows, less those of the path's prior."""

    @property
    def noises(self) -> list[Noise]:
        """The learned scales that can stand in for each other, by their places in `free`."""
        return []

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> bool:
        """Make any moves of the view's own, which may change `scales` in place. Say whether there were any."""
        return False

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A rough `u`, and scales that differ from chain to chain."""
        sd = 1.0 if self.path is None or math.isnan(self.path.sd) else self.path.sd
        if self.path is not None and SD in self.free:
            sd = self.path.sd_scale * math.exp(rng.uniform(-1.5, 0))
        table = self.dispersion
        dispersion = table.likely(rng.uniform(-1, 2)) if table else math.log(self.prior.fixed_dispersion)
        return np.full(self.nodes, self.levels.table.likely(0.0)), np.array([math.log(sd), dispersion])

    def log_scale_prior(self, scales: Floats) -> float:
        """Of the logs."""
        total = look_up(self.dispersion, scales[DISPERSION])[0] if self.dispersion else 0.0
        if self.path is not None and SD in self.free:
            total += scales[SD] - 0.5 * (math.exp(scales[SD]) / self.path.sd_scale) ** 2
        return total

    def rows(self, u: Floats) -> Rows:
        """The guide near `u`."""
        jacobian, residuals, own = self.levels.rows(u[: self.nodes], len(u))
        data, tied = self.data_rows(u), (own == 0) * 1.0
        return Rows(
            sparse.csr_array(sparse.vstack([jacobian, data.jacobian])),
            np.append(residuals, data.residuals),
            lambda scales: np.concatenate([own + tied * math.exp(2 * scales[SD]), data.variances(scales)]),
        )

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        """A draw, under the names of the model."""
        values: dict[str, Any] = {"m": math.exp(u[0])}
        if self.path is not None:
            values["shift"] = u[self.levels.of_period] - u[0]
        if SD in self.free:
            values["sd"] = math.exp(scales[SD])
        if self.prior.dispersion_prior:
            values |= self.prior.dispersion_prior.values("dispersion", np.exp(scales[DISPERSION]))
        return values
