"""The engine's copy of the path of imports. The weeks' trends, and then the knots, end the latent vector.

In unmarked counts, more imports with a lower m fit about as well as fewer with a higher one. That ridge is curved, so
under a constant m the knots are the log rates less a *shear*, which straightens it: about the log of the share of the
cases that m leaves to the imports. The Jacobian of that is 1.
"""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable
from scipy import sparse

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.latent_gaussian.density import Gradient, Inputs, Likelihood
from gwbayes.inference.latent_gaussian.laplace import GaussianRows, Variances
from gwbayes.inference.latent_gaussian.scales import IMPORT_STEP
from gwbayes.inference.mcmc.predictor import Sparse, add_row, product, row_times
from gwbayes.models.compiled import compiled, method
from gwbayes.models.observation.daily.imports import DailyImports
from gwbayes.models.observation.daily.reported import FIRST_SHARE_BEND
from gwbayes.models.processes.import_path import IMPORT_MEAN, IMPORT_SD, IMPORT_STEPS, IMPORT_TURNS

_LEVEL_VARIANCE = 9.0  # What the approximation takes for the prior of a path's level.
_log_likelihood_of = method("log_likelihood")


class Shear(NamedTuple):
    """`limit` is the m that would leave no case to the imports, and `width` the doubt in it, as a share."""

    limit: float = np.inf
    width: float = 1.0


class CompiledPaths(NamedTuple):
    """`ImportPaths` as the kernels take them. `starts` has the first day of each, and ends with their number.

    The matrices lead from the `size` entries to each day's log rate, and to each week's step and turn.
    """

    design: Sparse
    steps: Sparse
    turns: Sparse
    size: int
    starts: Ints
    typical: Floats
    shear: Shear


@register_jitable
def shear_at(shear: Shear, log_m: Floats) -> tuple[Floats, Floats]:
    """Return what is added to each knot at this log m, and the slope of that."""
    used = np.exp(log_m) / shear.limit
    left = (1 - used) / shear.width
    return np.arcsinh(left), -used / shear.width / np.sqrt(1 + left**2)


@register_jitable
def history_shift(imported: float) -> tuple[float, float]:
    """Return what `before_the_data` adds to the first log m at this share of imports, and its slope in the log."""
    local = (1 - imported) / FIRST_SHARE_BEND
    shift = -np.log(FIRST_SHARE_BEND / 2) - np.arcsinh(local)
    return shift, imported / FIRST_SHARE_BEND / np.sqrt(1 + local**2)


class WithImports(NamedTuple):
    """A `Likelihood` that reads the rate of imports of each day, and the prior of that rate.

    If it `has_history`, the first m only sets the cases before the data, and the first own entry is their log.
    """

    inner: Likelihood
    paths: CompiledPaths
    has_history: bool

    def log_likelihood(self, inputs: Inputs, valued: bool, gradient: Gradient) -> float:
        paths = self.paths
        first_entry = len(inputs.own) - paths.size
        entries = inputs.own[first_entry:]
        by_entries = gradient.by_own[first_entry:]
        shear, shear_slope = shear_at(paths.shear, inputs.log_m[0])
        rates = np.exp(product(paths.design, entries) + shear)

        log_m = inputs.log_m.copy()
        history_slope = 0.0
        if self.has_history:
            added, history_slope = history_shift(rates[0] * np.exp(-inputs.own[0]))
            log_m[0] += added

        inner_inputs = Inputs(log_m, inputs.own[:first_entry], inputs.scales, rates)
        inner_gradient = Gradient(gradient.by_log_m, gradient.by_own[:first_entry], np.zeros(len(rates)))
        total = _log_likelihood_of(self.inner, inner_inputs, valued, inner_gradient)

        by_log_rates = inner_gradient.by_import_rates * rates
        through_history = history_slope * gradient.by_log_m[0]
        by_log_rates[0] += through_history
        gradient.by_own[0] -= through_history

        total += _log_prior_of_means(paths, rates, by_log_rates)
        total += _log_prior_of_steps(paths.steps, entries, inputs.scales[IMPORT_STEP], by_entries)
        total += _log_prior_of_steps(paths.turns, entries, 0.0, by_entries)
        for day, slope in enumerate(by_log_rates):
            add_row(paths.design, day, slope, by_entries)
            gradient.by_log_m[0] += slope * shear_slope
        return total


@compiled
def _log_prior_of_means(paths: CompiledPaths, rates: Floats, by_log_rates: Floats) -> float:
    """Return the log prior of the log of each series' mean rate, and add its slopes to `by_log_rates`."""
    total = 0.0
    for series, typical in enumerate(paths.typical):
        days = range(paths.starts[series], paths.starts[series + 1])
        summed = 0.0
        for day in days:
            summed += rates[day]
        ratio = summed / len(days) / typical
        total += np.log(ratio) - ratio
        for day in days:
            by_log_rates[day] += (1 - ratio) * rates[day] / summed
    return total


