"""The renewal process near a point, as rows of the Gaussian approximation.

Each Jacobian has a column for the log m of each day, and then for each of the `OwnEntries`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.renewal import (
    FIRST_MEAN,
    FIRST_SD,
    Flow,
    Renewal,
    forward,
    own_entries,
    renewal_step,
)
from gwbayes.inference.latent_gaussian.scales import DAILY_NOISE
from gwbayes.models.processes.lags import lag_matrix
from gwbayes.models.processes.renewal import BACKGROUND, MOST_CHANCE

_SLIGHT = 0.01  # The approximation moves this share of a day's pressure from long lags to a shorter one.
_NUDGE = 1e-5  # For the few slopes that are found by a difference.


class Passage(NamedTuple):
    """One way in which cases are passed on: the `result`, from these `sources` by lags with these `chances`."""

    sources: Floats
    chances: Floats
    result: Floats


def _to_children(flow: Flow) -> Passage:
    return Passage(flow.parents, flow.intervals.chances, flow.pressure)


def _to_dates(flow: Flow) -> Passage:
    return Passage(flow.cases, flow.delays.chances, flow.dated)


class LinearisedRenewal:
    """The renewal process at a point, and its slopes there. `imports` is the rate of the unmarked ones."""

    def __init__(
        self, renewal: Renewal, log_m: Floats, own: Floats, dispersion: float, imports: Floats | None = None
    ) -> None:
        self._imports = np.zeros(len(log_m)) if imports is None else imports
        self._renewal = renewal
        self._log_m = log_m
        self._own = own
        self._entries = own_entries(renewal, own)
        self._days = len(log_m)
        self._lengths = np.diff(renewal.starts)
        self._first_days: Ints = np.repeat(renewal.starts[:-1], self._lengths)  # Of each day's series.
        self._later = np.arange(self._days) != self._first_days
        self.flow = forward(renewal, log_m, own)
        self._shares = np.repeat(renewal.shares, self._lengths)
        self._step = renewal_step(
            np.exp(log_m), self.flow.pressure, self._imports, self._shares, 1 / dispersion, 0.0
        )

        self._with_more_m = forward(renewal, log_m + _NUDGE, own)
        self._with_more_z = []
        for entry in range(self._days + len(self._entries.effects), len(own)):
            nudged = own.copy()
            nudged[entry] += _NUDGE
            self._with_more_z.append(forward(renewal, log_m, nudged))

    def log_dated_jacobian(self) -> sparse.csr_array:
        """Return the Jacobian of the log of the dated cases."""
        return self._log_jacobian(_to_dates, self.flow.dated)

    @property
    def effective_cases(self) -> Floats:
        """For each day, the number of Poisson cases whose log would vary as much by chance."""
        return self._step.expected / (self._shares * self._step.burst)

    def convexity(self, jacobian: sparse.csr_array) -> Floats:
        """Return how far the logs of some sums of cases, which have this Jacobian, lie above their tangents on average.

        It is to the second order (the delta method), and for each unit of variance in the log of a day's cases.
        """
        weights = jacobian[:, self._days : 2 * self._days]
        return (weights - weights * weights) @ self._later / 2

    def rows(self) -> GaussianRows:
        """Return a row for the log cases of each day, given the days before."""
        days = self._days
        m = np.exp(self._log_m)
        step = self._step
        later = self._later

        through_pressure = shortened(self._log_jacobian(_to_children, step.expected / m), days)
        through_m = sparse.diags(
            1 - (BACKGROUND + self._imports) / step.expected, shape=through_pressure.shape
        )
        of_centre = sparse.diags(later.astype(float)) @ (through_pressure + through_m)
        of_log_cases = sparse.eye(days, of_centre.shape[1], k=days)
        jacobian = sparse.csr_array(of_log_cases - of_centre)
        jacobian.eliminate_zeros()

        residuals = self._entries.log_cases - np.where(later, np.log(step.expected), FIRST_MEAN)
        variances = Variances.of(
            days,
            fixed=np.where(later, 0.0, FIRST_SD**2),
            weight=later,
            scale_place=DAILY_NOISE,
            least_precision=1 / MOST_CHANCE,
            cases=np.where(later, step.expected / self._shares, np.inf),
            m=m,
            bias=later * (0.5 - self.convexity(through_pressure)),
            effective_cases=self.effective_cases,
        )
        return GaussianRows(jacobian, residuals, variances)

    def _log_jacobian(self, passage_of: Callable[[Flow], Passage], total: Floats) -> sparse.csr_array:
        """Return the Jacobian of the log of a `total`, which is the result of one passage plus a constant."""
        passage = passage_of(self.flow)

        def slope_toward(nudged: Flow) -> Floats:
            return (passage_of(nudged).result - passage.result) / _NUDGE

        # The cases before a series depend on its first m and on its first cases.
        in_first_m = slope_toward(self._with_more_m)
        in_first_m *= abs(in_first_m) > _SLIGHT * total
        lags = lag_matrix(passage.chances, self._lengths)
        from_before = (passage.result - lags @ passage.sources).clip(min=0)

        in_log_m = self._on_first_days(in_first_m)
        in_log_cases = lags @ sparse.diags(self.flow.cases) + self._on_first_days(from_before)
        in_effects = sparse.csr_array((self._days, len(self._entries.effects)))
        z_slopes = [slope_toward(nudged) for nudged in self._with_more_z]
        in_z = sparse.csr_array(np.reshape(z_slopes, (-1, self._days)).T)
        jacobian = sparse.hstack([in_log_m, in_log_cases, in_effects, in_z])
        return sparse.csr_array(sparse.diags(1 / total) @ jacobian)

    def _on_first_days(self, slopes: Floats) -> sparse.csr_array:
        """Return the matrix that has each day's slope in the column of the first day of its series."""
        places = (np.arange(self._days), self._first_days)
        return sparse.csr_array((slopes, places), shape=(self._days, self._days))


def shortened(jacobian: sparse.sparray, days: int, slight: float = _SLIGHT) -> sparse.csr_array:
    """Narrow the band: move each row's first slopes in the log cases, as far as they are slight, to the next."""
    jacobian = sparse.csr_array(jacobian)
    in_log_m = jacobian[:, :days]
    in_log_cases = sparse.csr_array(jacobian[:, days : 2 * days])
    in_the_rest = jacobian[:, 2 * days :]
    in_log_cases.eliminate_zeros()
    in_log_cases.sum_duplicates()

    slopes = in_log_cases.data
    running = np.cumsum(slopes)
    before_row = np.append(0, running)[in_log_cases.indptr[:-1]]
    so_far = running - np.repeat(
        before_row, np.diff(in_log_cases.indptr)
    )  # The sum along its row, up to each.
    follows_slight = so_far - slopes < slight
    gathered = np.where(follows_slight, so_far, slopes)
    in_log_cases.data = np.where(so_far < slight, 0, gathered)

    joined = sparse.csr_array(sparse.hstack([in_log_m, in_log_cases, in_the_rest]))
    joined.eliminate_zeros()
    return joined
