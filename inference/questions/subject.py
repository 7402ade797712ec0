"""What a question is put to, and the form that every answer takes."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy import special

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints, is_sequence, probability
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.checks.structure import extrapolation, given_text
from gwbayes.inference.narrowing import of_group, with_given
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.questions.survival import log_extinct_by
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.compat import Fit
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.laws.families import Law
from gwbayes.models.laws.multitype import Multitype

STATISTICS = [field.name for field in fields(Estimate)]
QUANTILES = 0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975

_SHAPE_FROM_REPORTS = (
    "This answer rests on how uneven the spread is, which surveillance reports cannot tell from their own noise. "
    "Fit traced cases, or give the dispersion a prior from them."
)
_NO_HABITAT = (
    "Every generation is taken to have the present law, without good and bad years or any change in crowding. "
    "gw.forecast and gw.what_if allow for those."
)
_ONLY_A_LAW = "A law has no groups, variables or covariates. Leave group, var_name and given out."

Number = TypeVar("Number", int, float)
# The variables and the coordinates of an answer, in any form that `xr.Dataset` takes.
Results = dict[str, tuple]
Coords = dict[str, tuple | ArrayLike]


@dataclass(frozen=True, eq=False)
class Subject:
    """The laws of a posterior, or those of a `Law`, and the interval in which to state what is uncertain."""

    laws: Ensemble
    posterior: Posterior | None
    interval: float

    @classmethod
    def of(
        cls,
        fit: Fit | Law,
        interval: float,
        group: object = None,
        var_name: str | None = None,
        given: object = None,
    ) -> "Subject":
        """Read a fit, one group or kind of case of a fit, or a law."""
        interval = probability("interval", interval, ends=False)
        if isinstance(fit, Law):
            if not (group is None and var_name is None and given is None):
                raise InputError(_ONLY_A_LAW)
            return cls(fit.ensemble, None, interval)
        if isinstance(getattr(type(fit), "law", None), property):
            raise InputError("Give the result's .law. For an answer with an interval, use gw.fit.")
        if not (isinstance(fit, Posterior) or hasattr(fit, "posterior")):
            raise InputError(
                "Expected the result of gw.fit, or a law such as gw.laws.NegativeBinomial(2.5, 0.16), "
                f"but got {fit!r:.60}."
            )
        posterior = of_group(Posterior.of(fit, var_name), group)
        return cls(posterior.laws, posterior, interval).stating(given)

    def stating(self, given: object, steps: int | None = None) -> "Subject":
        """Return the subject of a stated kind of case, which may change over the `steps` of a forecast."""
        if given is None:
            return self
        if self.posterior is None:
            raise InputError(_ONLY_A_LAW)
        posterior = with_given(self.posterior, given, steps)
        return Subject(posterior.laws, posterior, self.interval)

    @property
    def q(self) -> Floats:
        """The extinction probability of each law, if it holds in every generation."""
        if self.posterior is None or self.posterior.habitat:
            return self.laws.extinction()
        return self.posterior.q

    @property
    def m(self) -> Floats:
        """The factor by which the cases grow in a generation, under each law."""
        return self.laws.mean if self.posterior is None else self.posterior.m

    def p_all_end(self, cases: Ints) -> Floats:
        """Return the chance that the lines of all the `cases` ever end. Those have a column for each type."""
        return self.q ** cases[:, 0] if self.posterior is None else self.posterior.p_all_end(cases)

    @property
    def multitype(self) -> Multitype | None:
        """The laws of the types, if the data have them. Then `laws` are those of all the children of one case."""
        return self.posterior.multitype if self.posterior else None

    @cached_property
    def types(self) -> Multitype:
        """The laws of the types, where data without types have one."""
        return self.multitype or Multitype.of_one_type(self.laws)

    def log_extinct_by(self) -> Iterator[Floats]:
        """Yield log P(a new case's line is empty in generation t) for t = 0, 1, ..., if the present laws hold."""
        types = self.multitype
        if types is None:
            return log_extinct_by(self.laws)
        return (special.xlogy(1, (chances @ types.first).clip(max=1)) for chances in types.extinct_by())

    @property
    def data(self) -> Data | None:
        """What was fitted, if that is known."""
        return self.posterior.record.data if self.posterior and self.posterior.record else None

    def describe(self, values: Floats) -> Floats:
        """Replace the draws, on the last axis of `values`, by the statistics of an `Estimate`."""
        return described(values, self.interval)

    def attributes(self) -> dict[str, object]:
        """Return the interval, what was given, and a warning if the draws are in doubt or do not reach that far."""
        posterior = self.posterior
        if posterior is None:
            return {"interval": self.interval}
        if beyond := extrapolation(posterior):
            warnings.warn(beyond, ReliabilityWarning, stacklevel=4)
        remarks = {
            "warning": diagnose(posterior).problem,
            "given": given_text(posterior),
            "extrapolated": beyond,
        }
        return {"interval": self.interval, **{name: text for name, text in remarks.items() if text}}

    def answer(
        self,
        question: str,
        variables: Results,
        coords: Coords,
        on_reports: str | None = _SHAPE_FROM_REPORTS,
        **settings: object,
    ) -> xr.Dataset:
        """Return the result of `question`. It warns of `on_reports` if all that was seen is surveillance reports."""
        attrs = {"question": question} | settings | self.attributes()
        if self.posterior and self.posterior.habitat:
            attrs.setdefault("assumes", _NO_HABITAT)
        if on_reports and self.posterior and self.posterior.only_reports:
            attrs["caution"] = on_reports
            warnings.warn(on_reports, ReliabilityWarning, stacklevel=3)
        return xr.Dataset(variables, coords | {"statistic": STATISTICS}, attrs)


def described(values: Floats, interval: float) -> Floats:
    """Replace the draws, on the last axis of `values`, by the statistics of an `Estimate`."""
    levels = [0.5, (1 - interval) / 2, (1 + interval) / 2]
    quantiles = np.quantile(values, levels, axis=-1, method="inverted_cdf")
    return np.stack([values.mean(axis=-1), values.std(axis=-1), *quantiles], axis=-1)


def one_or_more(name: str, values: Any, check: Callable[[str, Any], Number]) -> list[Number]:
    """Return a number or a list of numbers as a sorted list without repeats, each passed through `check`."""
    checked = sorted({check(name, value) for value in (values if is_sequence(values) else [values])})
    if not checked:
        raise InputError(f"{name} is empty. Give a number, or a list of them.")
    return checked
