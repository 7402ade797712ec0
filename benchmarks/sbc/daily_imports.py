"""The experiments on imports by day, and on dated cases with unknown infectors.

Exact counts and their imports are simulated case by case, and share no code with the model.
"""

from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

import gwbayes as gw
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.thin_reports import too_few
from gwbayes.data.importation import Importation
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.model_draws import prior_draws
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.route import checked_record
from gwbayes.models.observation.daily.imports import NOISE_PRIOR
from gwbayes.models.processes.import_path import PERSISTENCE, SD_PRIOR, TURN_SD
from sbc.daily_designs import INTERVAL
from sbc.ranks import Repetition

_TYPICAL = 1.5
_WEEK = 7
_WEEKS = 4
_DAYS = 1 + _WEEK * _WEEKS
_ANCESTORS = 2
_MOST_CASES = 400
_LARGEST_RATE = 1e6
_LARGEST_REPORT = 1e6


class _Series(gw.Incidence):
    """A series whose prior on the imports is not scaled by its counts, as calibration needs."""

    typical_day = _TYPICAL


class _Cases(gw.DatedCases):
    """Dated cases whose prior on the imports is not scaled by their number."""

    typical_day = _TYPICAL


class _Tree(NamedTuple):
    """The day and the infector of each case up to the last day, and how many children they have in the week after."""

    days: Ints
    infectors: Ints
    due: Floats


def _draw_path(rng: np.random.Generator, sd: float) -> Floats:
    """Draw the rate of each day, and of a week more. With an sd of 0 it is steady."""
    trends = [rng.normal(0, TURN_SD / np.sqrt(1 - PERSISTENCE**2))]
    for _ in range(_WEEKS):
        trends.append(PERSISTENCE * trends[-1] + rng.normal(0, TURN_SD))
    growth = rng.normal(trends, sd) if sd else np.zeros(len(trends))
    shape = np.exp(np.append(0, np.cumsum(np.repeat(growth, _WEEK) / _WEEK)))
    return np.minimum(rng.exponential(_TYPICAL) * shape / shape[:_DAYS].mean(), _LARGEST_RATE)


def _draw_tree(rng: np.random.Generator, imports: Ints, m: float, dispersion: float) -> _Tree:
    """Simulate every descendant of the `imports` of each day."""
    days = np.repeat(np.arange(_DAYS), imports[:_DAYS]).tolist()
    infectors = [-1] * len(days)
    due = np.zeros(_DAYS + 2 * _WEEK)
    for case, day in enumerate(days):  # The list grows as it is walked.
        children = rng.poisson(min(m * rng.gamma(dispersion) / dispersion, _LARGEST_RATE))
        for lag, born in enumerate(rng.multinomial(children, INTERVAL.probabilities), 1):
            due[day + lag] += born
            if day + lag < _DAYS:
                days += [day + lag] * born
                infectors += [case] * born
        if len(days) > _MOST_CASES:
            raise gw.InputError("The outbreak is too large.")
    return _Tree(np.array(days), np.array(infectors), due[_DAYS:])


def _week_ahead(rng: np.random.Generator, due: Floats, imports: Ints, m: float, dispersion: float) -> float:
    """Simulate the cases of the next week, of whom those `due` have been drawn already."""
    cases = due.copy()
    for day in range(_WEEK):
        cases[day] += imports[day]
        rates = m * rng.gamma(cases[day] * dispersion) / dispersion * INTERVAL.probabilities
        cases[day + 1 : day + 1 + len(rates)] += rng.poisson(np.minimum(rates, 1e10))
    return cases[:_WEEK].sum()


@dataclass(frozen=True)
class DailyImports:
    """Rank m, the dispersion, all that describes the imports and the links, and the cases of the week ahead."""

    tune: ClassVar[int] = 130
    thinning: ClassVar[int] = 5
    prior: ClassVar[gw.priors.Prior] = gw.priors.NegativeBinomial()

    seen_as: Literal["marked", "unknown", "links", "reports"]

    def simulate(self, rng: np.random.Generator) -> Repetition:
        if self.seen_as == "reports":
            return self._reports(rng)
        law = self.prior.draw(rng, 1)
        m = float(law.mean[0])
        dispersion = float(law.dispersion[0])
        truth = {"m": m, "dispersion": dispersion}

        truth["import_sd"] = 0.0 if self.seen_as == "links" else SD_PRIOR.draw(rng, 1)[0]
        rates = _draw_path(rng, truth["import_sd"])
        truth["import_rate"] = rates[_DAYS - 1]
        if self.seen_as == "marked":
            truth["import_noise"] = NOISE_PRIOR.draw(rng, 1)[0]
            size = truth["import_noise"] ** -2
            rates = rates * rng.gamma(size, 1 / size, len(rates))
        imports = np.append(_ANCESTORS, rng.poisson(rates[1:]))
        tree = _draw_tree(rng, imports, m, dispersion)
        truth["week ahead"] = _week_ahead(rng, tree.due, imports[_DAYS:], m, dispersion)

        if self.seen_as == "links":
            truth["link_chance"] = rng.random()
            is_recorded = (tree.infectors >= 0) & (rng.random(len(tree.days)) < truth["link_chance"])
            data = _Cases(tree.days, np.where(is_recorded, tree.infectors, None), INTERVAL, end=_DAYS - 1)
        else:
            marks = imports[:_DAYS] if self.seen_as == "marked" else "unknown"
            data = _Series(np.bincount(tree.days, minlength=_DAYS), INTERVAL, marks, exact=True)
        if data.importation is Importation.NONE:
            raise gw.InputError("These data have another model.")
        return Repetition(data, gw.varying.Constant(), truth)

    def _reports(self, rng: np.random.Generator) -> Repetition:
        """Draw reports from the model's own simulator."""
        record = checked_record(_Series([1] * _DAYS, INTERVAL, "unknown"), self.prior)
        drawn = prior_draws(record, rng, 1, 1)
        counts = drawn.replicates(rng)[-1]["reports"].values[0]
        data = _Series(counts.clip(max=_LARGEST_REPORT), INTERVAL, "unknown")
        if data.reports.notes or counts.max() >= _LARGEST_REPORT or too_few(data):
            raise gw.InputError("The reports are not all plain.")
        truth = {name: values[0] for name, values in drawn.variables.items()}
        return Repetition(data, gw.varying.Constant(), truth)

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        drawn = {"m": posterior.m} | posterior.parameters
        if self.seen_as == "reports":
            drawn["imported_share"] = posterior.draws["imported_share"]
        else:
            days = Present.of(posterior, rng).days_ahead(_WEEK, len(posterior.m), rng)
            drawn["week ahead"] = sum(day.counts for day in days)
        return {name: values[kept] for name, values in drawn.items()}
