"""What a generation interval and a delay share: a law on whole days, which may be uncertain."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from gwbayes.data.base import Source
from gwbayes.data.checks import Floats, as_counts, frozen, is_sequence, positive
from gwbayes.data.daily.lag_table import LONGEST_LAG, LagTable, Range, lag_table
from gwbayes.data.daily.waiting_times import family_name
from gwbayes.data.errors import InputError

_ROUNDING = 0.02  # How far from 1 printed probabilities may add up.
_WIDEST_RANGE = 10
_BLUR = 0.18  # The step of the table's grid, as a share of a 90% range.
_USUAL = {"family": "gamma", "correlation": 0.0}
_FROM_LAG_0 = (
    f"{Source.CAUTION}The generation interval begins with 0, which was taken as the chance of a lag of 1 day. If it is "
    "that of lag 0, as in EpiEstim, the interval is a day too long: leave the 0 out. If it is right, name the lags, as "
    "in {2: 0.4, 3: 0.6} (--generation-interval 2:0.4,3:0.6)."
)


class Lags:
    """A law on whole days from `first_lag` on: a frozen value.

    Attributes
    ----------
    noun, prefix
        Its name in a sentence, and in front of its variables in a model.
    table
        Its chances from lag 0, for every mean and sd that it may have.
    uncertain
        Which of "mean" and "sd" were given as ranges.
    """

    first_lag: ClassVar[int]
    noun: ClassVar[str]
    prefix: ClassVar[str]
    probabilities: Floats
    cautions: tuple[str, ...]
    table: LagTable
    uncertain: tuple[str, ...]
    _stated: dict[str, Any]

    def __init__(
        self,
        probabilities: Any = None,
        *,
        mean: Any = None,
        sd: Any = None,
        family: str = "gamma",
        correlation: float = 0.0,
    ) -> None:
        if (mean is None) != (sd is None) or (probabilities is None) == (mean is None):
            raise InputError(
                f"Give a {self.noun} both its mean and sd in days, as in {type(self).__name__}(mean=4.7, "
                f"sd=2.9), or else its probabilities from lag {self.first_lag}."
            )
        if probabilities is None:
            self._from_moments(mean, sd, family, correlation)
        elif hasattr(probabilities, "posterior"):
            self._from_moments(*self._fitted(probabilities.posterior))
        else:
            self._from_probabilities(probabilities)
        if len(self.probabilities) > LONGEST_LAG:
            raise InputError(f"The {self.noun} reaches past {LONGEST_LAG:,} days. Check that it is in days.")

    @classmethod
    def of(cls, value: Any) -> Self:
        """One as it is; or from what the class takes, from `arguments`, or from a text: '4.7,2.9', '4..5,3,weibull'."""
        if isinstance(value, cls):
            return value
        if isinstance(value, Lags):
            raise InputError(f"A {cls.noun} is needed here, but got {value!r}. Use gw.{cls.__name__}.")
        if isinstance(value, dict) and set(value) - set(_USUAL) == {"mean", "sd"}:
            return cls(**value)
        if not isinstance(value, str):
            return cls(value)
        moments, _, family = value.rpartition(",")
        if family.strip()[:1].isalpha() and moments.count(",") == 1:
            return cls(**cls.of(moments).arguments(), family=family)
        try:
            if ":" in value:
                return cls({int(lag): float(p) for lag, p in (part.split(":") for part in value.split(","))})
            numbers = [[float(end) for end in part.split("..")] for part in value.split(",")]
        except InputError:
            raise
        except ValueError:
            numbers = []
        if len(numbers) == 2:
            return cls(mean=numbers[0], sd=numbers[1])
        if len(numbers) < 2 or max(map(len, numbers)) > 1:
            raise InputError(
                f"A {cls.noun} is MEAN,SD in days, such as 4.7,2.9 or with ranges 4..5.5,2..3.5, but got {value!r}."
            )
        return cls(np.ravel(numbers))

    @property
    def lags(self) -> Floats:
        """The days, for each of `probabilities`."""
        return np.arange(float(len(self.probabilities))) + self.first_lag

    @property
    def mean(self) -> float:
        """In days."""
        return float(self.lags @ self.probabilities)

    @property
    def sd(self) -> float:
        """In days."""
        return math.sqrt((self.lags - self.mean) ** 2 @ self.probabilities)

    @property
    def whitened(self) -> str:
        """The name of its free variable in a model, if it is uncertain."""
        return f"{self.prefix}_whitened"

    def chances(self, variables: Mapping[str, Any], xp: Any = np) -> Any:
        """The chances from lag 0, on the last axis, given a model's variables or their draws."""
        if not self.uncertain:
            return self.table.chances[0]
        return self.table.weights(variables[self.whitened], xp) @ self.table.chances

    def implied(self, variables: Mapping[str, Any], xp: Any = np) -> dict[str, Any]:
        """Of an uncertain law, its mean or sd or both, by the names that they have in a model."""
        moments = self.table.mean_and_sd(variables[self.whitened], xp)
        return {f"{self.prefix}_{name}": moments[name] for name in self.uncertain}

    def arguments(self) -> Any:
        """It in plain JSON types, which `of` takes."""
        stated = {name: list(x) if isinstance(x, tuple) else x for name, x in self._stated.items()}
        return stated or self.probabilities.tolist()

    def describe(self) -> str:
        """Its mean and sd in words."""
        mean, sd = (
            " to ".join(f"{end:.3g}" for end in np.atleast_1d(self._stated.get(name, getattr(self, name))))
            for name in ("mean", "sd")
        )
        return f"a {self.noun} of {mean} days (sd {sd})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.arguments() == other.arguments()

    def __hash__(self) -> int:
        return hash(self.probabilities.tobytes())

    def __repr__(self) -> str:
        def code(value: Any) -> str:
            if isinstance(value, tuple):
                return f"({', '.join(map(code, value))})"
            return repr(value) if isinstance(value, str) else f"{value:g}"

        stated = ", ".join(f"{name}={code(value)}" for name, value in self._stated.items())
        return f"{type(self).__name__}({stated or '[' + ', '.join(map(code, self.probabilities)) + ']'})"

    def _from_moments(self, mean: Any, sd: Any, family: str, correlation: float) -> None:
        ranges = {"mean": self._range("mean", mean), "sd": self._range("sd", sd)}
        if not (isinstance(correlation, Real) and -1 < float(correlation) < 1):
            raise InputError(f"correlation must lie between -1 and 1, but is {correlation!r}.")
        if (least := ranges["mean"][0]) < self.first_lag:
            raise InputError(f"The {self.noun}'s mean is {least:g} days, but daily counts need 1 or more.")
        others = {"family": family_name(family), "correlation": float(correlation)}
        table = lag_table(family_name(family), *ranges.values(), correlation, self.first_lag)
        # Mixing the laws of nearby means leaves a least sd, which is largest at the top of the range.
        least_sd = _BLUR * ranges["mean"][1] * math.log(ranges["mean"][1] / least)
        blurred = (
            f"{Source.CAUTION}The range of the {self.noun}'s mean is wide beside its sd, so toward the longer means "
            f"the sd is taken to be about {least_sd:.2g} days. Narrow that range, or compare fits at its ends."
        )
        self.__dict__.update(
            table=table,
            probabilities=frozen(
                (table.weights(np.zeros(table.slopes.shape[1])) @ table.chances)[self.first_lag :]
            ),
            uncertain=tuple(name for name, (low, high) in ranges.items() if low < high),
            cautions=(blurred,) if least_sd > ranges["sd"][0] else (),
            _stated={name: (low, high) if low < high else low for name, (low, high) in ranges.items()}
            | {name: value for name, value in others.items() if value != _USUAL[name]},
        )

    def _range(self, name: str, value: Any) -> Range:
        name, ends = f"The {self.noun}'s {name}", list(value) if is_sequence(value) else [value]
        if len(ends) not in (1, 2):
            raise InputError(
                f"{name} must be a number or a 90% range such as (4, 5.5), but is {value!r:.40}."
            )
        low, high = positive(name, ends[0]), positive(name, ends[-1])
        if low > high:
            raise InputError(f"{name} has its range reversed. Give the low end first: ({high:g}, {low:g}).")
        if high > _WIDEST_RANGE * low:
            raise InputError(
                f"{name} ranges from {low:.3g} to {high:.3g} days, which says too little. Keep the ends within a "
                f"factor of {_WIDEST_RANGE}."
            )
        return low, high

    def _fitted(self, posterior: Any) -> tuple[list[float], list[float], str, float]:
        """The ranges, the family and the correlation of a result of `fit_delay`."""
        if not ("mean" in posterior and "sd" in posterior):
            raise InputError(
                f"This fit has no variables 'mean' and 'sd'. Use gw.fit_delay for a {self.noun}."
            )
        draws = np.array([posterior[name].values.ravel() for name in ("mean", "sd")])
        mean, sd = ([float(f"{end:.4g}") for end in np.quantile(x, [0.05, 0.95])] for x in draws)
        correlation = np.corrcoef(np.log(draws))[0, 1] if draws.std(axis=1).all() else 0.0
        return (
            mean,
            sd,
            posterior.attrs.get("family", "gamma"),
            round(float(np.clip(correlation, -0.99, 0.99)), 2),
        )

    def _from_probabilities(self, given: Any) -> None:
        by_lag = self._by_lag(given)
        weights = self._checked(given if by_lag is None else by_lag)
        doubtful = self.first_lag and by_lag is None and not weights[0] and np.count_nonzero(weights) > 1
        # Weights that add up already stay as they are, so that a stored law equals its original.
        weights = weights if abs(weights.sum() - 1) < 1e-12 else weights / weights.sum()
        self.__dict__.update(
            table=LagTable.known(np.pad(weights, (self.first_lag, 0))),
            probabilities=frozen(weights),
            uncertain=(),
            cautions=(_FROM_LAG_0,) if doubtful else (),
            _stated={},
        )

    def _by_lag(self, given: Any) -> Floats | None:
        """The probabilities, if their keys are lags. The labels 0, 1, ... are, unless 0 has a chance."""
        if not isinstance(given, Mapping | pd.Series) or not len(given):
            return None
        given = pd.Series(given).rename_axis("lag") if isinstance(given, Mapping) else given
        lags = pd.to_numeric(pd.Series(given.index), errors="coerce").to_numpy(float)
        if given.index.dtype.kind == "m":
            lags = (given.index / pd.Timedelta(days=1)).to_numpy()
        if np.isnan(lags).all() or (
            isinstance(given.index, pd.RangeIndex) and given.index.name is None and given.get(0)
        ):
            return None
        lags = as_counts(lags, lambda i: f"The lag at position {i} of the {self.noun}")
        weights = np.zeros(min(lags.max(), LONGEST_LAG + 1) + 1)
        np.add.at(
            weights, lags.clip(max=LONGEST_LAG + 1), pd.to_numeric(given, errors="coerce").to_numpy(float)
        )
        if weights[: self.first_lag].any():
            raise InputError(
                f"The {self.noun} has {weights[0]:g} at lag 0, but a case infects others from the next day on. Add "
                "it to that of lag 1."
            )
        return weights[self.first_lag :]

    def _checked(self, probabilities: Any) -> Floats:
        hint = f"For a mean and an sd in days, use {type(self).__name__}(mean=4.7, sd=2.9)."
        noun, first = self.noun, self.first_lag
        try:
            weights = np.array(list(probabilities) if is_sequence(probabilities) else None, dtype=float)
        except (TypeError, ValueError):
            weights = np.array(np.nan)
        if weights.ndim != 1:
            raise InputError(
                f"A {noun} is a list of probabilities from lag {first}, but got {probabilities!r:.60}. {hint}"
            )
        if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
            raise InputError(
                f"The {noun} has {weights[bad][0]:g} at lag {bad.argmax() + first}, but a probability "
                "cannot be negative or missing. Correct it."
            )
        if not weights.any():
            raise InputError(f"The {noun} is empty. Give its probabilities from lag {first}. {hint}")
        if abs(weights.sum() - 1) > _ROUNDING:
            raise InputError(
                f"The probabilities of the {noun} add up to {weights.sum():.3g}, not 1. If they are "
                f"weights, divide them by their sum. {hint}"
            )
        return np.trim_zeros(weights, "b")
