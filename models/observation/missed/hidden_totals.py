"""Generation totals whose true sizes are hidden."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.improper import FlatCount
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.limits import MAX_GENERATION_SIZE
from gwbayes.models.observation.observation_model import ObservationModel, Terms
from gwbayes.models.observation.replicates import Replicated

SEEN_GENERATION = "seen_generation"  # An entry for each total. The outbreaks follow one another.
HIDDEN_COUNTS = "true_cases", "unseen_local", "unseen_imports"
_TRACE = 1e-13


class HiddenTotals(ObservationModel):
    """The true sizes are a Galton-Watson process, and each total is a binomial thinning of one.

    The first size has a flat prior. Its level is the share, so that the first total says nothing of that: given
    y seen, the unseen are negative binomial with y + 1 successes. Imports are missed like other cases. Their true
    number has the prior 1 / number, so each that was seen stands for 1 / share of them.
    """

    whole = True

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
        return np.concatenate(
            [shares for part in self.sufficient.missed for shares in part.completeness]
        ).clip(min=_TRACE)

    @property
    def counted(self) -> np.ndarray:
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
        return all(share.whole for share, *_ in self.sufficient.series) and bool(
            (self.completeness[self.lasts] == 1).all()
        )

    @property
    def outbreak(self) -> Ints:
        """The outbreak to which each total belongs."""
        return np.cumsum(self.time == 0) - 1

    @property
    def outbreak_shares(self) -> list[Any]:
        """The share of each outbreak."""
        return [self.share(share) for share, *_ in self.sufficient.series]

    def pairs(self, draws: Mapping[str, Any]) -> tuple[Ints, Ints]:
        """The true parents and children of each generation, for each draw."""
        true = draws["true_cases"].astype(np.int64)
        return true[:, self.born - 1], self._local(draws)[:, self.born]

    def _local(self, draws: Mapping[str, Any]) -> Ints:
        return draws["true_cases"].astype(np.int64) - self.imports - draws.get("unseen_imports", 0)

    def observe(self, law: ModelLaw, store_counts: bool | None) -> None:
        pm.modelcontext(None).add_coord(SEEN_GENERATION, range(len(self.seen)))
        share = pt.stack([pt.as_tensor(x, dtype="float64") for x in self.outbreak_shares])[self.outbreak]
        share *= self.completeness
        seen, born, start = self.seen - self.imports, self.born, self._start(getattr(law, "k", LARGEST_COUNT))
        local = seen + FlatCount("unseen_local", 0, LARGEST_COUNT, initval=start, dims=SEEN_GENERATION)
        true = local + self.imports
        if self.imports.any():
            true += unseen_imports(self.imports, share, SEEN_GENERATION)
        true = pm.Deterministic("true_cases", true, dims=SEEN_GENERATION)
        pm.Potential("first_sizes", pt.log(share[self.time == 0]).sum())
        pm.Potential("descent", law.log_children(true[born - 1], local[born]).sum())
        pm.Binomial("seen_local", local, share, observed=seen, dims=SEEN_GENERATION)

    def _start(self, k: int) -> Ints:
        """Unseen cases enough for every generation to have had the next."""
        typical = np.array([share.typical for share, *_ in self.sufficient.series])[self.outbreak]
        sizes = np.round((self.seen - self.imports) / (typical * self.completeness)).astype(np.int64)
        for i in self.born[::-1]:
            sizes[i - 1] = max(sizes[i - 1], -(-sizes[i] // k) - self.imports[i - 1])
        return sizes - self.seen + self.imports

    def terms(self, laws: Ensemble) -> Terms:
        raise InputError("This needs the true sizes, and these totals miss cases.")

    def terms_given(self, draws: Mapping[str, Any], laws: list[Ensemble]) -> Floats:
        """The log-likelihood of each counted total but the first, given each draw's hidden sizes.

        `laws` are those of `born`. A total that misses no case is no hidden size, and has its chance given its parents.
        """
        (parents, local), born = self.pairs(draws), self.born
        seen, share = (self.seen - self.imports)[born], self.total_shares(len(local))[:, born]
        ways = special.gammaln(local + 1) - special.gammaln(local - seen + 1) - special.gammaln(seen + 1)
        terms = ways + seen * np.log(share) + special.xlog1py(local - seen, -share)
        for i in np.flatnonzero((share == 1).all(axis=0)):
            for number in np.unique(parents[:, i]):
                chosen = parents[:, i] == number
                terms[chosen, i] = (
                    laws[i].take(chosen).log_children(np.array([number]), seen[[i]])[:, 0] if number else 0
                )
        return terms[:, self.counted[born]]

    def total_shares(self, draws: int) -> Floats:
        """The share of each total that was seen, for each draw."""
        shares = np.column_stack([np.broadcast_to(x, draws) for x in self.outbreak_shares])
        return shares[:, self.outbreak] * self.completeness

    def replicates_given(self, rng: np.random.Generator, draws: Mapping[str, Any]) -> Replicated:
        """New counts of the local cases that are seen, given the true sizes of each draw."""
        local = self._local(draws)
        return Replicated(self.seen - self.imports, rng.binomial(local, self.total_shares(len(local))))

    def draw_hidden(self, rng: np.random.Generator, laws: list[Ensemble]) -> dict[str, Any]:
        """True sizes from the prior, given the first totals and the imports. `laws` are those of `born`."""
        shares, first = self.total_shares(len(laws[0])), self.time == 0
        unseen = draw_unseen(rng, np.where(first, self.seen + 1, self.imports), shares)
        true = np.where(first, self.seen, self.imports) + unseen
        for place, law in zip(self.born, laws, strict=True):
            true[:, place] += np.minimum(law.draw_children(rng, true[:, place - 1]), MAX_GENERATION_SIZE)
        return {"true_cases": true, "unseen_imports": unseen * ~first}


def draw_unseen(rng: np.random.Generator, successes: Ints, shares: Floats) -> Ints:
    """Draws of `unseen_imports`, in the shape of `shares`."""
    return rng.negative_binomial(np.maximum(successes, 1), shares) * (successes > 0)


def unseen_imports(successes: Ints, share: Tensor, dimension: str) -> Tensor:
    """Add the unseen cases from outside: negative binomial with these successes, and none where there are none."""
    some = successes > 0
    unseen = FlatCount("unseen_imports", 0, LARGEST_COUNT * some, initval=successes, dims=dimension)
    count, chance = unseen[some], share[some]
    ways = pt.gammaln(count + successes[some] * 1.0) - pt.gammaln(count + 1.0)
    missed = pt.switch(count > 0, count * pt.log1p(-pt.minimum(chance, 1 - 1e-16)), 0.0)
    pm.Potential("outsiders", (ways + successes[some] * pt.log(chance) + missed).sum())
    return unseen
