"""Generation totals whose true sizes are hidden."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.tensor import TensorVariable
from scipy import stats

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.limits import MAX_GENERATION_SIZE
from gwbayes.models.observation.observation_model import Terms
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.observation.series_model import SeriesModel
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.processes.process import Array
from gwbayes.models.split import Split

SEEN_GENERATION = "seen_generation"  # An entry for each total. The outbreaks follow one another.
HIDDEN_COUNTS = "true_cases", "unseen_local", "unseen_imports"
_TRACE = 1e-13


class HiddenTotals(SeriesModel):
    """The true sizes are a Galton-Watson process, and each total is a binomial thinning of one.

    The first size has a flat prior. Its level is the share, so that the first total says nothing of that: given
    y seen, the unseen are negative binomial with y + 1 successes. Imports are missed like other cases. Their true
    number has the prior 1 / number, so each that was seen stands for 1 / share of them.
    """

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        return dict.fromkeys(HIDDEN_COUNTS, (SEEN_GENERATION,))

    @property
    def applies(self) -> bool:
        return bool(self.sufficient.series)

    @cached_property
    def seen(self) -> Ints:
        """The totals."""
        return np.concatenate([totals for _, totals, _ in self.sufficient.series])

    @cached_property
    def time(self) -> Ints:
        """The generation of each total within its outbreak."""
        return np.concatenate([np.arange(len(totals)) for _, totals, _ in self.sufficient.series])

    @cached_property
    def imports(self) -> Ints:
        """The seen imports, but for those of a first generation, who are ancestors like the rest."""
        return np.concatenate([imports for *_, imports in self.sufficient.series]) * (self.time > 0)

    @cached_property
    def completeness(self) -> Floats:
        """The share of each total that has been reported. One that was not counted has a trace, whose log is finite."""
        by_outbreak = [shares for part in self.sufficient.missed for shares in part.completeness]
        return np.concatenate(by_outbreak).clip(min=_TRACE)

    @property
    def counted(self) -> NDArray[np.bool_]:
        """Whether each total was counted at all."""
        return self.completeness > _TRACE

    @property
    def born(self) -> Ints:
        """The places of the totals that have a generation before them."""
        return np.flatnonzero(self.time)

    @property
    def lasts(self) -> Ints:
        """The place of each outbreak's last total."""
        return np.flatnonzero(np.append(self.time[1:], 0) == 0)

    @property
    def knows_present(self) -> bool:
        """Whether the last totals miss no case."""
        all_seen = all(share.whole for share, *_ in self.sufficient.series)
        return all_seen and bool((self.completeness[self.lasts] == 1).all())

    @property
    def outbreak(self) -> Ints:
        """The outbreak to which each total belongs."""
        return np.cumsum(self.time == 0) - 1

    @property
    def outbreak_shares(self) -> list[Array | float]:
        """The share of each outbreak."""
        return [self.share(share) for share, *_ in self.sufficient.series]

    @property
    def seen_local(self) -> Ints:
        """The totals less their imports."""
        return self.seen - self.imports

    def periods(self, split: Split) -> Ints:
        return split.of_hidden

    @property
    def _share_graph(self) -> TensorVariable:
        """The share of each total that was seen, in a PyMC model."""
        by_outbreak = pt.stack([pt.as_tensor(share, dtype="float64") for share in self.outbreak_shares])
        return by_outbreak[self.outbreak] * self.completeness

    def true_sizes(self, law: ModelLaw) -> TensorVariable:
        """Return the true sizes of the current `pm.Model`. They are added to it when they are first asked for."""
        model = pm.modelcontext(None)
        if "true_cases" in model.root.named_vars:
            return model.root["true_cases"]
        model.add_coord(SEEN_GENERATION, range(len(self.seen)))
        start = self._start(getattr(law, "k", LARGEST_COUNT))
        local = self.seen_local + FlatCount(
            "unseen_local", 0, LARGEST_COUNT, initval=start, dims=SEEN_GENERATION
        )
        true = local + self.imports
        if self.imports.any():
            true += unseen_imports(self.imports, self._share_graph, SEEN_GENERATION)
        return pm.Deterministic("true_cases", true, dims=SEEN_GENERATION)

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        true = self.true_sizes(law)
        local = self.seen_local + pm.modelcontext(None).root["unseen_local"]
        share = self._share_graph
        pm.Potential("first_sizes", pt.log(share[self.time == 0]).sum())
        pm.Potential("descent", PLAIN.log_density(law, true[self.born - 1], local[self.born], {}).sum())
        pm.Binomial("seen_local", local, share, observed=self.seen_local, dims=SEEN_GENERATION)

    def _start(self, k: int) -> Ints:
        """Return enough unseen cases for every generation to have had the next."""
        typical = np.array([share.typical for share, *_ in self.sufficient.series])[self.outbreak]
        sizes = np.round(self.seen_local / (typical * self.completeness)).astype(np.int64)
        for i in self.born[::-1]:
            fewest_parents = -(-sizes[i] // k)
            sizes[i - 1] = max(sizes[i - 1], fewest_parents - self.imports[i - 1])
        return sizes - self.seen_local

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs the true sizes, and these totals miss cases.")

    def pairs(self) -> tuple[Ints, Ints]:
        """Return the true parents and children of each generation, for each draw."""
        true = self.variables["true_cases"].astype(np.int64)
        return true[:, self.born - 1], self._true_local()[:, self.born]

    def _true_local(self) -> Ints:
        imports = self.imports + self.variables.get("unseen_imports", 0)
        return (self.variables["true_cases"] - imports).astype(np.int64)

    def total_shares(self, draws: int) -> Floats:
        """Return the share of each total that was seen, for each draw."""
        shares = np.column_stack([np.broadcast_to(share, draws) for share in self.outbreak_shares])
        return shares[:, self.outbreak] * self.completeness

    def pointwise(self, laws: Iterable[Ensemble]) -> Floats:
        """There is a term for each counted total but the first.

        A total that misses no case is no hidden size, so it has its chance given its parents.
        """
        parents, local = self.pairs()
        seen = self.seen_local[self.born]
        shares = self.total_shares(len(local))[:, self.born]
        terms = stats.binom.logpmf(seen, local, shares)
        for i, law in enumerate(laws):
            if (shares[:, i] == 1).all():
                terms[:, i] = PLAIN.log_likelihood(law, parents[:, i], seen[i], {})
        return terms[:, self.counted[self.born]]

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        """The local cases that are seen are drawn anew, given the true sizes of each draw."""
        local = self._true_local()
        return {"seen_local": Replicated(self.seen_local, rng.binomial(local, self.total_shares(len(local))))}

    def draw_hidden(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, NDArray]:
        """The true sizes are drawn given the first totals and the imports."""
        each = list(laws)
        is_first = self.time == 0
        successes = np.where(is_first, self.seen + 1, self.imports)
        unseen = draw_unseen(rng, successes, self.total_shares(len(each[0])))
        true = np.where(is_first, self.seen, self.imports) + unseen
        for place, law in zip(self.born, each, strict=True):
            children = PLAIN.draw_children(rng, law, true[:, place - 1], {})
            true[:, place] += np.minimum(children, MAX_GENERATION_SIZE)
        return {"true_cases": true, "unseen_imports": unseen * ~is_first}


def draw_unseen(rng: np.random.Generator, successes: Ints, shares: Floats) -> Ints:
    """Draw `unseen_imports`, in the shape of `shares`."""
    return rng.negative_binomial(np.maximum(successes, 1), shares) * (successes > 0)


def unseen_imports(successes: Ints, share: TensorVariable, dimension: str) -> TensorVariable:
    """Add the unseen cases from outside: negative binomial with these successes, and none where there are none."""
    some = successes > 0
    unseen = FlatCount("unseen_imports", 0, LARGEST_COUNT * some, initval=successes, dims=dimension)
    count = unseen[some]
    chance = share[some]
    ways = pt.gammaln(count + successes[some] * 1.0) - pt.gammaln(count + 1.0)
    missed = pt.switch(count > 0, count * pt.log1p(-pt.minimum(chance, 1 - 1e-16)), 0.0)
    pm.Potential("outsiders", (ways + successes[some] * pt.log(chance) + missed).sum())
    return unseen
