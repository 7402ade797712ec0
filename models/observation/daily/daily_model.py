"""What the observation models of daily data share."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable
from scipy import sparse, stats

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.observation.observation_model import Shares, Terms, observation_models
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.processes.lags import lag_matrix
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.processes.process import Variables
from gwbayes.models.processes.renewal import POISSON, Renewal
from gwbayes.models.split import Split

# The dimensions of their variables. The days of several series follow one another.
DAY = "day"
SERIES = "series"


class DailyLaws(NamedTuple):
    """The offspring law of each draw and day: `m` has a column for each day, and the dispersion is shared."""

    m: Floats
    dispersion: Floats

    @classmethod
    def of(cls, laws: Iterable[Ensemble]) -> "DailyLaws":
        """Return these Poisson, geometric or negative binomial laws of each day, side by side."""
        each = cast(list[GammaPoisson], list(laws))
        return cls(np.column_stack([day.mean for day in each]), each[0].dispersion)


class Expected(NamedTuple):
    """Each observation and its day, with the negative binomial that each draw gives it. An infinite size is Poisson."""

    days: Ints
    observed: Ints
    mean: Floats
    size: Floats | float

    def log_chances(self) -> Floats:
        """Return the log-likelihood of each observation under each draw, for a finite size."""
        return stats.nbinom.logpmf(self.observed, self.size, self.size / (self.size + self.mean))

    def replicates(self, rng: np.random.Generator) -> Ints:
        """Draw data as each draw would make them."""
        size = np.broadcast_to(np.minimum(self.size, POISSON), self.mean.shape)
        return rng.poisson(np.minimum(rng.gamma(size) * self.mean / size, 1e17))


class DailyModel(SeriesModel):
    """The observation model of each `Incidence` of one sort.

    Attributes
    ----------
    noun, observed_name
        What its observations are, and their variable in the model.
    """

    noun = "Local cases"
    observed_name = "cases"
    sees = Incidence

    @staticmethod
    @abstractmethod
    def takes(data: Incidence) -> bool:
        """Return whether `data` are of its sort."""

    @abstractmethod
    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> None:
        """Add the likelihood to the current `pm.Model`, given the m of each day. The Poisson has no dispersion."""

    @abstractmethod
    def expected(self, laws: DailyLaws) -> Expected:
        """Return the law of each observation, given each draw."""

    @abstractmethod
    def daily_terms(self, laws: DailyLaws) -> Floats:
        """Return the log-likelihood of each observation, given each draw of the path and of the hidden variables."""

    @abstractmethod
    def rates(self, rng: np.random.Generator, laws: DailyLaws) -> Floats:
        """Return the summed rates of the cases of each day, for each draw."""

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        """Return the log-likelihood of each observation given the path alone, where that has a closed form."""
        raise InputError(
            "These days have hidden cases or rates, and so no likelihood in closed form. Use gw.fit. Exact counts that "
            "miss no case have one under the Poisson law."
        )

    def periods(self, split: Split) -> Ints:
        return split.of_day

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        assert isinstance(law, GammaPoissonLaw)
        pm.modelcontext(None).add_coord(DAY, range(self.days))
        is_poisson = isinstance(law.dispersion, float) and law.dispersion == np.inf
        self.observe_days(law.m * pt.ones(self.days), None if is_poisson else law.dispersion)

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs counts by generation, and these are by day.")

    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        return self.daily_terms(DailyLaws.of(laws))

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        expected = self.expected(DailyLaws.of(laws))
        return {self.observed_name: Replicated(expected.observed, expected.replicates(rng))}

    @property
    def parts(self) -> list[Any]:
        return [data for data in super().parts if self.takes(data)]

    @property
    def process(self) -> Renewal:
        """The process behind the days."""
        return cast(Renewal, process_of(self.parts[0]))

    @property
    def starts(self) -> Ints:
        """The place of each series among all the days, and last their number."""
        return np.append(0, np.cumsum([data.days for data in self.parts]))

    @property
    def days(self) -> int:
        """The number of days in all the series."""
        return int(self.starts[-1])

    @property
    def spans(self) -> Iterator[tuple[Any, slice]]:
        """Each series, and its place among all the days."""
        for data, start in zip(self.parts, self.starts.tolist(), strict=False):
            yield data, slice(start, start + data.days)

    @property
    def series_of_day(self) -> Ints:
        """The series to which each day belongs."""
        return np.repeat(np.arange(len(self.parts)), np.diff(self.starts))

    @property
    def intervals(self) -> Floats:
        """The generation interval of each series, in a row that starts with lag 0."""
        rows = [data.generation_interval.probabilities for data in self.parts]
        longest = max(map(len, rows))
        return np.array([np.pad(row, (1, longest - len(row))) for row in rows])

    @property
    def misses(self) -> bool:
        """Whether any series missed cases."""
        return any(data.misses for data in self.parts)

    def day_shares(self) -> Floats:
        """Return the share of each day's cases that was seen: one row, or if any is uncertain one for each draw."""
        each = np.broadcast_arrays(*(np.atleast_1d(self.share(data.share)) for data in self.parts))
        return np.column_stack(each)[:, self.series_of_day]

    def share_by_day(self) -> TensorVariable:
        """Return the share of each day's cases that was seen, as a variable of the current model."""
        each = pt.stack([pt.as_tensor(self.share(data.share), dtype="float64") for data in self.parts])
        return each[self.series_of_day]

    def joined(self, name: str) -> NDArray:
        """Return an attribute of each series, end to end."""
        return np.concatenate([getattr(data, name) for data in self.parts])

    def lag_matrix(self) -> sparse.csr_array:
        """Return the chance that a child of day s comes on day t, at (t, s)."""
        return lag_matrix(self.intervals, np.diff(self.starts))


def daily_model(
    sufficient: SufficientStatistics, shares: Shares | None = None, variables: Variables | None = None
) -> DailyModel | None:
    """Return the observation model of the daily data among `sufficient`. `route_of` lets them be of one sort only."""
    if not sufficient.other:
        return None
    observations = observation_models(sufficient, shares, variables)
    return next((observation for observation in observations if isinstance(observation, DailyModel)), None)
