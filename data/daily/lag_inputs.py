"""The ways in which a user states a generation interval or a delay: by moments, by probabilities, or as a text."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, as_counts, is_sequence, one_or_more, positive
from gwbayes.data.daily.lag_table import LONGEST_LAG, Range
from gwbayes.data.daily.waiting_times import family_name
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values

if TYPE_CHECKING:
    import xarray as xr

USUAL = {"family": "gamma", "correlation": 0.0}

_ROUNDING = 0.02  # How far from 1 printed probabilities may add up.
_WIDEST_RANGE = 10


class Moments(NamedTuple):
    """A waiting time that is stated by its mean and its sd in days, and the correlation between their logs."""

    mean: Range
    sd: Range
    family: str
    correlation: float

    @classmethod
    def of(cls, mean: object, sd: object, family: str, correlation: float, noun: str) -> "Moments":
        """Return what a user gave, checked. `noun` names the law in an error."""
        mean_range = _as_range(f"The {noun}'s mean", mean)
        sd_range = _as_range(f"The {noun}'s sd", sd)
        if not (isinstance(correlation, Real) and -1 < float(correlation) < 1):
            raise InputError(f"correlation must lie between -1 and 1, but is {correlation!r}.")
        return cls(mean_range, sd_range, family_name(family), float(correlation))

    @classmethod
    def fitted(cls, posterior: "xr.Dataset", noun: str) -> "Moments":
        """Return the 90% ranges, the family and the correlation of the posterior of `fit_delay`."""
        if not ("mean" in posterior and "sd" in posterior):
            raise InputError(f"This fit has no variables 'mean' and 'sd'. Use gw.fit_delay for a {noun}.")
        means = posterior["mean"].values.ravel()
        sds = posterior["sd"].values.ravel()

        correlation = 0.0
        if means.std() > 0 and sds.std() > 0:
            correlation = np.corrcoef(np.log(means), np.log(sds))[0, 1]
        correlation = round(float(np.clip(correlation, -0.99, 0.99)), 2)
        family = posterior.attrs.get("family", "gamma")
        return cls.of(_central_range(means), _central_range(sds), family, correlation, noun)

    @property
    def uncertain(self) -> tuple[str, ...]:
        """Which of "mean" and "sd" are ranges."""
        ranges = {"mean": self.mean, "sd": self.sd}
        return tuple(name for name, (low, high) in ranges.items() if low < high)

    def keywords(self) -> Arguments:
        """Return the keywords that state this law, without those that have their usual value."""
        keywords: Arguments = {}
        for name, (low, high) in {"mean": self.mean, "sd": self.sd}.items():
            keywords[name] = (low, high) if low < high else low
        if self.family != USUAL["family"]:
            keywords["family"] = self.family
        if self.correlation != USUAL["correlation"]:
            keywords["correlation"] = self.correlation
        return keywords


def keywords_in(text: str, noun: str) -> Arguments:
    """Return the keywords in a text: '4.7,2.9', '4..5,3,weibull', '2:0.4,3:0.6', or three probabilities or more."""
    parts = text.split(",")
    family = {}
    if len(parts) == 3 and parts[-1].strip()[:1].isalpha():
        family["family"] = parts.pop()

    try:
        if ":" in text and not family:
            pairs = [part.split(":") for part in parts]
            return {"probabilities": {int(lag): float(chance) for lag, chance in pairs}}
        if len(parts) == 2:
            mean, sd = parts
            return {"mean": _ends_in(mean), "sd": _ends_in(sd), **family}
        if len(parts) > 2:
            return {"probabilities": [float(part) for part in parts]}
    except ValueError:
        pass
    raise InputError(
        f"A {noun} is MEAN,SD in days, such as 4.7,2.9 or with ranges 4..5.5,2..3.5, but got {text!r}."
    )


def by_lag(given: Values, noun: str, first_lag: int) -> Floats | None:
    """Return the probabilities from `first_lag` of a dict or a Series whose keys are lags; None for any other."""
    if not isinstance(given, Mapping | pd.Series) or not len(given):
        return None
    series = pd.Series(given).rename_axis("lag") if isinstance(given, Mapping) else given
    keys = _keys_in_days(series)
    if keys is None:
        return None

    # A lag past the longest is refused later, and must not make a long array first.
    lags = as_counts(keys, lambda i: f"The lag at position {i} of the {noun}").clip(max=LONGEST_LAG + 1)
    chances = np.zeros(lags.max() + 1)
    np.add.at(chances, lags, pd.to_numeric(series, errors="coerce").to_numpy(float))
    if chances[:first_lag].any():
        raise InputError(
            f"The {noun} has {chances[0]:g} at lag 0, but a case infects others from the next day on. Add "
            "it to that of lag 1."
        )
    return chances[first_lag:]


def checked_probabilities(given: Values, noun: str, first_lag: int, class_name: str) -> Floats:
    """Return probabilities that add up to 1, without the zeros at their end."""
    hint = f"For a mean and an sd in days, use {class_name}(mean=4.7, sd=2.9)."
    try:
        chances = np.array(list(given), dtype=float) if is_sequence(given) else None
    except (TypeError, ValueError):
        chances = None
    if chances is None or chances.ndim != 1:
        raise InputError(
            f"A {noun} is a list of probabilities from lag {first_lag}, but got {given!r:.60}. {hint}"
        )

    faulty = ~(np.isfinite(chances) & (chances >= 0))
    if faulty.any():
        raise InputError(
            f"The {noun} has {chances[faulty][0]:g} at lag {faulty.argmax() + first_lag}, but a probability "
            "cannot be negative or missing. Correct it."
        )
    if not chances.any():
        raise InputError(f"The {noun} is empty. Give its probabilities from lag {first_lag}. {hint}")

    chances = np.trim_zeros(chances, "b")
    total = chances.sum()
    if abs(total - 1) > _ROUNDING:
        raise InputError(
            f"The probabilities of the {noun} add up to {total:.3g}, not 1. If they are "
            f"weights, divide them by their sum. {hint}"
        )
    # Those that add up already stay as they are, so that a stored law equals its original.
    return chances if abs(total - 1) < 1e-12 else chances / total


def _keys_in_days(series: pd.Series) -> Floats | None:
    """Return the labels of a Series as lags, if they are any. The labels 0, 1, ... are, unless 0 has a chance."""
    index = series.index
    if isinstance(index, pd.RangeIndex) and index.name is None and series.get(0):
        return None
    if index.dtype.kind == "m":
        days = (index / pd.Timedelta(days=1)).to_numpy()
    else:
        days = pd.to_numeric(pd.Series(index), errors="coerce").to_numpy(float)
    return None if np.isnan(days).all() else days


def _as_range(name: str, value: object) -> Range:
    ends = one_or_more(value)
    if len(ends) not in (1, 2):
        raise InputError(f"{name} must be a number or a 90% range such as (4, 5.5), but is {value!r:.40}.")
    low = positive(name, ends[0])
    high = positive(name, ends[-1])
    if low > high:
        raise InputError(f"{name} has its range reversed. Give the low end first: ({high:g}, {low:g}).")
    if high > _WIDEST_RANGE * low:
        raise InputError(
            f"{name} ranges from {low:.3g} to {high:.3g} days, which says too little. Keep the ends within a "
            f"factor of {_WIDEST_RANGE}."
        )
    return Range(low, high)


def _central_range(draws: Floats) -> list[float]:
    """Return the 5% and 95% points of draws, to four digits."""
    return [float(f"{end:.4g}") for end in np.quantile(draws, [0.05, 0.95])]


def _ends_in(text: str) -> list[float]:
    return [float(end) for end in text.split("..")]
