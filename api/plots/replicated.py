"""What the fitted model would produce in place of one part of the data, in the form that its check draws."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.chains import ChainSizes
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.importation import IMPORT_RATE, Importation
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals
from gwbayes.inference.posterior import Posterior
from gwbayes.models.axes import TIME
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.recorded_chains import RecordedChains
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.processes.branching import Branching
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.sums.seen import seen_offspring

_DRAWS = 1_000
_FEWEST_DRAWS = 100
_MOST_NUMBERS = 10**7  # Draws times observations.
_REPLICATES_A_LAW = 5  # For chains, whose chances are costly.


@dataclass(frozen=True, eq=False)
class Replicator:
    """Some draws of a fit, from which to replicate one part of its data. Each result has a row for each draw.

    Generations and days are steps of the process. Traced cases and chains may be millions, so only their tallies are
    drawn, from the exact chances under each law.

    Attributes
    ----------
    posterior
        The draws that are used.
    earlier_parts
        The parts of mixed data that come before the one to replicate.
    """

    posterior: Posterior
    earlier_parts: list[Data]

    @classmethod
    def of(cls, posterior: Posterior, earlier_parts: list[Data]) -> "Replicator":
        """Take about 1,000 draws evenly from each chain, with repeats if need be; fewer if the data are very many."""
        seen = posterior.required_record("A predictive check").data.sufficient.face_value
        simulated = len(seen.parents)
        if posterior.daily:  # The whole model is then simulated, with each traced case.
            simulated += seen.traced.sum()
        wanted = np.clip(_MOST_NUMBERS // max(simulated, 1), _FEWEST_DRAWS, _DRAWS)
        chains, draws = posterior.shape
        chosen = np.linspace(0, draws - 1, max(wanted // chains, 1)).round().astype(int)
        kept = posterior.dataset.drop_vars("Z", errors="ignore").isel(draw=chosen)
        return cls(posterior.with_draws(kept, posterior.built), earlier_parts)

    @cached_property
    def rng(self) -> np.random.Generator:
        """Seeded, so that a fit always gives the same picture."""
        return np.random.default_rng(0)

    @property
    def _changes_in_time(self) -> bool:
        return TIME in self.posterior.varying.axes

    def whole_model(self, name: str) -> Replicated:
        """Return the replicates of one observed variable of the whole model."""
        return Replicated.joined(self.posterior.model.replicates(self.rng))[name]

    def children(self, data: GenerationTotals) -> Ints:
        """Draw the children that would be seen of each generation but the last, one outbreak after another.

        If cases are missed, the hidden children are drawn anew too, since they were fitted to these very counts.
        Unknown imports are among the children, as they are in the data.
        """
        process = cast(Branching, process_of(data))
        variables = self.posterior.model.process_variables
        sizes = self._true_sizes(data)
        generations = np.concatenate([np.arange(len(totals)) for totals in data.outbreaks])
        columns = []
        for place in np.flatnonzero(generations):
            laws = self._laws_of(generations[place] - 1)
            columns.append(process.draw_children(self.rng, laws, sizes[:, place - 1], variables))
        children = np.column_stack(columns)
        if data.importation is Importation.UNKNOWN:
            children += self.rng.poisson(self.posterior.draws[IMPORT_RATE][:, None], children.shape)
        if not data.misses:
            return children
        completeness = np.concatenate(data.completeness)[generations > 0]
        return self.rng.binomial(children, np.outer(self._shares(data), completeness))

    def frequencies(self, data: OffspringCounts, largest: int) -> Ints:
        """Return the number of cases with each number of seen offspring, where `largest` stands for that or more."""
        is_by_generation = data.misses and self._changes_in_time
        cases = data.Z.sum(axis=1) if is_by_generation else [data.parents]
        tallies = []
        for generation, parents in enumerate(cases):
            laws = self.posterior.all_laws.at(generation) if is_by_generation else self.posterior.laws
            chances = self._seen_table(data, laws, largest) if data.misses else laws.table(largest)
            tallies.append(self.rng.multinomial(parents, chances / chances.sum(axis=1, keepdims=True)))
        return np.sum(tallies, axis=0)

    def chains_reaching(self, data: ChainSizes, sizes: Ints) -> Ints:
        """Return the number of recorded chains that reach each of `sizes`."""
        if data.misses:
            repeats = 1
            recorded = RecordedChains(self.posterior.laws, self._shares(data), data.sentinel)
        else:
            repeats = _REPLICATES_A_LAW
            recorded = RecordedChains(self.posterior.laws.take(slice(None, None, repeats)))
        tallies = []
        for index_cases, chains in zip(*np.unique(data.index_cases, return_counts=True), strict=True):
            chances = recorded.reach(index_cases, data.min_size, sizes).repeat(repeats, axis=0)
            tallies.append(self.rng.binomial(chains, chances))
        return np.sum(tallies, axis=0)

    def _shares(self, data: Data) -> Floats:
        """Return the share of these cases that was seen, in each draw."""
        share = self.posterior.model.shares.get(data.share, data.share.typical)
        return np.broadcast_to(share, len(self.posterior.reference))

    def _seen_table(self, data: OffspringCounts, laws: Ensemble, largest: int) -> Floats:
        """Return the chances of 0, ..., `largest` or more seen offspring."""
        each = zip(laws.each(), self._shares(data).tolist(), strict=True)
        head = np.array([seen_offspring(law, share, largest) for law, share in each])
        tail = (1 - head.sum(axis=1)).clip(min=0)
        return np.column_stack([head, tail])

    def _laws_of(self, generation: int) -> Ensemble:
        return self.posterior.all_laws.at(generation) if self._changes_in_time else self.posterior.laws

    def _true_sizes(self, data: GenerationTotals) -> Ints:
        """Return the size of each generation: a row for each draw if cases are missed, and else one row."""
        if not data.misses:
            return np.concatenate(data.outbreaks)[None]
        before = sum(len(totals) for part in self.earlier_parts for _, totals, _ in part.sufficient.series)
        return self.posterior.model.true_cases[:, before:].astype(np.int64)
