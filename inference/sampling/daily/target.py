"""What the guided sampler asks of a view of daily data."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.daily.levels import Levels, Table
from gwbayes.inference.sampling.daily.scales import DISPERSION, SD, ScalePrior, Variances
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.record import Record


class Rows(NamedTuple):
    """The guide near a point: ``jacobian @ (u - point) + residuals`` is normal, with the `variances` of the scales."""

    jacobian: sparse.csr_array
    residuals: Floats
    variances: Variances

    @classmethod
    def stacked(cls, *parts: "Rows") -> "Rows":
        """One above the other."""
        jacobians, residuals, variances = zip(*parts, strict=True)
        joined = Variances(*map(np.concatenate, zip(*variances, strict=True)))
        return cls(sparse.csr_array(sparse.vstack(jacobians)), np.concatenate(residuals), joined)


class Target(ABC):
    """The posterior of `u` and the log scales.

    Attributes
    ----------
    data
        As the view's `log_density` kernel takes them.
    noises
        As in `Proposals`.
    order
        Of the entries of `u`, for the Cholesky factor.
    sweep_cost, turns
        In the units of `DRAW_BUDGET`; and how often a sweep moves `u` and the scales after each `refresh`.
    shares, places, betas
        The present shares of cases seen, the uncertain ones first; that of each series; and the priors.
    """

    data: Any
    order: Ints
    noises = np.zeros((0, 3))
    sweep_cost: float
    turns = 1

    def __init__(self, record: Record, view: Any, further: Sequence[tuple[float, float]] = ()) -> None:
        """`further` holds the median, and the sd of the log, of each scale of the view's own."""
        prior = record.prior
        assert isinstance(prior, ParametricPrior)
        self.prior, self.view, self.path = prior, view, record.varying.path_prior
        self.levels = Levels.of(self.path, record.varying.split(record.data).of_day, prior.mean_prior)
        uncertain = record.data.evidence.shares
        self._shares = list(dict.fromkeys([*uncertain, *(data.share for data in view.parts)]))
        self.share_names, self.shares = (
            list(uncertain.values()),
            np.array([one.typical for one in self._shares]),
        )
        self.places = np.array([self._shares.index(data.share) for data in view.parts])
        self.betas = np.array([one.beta for one in uncertain], dtype=float).reshape(-1, 2)
        self.nodes = len(self.levels.parent)
        self.dispersion = Table.of(prior.dispersion_prior) if prior.dispersion_prior else None
        self.free = [SD] * bool(record.varying.parameters) + [DISPERSION] * bool(self.dispersion)
        self.free += range(2, 2 + len(further))
        self.scale_prior = ScalePrior(
            np.array(self.free, dtype=np.int64),
            self.path.sd_scale if self.path else 1.0,
            self.dispersion or self.levels.table,
            np.log([median for median, _ in further]),
            np.array([sd for _, sd in further]),
        )

    @abstractmethod
    def data_rows(self, u: Floats) -> Rows:
        """The guide's rows, less those of the path's prior."""

    def refresh(self, rng: np.random.Generator, u: Floats, scales: Floats) -> Floats | None:
        """Make any moves of the view's own, and return the scales after them; None if there are none."""
        return None

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """A rough `u`, and scales that differ from chain to chain."""
        self.shares = np.array(
            [one.low if one.known else rng.uniform(one.low, one.high) for one in self._shares]
        )
        sd = 1.0 if self.path is None or math.isnan(self.path.sd) else self.path.sd
        if self.path is not None and SD in self.free:
            sd = self.path.sd_scale * math.exp(rng.uniform(-1.5, 0))
        table = self.dispersion
        dispersion = table.likely(rng.uniform(-1, 2)) if table else math.log(self.prior.fixed_dispersion)
        return np.full(self.nodes, self.levels.table.likely(0.0)), np.array([math.log(sd), dispersion])

    def hidden(self) -> Floats:
        """Numbers beside `u` and the scales that have to mix."""
        return self.shares[: len(self.betas)].copy()

    def rows(self, u: Floats) -> Rows:
        """The guide near `u`."""
        jacobian, residuals, own = self.levels.rows(u[: self.nodes], len(u))
        path = Rows(jacobian, residuals, Variances.of(self.nodes, fixed=own, weight=own == 0))
        return Rows.stacked(path, self.data_rows(u))

    def values(self, rng: np.random.Generator, u: Floats, scales: Floats) -> dict[str, Any]:
        """A draw, under the names of the model."""
        values: dict[str, Any] = {"m": math.exp(u[0])} | dict(
            zip(self.share_names, self.shares, strict=False)
        )
        if self.path is not None:
            values["shift"] = u[self.levels.of_period] - u[0]
        if SD in self.free:
            values["sd"] = math.exp(scales[SD])
        if self.prior.dispersion_prior:
            values |= self.prior.dispersion_prior.values("dispersion", np.exp(scales[DISPERSION]))
        return values
