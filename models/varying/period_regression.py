"""A regression on the covariates of each generation or day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.regression import EFFECT, BoundRegression


@dataclass(frozen=True, repr=False, kw_only=True)
class PeriodRegression(BoundRegression):
    """Each generation or day is a period.

    Attributes
    ----------
    later
        The covariates of the periods after the last, as far as the data hold them.
    future
        Columns of covariates for those periods, which take the place of `later` and `given`.
    """

    later: pd.DataFrame = field(compare=False)
    future: Mapping[str, list[object]] = field(default_factory=dict, compare=False)

    def terms(self, periods: int) -> list[Term]:
        return [self.effect_term(self.design.matrix)]

    def along(self, given: Mapping[str, object]) -> Self:
        """Return the same as `at`, where a covariate may have a list of its values in the periods to come."""
        future = {name: values for name, values in given.items() if isinstance(values, list)}
        for name, values in future.items():
            self.design.checked(name, values)
        steady = {name: value for name, value in given.items() if name not in future}
        return replace(self.at(steady), future=future)

    def coming(self, steps: int) -> pd.DataFrame:
        """Return the covariates of the last period and of so many more. A column keeps its last known value."""
        seen = self.design.frame
        known = pd.concat([seen.tail(1), self.later[seen.columns]]).ffill()
        rows = np.arange(steps + 1).clip(max=len(known) - 1)
        frame = known.iloc[rows].assign(**self.given)
        for name, values in self.future.items():
            frame[name] = [frame[name].iloc[0], *values[:steps]]
        return frame

    def ahead(self, draws: Draws, steps: int) -> Floats:
        changes = self.design.rows_for(self.coming(steps)) - self.design.matrix[-1]
        return changes @ draws[EFFECT].T
