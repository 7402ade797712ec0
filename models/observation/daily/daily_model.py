"""What the observation models of daily data share: they see every day's law at once, and have variables."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.lagged import lag_matrix
from gwbayes.models.observation.missed.shares import share_draws
from gwbayes.models.observation.observation_model import ObservationModel, Terms, observation_models

# The dimensions of their variables. The days of several series follow one another.
DAY, SERIES = "day", "series"


class Expected(NamedTuple):
    """Each observation and its day, with the negative binomial that each draw gives it. An infinite size is Poisson."""

    days: Ints
    observed: Ints
    mean: Floats
    size: Any

    def replicates(self, rng: np.random.Generator) -> Ints:
        """Data as the draws would make them."""
        size = np.broadcast_to(np.minimum(self.size, 1e12), self.mean.shape)
        return rng.poisson(np.minimum(rng.gamma(size) * self.mean / size, 1e17))


class DailyModel(ObservationModel):
    """The observation model of each `Incidence` of one sort. `m` has a row for each draw, and a column for each day.

    Attributes
    ----------
    noun, observed_name
        What its observations are, and their variable in the model.
    """

    noun, observed_name = "Local cases", "cases"
    sees = Incidence
    whole = True

    @staticmethod
    @abstractmethod
    def takes(data: Incidence) -> bool:
        """Whether `data` are of its sort."""

    @abstractmethod
    def observe_days(self, m: Tensor, dispersion: Tensor | None) -> None:
        """Add the likelihood to the current `pm.Model`, given the m of each day. The Poisson has no dispersion."""

    @abstractmethod
    def terms_given(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Floats:
        """The log-likelihood of each observation, given each draw of the path and of the hidden variables."""

    @abstractmethod
    def expected(self, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]) -> Expected:
        """The law of each observation, given each draw."""

    @abstractmethod
    def rates(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> Floats:
        """The summed rates of the cases of each day, for each draw."""

    def draw_hidden(
        self, rng: np.random.Generator, m: Floats, dispersion: Floats, draws: Mapping[str, Floats]
    ) -> dict[str, Any]:
        """Prior draws of the hidden variables, given each draw of the path, the shares and any `parameters`."""
        return {}

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        """The log-likelihood of each observation given the path alone, where that has a closed form."""
        raise InputError(
            "These days have hidden cases or rates, and so no likelihood in closed form. Use gw.fit. Exact counts that "
            "miss no case have one under the Poisson law."
        )

    @property
    def parts(self) -> list[Any]:
        return [data for data in super().parts if self.takes(data)]

    @property
    def spans(self) -> Iterator[tuple[Any, slice]]:
        """Each series, and its place among all the days."""
        start = 0
        for data in self.parts:
            yield data, slice(start, start := start + data.days)

    @property
    def days(self) -> int:
        """The number of days in all the series."""
        return sum(data.days for data in self.parts)

    @property
    def starts(self) -> Ints:
        """The place of each series among all the days, and last their number."""
        return np.append(0, np.cumsum([data.days for data in self.parts]))

    @property
    def intervals(self) -> Floats:
        """The probabilities of each series, in a row that starts with lag 0."""
        rows = [data.generation_interval.probabilities for data in self.parts]
        return np.array([np.pad(row, (1, max(map(len, rows)) - len(row))) for row in rows])

    @property
    def misses(self) -> bool:
        """Whether any series missed cases."""
        return any(data.misses for data in self.parts)

    def day_shares(self, draws: Mapping[str, Floats]) -> Floats:
        """The share of each day's cases that was seen: one row, or if any is uncertain one for each of `draws`."""
        observation = replace(self, shares=share_draws(self.sufficient, draws))
        each = np.broadcast_arrays(*(np.atleast_1d(observation.share(data.share)) for data in self.parts))
        return np.repeat(np.column_stack(each), np.diff(self.starts), axis=1)

    def share_by_day(self) -> Tensor:
        """The share of each day's cases that was seen, as a variable of the current model."""
        each = pt.stack([pt.as_tensor(self.share(data.share), dtype="float64") for data in self.parts])
        return each[np.repeat(np.arange(len(self.parts)), np.diff(self.starts))]

    def joined(self, name: str) -> Any:
        """An attribute of each series, end to end."""
        return np.concatenate([getattr(data, name) for data in self.parts])

    def lag_matrix(self) -> sparse.csr_array:
        """The chance that a child of day s comes on day t, at (t, s)."""
        return lag_matrix(self.intervals, np.diff(self.starts))

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        assert isinstance(law, GammaPoissonLaw)
        pm.modelcontext(None).add_coord(DAY, range(self.days))
        poisson = isinstance(law.dispersion, float) and law.dispersion == np.inf
        self.observe_days(law.m * pt.ones(self.days), None if poisson else law.dispersion)

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs counts by generation, and these are by day.")


def daily_model(
    sufficient: SufficientStatistics, shares: Mapping[Share, Any] | None = None
) -> DailyModel | None:
    """The observation model of the daily data among `sufficient`. `route_of` lets them be of one sort only."""
    if not sufficient.other:
        return None
    return next(
        (
            observation
            for observation in observation_models(sufficient, shares)
            if isinstance(observation, DailyModel)
        ),
        None,
    )
