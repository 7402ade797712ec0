"""Maximum likelihood for the parametric laws, with profile intervals."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, stats

from gwbayes.data.checks import Floats, positive, probability
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data
from gwbayes.data.typed import Typed
from gwbayes.inference.checks.change import find_change
from gwbayes.inference.exact.likelihood import Likelihood
from gwbayes.inference.route import checked_record
from gwbayes.models.builder import as_varying
from gwbayes.models.laws.families import Law, NegativeBinomial, Poisson
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.regression import Regression

_TIE = 1e-6  # Log-likelihoods this close are equal.
_EXTREME = 1e-3, 1e3


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodFit:
    """What `maximum_likelihood` found. It prints as a table.

    Attributes
    ----------
    table
        The `estimate` of each parameter, with the `lower` and `upper` end of its profile interval. The rows are `m`, or
        ``m[name]`` for each group or period, and `dispersion` if that is free. An open end is 0 or infinite, and an
        estimate that the data leave wholly open is NaN.
    log_likelihood
        At the maximum, with every constant of the probabilities. For `DatedCases`, that of the lags is left out.
    interval
        The confidence level.
    warnings
        Why it may mislead, such as an estimate on a boundary or an open interval, in words.
    """

    table: pd.DataFrame
    log_likelihood: float
    interval: float
    warnings: tuple[str, ...]
    _held_dispersion: float | None

    @property
    def law(self) -> Law:
        """The offspring law at the estimate, for questions such as `superspreading`."""
        estimates = self.table["estimate"]
        m, dispersion = estimates.get("m"), estimates.get("dispersion", self._held_dispersion)
        if m is None or not (0 < m < math.inf and dispersion > 0):
            raise InputError(
                "This fit has no one law: it has several m, or an estimate is 0 or unknown. See .table."
            )
        return Poisson(m) if dispersion == math.inf else NegativeBinomial(m, dispersion)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Of two fits to the same data, the one with the lower is the better."""
        return 2 * len(self.table) - 2 * self.log_likelihood

    def __repr__(self) -> str:
        rows = self.table.to_string(float_format="{:.4g}".format, na_rep="unknown")
        heading = f"Maximum likelihood, with {100 * self.interval:g}% profile intervals"
        criteria = f"Log-likelihood {self.log_likelihood:.4f}, AIC {self.aic:.2f}"
        return "\n".join([heading, rows, criteria, *(f"Warning: {text}" for text in self.warnings)])


def maximum_likelihood(
    data: Any,
    law: Prior | str = "negative-binomial",
    *,
    varying: Varying | None = None,
    dispersion: float | None = None,
    interval: float = 0.95,
) -> LikelihoodFit:
    """Maximise the likelihood that `fit` uses, and profile each parameter.

    It takes totals, traced cases, chains and `DatedCases`, alone or mixed. Traced cases and chains may miss a known
    share. Exact counts by day need the Poisson law. Other data have hidden cases, and so no likelihood in closed form.

    Parameters
    ----------
    data
        As for `fit`.
    law
        ``"negative-binomial"``, ``"geometric"`` or ``"poisson"``; or one of those `gw.priors`, for its law alone.
    varying
        ``gw.varying.Groups()`` or ``gw.varying.Steps(at)``, for an m in each group or period and a shared dispersion.
        By default there is one m.
    dispersion
        Holds that of the negative binomial at this value.
    interval
        The confidence level. An interval holds the values at which the log-likelihood, maximised over the other
        parameters, is within half that quantile of a chi-squared(1) of its top. That is a large-sample rule.

    Warns
    -----
    ReliabilityWarning
        If an estimate is on a boundary, an interval is open, or m seems to have changed.

    Examples
    --------
    >>> gw.maximum_likelihood([10, 12, 18], "poisson").table.loc["m"].round(2).tolist()
    [1.36, 0.93, 1.91]
    """
    interval, prior, data = probability("interval", interval), _parametric(law), as_data(data)
    if isinstance(data, Typed):
        raise InputError("Maximum likelihood takes no types. Use gw.fit.")
    varying = checked_record(data, prior, _unsmoothed(varying)).varying
    if dispersion is None:
        dispersion = None if prior.free_dispersion else prior.fixed_dispersion
    elif prior.free_dispersion:
        dispersion = positive("dispersion", dispersion)
    else:
        raise InputError(f"The {prior.label} law has no dispersion to hold. Use 'negative-binomial'.")
    likelihood, names = Likelihood(data.sufficient, varying.split(data), dispersion), ["m"]
    if varying.dimension:
        labels, firsts = varying.labels(data), np.unique(varying.period_of(data), return_index=True)[1]
        names = [f"m[{labels[first]}]" for first in firsts]
    names += ["dispersion"] * (dispersion is None)

    top, log_likelihood = likelihood.top()
    profiles = [_Profile(likelihood, top, log_likelihood, i) for i in range(len(top))]
    rows = [profile.row(stats.chi2.ppf(interval, 1) / 2) for profile in profiles]
    table = pd.DataFrame(rows, index=names, columns=["estimate", "lower", "upper"])
    doubts = [text for name, row in zip(names, rows, strict=True) if (text := _doubt(name, *row))]
    if varying.dimension != "time" and find_change(data):
        doubts.append(
            "m seems to have changed over time, which passes for uneven spread. Give the times to gw.varying.Steps, or "
            "use gw.fit with gw.varying.Walk()."
        )
    for text in doubts:
        warnings.warn(text, ReliabilityWarning, stacklevel=2)
    return LikelihoodFit(table, log_likelihood, interval, (*doubts, *data.cautions), dispersion)


