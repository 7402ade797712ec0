"""Maximum likelihood for the parametric laws, with profile intervals."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gwbayes.data.checks import positive, probability
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data
from gwbayes.inference.checks.change import find_change
from gwbayes.inference.exact.likelihood import Likelihood
from gwbayes.inference.profile_likelihood import ProfileInterval, profile_intervals
from gwbayes.inference.route import checked_record
from gwbayes.models.builder import as_varying
from gwbayes.models.laws.families import Law, NegativeBinomial, Poisson
from gwbayes.models.layouts.layout import Layout
from gwbayes.models.priors.parametric import ParametricPrior
from gwbayes.models.priors.prior import Prior
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.processes.typed import TypedBranching
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.regression import Regression
from gwbayes.models.varying.sum import Sum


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
        m = estimates.get("m")
        dispersion = estimates.get("dispersion", self._held_dispersion)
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
        cautions = [f"Warning: {text}" for text in self.warnings]
        return "\n".join([heading, rows, criteria, *cautions])


def maximum_likelihood(
    data: object,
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
    interval = probability("interval", interval)
    prior = _parametric(law)
    data = as_data(data)
    process = process_of(data)
    if isinstance(process, TypedBranching) or not process.plain:
        raise InputError("Maximum likelihood takes no types, and no process of your own. Use gw.fit.")
    layout = checked_record(data, prior, _unsmoothed(varying)).layout
    dispersion = _held_dispersion(prior, dispersion)
    likelihood = Likelihood(data.sufficient, layout.split, dispersion)
    names = _names_of_means(layout)
    if dispersion is None:
        names.append("dispersion")

    top, log_likelihood = likelihood.top()
    rows = profile_intervals(likelihood, top, log_likelihood, interval)
    table = pd.DataFrame(rows, index=names, columns=["estimate", "lower", "upper"])

    doubts = []
    for name, row in zip(names, rows, strict=True):
        doubt = _doubt(name, row)
        if doubt is not None:
            doubts.append(doubt)
    if not layout.varying.over_time and find_change(data):
        doubts.append(
            "m seems to have changed over time, which passes for uneven spread. Give the times to gw.varying.Steps, or "
            "use gw.fit with gw.varying.Walk()."
        )
    for text in doubts:
        warnings.warn(text, ReliabilityWarning, stacklevel=2)
    return LikelihoodFit(table, log_likelihood, interval, (*doubts, *data.cautions), dispersion)


def _parametric(law: object) -> ParametricPrior:
    """Return the prior that stands for the law which the user named, and refuse any other."""
    known = {label: cls for label, cls in Prior.classes.items() if issubclass(cls, ParametricPrior)}
    prior = law
    if isinstance(law, str) and law in known:
        prior = known[law]()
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


def _unsmoothed(varying: Varying | None) -> Varying:
    """Return the predictor, if it leaves the m of each period or group free."""
    varying = Constant() if varying is None else as_varying(varying)
    has_free_means = (
        isinstance(varying, Linear)
        and not isinstance(varying, Regression | Sum)
        and all(term.own_means for term in varying.terms(2))
    )
    if not has_free_means:
        raise InputError(f"{varying!r} is a prior on the changes of m. Use Steps or Groups(), or gw.fit.")
    return varying


def _held_dispersion(prior: ParametricPrior, given: float | None) -> float | None:
    """Return the value at which the dispersion is held, or None if it is estimated."""
    if prior.free_dispersion:
        return None if given is None else positive("dispersion", given)
    if given is not None:
        raise InputError(f"The {prior.label} law has no dispersion to hold. Use 'negative-binomial'.")
    return prior.fixed_dispersion


def _names_of_means(layout: Layout) -> list[str]:
    """Return the table's name for the m of each period or group."""
    if not layout.axis:
        return ["m"]
    _, firsts = np.unique(layout.period_of, return_index=True)
    return [f"m[{layout.labels[first]}]" for first in firsts]


def _doubt(name: str, row: ProfileInterval) -> str | None:
    """Say why the estimate or the interval of a parameter may mislead, or return None."""
    infinity = "infinity, which is the Poisson law" if name == "dispersion" else "infinity"
    if math.isnan(row.estimate):
        return f"The data do not identify {name}: every value fits equally well."
    if row.estimate in (0, math.inf):
        place = "0" if row.estimate == 0 else infinity
        return f"The estimate of {name} is on the boundary, at {place}. There the interval's level is only rough."

    reached = []
    if row.lower == 0:
        reached.append("0")
    if row.upper == math.inf:
        reached.append(infinity)
    if reached:
        return f"The interval of {name} is open: it reaches {' and '.join(reached)}."
    return None
