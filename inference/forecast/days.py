"""The days to come: the fitted renewal process run on, and the exact chance that its cases stop."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, repeat, tee

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.streams.placed import PlacedStream
from gwbayes.inference.forecast.arrivals import ComingImports
from gwbayes.inference.forecast.counting import Counted, Reports, SeenCases
from gwbayes.inference.forecast.stream_counts import reports_of_stream
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.survival import any_offspring
from gwbayes.models.laws.ensembles import Ensemble, GammaPoissonMixture
from gwbayes.models.observation.daily.daily_model import DailyModel
from gwbayes.models.observation.daily.reported import CHANCE_FACTOR
from gwbayes.models.observation.daily.stream_reports import StreamReports
from gwbayes.models.processes.lags import Pipeline, chances_by_path
from gwbayes.models.processes.process import taken
from gwbayes.models.processes.renewal import Arrivals, CountedCases, Day, Scatter, SmoothCases
from gwbayes.models.processes.susceptibles import Depleting, Susceptibles

_MOST_CELLS = 30_000_000  # Paths times lags.
_LARGEST_LOG_M = 30
_ENDING_PATHS = 4_000


@dataclass(frozen=True, eq=False)
class Present:
    """Where each draw leaves the outbreak. Arrays have a row for each draw.

    Attributes
    ----------
    observation
        The observation model of the data, with the draws of its variables.
    hold
        Whether m stays as it is, but for what covariates do to it.
    dispersion
        That of the rates of new cases.
    rates, cases
        The summed rates and the number of the true cases of the latest days, with a column for each lag.
    pressure
        What the cases so far pass on to each day to come, with a column for each lag.
    counting
        What will be counted of the true cases.
    imports
        The imports to come; None if the fit has none.
    susceptible
        How many can still be infected; None if they never run out.
    stream
        The stream that is counted; None for the first series.
    """

    posterior: Posterior
    data: Incidence
    observation: DailyModel
    hold: bool
    dispersion: Floats
    rates: Floats
    cases: Floats
    pressure: Floats
    counting: SeenCases | Reports
    imports: ComingImports | None
    susceptible: int | None = None
    stream: PlacedStream | None = None

    @classmethod
    def of(
        cls,
        posterior: Posterior,
        rng: np.random.Generator,
        hold: bool = False,
        stream: PlacedStream | None = None,
    ) -> "Present":
        """Read a fit of one series."""
        data = posterior.incidence
        assert data is not None
        observation, days = posterior.model.daily()
        variables = observation.variables
        lags = len(data.generation_interval.probabilities)
        rates = observation.rates(rng, days)[:, -lags:]
        shares = np.broadcast_to(observation.day_shares()[:, -1], len(rates))
        imports = ComingImports.of(data, variables, shares)
        if imports:
            rates = imports.with_undated(rates)
        pressure = data.generation_interval.pressure(rates, lags, variables)[:, -lags:]
        counting: SeenCases | Reports
        if data.exact:
            cases = np.broadcast_to(variables.get("true_cases", data.counts)[..., -lags:], rates.shape)
            counting = SeenCases(shares)
        else:
            cases = np.ceil(rates)
            if stream is None:
                counting = Reports.of(data, days.m, variables, shares)
            else:
                counting = reports_of_stream(StreamReports(data, stream), days.m, variables, shares)
        dispersion = _dispersion_of_new_cases(posterior.laws, days.dispersion)
        return cls(
            posterior,
            data,
            observation,
            hold,
            dispersion,
            rates,
            cases,
            pressure,
            counting,
            imports,
            stream=stream,
        )

    @property
    def series(self) -> Incidence | PlacedStream:
        """The series that is counted."""
        return self.stream or self.data

    @property
    def laws(self) -> Ensemble:
        """The present offspring law of each draw."""
        return self.posterior.laws

    def chances(self, which: Ints | slice = slice(None)) -> Floats:
        """Return the generation interval, with a row for each lag from the first, and a column for each draw."""
        return chances_by_path(self.data.generation_interval, self.observation.variables, which)

    def pressure_on(self, which: Ints) -> Pipeline:
        """Return the pressure of the cases so far, on a path for each of the draws `which`."""
        return Pipeline(self.chances(which), self.pressure[which].T.copy())

    def process_variables(self, which: Ints) -> dict[str, Floats]:
        """Return what the process has learned, on a path for each of the draws `which`."""
        return taken(self.posterior.model.process_variables, which)

    def draws_for(self, paths: int) -> Ints:
        """Return the draw of each of so many paths, or of as many as fit in memory."""
        lags = self.pressure.shape[1] + len(self.series.delay.probabilities)
        paths = min(paths, _MOST_CELLS // lags)
        return np.arange(paths) * len(self.laws) // paths

    def days_ahead(self, days: int, paths: int, rng: np.random.Generator) -> Iterator[Counted]:
        """Yield what is counted on each of so many days from now."""
        which = self.draws_for(paths)
        return islice(self.counted(self.true_days(days, which, rng), which, rng), days)

    def counted(self, days: Iterator[Day], which: Ints, rng: np.random.Generator) -> Iterator[Counted]:
        """Yield what is counted of these true days, marked imports included."""
        if self.imports is None:
            return self.counting.counted(days, which, rng)
        if self.stream is not None:  # It knows no marks.
            with_imports = (day._replace(cases=day.cases + day.arrivals.parents) for day in days)
            return self.counting.counted(with_imports, which, rng)
        local, again = tee(days)
        return self.imports.added_to(self.counting.counted(local, which, rng), again)

    def arrivals(self, which: Ints, rng: np.random.Generator) -> Iterator[Arrivals]:
        """Yield the imports of each day to come, on a path for each of the draws `which`."""
        return self.imports.arrivals(which, rng) if self.imports else repeat(Arrivals())

    def true_days(self, days: int, which: Ints, rng: np.random.Generator) -> Iterator[Day]:
        """Yield the true cases of so many days, and of the rest of their last week."""
        scatter = self.scatter(which)
        m_by_day = self.future_m(days, which, rng)
        variables = self.process_variables(which)
        return self.observation.process.run(
            rng, self.pressure_on(which), scatter, m_by_day, variables, self.arrivals(which, rng)
        )

    def scatter(self, which: Ints) -> Scatter:
        """Return how the cases of the days to come scatter, on a path for each of the draws `which`."""
        scatter: Scatter
        if self.data.exact:
            scatter = CountedCases(self.dispersion[which])
        else:
            variables = self.observation.variables
            noise = variables["daily_noise"][which]
            chance = variables[CHANCE_FACTOR][which] if CHANCE_FACTOR in variables else 1.0
            scatter = SmoothCases.of_draws(self.counting.shares[which], self.dispersion[which], noise, chance)
        if self.susceptible is None:
            return scatter
        return Depleting(scatter, Susceptibles.of(self.susceptible, len(which)))

    def known_shifts(self, days: int) -> Floats:
        """Return what covariates add to the present log m, today and on each of so many days. Draws come last."""
        shifts = self.posterior.varying.ahead(self.posterior.draws, days)
        if shifts is None:
            return np.zeros((1, len(self.laws)))
        return shifts - shifts[0]

    def future_m(self, days: int, which: Ints, rng: np.random.Generator) -> Iterator[Floats]:
        """Yield m on each of so many days and on the rest of their last week, before any susceptibles are used up."""
        posterior = self.posterior
        steps = days + -days % WEEK
        moves: Iterator[Floats | float] = repeat(0.0, steps)
        if posterior.varying.goes_on and not self.hold:
            moves = posterior.varying.onward(rng, posterior.reference, posterior.draws, which, steps)
        known = self.known_shifts(days)
        log_m = np.log(self.laws.mean[which])
        for day, moved in enumerate(moves, 1):
            shift = moved + known[min(day, len(known) - 1), which]
            yield np.exp(np.clip(log_m + shift, -_LARGEST_LOG_M, _LARGEST_LOG_M))

    def p_ever_extinct(self, q: Floats) -> Floats:
        """Return the chance that the cases ever stop, if the present law holds, whose extinction probability is `q`."""
        if self.susceptible is not None:
            return np.ones(1)
        return np.exp(-self.laws.mean * (1 - q) * self.pressure.sum(axis=1))

    def p_no_case_after(self, days: int) -> Floats:
        """Return the chance of no case after day 0, ..., `days` from now, if the present law holds. Draws come last.

        A case's line goes on past a day h ahead if one of its children's does, and each child comes a lag later.
        """
        if self.susceptible is not None:
            return self._p_no_case_among(self.susceptible, days)
        chances = self.chances()
        m = self.laws.mean
        going_on = np.ones((len(chances), len(m)))  # For children who come 1, 2, ... days after the case.
        found = []
        for _ in range(days + 1):
            found.append(np.exp(-m * (self.pressure.T * going_on).sum(axis=0)))
            through_one_child = (chances * going_on).sum(axis=0).clip(max=1)
            own, _ = any_offspring(self.laws, through_one_child)
            going_on = np.vstack([own, going_on[:-1]])
        return np.array(found)

    def _p_no_case_among(self, susceptible: int, days: int) -> Floats:
        """Return `p_no_case_after` where the susceptibles run out. It is exact given each simulated past."""
        which = self.draws_for(_ENDING_PATHS)
        m = self.laws.mean[which]
        pressure = self.pressure_on(which)
        pool = Susceptibles.of(susceptible, len(which))
        scatter = Depleting(CountedCases(self.dispersion[which]), pool)
        future = self.observation.process.run(
            np.random.default_rng(0), pressure, scatter, repeat(m), self.process_variables(which)
        )
        found = []
        for _ in range(days + 1):
            found.append(np.exp(-m * pool.share_left * pressure.due.sum(axis=0)))
            next(future)
        return np.array(found)


def _dispersion_of_new_cases(laws: Ensemble, dispersion: Floats) -> Floats:
    """Return the dispersion; or if the cases are of several kinds, that of a gamma rate with their variance."""
    if isinstance(laws, GammaPoissonMixture):
        return laws.mean**2 / np.maximum(laws.variance - laws.mean, 1e-100)
    return dispersion
