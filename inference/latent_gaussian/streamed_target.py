"""The posterior of `StreamedDays` as the engine takes it."""

import math
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats
from gwbayes.data.daily.lags import Lags
from gwbayes.inference.latent_gaussian.density import CompiledTarget, Likelihood
from gwbayes.inference.latent_gaussian.lagged import lag_laws
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.reported_likelihood import ReportedLikelihood, Reports
from gwbayes.inference.latent_gaussian.reported_target import ReportedTarget
from gwbayes.inference.latent_gaussian.stream_rows import LinearisedStream, stream_rows
from gwbayes.inference.latent_gaussian.streamed_likelihood import (
    NormalRows,
    StreamDelays,
    StreamedLikelihood,
    dated_infections,
    tables_of,
)
from gwbayes.inference.mcmc.predictor import Sparse
from gwbayes.models.observation.daily.chain import Weekday
from gwbayes.models.observation.daily.drift import DRIFT, DRIFT_SD, DRIFT_SD_PRIOR
from gwbayes.models.observation.daily.stream_reports import LOG_RATIO, NOISE, SCALES, StreamReports
from gwbayes.models.observation.daily.streamed import StreamedDays
from gwbayes.models.processes.lags import lag_matrix
from gwbayes.models.record import Record

_NUDGE = 1e-5  # For the few slopes that are found by a difference.
_SLIGHT = 0.01  # A smaller slope in the first m is left out.
_WEEKDAYS = Weekday.effect.name


class _Stream(NamedTuple):
    """A stream, and where its variables stand: among the own entries of the latent vector, and among the scales."""

    model: StreamReports
    entries: dict[str, slice]
    places: dict[str, int]


