"""Generation totals of which an unknown part came from outside: the Galton-Watson process with immigration."""

from collections.abc import Iterable
from functools import cached_property
from itertools import groupby

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.observation_model import Terms
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.split import Split
from gwbayes.models.sums.with_imports import log_totals

LOCAL_CASES = "local_cases"
NEXT_TOTALS = "next_totals"
LATER_GENERATION = (
    "later_generation"  # An entry for each total but the first. The outbreaks follow one another.
)


class UnknownImports(SeriesModel):
    """Each total but the first is the children of the one before, plus Poisson(`import_rate`) cases from outside.

    The rate is exponential, with the mean of the totals as its mean. The children are hidden, as `local_cases`.
    """

    @property
    def applies(self) -> bool:
        return bool(self.sufficient.with_imports)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (IMPORT_RATE,)

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        return {LOCAL_CASES: (LATER_GENERATION,), IMPORTED_SHARE: ()}

    @cached_property
    def parents(self) -> Ints:
        """Each total but the last of an outbreak."""
        return np.concatenate([totals[:-1] for totals in self.sufficient.with_imports])

    @cached_property
    def totals(self) -> Ints:
        """The total that follows each of the `parents`."""
        return np.concatenate([totals[1:] for totals in self.sufficient.with_imports])

    @property
    def mean_rate(self) -> float:
        """The mean of the rate's prior."""
        return float(np.concatenate(self.sufficient.with_imports).mean())

    def periods(self, split: Split) -> Ints:
        return split.of_hidden

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        pm.modelcontext(None).add_coord(LATER_GENERATION, range(len(self.totals)))
        rate = pm.Exponential(IMPORT_RATE, scale=self.mean_rate)
        most = self.totals * (self.parents > 0)
        local = FlatCount(
            LOCAL_CASES, 0, most, initval=np.minimum(self.parents, most // 2), dims=LATER_GENERATION
        )
        pm.Potential("descent", PLAIN.log_density(law, pt.as_tensor(self.parents), local, {}).sum())
        pm.CustomDist(
            NEXT_TOTALS,
            local,
            rate,
            logp=_log_with_imports,
            random=_draw_with_imports,
            dtype="int64",
            observed=self.totals,
            dims=LATER_GENERATION,
        )
        pm.Deterministic(IMPORTED_SHARE, (self.totals - local).sum() / max(self.totals.sum(), 1))

    def values(self, rate: Floats, imports: Ints) -> dict[str, NDArray]:
        """Return the posterior's variables, given draws of the rate and of the imports among each total."""
        share = imports.sum(axis=1) / max(self.totals.sum(), 1)
        return {IMPORT_RATE: rate, LOCAL_CASES: self.totals - imports, IMPORTED_SHARE: share}

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError(
            "This needs to know the children of each generation, and these totals hide them among imports."
        )

    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        """There is a term for each total but the first, with the imports summed out."""
        rates = np.array(self.variables[IMPORT_RATE])
        terms = []
        for law, steps in _runs_of_one_law(laws):
            means, variances, log_pis = map(np.array, zip(*law.each(), strict=True))
            terms.append(
                log_totals(means, variances, log_pis, rates, self.parents[steps], self.totals[steps])
            )
        return np.hstack(terms)

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        """Each total is drawn anew from the observed one before it, both its children and its imports."""
        steps = zip(laws, self.parents, strict=True)
        children = np.column_stack([PLAIN.draw_children(rng, law, parents, {}) for law, parents in steps])
        imports = rng.poisson(self.variables[IMPORT_RATE][:, None], children.shape)
        return {NEXT_TOTALS: Replicated(self.totals, children + imports)}

    def draw_hidden(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Floats]:
        first_law = next(iter(laws))
        return {IMPORT_RATE: rng.exponential(self.mean_rate, len(first_law))}


def _runs_of_one_law(laws: Iterable[Ensemble]) -> Iterable[tuple[Ensemble, slice]]:
    """Yield each law with the run of successive steps that have it."""
    start = 0
    for _, run in groupby(laws, key=id):
        same = list(run)
        yield same[0], slice(start, start + len(same))
        start += len(same)


def _log_with_imports(totals: TensorVariable, local: TensorVariable, rate: TensorVariable) -> TensorVariable:
    return pm.logp(pm.Poisson.dist(rate), totals - local, warn_rvs=False)


def _draw_with_imports(
    local: Ints, rate: Floats, rng: np.random.Generator, size: tuple[int, ...] | None
) -> Ints:
    return local + rng.poisson(rate, size or local.shape)