def _parametric(law: Any) -> ParametricPrior:
    known = {label: cls for label, cls in Prior.classes.items() if issubclass(cls, ParametricPrior)}
    prior = known[law]() if isinstance(law, str) and law in known else law
    if not isinstance(prior, ParametricPrior):
        raise InputError(
            f"law must be one of {', '.join(map(repr, known))}, or a prior such as gw.priors.Poisson(), "
            f"but is {law!r}. For m under any law, use gw.mle."
        )
    if prior.has_own_priors:
        raise InputError(
            f"Maximum likelihood would ignore the priors in {prior!r}. Leave them out, or use gw.fit."
        )
    return prior


def _unsmoothed(varying: Any) -> Varying:
    varying = Constant() if varying is None else as_varying(varying)
    if isinstance(varying, Regression) or not (
        isinstance(varying, Linear) and all(term.own_means for term in varying.terms(2))
    ):
        raise InputError(f"{varying!r} is a prior on the changes of m. Use Steps or Groups(), or gw.fit.")
    return varying


@dataclass(frozen=True, eq=False)
class _Profile:
    """The highest log-likelihood at each value of one coordinate."""

    likelihood: Likelihood
    top: Floats
    log_likelihood: float
    axis: int

    def at(self, value: float, near: Floats) -> tuple[Floats, float]:
        """The best point, and how far it lies below the top."""
        start = np.where(np.arange(len(near)) == self.axis, value, near)
        point, log_likelihood = self.likelihood.climb(start, self.axis)
        return point, max(self.log_likelihood - log_likelihood, 0.0)

    def _excess(self, value: float, near: Floats, drop: float) -> float:
        """In sds, which makes it nearly linear."""
        return math.sqrt(self.at(value, near)[1]) - math.sqrt(drop)

    def end(self, side: int, drop: float) -> tuple[Floats, float]:
        """Walk toward a bound, in ever longer steps: the point where the profile has fallen by `drop`, or the last."""
        inner, fall, bound = self.top, 0.0, self.likelihood.bounds[self.axis, side]
        step = (2 * side - 1) * self.likelihood.widths(self.top)[self.axis]
        while (value := inner[self.axis]) != bound:
            outer, fall = self.at(bound if abs(step) > abs(bound - value) else value + step, inner)
            if fall > drop:
                root = optimize.brentq(
                    self._excess, value, outer[self.axis], (inner, drop), xtol=1e-5 * abs(step)
                )
                return self.at(root, inner)
            inner, step = outer, float(np.clip(1.7 * step, -3, 3))
        return inner, fall

    def row(self, drop: float) -> tuple[float, float, float]:
        """The estimate, and the ends of the interval."""
        ends = [self.end(side, drop) for side in (0, 1)]
        level = [point for point, fall in ends if fall < _TIE]
        estimate = math.nan if len(level) == 2 else self._value(level[0] if level else self.top)
        lower, upper = sorted(self._value(point) for point, _ in ends)
        return estimate, lower, upper

    def _value(self, point: Floats) -> float:
        """m and the dispersion may run to their limits together. Then the one that gets there first stops the other."""
        likelihood, periods = self.likelihood, len(self.likelihood.split.periods)
        edges = ((np.abs(point[:, np.newaxis] - likelihood.bounds) < 1e-9) & (likelihood.bounds != 0)).any(
            axis=1
        )
        stopped = edges[self.axis] or edges[periods:].any() or edges[:periods].all()
        value = float(likelihood.values(point)[self.axis])
        if stopped and not _EXTREME[0] < value < _EXTREME[1]:
            return 0.0 if value < 1 else math.inf
        return value


def _doubt(name: str, estimate: float, lower: float, upper: float) -> str | None:
    infinity = "infinity, which is the Poisson law" if name == "dispersion" else "infinity"
    if math.isnan(estimate):
        return f"The data do not identify {name}: every value fits equally well."
    if estimate in (0, math.inf):
        place = infinity if estimate else 0
        return f"The estimate of {name} is on the boundary, at {place}. There the interval's level is only rough."
    reached = ["0"] * (lower == 0) + [infinity] * (upper == math.inf)
    return f"The interval of {name} is open: it reaches {' and '.join(reached)}." if reached else None
