"""What the views of daily data share: they see the law of every day at once, and have variables of their own."""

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
from gwbayes.data.evidence import Evidence
from gwbayes.models.distributions.model_laws import GammaPoissonLaw, ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.views.missed import hidden_totals
from gwbayes.models.views.missed.shares import share_draws
from gwbayes.models.views.view import Terms, View, views_of

# The dimensions of their variables. The days of several series follow one another.
DAY, SERIES = "day", "series"
DIMS: dict[str, tuple[str, ...]] = dict.fromkeys(["rates", "log_cases", *hidden_totals.DIMS], (DAY,))
DIMS["weekday_effect"] = SERIES, "weekday"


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


class DailyView(View):
    """The view of each `Incidence` of one sort. `m` has a row for each draw, and a column for each day.

    Attributes
    ----------
    noun, observed_name
        What its observations are, and their variable in the model.
    hidden
        Its own variables, besides the scalar `parameters`.
    """

    noun, observed_name = "Local cases", "cases"
    hidden: tuple[str, ...] = ()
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
        """The log-likelihood of each observation, given each draw of the path and of the view's own variables."""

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
        """Its own variables from their prior, given each draw of the path and of the shares."""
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
        """Those of all the series."""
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
        view = replace(self, shares=share_draws(self.evidence, draws))
        each = np.broadcast_arrays(*(np.atleast_1d(view.share(data.share)) for data in self.parts))
        return np.repeat(np.column_stack(each), np.diff(self.starts), axis=1)

    def share_by_day(self) -> Tensor:
        """The same in a model."""
        each = pt.stack([pt.as_tensor(self.share(data.share), dtype="float64") for data in self.parts])
        return each[np.repeat(np.arange(len(self.parts)), np.diff(self.starts))]

    def joined(self, name: str) -> Any:
        """An attribute of each series, end to end."""
        return np.concatenate([getattr(data, name) for data in self.parts])

    def lag_matrix(self) -> sparse.csr_array:
        """The chance that a child of day s comes on day t, at (t, s)."""
        blocks = []
        for data in self.parts:
            chances = data.generation_interval.probabilities[: data.days - 1]
            offsets = -np.arange(1, len(chances) + 1)
            blocks.append(sparse.diags(list(chances), offsets, shape=(data.days, data.days)))
        return sparse.csr_array(sparse.block_diag(blocks))

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        assert isinstance(law, GammaPoissonLaw)
        pm.modelcontext(None).add_coord(DAY, range(self.days))
        poisson = isinstance(law.dispersion, float) and law.dispersion == np.inf
        self.observe_days(law.m * pt.ones(self.days), None if poisson else law.dispersion)

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs counts by generation, and these are by day.")


def daily_view(evidence: Evidence, shares: Mapping[Share, Any] | None = None) -> DailyView | None:
    """The view of the daily data among `evidence`, which are all of one sort."""
    if not evidence.other:
        return None
    views = [view for view in views_of(evidence, shares) if isinstance(view, DailyView)]
    if len(views) > 1:
        raise InputError(
            "Surveillance reports, exact daily counts and dated traced cases cannot share one fit. Fit each sort "
            "on its own."
        )
    if views and views[0].misses and evidence.series:
        raise InputError(
            "Generation totals and cases by day cannot both miss cases in one fit. Fit each on its own."
        )
    return views[0] if views else None


def times(matrix: Any, vector: Tensor) -> Tensor:
    """A sparse matrix times a variable, by indexing, which every backend of PyTensor can do."""
    rows = sparse.csr_array(matrix)
    lengths = np.diff(rows.indptr)
    filled = np.arange(max(lengths.max(), 1)) < lengths[:, None]
    columns, values = np.zeros(filled.shape, dtype=np.int64), np.zeros(filled.shape)
    columns[filled], values[filled] = rows.indices, rows.data
    return (vector[columns] * values).sum(axis=1)
