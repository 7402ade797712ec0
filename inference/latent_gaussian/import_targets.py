"""The posteriors of series whose imports are unknown, and that of the rate of imports that are marked."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.data.daily.incidence import Incidence
from gwbayes.inference.latent_gaussian.density import CompiledTarget, Gradient, Inputs
from gwbayes.inference.latent_gaussian.exact_target import Parentage, gibbs_rounds
from gwbayes.inference.latent_gaussian.import_path import ImportEntries, Shear, WithImports, history_shift
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.renewal_rows import LinearisedRenewal
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.scales import CHANCE, DISPERSION, IMPORT_STEP, REPORT_NOISE
from gwbayes.inference.latent_gaussian.target import Target
from gwbayes.inference.mcmc.predictor import Sparse, add_row, row_times
from gwbayes.models.observation.daily.daily_model import DailyModel
from gwbayes.models.observation.daily.exact import ExactDays
from gwbayes.models.observation.daily.imports import IMPORT_NOISE, NOISE_PRIOR
from gwbayes.models.observation.daily.reported import CHANCE_FACTOR, CHANCE_PRIOR, ReportedDays
from gwbayes.models.priors import Poisson
from gwbayes.models.processes.import_path import SD_PRIOR
from gwbayes.models.record import Record
from gwbayes.models.sums.parentage import draw_children, draw_rates, due_by_day, pressure_by_day

_ROUNDS = 3  # On who infected whom, in a sweep.
_LEAST_WIDTH = 0.03  # Of the `Shear`.


class Counts(NamedTuple):
    """The `Likelihood` of counts whose means are ``matrix @ (m * pressure + import rates)``.

    They are Poisson; or if they are `noisy`, negative binomial with the size `lengths` / noise^2.
    """

    counts: Floats
    lengths: Floats
    matrix: Sparse
    pressure: Floats
    noisy: bool

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        cases = inputs.import_rates.copy()
        for day, pressure in enumerate(self.pressure):
            cases[day] += np.exp(inputs.log_m[day]) * pressure
        daily_size = np.exp(-2 * inputs.scales[REPORT_NOISE])

        total = 0.0
        by_cases = gradient.by_import_rates
        for row, count in enumerate(self.counts):
            mean = row_times(self.matrix, row, cases)
            by_mean = count / mean - 1 if count else -1.0
            if self.noisy:
                size = daily_size * self.lengths[row]
                by_mean *= size / (size + mean)
                if valued:
                    total -= size * np.log1p(mean / size)
                if valued and count:
                    total += math.lgamma(count + size) - math.lgamma(size) - count * np.log1p(size / mean)
            else:
                total += count * np.log(mean) - mean if count else -mean
            add_row(self.matrix, row, by_mean, by_cases)
        for day in range(len(self.pressure)):
            gradient.by_log_m[day] += by_cases[day] * (cases[day] - inputs.import_rates[day])
        return total


class MarkedTarget(Target):
    """The posterior of the rate of marked imports, which is independent of all else. Its one m keeps its prior."""

    observation: DailyModel

    def __init__(self, record: Record, observation: DailyModel) -> None:
        noises = {IMPORT_STEP: SD_PRIOR, REPORT_NOISE: NOISE_PRIOR}
        super().__init__(Record(record.data, Poisson()), observation, noises)
        imports = observation.imports
        self._marks = imports.marks
        self._to_means = self._marks.matrix[:, imports.open_days]
        self._entries = ImportEntries(imports, Shear())
        counts = Counts(
            self._marks.counts.astype(float),
            self._marks.days.astype(float),
            Sparse.of(self._to_means),
            pressure=np.zeros(0),
            noisy=True,
        )
        self.likelihood = WithImports(counts, self._entries.compiled, has_history=False)
        self.first_days = self._entries.first_days
        self.sweep_cost = 200 + len(imports.open_days)

    @property
    def has_own_state(self) -> bool:
        return False

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        vector, scales = super().start(rng)
        rough = self.observation.joined("daily_imports")[self.observation.imports.open_days]
        return np.append(vector, self._entries.start(rough, 0.0)), scales

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        rates = self._entries.rates(own, log_m[0])
        means = self._to_means @ rates
        variances = Variances.of(
            len(means), fixed=1 / means, weight=1 / self._marks.days, scale_place=REPORT_NOISE
        )
        rows = GaussianRows(
            sparse.csr_array((len(means), len(log_m))), 1 - self._marks.counts / means, variances
        )
        in_log_rates = sparse.diags(1 / means) @ self._to_means @ sparse.diags(rates)
        return self._entries.rows(rows, in_log_rates, own, log_m[0])

    def watched_entries(self, latent: Floats) -> Floats:
        return latent[-1:]

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        values = self._entries.values(latent[..., self.first_own :], latent[..., 0], scales)
        values[IMPORT_NOISE] = np.exp(scales[..., REPORT_NOISE])
        return values | self.observation.given(values).of_imports(np, np.exp(latent[..., :1]))


def shear_of(record: Record, data: Incidence) -> Shear:
    """Return the shear that suits a series. An m that changes has no one ridge."""
    if record.varying.axes:
        return Shear()
    cases = data.daily_counts if data.exact else data.daily_local
    pressure, covered = data.generation_interval.pressure(np.stack([cases, np.ones(data.days)]))
    if not data.exact:  # There were cases before the first day.
        pressure += (1 - covered) * cases[0]
    later_cases = cases[1:].sum() + 1
    return Shear(later_cases / (pressure[1:].sum() + 1), _LEAST_WIDTH + 3 / math.sqrt(later_cases))


class OpenReportedTarget(ReportedTarget):
    """The posterior of surveillance reports with unknown imports."""

    def __init__(self, record: Record, observation: ReportedDays) -> None:
        super().__init__(record, observation)
        self._entries = ImportEntries(observation.imports, shear_of(record, observation.parts[0]))
        self.learn_scale(IMPORT_STEP, SD_PRIOR)
        self.learn_scale(CHANCE, CHANCE_PRIOR)
        self.first_days = np.append(self.first_days, self._entries.first_days)

    @property
    def compiled(self) -> CompiledTarget:
        likelihood = WithImports(self.likelihood, self._entries.compiled, has_history=True)
        return super().compiled._replace(likelihood=likelihood)

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        latent, scales = super().start(rng)
        latent[0] = math.log(rng.uniform(0.3, 0.7))
        rough = np.exp(self.observation.rough_log_cases()) * (1 - math.exp(latent[0]))
        return np.append(latent, self._entries.start(rough, latent[0])), scales

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        own, knots = np.split(own, [-self._entries.size])
        rates = self._entries.rates(knots, log_m[0])
        added, history_slope = history_shift(rates[0] * math.exp(-own[0]))
        with_history = log_m.copy()
        with_history[0] += added
        process = LinearisedRenewal(self.likelihood.renewal, with_history, own, self.held_dispersion(), rates)
        rows = self.rows_of(process, own)

        # The imports of a day act as its m does, in proportion to the cases that each brings.
        days = len(log_m)
        ratios = np.append(history_slope, rates[1:] / (np.exp(log_m) * process.flow.pressure)[1:])
        in_log_rates = rows.jacobian[:, :days] @ sparse.diags(ratios)
        in_first_cases = -history_slope * rows.jacobian[:, :1] @ sparse.eye(1, days + len(own), k=days)
        rows = rows._replace(jacobian=rows.jacobian + in_first_cases)
        return self._entries.rows(rows, in_log_rates, knots, log_m[0])

    def watched_entries(self, latent: Floats) -> Floats:
        return latent[-1:]

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        latent, knots = np.split(latent, [-self._entries.size], axis=-1)
        log_m = latent[..., : self.first_own] @ self.design.T
        values = super().values(rng, latent, scales) | self._entries.values(knots, log_m[..., 0], scales)
        values[CHANCE_FACTOR] = np.exp(scales[..., CHANCE])
        return values | self.observation.given(values).of_imports(np, np.exp(log_m))


class OpenExactTarget(Target):
    """The posterior of exact counts with unknown imports.

    The Hamiltonian moves are given the summed rates of each day's cases, with who infected whom summed out, so that m
    and the imports can trade. Gibbs steps impute that parentage, and move those rates and the dispersion.
    """

    observation: ExactDays
    likelihood: WithImports
    _rates: Floats

    def __init__(self, record: Record, observation: ExactDays) -> None:
        super().__init__(record, observation, {IMPORT_STEP: SD_PRIOR})
        free = self.scale_prior.free
        self.scale_prior = self.scale_prior._replace(free=free[free != DISPERSION])
        self._entries = ImportEntries(observation.imports, shear_of(record, observation.parts[0]))
        self._sources = observation.sources
        self._later_days = sparse.csr_array(sparse.identity(observation.days))[1:]
        self._counts = Counts(
            self._sources.local[1:].astype(float),
            np.ones(observation.days - 1),
            Sparse.of(self._later_days),
            pressure=np.zeros(0),
            noisy=False,
        )
        self._lags = observation.lag_matrix()
        self._log_dispersion = 0.0
        self.first_days = self._entries.first_days
        self.sweep_cost = 300 + 2 * observation.days
        self._take(observation.joined("counts").astype(float))

    def _take(self, rates: Floats) -> None:
        """Make these the summed rates of each day's cases."""
        self._rates = rates
        self._counts = self._counts._replace(pressure=pressure_by_day(self._sources, rates))
        self.likelihood = WithImports(self._counts, self._entries.compiled, has_history=False)

    @property
    def has_own_state(self) -> bool:
        return self.dispersion_table is not None or self.prior.fixed_dispersion < np.inf

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        vector, scales = super().start(rng)
        vector[0] = math.log(rng.uniform(0.3, 0.7))
        rough = self._sources.local.astype(float) * (1 - math.exp(vector[0]))
        return np.append(vector, self._entries.start(rough, vector[0])), scales

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        outside = self._entries.rates(own, log_m[0])
        inside = np.exp(log_m) * (self._lags @ self.observation.joined("counts"))
        means = (inside + outside)[1:]
        of_days = sparse.diags(1 / means) @ self._later_days
        rows = GaussianRows(
            sparse.csr_array(of_days @ sparse.diags(inside)),
            1 - self._counts.counts / means,
            Variances.of(len(means), fixed=1 / means),
        )
        return self._entries.rows(rows, of_days @ sparse.diags(outside), own, log_m[0])

    def refresh(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> Floats | None:
        """Draw which cases were local and who infected them, and then the dispersion and the rates."""
        if not self.has_own_state:
            return None
        log_m = self.log_m(latent)
        m = np.exp(log_m)
        outside = self._entries.rates(latent[self.first_own :], log_m[0])
        inside = m * self._counts.pressure
        local = rng.binomial(self._sources.local, inside / (inside + outside + 1e-300))
        sources = self._sources._replace(local=local)
        due = due_by_day(sources, m)

        children = draw_children(rng, sources, self._rates)
        scales = scales.copy()
        if self.dispersion_table:
            children, scales[DISPERSION] = gibbs_rounds(
                rng, self.dispersion_table, Parentage(sources, children), due, scales[DISPERSION], _ROUNDS
            )
            self._log_dispersion = scales[DISPERSION]
        self._take(draw_rates(rng, sources, children, due, math.exp(scales[DISPERSION])))
        return scales

    def watched(self) -> Floats:
        return np.array([self._log_dispersion])

    def watched_entries(self, latent: Floats) -> Floats:
        return latent[-1:]

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        log_m = latent[..., : self.first_own] @ self.design.T
        values = super().values(rng, latent, scales)
        values |= self._entries.values(latent[..., self.first_own :], log_m[..., 0], scales)
        values["rates"] = np.broadcast_to(self._rates, log_m.shape)
        return values | self.observation.given(values).of_imports(np, np.exp(log_m))
