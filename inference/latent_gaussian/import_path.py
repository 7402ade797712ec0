"""The engine's copy of the path of imports. Its knots are the last entries of the latent vector.

In unmarked counts, more imports with a lower m fit about as well as fewer with a higher one. That ridge is curved, so
under a constant m the entries are the log rates less a *shear*, which straightens it: about the log of the share of the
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
from gwbayes.models.processes.import_path import IMPORT_SD, RATE_PATH

_LEVEL_VARIANCE = 9.0  # What the approximation takes for the prior of a path's level.
_log_likelihood_of = method("log_likelihood")


class Shear(NamedTuple):
    """`limit` is the m that would leave no case to the imports, and `width` the doubt in it, as a share."""

    limit: float = np.inf
    width: float = 1.0


class CompiledPaths(NamedTuple):
    """`ImportPaths` as the kernels take them. `starts` has the first day of each, and ends with their number."""

    design: Sparse
    root: Sparse
    knots: int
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
        first_knot = len(inputs.own) - paths.knots
        knots = inputs.own[first_knot:]
        by_knots = gradient.by_own[first_knot:]
        shear, shear_slope = shear_at(paths.shear, inputs.log_m[0])
        rates = np.exp(product(paths.design, knots) + shear)

        log_m = inputs.log_m.copy()
        history_slope = 0.0
        if self.has_history:
            added, history_slope = history_shift(rates[0] * np.exp(-inputs.own[0]))
            log_m[0] += added

        inner_inputs = Inputs(log_m, inputs.own[:first_knot], inputs.scales, rates)
        inner_gradient = Gradient(gradient.by_log_m, gradient.by_own[:first_knot], np.zeros(len(rates)))
        total = _log_likelihood_of(self.inner, inner_inputs, valued, inner_gradient)

        by_log_rates = inner_gradient.by_import_rates * rates
        through_history = history_slope * gradient.by_log_m[0]
        by_log_rates[0] += through_history
        gradient.by_own[0] -= through_history

        total += _log_prior_of_means(paths, rates, by_log_rates)
        total += _log_prior_of_steps(paths.root, knots, inputs.scales[IMPORT_STEP], by_knots)
        for day, slope in enumerate(by_log_rates):
            add_row(paths.design, day, slope, by_knots)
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
def _log_prior_of_steps(root: Sparse, knots: Floats, log_sd: float, by_knots: Floats) -> float:
    """Return the log prior of the steps in the growth, and add its slopes to `by_knots`."""
    precision = np.exp(-2 * log_sd)
    total = 0.0
    for row in range(len(root.ends) - 1):
        step = row_times(root, row, knots)
        total -= 0.5 * precision * step**2 + log_sd
        add_row(root, row, -precision * step, by_knots)
    return total


class ImportEntries:
    """What a `Target` needs of the knots: a start, their rows in the approximation, and the draws that they stand for.

    Attributes
    ----------
    first_days
        The place of each knot among the days, for the order of elimination.
    """

    def __init__(self, imports: DailyImports, shear: Shear) -> None:
        self._imports = imports
        paths = imports.paths
        self._design = paths.design
        self._root = paths.root
        self.knots = self._design.shape[1]
        starts = np.cumsum([0, *(weeks.days for weeks in paths.series)])
        self.compiled = CompiledPaths(
            Sparse.of(self._design), Sparse.of(self._root), self.knots, starts, paths.typical, shear
        )
        self.first_days = (self._design != 0).toarray().argmax(axis=0) - 0.4
        self._last_knots = np.cumsum([weeks.knots for weeks in paths.series]) - 1

    def start(self, rough_rates: Floats, log_m: float) -> Floats:
        """Return the knots of a path near these rates of each day."""
        weights = self._design.sum(axis=0)
        shear, _ = shear_at(self.compiled.shear, log_m)
        return np.log((rough_rates @ self._design + 0.5) / (weights + 0.5)) - shear

    def rates(self, knots: Floats, log_m: Floats) -> Floats:
        """Return the rate of each day, given the knots and the first log m of one draw or of a stack."""
        shear, _ = shear_at(self.compiled.shear, log_m)
        return np.exp(knots @ self._design.T + np.asarray(shear)[..., None])

    def rows(
        self, given_rates: GaussianRows, in_log_rates: sparse.sparray, knots: Floats, log_m: float
    ) -> GaussianRows:
        """Widen a likelihood's rows by the knots, given their slopes in each day's log rate, and add the prior's."""
        columns = given_rates.jacobian.shape[1]
        _, shear_slope = shear_at(self.compiled.shear, log_m)
        in_first_log_m = sparse.csr_array(shear_slope * np.reshape(in_log_rates.sum(axis=1), (-1, 1)))
        through_shear = in_first_log_m @ sparse.eye(1, columns)
        jacobian = sparse.csr_array(
            sparse.hstack([given_rates.jacobian + through_shear, in_log_rates @ self._design])
        )
        jacobian.eliminate_zeros()

        levels = sparse.csr_array(sparse.identity(self.knots))[self._last_knots]
        shifted = sparse.eye(self.knots, columns + self.knots, k=columns)
        steps = self._root.shape[0]
        return GaussianRows.stacked(
            given_rates._replace(jacobian=jacobian),
            GaussianRows(
                self._root @ shifted,
                self._root @ knots,
                Variances.of(steps, weight=1, scale_place=IMPORT_STEP),
            ),
            GaussianRows(
                levels @ shifted,
                np.zeros(len(self._last_knots)),
                Variances.of(len(self._last_knots), fixed=_LEVEL_VARIANCE),
            ),
        )

    def values(self, knots: Floats, log_m: Floats, scales: Floats) -> dict[str, np.ndarray]:
        """Return the variables of the imports, for one draw or for a stack."""
        sd = np.exp(scales[..., IMPORT_STEP])
        rates = self.rates(knots, log_m)
        free = self._imports.paths.variables_of(rates, knots @ self._root.T / sd[..., None])
        return free | {IMPORT_SD: sd, RATE_PATH: self._imports.on_all_days(rates)}
