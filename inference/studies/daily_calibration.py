"""Simulation-based calibration of cases by day. Exact counts are simulated case by case, as the model defines them."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.interval import Delay, GenerationInterval
from gwbayes.data.daily.thin_reports import too_few
from gwbayes.data.detection import Detection, Share
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import GroupedData
from gwbayes.inference.forecast.days import Present
from gwbayes.inference.parallel import run_jobs, without_lost
from gwbayes.inference.sampling import posterior_of
from gwbayes.inference.studies.calibration import Simulated, ranks_among, size_quantities
from gwbayes.models.observation.daily import reported
from gwbayes.models.priors import Prior
from gwbayes.models.varying.change import Varying

INTERVAL = GenerationInterval([0.2, 0.4, 0.3, 0.1])
_THIN = 4

Truth = dict[str, Any]


def _share(detection: Detection, rng: np.random.Generator) -> Truth:
    share = Share.of(detection)
    return {} if share.known else {"detection": rng.beta(*share.beta)}


@dataclass(frozen=True)
class Outbreak:
    """Three ancestors and a later import that were seen, with all descendants. One past `most` seen is set aside."""

    days: int = 12
    traced: bool = False
    most: int = 150
    detection: Detection = 1.0

    def noises(self, rng: np.random.Generator) -> Truth:
        """The observation model's own parameters, from their prior."""
        return _share(self.detection, rng)

    def __call__(self, m: Floats, dispersion: float, noises: Truth, rng: np.random.Generator) -> Simulated:
        days, seen, chance = [0, 0, 0, 3], [True] * 4, noises.get("detection", Share.of(self.detection).low)
        if chance < 1:
            days += np.repeat([0, 3], rng.negative_binomial([4, 1], chance)).tolist()
        infectors, seen = [-1] * len(days), seen + [False] * (len(days) - 4)
        for case, day in enumerate(days):  # The list grows as it is walked.
            rate = 1.0 if dispersion == np.inf else rng.gamma(dispersion) / dispersion
            later = m[day + 1 :][: len(INTERVAL.probabilities)]
            children = rng.poisson(np.minimum(rate * later * INTERVAL.probabilities[: len(later)], 1e4))
            days += np.repeat(day + 1 + np.arange(len(later)), children).tolist()
            infectors += [case] * children.sum()
            seen += (rng.random(children.sum()) < chance).tolist() if chance < 1 else [True] * children.sum()
            if sum(seen) > self.most:
                raise InputError("The outbreak is too large.")
        if self.traced:
            return Simulated(
                DatedCases(days, infectors, INTERVAL, end=self.days - 1), {}, np.zeros(0, np.int64)
            )
        counts, imports = (
            np.bincount(x, minlength=self.days) for x in (np.compress(seen, days), [0, 0, 0, 3])
        )
        data = Incidence(counts, INTERVAL, imports, exact=True, detection=self.detection)
        return Simulated(data, {}, np.bincount(days, minlength=self.days)[: self.days * data.misses])


@dataclass(frozen=True)
class Surveillance:
    """Reports of every `period` days. A series in which any would be taken as missing or a backlog is set aside.

    It goes on for `ahead` more days, which the fit does not see, and whose total its forecast is judged on.
    """

    days: int = 21
    period: int = 1
    detection: Detection = 1.0
    interval: GenerationInterval = INTERVAL
    delay: Delay | None = None
    completeness: Any = None
    ahead: int = 0

    def noises(self, rng: np.random.Generator) -> Truth:
        """The observation model's own parameters, from their prior."""
        noises = {name: prior.draw(rng, 1)[0] for name, prior in reported.NOISES.items()}
        return noises | _share(self.detection, rng)

    def __call__(self, m: Floats, dispersion: float, noises: Truth, rng: np.random.Generator) -> Simulated:
        options = {name: getattr(self, name) for name in ("period", "detection", "delay", "completeness")}
        blank = Incidence([1] * (len(m) // self.period), self.interval, **options)
        observation, law = reported.ReportedDays(blank.sufficient), (m[None], np.array([dispersion]))
        hidden = observation.draw_hidden(
            rng, *law, {name: np.array([value]) for name, value in noises.items()}
        )
        counts = observation.expected(*law, hidden).replicates(rng)[0].clip(max=10**9)
        seen, later = np.split(counts, [self.days // self.period])
        data = Incidence(seen, self.interval, **options)
        if data.reports.notes or seen.max() > 1e7 or too_few(data):
            raise InputError("The reports are not all plain.")
        truth = {name: hidden[name][0] for name in observation.parameters}
        if self.ahead:
            truth |= {"next report": later[0], "total ahead": later.sum()}
        return Simulated(data, truth, np.zeros(0, np.int64))


def _simulated(prior: Prior, varying: Varying, design: Any, rng: np.random.Generator) -> tuple[Data, Truth]:
    def gathered(series: list[Data]) -> Data:
        return GroupedData(dict(enumerate(series))) if varying.dimension == "group" else series[0]

    number = 3 if varying.dimension == "group" else 1
    ahead = getattr(design, "ahead", 0)
    blank = gathered([Incidence([1] * (design.days + ahead), getattr(design, "interval", INTERVAL))] * number)
    varying, reference = varying.resolve(blank), prior.draw(rng, 1)
    assert reference is not None
    of_day = varying.split(blank).of_day
    change = varying.draw(rng, prior, reference, of_day.max() + 1) or {"shift": np.zeros((1, 1))}
    m, noises = reference.mean[0] * np.exp(change["shift"][0, of_day]), design.noises(rng)
    dispersion = float(vars(reference)["dispersion"][0])
    each = [design(own, dispersion, noises, rng) for own in np.split(m, number)]
    data, sizes = gathered([one.data for one in each]), np.concatenate([one.true_cases for one in each])
    truth = {"first m": m[0], "m": m[-1 - ahead], "dispersion": dispersion} | noises | size_quantities(sizes)
    truth |= each[0].parameters
    return data, truth | {name: change[name][0] for name in varying.parameters}


def _ranks(prior: Prior, varying: Varying, design: Any, draws: int, seed: np.random.SeedSequence) -> Truth:
    rng = np.random.default_rng(seed)
    while True:
        with suppress(InputError):
            data, truth = _simulated(prior, varying, design, rng)
            break
    posterior = posterior_of(data, prior, varying=varying, draws=_THIN * draws, tune=130, random_seed=rng)
    drawn = {"first m": posterior.daily_m[:, 0], "m": posterior.daily_m[:, -1]} | posterior.parameters
    drawn |= size_quantities(posterior.true_cases) if "all cases" in truth else {}
    if "total ahead" in truth:
        days = Present.of(posterior, rng).days_ahead(design.ahead, len(posterior.m), rng)
        counts = np.array([count for count, *_ in days]).clip(max=10**9)
        drawn |= {"next report": counts[0], "total ahead": counts.sum(axis=0)}
    return ranks_among({name: values[::_THIN] for name, values in drawn.items()}, truth, rng)


def daily_ranks(
    prior: Prior,
    design: Outbreak | Surveillance,
    repetitions: int,
    *,
    varying: Varying,
    draws: int = 40,
    random_seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """As `calibration_ranks`."""
    seeds = np.random.SeedSequence(random_seed).spawn(repetitions)
    jobs = [(prior, varying, design, draws, seed) for seed in seeds]
    return pd.DataFrame(
        without_lost(run_jobs(_ranks, jobs, n_jobs=n_jobs, progressbar=False, description="Calibrating"))
    )