class StreamedTarget(ReportedTarget):
    """The posterior of reports with streams. It adds entries and scales after all those of the first series.

    The entries are the effects of each stream, and then the whitened variables of each one's delay.
    """

    observation: StreamedDays

    def __init__(self, record: Record, observation: StreamedDays) -> None:
        super().__init__(record, observation)
        self._first_entry = len(self.first_days)
        self._drift_place = len(self.scale_prior.centres)
        self._streams = _laid_out(observation, self._first_entry, self._drift_place + 1)
        delays = [stream.model.stream.delay for stream in self._streams]
        first_z = [stream.entries[delays[0].whitened].start for stream in self._streams]
        self._entries = first_z[-1] + len(delays[-1].uncertain)

        self._delays = _stacked(delays, [*first_z, self._entries])
        self._designs = [self._design_of(stream) for stream in self._streams]
        self._priors = self._prior_rows_of_streams()
        self._of_streams = self._reports_of_streams()
        self.scale_prior = self.scale_prior.extended([DRIFT_SD_PRIOR, *list(SCALES.values()) * len(delays)])
        self.rival_scales = [self._drift_place, *(stream.places[DRIFT_SD] for stream in self._streams)]

        self.first_days = np.append(self.first_days, np.full(self._entries - self._first_entry, -np.inf))
        self._order_knots(self._first_drift, observation.parts[0].delay)
        for stream, delay in zip(self._streams, delays, strict=True):
            self._order_knots(stream.entries[DRIFT], delay)
        self.sweep_cost += 0.1 * self._days * sum(delay.mean + 3 * delay.sd for delay in delays)

    @property
    def _first_drift(self) -> slice:
        """The own entries that hold the drift of the first series."""
        position = [effect.name for effect in self._chain.effects].index(DRIFT)
        start = self._days + sum(self._effect_sizes[:position])
        return slice(start, start + self._effect_sizes[position])

    def _order_knots(self, entries: slice, delay: Lags) -> None:
        """Put each knot beside the first infections that its reports tell of, which keeps the envelope narrow."""
        first_days = self.observation.drift.design(np.arange(self._days)).astype(bool).argmax(axis=0)
        self.first_days[entries] = first_days - delay.mean - 3 * delay.sd

    def _selection(self, entries: slice) -> sparse.csr_array:
        """Return the matrix that picks these from all the own entries."""
        return sparse.csr_array(sparse.identity(self._entries))[entries]

    def _design_of(self, stream: _Stream) -> dict[str, sparse.csr_array]:
        """Return for each effect of a stream the matrix from all the own entries to its log factor on each day."""
        stages = stream.model.chain.stages
        return {
            effect.name: design @ self._selection(stream.entries[effect.name])
            for effect, design, _ in stages
            if effect
        }

    def _reports_of_streams(self) -> StreamedLikelihood:
        """Return the likelihood. Only the last link of a stream mixes days, so its chain is one stage."""
        reports = [stream.model.stream.reports for stream in self._streams]
        design = sparse.vstack([sum(designs.values()) for designs in self._designs])
        sums = sparse.block_diag([stream.model.chain.stages[-1].matrix for stream in self._streams])
        joined = Reports(
            design=Sparse.of(design),
            matrix=Sparse.of(sums),
            counts=np.concatenate([one.counts for one in reports]).astype(float),
            lengths=np.concatenate([one.days for one in reports]).astype(float),
        )
        places = [stream.places[NOISE] for stream in self._streams]
        noise_places = np.repeat(places, [len(one.counts) for one in reports])
        matrix, _, variances = self._priors
        priors = NormalRows(Sparse.of(matrix), variances.fixed, variances.weight, variances.scale_place)
        return StreamedLikelihood(
            self.likelihood, self._first_entry, self._delays, joined, noise_places, priors
        )

    def _prior_rows_of_streams(self) -> GaussianRows:
        """Return the rows of the priors that the first series lacks, at 0, with a column for each own entry."""
        parts = [self._steps(self._first_drift, self._drift_place)]
        for stream in self._streams:
            parts.append(self._steps(stream.entries[DRIFT], stream.places[DRIFT_SD]))
            sds = {effect.name: effect.sd for effect in stream.model.chain.effects if effect.name != DRIFT}
            sds[stream.model.stream.delay.whitened] = 1.0
            for name, sd in sds.items():
                matrix = self._selection(stream.entries[name])
                rows = matrix.shape[0]
                variances = Variances.of(rows, fixed=sd**2)
                parts.append(GaussianRows(matrix, np.zeros(rows), variances))
        return GaussianRows.stacked(*parts)

    def _steps(self, knots: slice, sd_place: int) -> GaussianRows:
        matrix = self.observation.drift.steps @ self._selection(knots)
        rows = matrix.shape[0]
        return GaussianRows(matrix, np.zeros(rows), Variances.of(rows, weight=1.0, scale_place=sd_place))

    def compiled_with(self, likelihood: Likelihood) -> CompiledTarget:
        assert isinstance(likelihood, ReportedLikelihood)
        return super().compiled_with(self._of_streams._replace(first=likelihood))

    def start(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        latent, scales = super().start(rng)
        latent = np.pad(latent, (0, self._entries - self._first_entry))
        for stream in self._streams:
            latent[self.first_own :][stream.entries[LOG_RATIO]] = stream.model.rough_log_ratio()
        centres = self.scale_prior.centres[self._drift_place :]
        widths = self.scale_prior.widths[self._drift_place :]
        return latent, np.append(scales, centres + widths * rng.uniform(-0.5, 1, len(widths)))

    def values(self, rng: np.random.Generator, latent: Floats, scales: Floats) -> dict[str, np.ndarray]:
        of_first = latent[..., : self.first_own + self._first_entry]
        values = super().values(rng, of_first, scales[..., : self._drift_place])
        values[DRIFT_SD] = np.exp(scales[..., self._drift_place])
        entries = latent[..., self.first_own :]
        for stream in self._streams:
            own = {
                name: entries[..., where]
                for name, where in stream.entries.items()
                if where.stop > where.start
            }
            own[LOG_RATIO] = own[LOG_RATIO][..., 0]
            own[_WEEKDAYS] = own[_WEEKDAYS] - own[_WEEKDAYS].mean(axis=-1, keepdims=True)
            own |= {name: np.exp(scales[..., place]) for name, place in stream.places.items()}
            values |= stream.model.in_model(own)
        return values

    # The Gaussian approximation

    def likelihood_rows(self, log_m: Floats, own: Floats) -> GaussianRows:
        of_first = super().likelihood_rows(log_m, own[: self._first_entry])
        of_first.jacobian.resize(of_first.jacobian.shape[0], self._days + len(own))
        matrix, _, variances = self._priors
        parts = [of_first, GaussianRows(self._after_log_m(matrix), matrix @ own, variances)]
        for stream, linearised in zip(self._streams, self._linearised(log_m[0], own), strict=True):
            parts.append(stream_rows(stream.model.stream, linearised, stream.places[NOISE]))
        return GaussianRows.stacked(*parts)

    def _after_log_m(self, in_own: sparse.sparray) -> sparse.csr_array:
        """Return a Jacobian in the own entries as one that has a column for each log m first."""
        return sparse.csr_array(sparse.hstack([sparse.csr_array((in_own.shape[0], self._days)), in_own]))

    def _dated(self, first_log_m: float, own: Floats) -> Floats:
        renewal = self.likelihood.renewal
        return dated_infections(renewal, self._delays, first_log_m, own[: self._first_entry], own)

    def _linearised(self, first_log_m: float, own: Floats) -> Iterator[LinearisedStream]:
        """Yield each stream at a point. Its slopes in an uncertain generation interval are slight, and left out."""
        dated = self._dated(first_log_m, own)
        in_first_m = (self._dated(first_log_m + _NUDGE, own) - dated) / _NUDGE
        in_first_m *= abs(in_first_m) > _SLIGHT * dated
        for number, stream in enumerate(self._streams):
            in_log_m = sparse.csr_array(in_first_m[number, :, None]) @ sparse.eye(1, self._days)
            of_dated = sparse.hstack([in_log_m, self._slopes_in_own(number, first_log_m, own, dated[number])])
            design = sum(self._designs[number].values())
            factors = np.exp(design @ own)
            sums = stream.model.chain.stages[-1].matrix
            means = sums @ (factors * dated[number])
            of_factored = sparse.diags(1 / means) @ sums @ sparse.diags(factors)
            of_factors = of_factored @ sparse.diags(dated[number])
            jacobian = of_factored @ of_dated + self._after_log_m(of_factors @ design)
            in_weekdays = self._after_log_m(of_factors @ self._designs[number][_WEEKDAYS])
            yield LinearisedStream(means, sparse.csr_array(jacobian), in_weekdays)

    def _slopes_in_own(self, number: int, first_log_m: float, own: Floats, dated: Floats) -> sparse.sparray:
        """Return the Jacobian of one stream's `dated` infections in the own entries."""
        z_entries = slice(*self._delays.first_z[number : number + 2])
        chances = lag_laws(tables_of(self._delays, number), own[z_entries]).chances
        lags = lag_matrix(chances, np.array([self._days]))
        cases = np.exp(own[: self._days])
        from_before = (dated - lags @ (cases + self.likelihood.renewal.imports)).clip(min=0)
        in_first_cases = sparse.csr_array(from_before[:, None]) @ sparse.eye(1, self._days)
        jacobian = (lags @ sparse.diags(cases) + in_first_cases) @ self._selection(slice(self._days))
        for entry in range(z_entries.start, z_entries.stop):
            nudged = own.copy()
            nudged[entry] += _NUDGE
            slopes = (self._dated(first_log_m, nudged)[number] - dated) / _NUDGE
            jacobian += sparse.csr_array(slopes[:, None]) @ self._selection(slice(entry, entry + 1))
        return jacobian


def _laid_out(observation: StreamedDays, first_entry: int, first_place: int) -> list[_Stream]:
    """Give the variables of each stream their entries and their places, from these on."""
    places = count(first_place)
    streams = [
        _Stream(model, {}, {name: next(places) for name in SCALES}) for model in observation.streams.values()
    ]
    entry = first_entry
    for stream in streams:
        for effect in stream.model.chain.effects:
            stream.entries[effect.name] = slice(entry, entry + effect.size)
            entry += effect.size
    for stream in streams:
        delay = stream.model.stream.delay
        stream.entries[delay.whitened] = slice(entry, entry + len(delay.uncertain))
        entry += len(delay.uncertain)
    return streams


def _stacked(delays: Sequence[Lags], first_z: Sequence[int]) -> StreamDelays:
    """Return the tables of the delays. The grid points that pad a table have no weight."""
    tables = [delay.table for delay in delays]
    points, lags = np.max([table.chances.shape for table in tables], axis=0)
    chances = np.zeros((len(tables), points, lags))
    slopes = np.zeros((len(tables), points, max(len(delay.uncertain) for delay in delays)))
    offsets = np.full((len(tables), points), -math.inf)
    for stream, table in enumerate(tables):
        own_points, own_lags = table.chances.shape
        chances[stream, :own_points, :own_lags] = table.chances
        slopes[stream, :own_points, : table.slopes.shape[1]] = table.slopes
        offsets[stream, :own_points] = table.offsets
    own_lengths = np.array([table.chances.shape[1] for table in tables])
    return StreamDelays(chances, slopes, offsets, own_lengths, np.array(first_z))