@compiled
def _log_prior_of_steps(root: Sparse, entries: Floats, log_sd: float, by_entries: Floats) -> float:
    """Return the log prior of normal steps, and add its slopes to `by_entries`."""
    precision = np.exp(-2 * log_sd)
    total = 0.0
    for row in range(len(root.ends) - 1):
        step = row_times(root, row, entries)
        total -= 0.5 * precision * step**2 + log_sd
        add_row(root, row, -precision * step, by_entries)
    return total


class ImportEntries:
    """What a `Target` needs of a path: a start, its rows in the approximation, and its draws.

    Attributes
    ----------
    first_days
        The place of each entry among the days, for the order of elimination.
    """

    def __init__(self, imports: DailyImports, shear: Shear) -> None:
        self._imports = imports
        paths = imports.paths
        weeks = paths.steps
        of_knots = paths.design
        days, knots = of_knots.shape
        self.size = weeks + knots
        self._design = _beside(sparse.csr_array((days, weeks)), of_knots)
        self._steps = _beside(-sparse.identity(weeks), paths.growth)
        self._turns = _beside(paths.turning, sparse.csr_array((weeks, knots)))
        design, steps, turns = map(Sparse.of, [self._design, self._steps, self._turns])
        starts = np.cumsum([0, *(one.days for one in paths.series)])
        self.compiled = CompiledPaths(design, steps, turns, self.size, starts, paths.typical, shear)

        knot_days = (of_knots != 0).toarray().argmax(axis=0) - 0.4
        self.first_days = np.append((paths.growth > 0) @ knot_days - 0.1, knot_days)
        self._last_knots = weeks + np.cumsum([one.knots for one in paths.series]) - 1

    def start(self, rough_rates: Floats, log_m: float) -> Floats:
        """Return the entries of a path near these rates of each day, with no trend."""
        weights = self._design.sum(axis=0)
        shear, _ = shear_at(self.compiled.shear, log_m)
        return np.where(weights > 0, np.log((rough_rates @ self._design + 0.5) / (weights + 0.5)) - shear, 0)

    def rates(self, entries: Floats, log_m: Floats) -> Floats:
        """Return the rate of each day, given the entries and the first log m of one draw or of a stack."""
        shear, _ = shear_at(self.compiled.shear, log_m)
        return np.exp(entries @ self._design.T + np.asarray(shear)[..., None])

    def rows(
        self, given_rates: GaussianRows, in_log_rates: sparse.sparray, entries: Floats, log_m: float
    ) -> GaussianRows:
        """Widen a likelihood's rows by the entries, given their slopes in each day's log rate, and add the prior's."""
        columns = given_rates.jacobian.shape[1]
        _, shear_slope = shear_at(self.compiled.shear, log_m)
        in_first_log_m = sparse.csr_array(shear_slope * np.reshape(in_log_rates.sum(axis=1), (-1, 1)))
        through_shear = in_first_log_m @ sparse.eye(1, columns)
        jacobian = sparse.csr_array(
            sparse.hstack([given_rates.jacobian + through_shear, in_log_rates @ self._design])
        )
        jacobian.eliminate_zeros()

        levels = sparse.csr_array(sparse.identity(self.size))[self._last_knots]
        shifted = sparse.eye(self.size, columns + self.size, k=columns)
        steps = self._steps.shape[0]
        return GaussianRows.stacked(
            given_rates._replace(jacobian=jacobian),
            GaussianRows(
                self._steps @ shifted,
                self._steps @ entries,
                Variances.of(steps, weight=1, scale_place=IMPORT_STEP),
            ),
            GaussianRows(self._turns @ shifted, self._turns @ entries, Variances.of(steps, fixed=1.0)),
            GaussianRows(
                levels @ shifted,
                np.zeros(len(self._last_knots)),
                Variances.of(len(self._last_knots), fixed=_LEVEL_VARIANCE),
            ),
        )

    def values(self, entries: Floats, log_m: Floats, scales: Floats) -> dict[str, np.ndarray]:
        """Return the variables of the imports, for one draw or for a stack."""
        sd = np.exp(scales[..., IMPORT_STEP])
        free = {
            IMPORT_SD: sd,
            IMPORT_MEAN: self._imports.paths.means(self.rates(entries, log_m)),
            IMPORT_STEPS: entries @ self._steps.T / sd[..., None],
            IMPORT_TURNS: entries @ self._turns.T,
        }
        return free | self._imports.by_day(np, free)


def _beside(of_trends: sparse.sparray, of_knots: sparse.sparray) -> sparse.csr_array:
    return sparse.csr_array(sparse.hstack([of_trends, of_knots]))
