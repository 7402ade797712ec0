"""Every law of a model, in each draw of its posterior or of its prior."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.environment import Survival, survival, typical_log_m
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.layouts.layout import Layout, mean_by_entry, reference_draws
from gwbayes.models.priors.prior import Draws
from gwbayes.models.processes.habitat import Habitat


@dataclass(frozen=True, eq=False)
class LawDraws:
    """The reference law of each draw, and the variables from which its shifts follow."""

    layout: Layout
    reference: Ensemble
    draws: Draws

    @cached_property
    def present(self) -> Ensemble:
        """The law that `m`, `q` and `pi` describe."""
        return self.layout.present(self.reference, self.draws)

    @cached_property
    def multitype(self) -> Multitype | None:
        """The laws and the mixing of the types, if there are types."""
        return self.layout.multitype(self.reference, self.draws)

    @cached_property
    def habitat(self) -> Habitat | None:
        """What shifts the present law on each path to come, if years differ or there is crowding."""
        return self.layout.habitat(self.reference, self.draws)

    @cached_property
    def survival(self) -> Survival | None:
        """The chances of a line among the good and bad years around the present law, if years differ."""
        if self.habitat is None or not self.habitat.sd.any():
            return None
        return survival(self.present, self.habitat.sd)

    @cached_property
    def m(self) -> Floats:
        """The factor by which the cases now grow in a generation; among good and bad years, in a typical one."""
        if self.habitat:
            return np.exp(typical_log_m(self.present, self.habitat.sd))
        return self.present.mean if self.multitype is None else self.multitype.m

    @property
    def shifts(self) -> Floats:
        """The shifts, with a column for each generation, day, group, type or case."""
        return self.layout.shifts(self.draws)

    @cached_property
    def path(self) -> Floats:
        """m, with a column for each generation or day."""
        return mean_by_entry(self.reference, self.shifts)

    def at(self, entry: int) -> Ensemble:
        """Return the laws of one generation, day, group, type or case."""
        return self.layout.laws_at(self.reference, self.draws, entry)

    def of_periods(self, periods: Ints | None = None) -> "LazyLaws":
        """Return the laws of these periods of the layout's split, and by default of each."""
        firsts = np.unique(self.layout.period_of, return_index=True)[1]
        return LazyLaws(self.at, firsts if periods is None else firsts[periods])

    @property
    def highest(self) -> Ensemble:
        """The laws where the mean shift is highest."""
        if not self.layout.axis:
            return self.reference
        means = {name: self.draws[name].mean(axis=0, keepdims=True) for name in self.layout.needs}
        return self.at(int(self.layout.shifts(means).argmax()))

    def prior_variables(self, laws: Ensemble) -> dict[str, Floats]:
        """Return the draws under the names that the prior reads, with `laws` in place of the reference law."""
        if not self.layout.axis:
            return dict(self.draws)
        return reference_draws(self.draws) | dict(self.draws) | laws.shifted_variables()


@dataclass(frozen=True)
class LazyLaws:
    """Laws that are made when they are asked for, since those of thousands of cases would not fit in memory."""

    laws_at: Callable[[int], Ensemble]
    entries: Ints

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, position: int) -> Ensemble:
        return self.laws_at(int(self.entries[position]))

    def __iter__(self) -> Iterator[Ensemble]:
        return map(self.laws_at, self.entries.tolist())
