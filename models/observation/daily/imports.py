"""The cases that come from outside into some series by day: their rate, and the counts of those that are marked."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.importation import Importation
from gwbayes.models.distributions.graphs import times
from gwbayes.models.distributions.parameter_priors import LogNormal
from gwbayes.models.observation.daily.chain import sums_of_days
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.processes.counts import poisson
from gwbayes.models.processes.import_path import (
    IMPORT_MEAN,
    IMPORT_SD,
    IMPORT_STEPS,
    IMPORT_TURNS,
    IMPORT_WEEK,
    OPEN_SERIES,
    RATE_PATH,
    TREND_PATH,
    ImportPaths,
    Weeks,
)
from gwbayes.models.processes.process import Array, Variables

MARKS = "marked_imports"
IMPORT_NOISE = "import_noise"
NOISE_PRIOR = LogNormal(median=0.2, width=1.0)  # Travellers come in parties.
_TRACE = 1e-100  # PyMC refuses a mean of 0.


class Marks(NamedTuple):
    """The counts of marked imports, the days that each covers, and the map from each day's rate to their means."""

    counts: Ints
    days: Ints
    matrix: sparse.csr_array


@dataclass(frozen=True, eq=False)
class DailyImports:
    """The imports of the series of one fit, whose days follow one another. A series without any has the rate 0.

    Marked imports are negative binomial around their rate, which is by their date in the data. Unknown ones are among
    the cases of the observation model, and their rate is by the day of infection.
    """

    parts: Sequence[Incidence]

    @property
    def _open(self) -> list[Incidence]:
        return [data for data in self.parts if data.importation is not Importation.NONE]

    @property
    def any(self) -> bool:
        """Whether any series has imports."""
        return bool(self._open)

    @property
    def any_marked(self) -> bool:
        """Whether any series has imports that are marked."""
        return bool(self.days_with(Importation.MARKED).any())

    @property
    def any_unknown(self) -> bool:
        """Whether any series has imports that are unknown."""
        return bool(self.days_with(Importation.UNKNOWN).any())

    def days_with(self, importation: Importation) -> np.ndarray:
        """Flag the days of the series that say this of their imports."""
        flags = [data.importation is importation for data in self.parts]
        return np.repeat(flags, [data.days for data in self.parts])

    @cached_property
    def paths(self) -> ImportPaths:
        """The paths of the series that have imports."""
        return ImportPaths([Weeks(data.days, data.typical_day, data.steady_imports) for data in self._open])

    @cached_property
    def open_days(self) -> Ints:
        """The place among all the days of each day of the `paths`."""
        return np.flatnonzero(~self.days_with(Importation.NONE))

    @property
    def parameters(self) -> tuple[str, ...]:
        """The scalars that all the series share."""
        names = []
        if self.paths.steps:
            names.append(IMPORT_SD)
        if self.any_marked:
            names.append(IMPORT_NOISE)
        return tuple(names)

    def dims(self, day: str) -> dict[str, tuple[str, ...]]:
        """The dimensions of each free variable, and of the paths that follow from those."""
        return dict.fromkeys(self.parameters, ()) | {
            IMPORT_MEAN: (OPEN_SERIES,),
            IMPORT_STEPS: (IMPORT_WEEK,),
            IMPORT_TURNS: (IMPORT_WEEK,),
            RATE_PATH: (day,),
            TREND_PATH: (day,),
        }

    @cached_property
    def marks(self) -> Marks:
        """The marked imports of all the series."""
        counts = []
        days = []
        blocks = []
        for data in self.parts:
            first, last, imports = data.marked_imports
            counts.append(imports)
            days.append(last - first + 1)
            blocks.append(sums_of_days(first, last, data.days) @ sparse.diags(data.daily_completeness))
        return Marks(
            np.concatenate(counts), np.concatenate(days), sparse.csr_array(sparse.block_diag(blocks))
        )

    def variables(self, day: str) -> dict[str, TensorVariable]:
        """Add the rates and any marks to the current `pm.Model`, whose days have the dimension `day`."""
        variables = self.paths.variables()
        for name, path in self.by_day(pt, variables).items():
            variables[name] = pm.Deterministic(name, path, dims=day)
        if self.any_marked:
            noise = NOISE_PRIOR.variable(IMPORT_NOISE)
            mean = times(self.marks.matrix, variables[RATE_PATH]) + _TRACE
            pm.NegativeBinomial(MARKS, mu=mean, alpha=self.marks.days / noise**2, observed=self.marks.counts)
        return variables

    def draw_variables(self, rng: np.random.Generator, draws: int) -> dict[str, Floats]:
        """Draw `variables` from their prior."""
        drawn = self.paths.draw_variables(rng, draws)
        if self.any_marked:
            drawn[IMPORT_NOISE] = NOISE_PRIOR.draw(rng, draws)
        return drawn | self.by_day(np, drawn)

    def by_day(self, xp: ModuleType, variables: Variables) -> dict[str, Array]:
        """Return the rate and any trend on each day of all the series, given the free variables or their draws."""
        paths = {RATE_PATH: self._on_all_days(self.paths.rates(xp, variables))}
        if self.paths.steps:
            paths[TREND_PATH] = self._on_all_days(self.paths.trends(xp, variables[IMPORT_TURNS]))
        return paths

    def _on_all_days(self, values: Array) -> Array:
        """Return the values on each day of all the series, given those on each day of the `paths`."""
        is_open = ~self.days_with(Importation.NONE)
        return values[..., is_open.cumsum() - 1] * is_open

    def unmarked(self, variables: Variables) -> Array | float:
        """Return the rate of the unknown imports on each day, of a model's variables or of their draws."""
        if not self.any_unknown:
            return 0.0
        return variables[RATE_PATH] * self.days_with(Importation.UNKNOWN)

    def replicates(self, rng: np.random.Generator, draws: Variables) -> dict[str, Replicated]:
        """Draw new marks for each draw. A fit of an earlier release has no rate for them, and so gets none."""
        if not self.any_marked or RATE_PATH not in draws:
            return {}
        mean = draws[RATE_PATH] @ self.marks.matrix.T
        size = self.marks.days / draws[IMPORT_NOISE][:, None] ** 2
        counts = poisson(np.minimum(rng.gamma(size) * mean / size, 1e17), rng)
        return {MARKS: Replicated(self.marks.counts, counts.astype(np.int64))}
