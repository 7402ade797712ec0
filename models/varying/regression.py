"""m depends on covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
from pytensor.tensor import TensorVariable
from scipy import sparse

from gwbayes.data.checks import Floats, is_sequence, positive
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.errors import InputError
from gwbayes.models.varying.base import varying_from_dict
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.walk import Walk

EFFECT = "effect"
TERM = "term"  # The dimension of the effects.


@dataclass(frozen=True, repr=False)
class Regression(Linear):
    """Each case, generation or day is shifted by the sum of its `covariates`, each times its effect.

    The shift is added to log m, or for a Dirichlet or DP law to its log tilt. The prior is that of the law at a
    shift of 0: with each number at its mean, and each column of 0 and 1 at 0. The posterior has `effect`, with the
    dimension `term`. For cases, `m`, `q` and `pi` describe the mixture of those that were seen, and for periods the
    last. ``Regression(...) + Walk()``, or by day ``+ Waves()``, also lets m drift.

    Parameters
    ----------
    formula
        The right side of a formula, such as ``"vaccinated * setting + bs(age, df=4)"``. Text is a category, whose first
        level is the base; ``C(column)`` makes one of numbers. A name with spaces goes in backticks. A formula may hold
        only columns, numbers, arithmetic, comparisons and common transforms, so that none can run code.
    sd
        The sd of the normal prior of each effect: as it is for a column of 0 and 1, and otherwise over the column's sd.
    walk
        A `Walk` or `Waves` to add to it, as ``+`` does.

    Examples
    --------
    >>> data = gw.OffspringCounts.from_individuals(cases["infected"], covariates=cases[["vaccinated", "age"]])
    >>> fit = gw.fit(data, gw.priors.NegativeBinomial(), varying=gw.varying.Regression("vaccinated + age"))
    >>> gw.summarize(fit, given={"vaccinated": 1})
    """

    label: ClassVar[str] = "regression"
    place: ClassVar[int] = 0
    formula: str
    sd: float = 1.0
    walk: Walk | None = None

    def __post_init__(self) -> None:
        SafeFormula.of(self.formula)
        object.__setattr__(self, "sd", positive("The regression's sd", self.sd))
        if isinstance(self.walk, dict):
            object.__setattr__(self, "walk", varying_from_dict(self.walk))
        if not isinstance(self.walk, Walk | None):
            raise InputError(
                f"walk must be a Walk() or Waves(), but is {self.walk!r}. Add any other predictor with +."
            )

    @property
    def columns(self) -> list[str]:
        """The covariates that the formula names."""
        return list(dict.fromkeys(SafeFormula.of(self.formula).columns.values()))

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.walk.parameters if self.walk else ()

    def terms(self, periods: int) -> list[Term]:
        raise InputError(f"{self!r} needs data with covariates. Give it to gw.fit.")

    @property
    def goes_on(self) -> None:
        """Only its covariates move m, and those are in `ahead`."""
        return None

    def to_dict(self) -> dict[str, object]:
        walk = self.walk.to_dict() if self.walk else None
        return {"varying": self.label, "formula": self.formula, "sd": self.sd, "walk": walk}

    def __repr__(self) -> str:
        sd = "" if self.sd == 1 else f", sd={self.sd:g}"
        walk = f" + {self.walk!r}" if self.walk else ""
        return f"Regression({self.formula!r}{sd}){walk}"


@dataclass(frozen=True, eq=False)
class EffectTerm(Term):
    """A term whose coefficients a posterior shows, as `effect`."""

    def shift_graph(self, coefficients: TensorVariable) -> TensorVariable:
        return super().shift_graph(pm.Deterministic(EFFECT, coefficients, dims=TERM))

    def named(self, coefficients: Floats) -> dict[str, Floats]:
        return {EFFECT: coefficients}


@dataclass(frozen=True, repr=False, kw_only=True)
class BoundRegression(Regression):
    """What `Regression` becomes once it has its data.

    Attributes
    ----------
    given
        Values of some covariates, which the present law has in place of those that were seen.
    """

    design: Design = field(compare=False)
    given: Mapping[str, object] = field(default_factory=dict, compare=False)

    def at(self, given: Mapping[str, object]) -> Self:
        """Return this regression with these values `given`, each of which is checked."""
        for name, value in given.items():
            if is_sequence(value):
                raise InputError(
                    f"given has several values of {name!r}, which only a forecast of generations or days with "
                    "covariates of their own takes. Give one."
                )
            self.design.checked(name, [value])
        return replace(self, given=dict(given))

    def rows_given(self, seen: pd.DataFrame) -> Floats:
        """Return X for some of the rows that were seen, with the `given` values in place of their own."""
        return self.design.rows_for(seen.assign(**self.given))

    @property
    def root(self) -> sparse.csr_array:
        """The root of the prior precision of the effects."""
        return sparse.csr_array(np.diag(self.design.scales / self.sd))

    def effect_term(self, rows: Floats) -> Term:
        """Return the term that adds ``rows @ effect``."""
        return EffectTerm(sparse.csr_array(rows), self.root, relative=False)
