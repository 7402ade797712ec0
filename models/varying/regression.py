"""m depends on covariates."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import pymc as pm
from scipy import sparse

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints, is_sequence, positive
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.errors import InputError
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors.prior import Draws, Prior
from gwbayes.models.varying.change import varying_from_dict
from gwbayes.models.varying.linear import Linear
from gwbayes.models.varying.predictor import Term
from gwbayes.models.varying.walk import Walk

EFFECT, TERM = "effect", "term"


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
        That of the normal prior of each effect: as it is for a column of 0 and 1, and otherwise over the column's sd.
    walk
        The `Walk` or `Waves` that was added to it, if any.

    Examples
    --------
    >>> data = gw.OffspringCounts.from_individuals(cases["infected"], covariates=cases[["vaccinated", "age"]])
    >>> fit = gw.fit(data, gw.priors.NegativeBinomial(), varying=gw.varying.Regression("vaccinated + age"))
    >>> gw.summarize(fit, given={"vaccinated": 1})
    """

    label: ClassVar[str] = "regression"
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
                f"A Regression can be added to a Walk() or Waves() alone, and not to {self.walk!r}. Put all terms in "
                "one formula, with a column of 0 and 1 for a step or a group."
            )

    def __add__(self, other: Any) -> Self:
        if self.walk:
            raise InputError(f"{self!r} has its walk already. Put all further terms in the formula.")
        return replace(self, walk=other)

    __radd__ = __add__

    @property
    def columns(self) -> list[str]:
        """The covariates that the formula names."""
        return list(dict.fromkeys(SafeFormula.of(self.formula).columns.values()))

    def terms(self, periods: int) -> list[Term]:
        raise InputError(f"{self!r} needs data with covariates. Give it to gw.fit.")

    def to_dict(self) -> dict[str, Any]:
        walk = self.walk and self.walk.to_dict()
        return {"varying": self.label, "formula": self.formula, "sd": self.sd, "walk": walk}

    def __repr__(self) -> str:
        sd = "" if self.sd == 1 else f", sd={self.sd:g}"
        return f"Regression({self.formula!r}{sd})" + (f" + {self.walk!r}" if self.walk else "")


@dataclass(frozen=True, repr=False, kw_only=True)
class BoundRegression(Regression):
    """What `Regression` becomes once it has its data. The effects are its first coefficients.

    Attributes
    ----------
    given
        Values of some covariates, which `present` has in place of those that were seen.
    """

    needs: ClassVar[tuple[str, ...]] = ("shift", EFFECT)
    judged: ClassVar[tuple[str, ...]] = (EFFECT,)
    design: Design = field(compare=False)
    given: Mapping[str, Any] = field(default_factory=dict, compare=False)

    def at(self, given: Mapping[str, Any]) -> Self:
        """With these values, each of which is checked."""
        for name, value in given.items():
            if is_sequence(value):
                raise InputError(
                    f"given has several values of {name!r}, which only a forecast of generations or days with "
                    "covariates of their own takes. Give one."
                )
            self.design.checked(name, [value])
        return replace(self, given=dict(given))

    def rows_given(self, seen: pd.DataFrame) -> Floats:
        """X for some of the rows that were seen, with the `given` values in place of their own."""
        return self.design.rows_for(seen.assign(**self.given))

    @abstractmethod
    def terms(self, periods: int) -> list[Term]:
        """`effect_term`, and then those of any walk."""

    def effect_term(self, rows: Floats) -> Term:
        """The term that adds ``rows @ effect``."""
        root = sparse.csr_array(np.diag(self.design.scales / self.sd))
        return Term(sparse.csr_array(rows), root, relative=False)

    @property
    def goes_on(self) -> str | None:
        return self.walk.goes_on if self.walk else None

    @property
    def parameters(self) -> tuple[str, ...]:
        return self.walk.parameters if self.walk else ()

    def coords(self, data: Data) -> dict[str, list[Any]]:
        return super().coords(data) | {TERM: self.design.terms}

    def dims(self, prior: Prior) -> dict[str, tuple[str, ...]]:
        return super().dims(prior) | {EFFECT: (TERM,)}

    def name_coefficients(self, coefficients: Tensor) -> None:
        pm.Deterministic(EFFECT, coefficients[: len(self.design.terms)], dims=TERM)

    def shown(
        self, prior: Prior, reference: Ensemble, coefficients: Floats, periods: int
    ) -> dict[str, Floats]:
        effects = coefficients[:, : len(self.design.terms)]
        return super().shown(prior, reference, coefficients, periods) | {EFFECT: effects}

    def step_sd(self, reference: Ensemble, posterior: Draws) -> Floats | None:
        return self.walk.step_sd(reference, posterior) if self.walk else None

    def onward(
        self, rng: np.random.Generator, reference: Ensemble, draws: Draws, which: Ints
    ) -> Iterator[Floats]:
        if self.walk:
            return self.walk.onward(rng, reference, draws, which)
        return super().onward(rng, reference, draws, which)
