"""Dated cases, with their infectors as far as those are known."""

from collections.abc import Iterable
from functools import cached_property
from types import ModuleType

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse, special, stats

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.graphs import times
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.observation.daily.daily_model import DailyLaws, DailyModel, Expected
from gwbayes.models.observation.daily.exact import whitened_gamma
from gwbayes.models.observation.replicates import Replicated
from gwbayes.models.processes.process import Array, Variables
from gwbayes.models.processes.renewal import POISSON
from gwbayes.models.sums.parentage import Sources

_TRACE = 1e-12  # PyMC refuses the mean of 0 that a case of the last day has.

# Among the variables, if cases differ in m: each one's over that of their mixture, so far and from now on.
SCALES = "case_scales"
COMING_SCALES = "coming_case_scales"

# Among the variables, if some infectors are unknown; and the dimension of the cases.
LINK_CHANCE = "link_chance"
CASE_RATES = "case_rates"
UNLINKED = "unlinked_cases"
DATED_CASE = "dated_case"


class LinkedDays(DailyModel):
    """The children of a case so far are negative binomial, with the mean `due` = sum_t m_t interval[t - its day].

    Given their number, each falls on day t with the chance m_t interval[lag] / due. The interval's own factor is
    free of the law, and is left out. If cases differ in m, the mean of each is also multiplied by its scale.

    If some infectors are unknown, each link was recorded with `link_chance`, which is uniform a priori and thins those
    children. Given the recorded ones, the rate of a case is gamma. The unlinked cases of a day are then Poisson, with
    the mean (1 - link_chance) m_t pressure_t + the rate of any unknown imports.
    """

    noun = "Offspring of each case so far"
    observed_name = "offspring_so_far"

    @staticmethod
    def takes(data: Incidence) -> bool:
        return isinstance(data, DatedCases)

    @cached_property
    def lacks_links(self) -> bool:
        """Whether any infector is unknown."""
        return bool(self.joined("unlinked").any())

    @property
    def parameters(self) -> tuple[str, ...]:
        return (LINK_CHANCE,) if self.lacks_links else ()

    @property
    def dims(self) -> dict[str, tuple[str, ...]]:
        return {CASE_RATES: (DATED_CASE,)} if self.lacks_links else {}

    @property
    def case_days(self) -> Ints:
        """The place of each case among all the days."""
        return np.concatenate([data.case_days + span.start for data, span in self.spans])

    @property
    def sources(self) -> Sources:
        """A source of infection for each case."""
        days = self.case_days
        return Sources(self.starts, self.intervals, self.joined("local"), days, np.ones(len(days)))

    def _children(self) -> sparse.csr_array:
        """Return the number of children that case i had on day t, at (i, t)."""
        blocks = []
        for data in self.parts:
            local = data.infectors >= 0
            places = data.infectors[local], data.case_days[local]
            blocks.append(sparse.coo_array((np.ones(local.sum()), places), shape=(len(local), data.days)))
        return sparse.csr_array(sparse.block_diag(blocks))

    def observe_days(self, m: TensorVariable, dispersion: TensorVariable | None) -> Variables:
        offspring = self.joined("offspring")
        due = times(self.lag_matrix().T, m)[self.case_days] + _TRACE
        chance = pm.Beta(LINK_CHANCE, 1, 1) if self.lacks_links else 1.0
        mean = chance * self.variables.get(SCALES, 1.0) * due
        if dispersion is None:
            pm.Poisson(self.observed_name, mean, observed=offspring)
        else:
            pm.NegativeBinomial(self.observed_name, mu=mean, alpha=dispersion, observed=offspring)
        births = (self.joined("linked_by_day") * pt.log(m)).sum()
        pm.Potential("days_of_birth", births - (offspring * pt.log(due)).sum())
        if not self.lacks_links:
            return {}

        rates = pt.ones(len(offspring))
        if dispersion is not None:
            rates = whitened_gamma(dispersion + offspring, len(offspring)) / (dispersion + mean)
        pm.modelcontext(None).add_coord(DATED_CASE, range(len(offspring)))
        hidden = {LINK_CHANCE: chance, CASE_RATES: pm.Deterministic(CASE_RATES, rates, dims=DATED_CASE)}
        unlinked = self.given(hidden)._unlinked_mean(pt, m)
        pm.Poisson(UNLINKED, unlinked, observed=self._unlinked)
        return hidden

    @property
    def _unlinked(self) -> Ints:
        """The unlinked cases of the `later_days`."""
        return self.joined("unlinked_by_day")[self.later_days]

    def _summed_by_day(self, xp: ModuleType, of_cases: Array) -> Array:
        """Return the sum over each day's cases."""
        days = sparse.csr_array(sparse.identity(self.days))[self.case_days]
        return of_cases @ days if xp is np else times(sparse.csr_array(days.T), of_cases)

    def _unrecorded(self, xp: ModuleType, m: Array) -> Array:
        """Return the mean of each day's local cases whose link is not recorded."""
        rates = self._summed_by_day(xp, self.variables[CASE_RATES] * self.variables.get(SCALES, 1.0))
        return (1 - self.variables[LINK_CHANCE][..., None]) * m * self.pressure(xp, rates)

    def _unlinked_mean(self, xp: ModuleType, m: Array) -> Array:
        """Return the mean of `_unlinked`."""
        mean = self._unrecorded(xp, m) + self.imports.unmarked(self.variables) + _TRACE
        return mean[..., np.flatnonzero(self.later_days)]

    def unmarked_imports(self, xp: ModuleType, m: Array) -> tuple[Array, Array]:
        outside = self.imports.unmarked(self.variables)
        chance = outside / (outside + self._unrecorded(xp, m) + _TRACE)
        return self.joined("unlinked_by_day") * chance, self.joined("counts")

    def draw_days(self, rng: np.random.Generator, laws: DailyLaws) -> dict[str, np.ndarray]:
        if not self.lacks_links:
            return {}
        size = np.minimum(laws.dispersion, POISSON)[:, None]
        rates = rng.gamma(size, 1 / size, (len(size), len(self.case_days)))
        return {LINK_CHANCE: rng.random(len(size)), CASE_RATES: rates}

    def series_replicates(self, rng: np.random.Generator, laws: Iterable[Ensemble]) -> dict[str, Replicated]:
        laws = list(laws)
        replicates = super().series_replicates(rng, laws)
        if self.lacks_links:
            mean = self._unlinked_mean(np, DailyLaws.of(laws).m)
            replicates[UNLINKED] = Replicated(self._unlinked, rng.poisson(np.minimum(mean, 1e17)))
        return replicates

    def expected(self, laws: DailyLaws) -> Expected:
        due = (laws.m @ self.lag_matrix())[:, self.case_days] * self.variables.get(SCALES, 1.0)
        if self.lacks_links:
            due = due * self.variables[LINK_CHANCE][:, None]
        return Expected(self.case_days, self.joined("offspring"), due, laws.dispersion[:, None])

    def daily_terms(self, laws: DailyLaws) -> Floats:
        _, offspring, due, size = self.expected(laws)
        births = np.log(laws.m) @ self._children().T + offspring * np.log(self.variables.get(SCALES, 1.0))
        with np.errstate(invalid="ignore"):
            ways = (
                special.gammaln(offspring + 1)
                - special.betaln(size, offspring + 1)
                - np.log(size + offspring)
            )
            mixed = ways - offspring * np.log(size) - (size + offspring) * np.log1p(due / size)
        of_cases = births + np.where(np.isinf(size), -due, mixed)
        if not self.lacks_links:
            return of_cases
        of_links = offspring * np.log(self.variables[LINK_CHANCE])[:, None]
        of_days = stats.poisson.logpmf(self._unlinked, self._unlinked_mean(np, laws.m))
        return np.hstack([of_cases + of_links, of_days])

    def closed_terms(self, m: Floats, dispersion: Floats) -> Floats:
        if self.lacks_links:
            raise InputError(
                "Some of these cases have no known infector, so there is no likelihood in closed form. Use gw.fit. If "
                "they all came from outside, give -1 as their infector, or read them with unlinked='imported'."
            )
        return self.daily_terms(DailyLaws(m, dispersion))

    def rates(self, rng: np.random.Generator, laws: DailyLaws) -> Floats:
        """Given its children so far, the rate of a case is gamma."""
        if self.lacks_links:
            each = self.variables[CASE_RATES]
        else:
            _, offspring, due, size = self.expected(laws)
            size = np.minimum(size, POISSON)
            each = rng.gamma(size + offspring) / (size + due)
        return self._summed_by_day(np, each * self.variables.get(COMING_SCALES, 1.0))
