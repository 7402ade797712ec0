"""What the observation models of daily data share."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable
from scipy import sparse, stats

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.laws.ensembles import Ensemble, GammaPoisson
from gwbayes.models.observation.daily.imports import DailyImports
from gwbayes.models.observation.observation_model import Shares, Terms, observation_models
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.processes.import_path import RATE_PATH
from gwbayes.models.processes.lags import lag_matrix
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.processes.process import Array, Variables
from gwbayes.models.processes.renewal import POISSON, Renewal
from gwbayes.models.split import Split

# The dimensions of their variables. The days of several series follow one another.
DAY = "day"
SERIES = "series"
_TRACE = 1e-300  # Keeps a share of no cases at 0.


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
    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        """Add the likelihood to the current `pm.Model`, and return the hidden variables that it has.

        It is given the m of each day. The Poisson has no dispersion.
        """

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
            "miss no case and have no unknown imports have one under the Poisson law."
        )

    def periods(self, split: Split) -> Ints:
        return split.of_day

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        assert isinstance(law, GammaPoissonLaw)
        pm.modelcontext(None).add_coord(DAY, range(self.days))
        is_poisson = isinstance(law.dispersion, float) and law.dispersion == np.inf
        m = law.m * pt.ones(self.days)
        observation = self.given(self.imports.variables(DAY)) if self.imports.any else self
        hidden = observation.observe_days(m, None if is_poisson else law.dispersion)
        for name, value in observation.given(hidden).of_imports(pt, m).items():
            pm.modelcontext(None).add_coord(SERIES, range(len(self.parts)))
            pm.Deterministic(name, value, dims=self.optional_dims[name] or None)

    def given(self, variables: Variables) -> Self:
        """Return this model with some more of its variables, or of their draws."""
        return replace(self, variables={**self.variables, **variables})

    def draw_hidden(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, NDArray]:
        days = DailyLaws.of(laws)
        drawn = self.imports.draw_variables(rng, len(days.m)) if self.imports.any else {}
        drawn |= self.given(drawn).draw_days(rng, days)
        return drawn | self.given(drawn).of_imports(np, days.m)

    def draw_days(self, rng: np.random.Generator, laws: DailyLaws) -> dict[str, NDArray]:
        """Draw from their prior the variables that `observe_days` adds."""
        return {}

    @cached_property
    def imports(self) -> DailyImports:
        """The cases that come into these series from outside."""
        return DailyImports(self.parts)

    def of_imports(self, xp: ModuleType, m: Array) -> dict[str, Array]:
        """Return `import_rate` on the last day, and `imported_share`. If there are several series, each has its own."""
        if not self.imports.any:
            return {}
        rate = self.variables[RATE_PATH][..., self.starts[1:] - 1]
        if self.imports.any_unknown:
            of_series = self.series_of_day[:, None] == np.arange(len(self.parts))
            summing = (of_series & self.later_days[:, None]).astype(float)
            imported, cases = self.unmarked_imports(xp, m)
            share = imported @ summing / (cases @ summing + _TRACE)
        else:
            share = xp.zeros_like(rate) + np.array([data.marked_share for data in self.parts])
        if len(self.parts) == 1:
            return {IMPORT_RATE: rate[..., 0], IMPORTED_SHARE: share[..., 0]}
        return {IMPORT_RATE: rate, IMPORTED_SHARE: share}

    @abstractmethod
    def unmarked_imports(self, xp: ModuleType, m: Array) -> tuple[Array, Array]:
        """Return how many of each day's cases are expected to be unknown imports, given each draw; and those cases."""

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs counts by generation, and these are by day.")

    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        return self.daily_terms(DailyLaws.of(laws))

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        expected = self.expected(DailyLaws.of(laws))
        cases = Replicated(expected.observed, expected.replicates(rng))
        return {self.observed_name: cases} | self.imports.replicates(rng, self.variables)

    @property
    def optional_dims(self) -> dict[str, tuple[str, ...]]:
        if not self.imports.any:
            return {}
        of_each = (SERIES,) if len(self.parts) > 1 else ()
        return {IMPORT_RATE: of_each, IMPORTED_SHARE: of_each} | self.imports.dims(DAY)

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
    def later_days(self) -> NDArray[np.bool_]:
        """Flag the days after the first of each series."""
        return ~np.isin(np.arange(self.days), self.starts)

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

    def pressure(self, xp: ModuleType, rates: Array) -> Array:
        """Return the children that each day expects at an m of 1, from the summed `rates` of a model or its draws."""
        if xp is np:
            return rates @ self.lag_matrix().T
        return times(self.lag_matrix(), rates)


def daily_model(
    sufficient: SufficientStatistics, shares: Shares | None = None, variables: Variables | None = None
) -> DailyModel | None:
    """Return the observation model of the daily data among `sufficient`. `route_of` lets them be of one sort only."""
    if not sufficient.other:
        return None
    observations = observation_models(sufficient, shares, variables)
    return next((observation for observation in observations if isinstance(observation, DailyModel)), None)
