"""A regression on the covariates of each generation or day."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints, is_sequence
from gwbayes.data.errors import InputError
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.regression import EFFECT, BoundRegression


@dataclass(frozen=True, repr=False, kw_only=True)
class PeriodRegression(BoundRegression):
    """Each generation or day is a period.

    Attributes
    ----------
    walk_periods
        The walk's own period for each.
    later
        The covariates of the periods after the last, as far as the data hold them.
    future
        Columns of covariates for those periods, which take the place of `later` and `given`.
    """

    walk_periods: Ints = field(compare=False)
    later: pd.DataFrame = field(compare=False)
    future: Mapping[str, list[Any]] = field(default_factory=dict, compare=False)

    def terms(self, periods: int) -> list[Term]:
        steps = self.walk.terms(self.walk_periods[-1] + 1) if self.walk else []
        spread = [replace(term, design=term.design[self.walk_periods]) for term in steps]
        return [self.effect_term(self.design.matrix), *spread]

    def along(self, given: Mapping[str, Any]) -> Self:
        """As `at`, but a column may have a value for each period to come."""
        future = {name: list(values) for name, values in given.items() if is_sequence(values)}
        for name, values in future.items():
            self.design.checked(name, values or [None])
        return replace(self.at({name: x for name, x in given.items() if name not in future}), future=future)

    def present(self, reference: Ensemble, draws: Draws) -> Ensemble:
        return reference.shifted(self.shift_at(draws, -1) + (self.ahead(draws, 0)[0] if self.given else 0))

    def explained(self, draws: Draws) -> Floats:
        return draws[EFFECT] @ self.design.matrix.T

    def coming(self, steps: int) -> pd.DataFrame:
        """The covariates of the last period and of so many more. A column keeps its last known value."""
        known = pd.concat([self.design.frame.tail(1), self.later[self.design.frame.columns]]).ffill()
        frame = known.iloc[np.arange(steps + 1).clip(max=len(known) - 1)].assign(**self.given)
        for name, values in self.future.items():
            if len(values) < steps:
                raise InputError(
                    f"given has {len(values)} values of {name!r}, but the forecast takes {steps} steps. Give one "
                    "for each step, or a single value for all."
                )
            frame[name] = [frame[name].iloc[0], *values[:steps]]
        return frame

    def ahead(self, draws: Draws, steps: int) -> Floats:
        return (self.design.rows_for(self.coming(steps)) - self.design.matrix[-1]) @ draws[EFFECT].T
