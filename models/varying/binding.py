"""What a predictor becomes on data that have covariates or types, and when a kind of case is stated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.checks import Dates
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.covariates.future import future_covariates
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import from_polars
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.typed import Typed
from gwbayes.models.axes import CASE, TIME
from gwbayes.models.split import has_time, in_time
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.case_regression import DatedRegression, TracedRegression
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.crowding import Crowding
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.regression import BoundRegression, Regression
from gwbayes.models.varying.shared_path import GroupPath, SharedPath, shares_a_path
from gwbayes.models.varying.sum import Sum, added
from gwbayes.models.varying.types import Types


def bound(varying: Varying, data: Data) -> Varying:
    """Return `varying` with the design matrix, the types or the periods that it takes from `data`."""
    if isinstance(data, Typed):
        return _bound_types(varying, data)
    if isinstance(varying, Regression) and varying.walk:
        varying = replace(varying, walk=None) + varying.walk
    if isinstance(varying, SharedPath):
        varying = varying.stated
    if shares_a_path(varying):
        return SharedPath.of(varying, data)
    if isinstance(varying, Regression):
        return _bound_regression(varying, data)
    if isinstance(varying, Crowding):
        return varying.resolve(data)
    if isinstance(varying, Sum):
        return _bound_sum(varying, data)
    return varying


def _bound_types(varying: Varying, data: Typed) -> Types:
    if not isinstance(varying, Groups):
        raise InputError(
            f"Each type has one law at all times, so typed data cannot take {varying!r}. Leave varying out, or "
            "give gw.varying.Groups(pooled=True). For a regression, take the type as a covariate."
        )
    return Types(varying.pooled and len(data.names) > 1, data=data)


def _bound_regression(regression: Regression, data: Data) -> Varying:
    if not regression.columns:
        return Constant()
    covariates = data.covariates
    if covariates is None:
        raise InputError(
            f"{regression!r} needs covariates, and the {data.describe()} have none. Give covariates= to gw.read, or to "
            "OffspringCounts.from_individuals, DatedCases, GenerationTotals or Incidence. Several sources cannot "
            "share one."
        )
    formula = SafeFormula.of(regression.formula)
    if isinstance(data, OffspringCounts):
        assert data.offspring is not None
        design = Design.of(formula, covariates)
        return TracedRegression(regression.formula, regression.sd, design=design, offspring=data.offspring)
    if isinstance(data, DatedCases):
        return DatedRegression(regression.formula, regression.sd, design=Design.of(formula, covariates))
    periods = len(in_time(data).periods)
    design = Design.of(formula, covariates.iloc[:periods])
    return PeriodRegression(regression.formula, regression.sd, design=design, later=covariates.iloc[periods:])


def _bound_sum(varying: Sum, data: Data) -> Varying:
    """Bind each part. A sum that these data cannot take is left for `route_of` to refuse."""
    total = added([_with_own_data(part, data) for part in varying.parts])
    if CASE in total.axes and TIME in total.axes:
        raise InputError(
            "These cases have no time, so m cannot walk. Leave the Walk out, or use gw.DatedCases."
        )
    if isinstance(total, Sum) and total.axes == (TIME,) and has_time(data):
        return total.resolve(data)
    return total


def _with_own_data(part: Varying, data: Data) -> Varying:
    return bound(part, data) if isinstance(part, Regression | Crowding) else part


def stated(varying: Varying, data: Data, given: object, steps: int | None = None) -> Varying:
    """Return a bound `varying` with the kind of case that is `given`. In a forecast of `steps`, that may change."""
    if isinstance(varying, Types):
        return _stated_type(varying, _one_value_each(given))
    regression = varying.part(BoundRegression)
    if regression is None:
        raise InputError(
            "This fit has no covariates or types. Leave given out, or fit with varying=gw.varying.Regression(...)."
        )
    if varying.part(SharedPath) and not varying.part(GroupPath):
        raise InputError(
            "given is for one group at a time, or for a forecast. Choose one with group= (--group)."
        )
    if steps is not None and isinstance(regression, PeriodRegression):
        columns = list(regression.design.frame)
        regression = regression.along(future_covariates(given, columns, steps, _future_edges(data, steps)))
    elif isinstance(values := _one_value_each(given), Mapping):
        regression = regression.at(values)
    else:
        raise InputError(f"given must map covariates to values, such as {{'age': 30}}, but is {given!r:.60}.")
    if isinstance(varying, GroupPath):
        return replace(varying, regression=cast(PeriodRegression, regression))
    if isinstance(varying, Sum):
        return replace(varying, parts=(regression, *varying.parts[1:]))
    return regression


def _one_value_each(given: object) -> object:
    """Return a row of a table as a dict."""
    given = from_polars(given)
    if isinstance(given, pd.DataFrame) and len(given) == 1:
        return given.to_dict("records")[0]
    if isinstance(given, pd.DataFrame | pd.Series):
        return dict(given.items())
    return given


def _future_edges(data: Data, steps: int) -> Dates | None:
    """Return the first day of each of so many periods to come, and of the one after; None without dates."""
    dates = data.source.dates
    if dates is None:
        return None
    if data.time_unit == "day":
        return cast(Incidence, data).dates(np.arange(1, steps + 2))
    # The last generation is the first to reproduce. Years and months go on in their own unit.
    labels = np.array(data.source.labels, dtype="datetime64")
    length = (labels[-1] - labels[0]).astype(float) / (len(labels) - 1)
    return (labels[-1] + np.round(length * np.arange(steps + 1)).astype(np.int64)).astype("datetime64[D]")


def _stated_type(types: Types, given: object) -> Types:
    if not isinstance(given, Mapping):
        return types.at(given)
    if len(given) != 1:
        raise InputError(
            f"given states one type, such as {{'type': {types.data.names[0]!r}}}, but is {given!r:.60}."
        )
    (name,) = given.values()
    return types.at(name)
