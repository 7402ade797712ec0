"""What a `varying` becomes on data that have covariates or types."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.daily.dated_cases import DatedCases
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.typed import Typed
from gwbayes.models.varying.case_regression import DatedRegression, TracedRegression
from gwbayes.models.varying.change import Varying
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.period_regression import PeriodRegression
from gwbayes.models.varying.regression import BoundRegression, Regression
from gwbayes.models.varying.split import in_time
from gwbayes.models.varying.types import Types
from gwbayes.models.varying.walk import Walk


def bound(varying: Varying, data: Data) -> Varying:
    """`varying`, with the design matrix or the types that it takes from `data`."""
    if isinstance(data, Typed):
        if not isinstance(varying, Groups):
            raise InputError(
                f"Each type has one law at all times, so typed data cannot take {varying!r}. Leave varying out, or "
                "give gw.varying.Groups(pooled=True). For a regression, take the type as a covariate."
            )
        return Types(varying.pooled and len(data.names) > 1, data)
    if not isinstance(varying, Regression):
        return varying
    if not varying.columns:
        return varying.walk or Constant()
    if data.covariates is None:
        raise InputError(
            f"{varying!r} needs covariates, and the {data.describe()} have none. Give covariates= to gw.read, or to "
            "OffspringCounts.from_individuals, DatedCases, GenerationTotals or Incidence. Several sources cannot "
            "share one."
        )
    formula, covariates = SafeFormula.of(varying.formula), data.covariates
    own: dict[str, Any] = {"formula": varying.formula, "sd": varying.sd}
    if isinstance(data, OffspringCounts):
        if varying.walk or data.offspring is None:
            raise InputError(
                "These cases have no time, so m cannot walk. Leave the Walk out, or use gw.DatedCases."
            )
        return TracedRegression(**own, design=Design.of(formula, covariates), offspring=data.offspring)
    own["walk"] = walk = varying.walk and varying.walk.resolve(data)
    if isinstance(data, DatedCases):
        return DatedRegression(**own, design=Design.of(formula, covariates))
    periods = len(in_time(data).periods)
    design, steps = Design.of(formula, covariates.iloc[:periods]), (walk or Walk()).period_of(data)
    return PeriodRegression(**own, design=design, walk_periods=steps, later=covariates.iloc[periods:])


def stated(varying: Varying, given: Any, future: bool) -> Varying:
    """A bound `varying`, with the kind of case that is `given`. For the `future`, values may change by period."""
    if isinstance(given, pd.DataFrame) and len(given) == 1:
        given = given.to_dict("records")[0]
    if isinstance(given, pd.DataFrame | pd.Series):
        given = dict(given.items())
    if isinstance(varying, Types):
        if isinstance(given, Mapping) and len(given) != 1:
            raise InputError(
                f"given states one type, such as {{'type': {varying.data.names[0]!r}}}, but is {given!r:.60}."
            )
        return varying.at(next(iter(given.values())) if isinstance(given, Mapping) else given)
    if not isinstance(varying, BoundRegression):
        raise InputError(
            "This fit has no covariates or types. Leave given out, or fit with varying=gw.varying.Regression(...)."
        )
    if not isinstance(given, Mapping):
        raise InputError(f"given must map covariates to values, such as {{'age': 30}}, but is {given!r:.60}.")
    return varying.along(given) if future and isinstance(varying, PeriodRegression) else varying.at(given)
