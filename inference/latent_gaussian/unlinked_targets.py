"""The posteriors of dated cases of whom some have no known infector: those of traced cases, on imputed links."""

import math
from abc import abstractmethod
from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.importation import Importation
from gwbayes.inference.latent_gaussian.case_targets import DatedTarget
from gwbayes.inference.latent_gaussian.exact_target import ExactTarget, Parentage
from gwbayes.inference.latent_gaussian.scales import DISPERSION
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.models.observation.daily.linked import CASE_RATES, LINK_CHANCE, SCALES, LinkedDays
from gwbayes.models.processes.import_path import IMPORT_MEAN
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import draw_children, due_by_day, pressure_by_day

_LEAST_RATE = 1e-30  # A stored rate has single precision.


class Links(NamedTuple):
    """One imputation.

    Attributes
    ----------
    offspring, local
        The children of each case, and the cases of each day who are somebody's children.
    chance
        That a link is recorded.
    import_rates
        The unknown imports a day, in each series that has any.
    """

    offspring: Ints
    local: Ints
    chance: float
    import_rates: Floats


class Imputing(Target):
    """A target of `LinkedDays`, before each of whose sweeps the missing links are drawn anew."""

    observation: LinkedDays
    _links: Links

    def _prepare(self) -> None:
        """Read what the imputation needs from the data."""
        observation = self.observation
        imports = observation.imports
        self._recorded = observation.joined("offspring")
        self._linked = observation.joined("linked_by_day")
        self._unlinked = observation.joined("unlinked_by_day")
        self._case_days = observation.case_days
        self._by_day = np.argsort(self._case_days, kind="stable")
        self._day_ends = np.cumsum(observation.joined("counts"))
        self._days = observation.sources._replace(day=np.arange(observation.days))
        # A row for each series with unknown imports, with 1 on the days after its first.
        is_open = [data.importation is Importation.UNKNOWN for data in observation.parts]
        of_series = observation.series_of_day == np.flatnonzero(is_open)[:, None]
        self._exposure = (of_series & observation.later_days).astype(float)
        self._typical = imports.paths.typical if imports.any_unknown else np.zeros(0)
        self.sweep_cost += 200 + 0.2 * len(self._case_days)
        self.turns = 1

    @abstractmethod
    def _take(self, links: Links) -> None:
        """Make the likelihood that of these links."""

    @abstractmethod
    def _case_scales(self, log_m: Floats) -> Floats | float:
        """Return the m of each case over that of its day."""

    @property
    def has_own_state(self) -> bool:
        return True

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        latent, scales = super().start(rng)
        import_rates = self._typical * rng.uniform(0.05, 0.5)
        self._links = Links(self._recorded, self._linked, rng.uniform(0.3, 0.7), import_rates)
        self._impute(rng, np.zeros(len(self.log_m(latent))), math.inf)
        return latent, scales

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats:
        """Draw the missing links, and then make the moves of the traced cases' own target."""
        self._impute(rng, self.log_m(latent), math.exp(scales[DISPERSION]))
        new_scales = super().refresh(rng, latent, scales)
        return scales if new_scales is None else new_scales

    def _draw_case_rates(self, rng: np.random.Generator, log_m: Floats, dispersion: float) -> Floats:
        """Draw the rate of each case, given its children."""
        if dispersion == np.inf:
            return np.ones(len(self._case_days))
        m = np.exp(log_m[: len(self._linked)])
        due = due_by_day(self._days, m)[self._case_days] * self._case_scales(log_m)
        rates = rng.standard_gamma(dispersion + self._links.offspring) / (dispersion + due)
        return np.maximum(rates, _LEAST_RATE)

    def _impute(self, rng: np.random.Generator, log_m: Floats, dispersion: float) -> None:
        """Draw the rates, the infector of each unlinked case, and then the chance of a link and the imports' rates."""
        weights = self._draw_case_rates(rng, log_m, dispersion) * self._case_scales(log_m)
        day_rates = np.bincount(self._case_days, weights, len(self._linked)).astype(float)
        m = np.exp(log_m[: len(day_rates)])
        inside = (1 - self._links.chance) * m * pressure_by_day(self._days, day_rates)
        outside = self._links.import_rates @ self._exposure
        chance_local = np.divide(inside, inside + outside, out=np.ones(len(m)), where=outside > 0)
        local = rng.binomial(self._unlinked, chance_local)

        children_by_day = draw_children(rng, self._days._replace(local=local), day_rates)
        children = self._shared_out(
            rng, children_by_day.astype(np.int64), weights / day_rates[self._case_days]
        )
        imported = self._exposure @ (self._unlinked - local)
        self._links = Links(
            offspring=self._recorded + children,
            local=self._linked + local,
            chance=rng.beta(1 + self._linked.sum(), 1 + local.sum()),
            import_rates=rng.standard_gamma(1 + imported) / (self._exposure.sum(axis=1) + 1 / self._typical),
        )
        self._take(self._links)

    def _shared_out(self, rng: np.random.Generator, children_by_day: Ints, shares: Floats) -> Ints:
        """Give each child of a day to one of its cases, who have these `shares` of the day's rate."""
        days = np.repeat(np.arange(len(children_by_day)), children_by_day)
        running = np.cumsum(shares[self._by_day])
        last = self._day_ends[days] - 1
        places = np.searchsorted(running, running[last] - rng.random(len(days)))
        first = np.append(0, self._day_ends)[days]
        return np.bincount(self._by_day[places.clip(first, last)], minlength=len(shares))

    def watched(self) -> Floats:
        return np.append(self._links.chance, self._links.import_rates)

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = super().values(rng, latent, scales)
        log_m = self.log_m(latent)
        values[CASE_RATES] = self._draw_case_rates(rng, log_m, math.exp(scales[DISPERSION])).astype(
            np.float32
        )
        values[LINK_CHANCE] = np.array(self._links.chance)
        imports = self.observation.imports
        if imports.any_unknown:
            values[IMPORT_MEAN] = self._links.import_rates
            values |= imports.by_day(np, values)
            scaled = values | {SCALES: self._case_scales(log_m)}
            values |= self.observation.given(scaled).of_imports(np, np.exp(log_m[: len(self._linked)]))
        return values


class UnlinkedTarget(Imputing, ExactTarget):
    """The posterior of dated cases with missing links, who share one law on each day."""

    observation: LinkedDays

    def __init__(self, record: Record, observation: LinkedDays) -> None:
        ExactTarget.__init__(self, record, observation)
        self._prepare()

    def _take(self, links: Links) -> None:
        sources = self.likelihood.sources._replace(local=links.local)
        self.likelihood = Parentage(sources, links.offspring.astype(float))

    def _case_scales(self, log_m: Floats) -> float:
        return 1.0


class UnlinkedRegressionTarget(Imputing, DatedTarget):
    """The posterior of a regression on dated cases with missing links."""

    def __init__(self, record: Record, observation: LinkedDays) -> None:
        DatedTarget.__init__(self, record, observation)
        self._prepare()

    def _take(self, links: Links) -> None:
        self.likelihood = self.likelihood._replace(
            sources=self.likelihood.sources._replace(local=links.local),
            children=np.bincount(self.case_sources, links.offspring).astype(float),
            frequencies=np.bincount(links.offspring),
        )

    def _case_scales(self, log_m: Floats) -> Floats:
        kinds = self.likelihood.kinds[self.case_sources]
        return np.exp(log_m[len(self._linked) + kinds] - log_m[-1])
