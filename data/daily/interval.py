"""The days from a case to the cases that it causes."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import special

from gwbayes.data.base import Source
from gwbayes.data.checks import Floats, as_counts, frozen, is_sequence, positive
from gwbayes.data.errors import InputError

LONGEST_LAG = 2_000
_TAIL = 1e-5  # Of a gamma, left out.
_ROUNDING = 0.02  # How far from 1 printed probabilities may add up.
_FROM_LAG_0 = (
    f"{Source.CAUTION}The generation interval begins with 0, which was taken as the chance of a lag of 1 day. If it is "
    "that of lag 0, as in EpiEstim, the interval is a day too long: leave the 0 out. If it is right, name the lags, as "
    "in {2: 0.4, 3: 0.6} (--generation-interval 2:0.4,3:0.6)."
)


class GenerationInterval:
    """The law of the days between a case and each case that it infects.

    Parameters
    ----------
    probabilities
        Those of a lag of 1, 2, ... days; or a dict or a Series with the lags as its keys. They must add up to 1, but
        for rounding. EpiEstim's vectors begin at lag 0, so give them as ``dict(enumerate(vector))``.
    mean, sd
        In days, of a gamma law, instead. A lag between two whole days is shared between them in proportion, and
        one under a day counts as 1, as in Hart et al. (2024). EpiEstim's ``discr_si`` differs a little: its gamma
        starts at day 1.

    Attributes
    ----------
    probabilities
        From lag 1.
    mean, sd
        Those of `probabilities`.
    cautions
        What may have been misunderstood.

    Examples
    --------
    >>> round(GenerationInterval(mean=4.7, sd=2.9).mean, 1)
    4.7
    >>> GenerationInterval([0.25, 0.5, 0.25]).mean
    2.0
    """

    probabilities: Floats
    cautions: tuple[str, ...]
    _gamma: tuple[float, float] | None

    def __init__(
        self, probabilities: Any = None, *, mean: float | None = None, sd: float | None = None
    ) -> None:
        if (mean is None) != (sd is None) or (probabilities is None) == (mean is None):
            raise InputError(
                "Give a generation interval both its mean and sd in days, as in GenerationInterval(mean=4.7, "
                "sd=2.9), or else its probabilities from lag 1."
            )
        gamma = None
        if probabilities is None:
            gamma = (
                positive("The generation interval's mean", mean),
                positive("The generation interval's sd", sd),
            )
        by_lag = _by_lag(probabilities)
        weights = _checked(probabilities if by_lag is None else by_lag) if gamma is None else _by_day(*gamma)
        doubtful = gamma is None and by_lag is None and not weights[0] and np.count_nonzero(weights) > 1
        # Weights that add up already stay as they are, so that a stored interval equals its original.
        weights = weights if abs(weights.sum() - 1) < 1e-12 else weights / weights.sum()
        self.__dict__.update(
            probabilities=frozen(weights), _gamma=gamma, cautions=(_FROM_LAG_0,) if doubtful else ()
        )

    @classmethod
    def of(cls, value: Any) -> Self:
        """An interval as it is, or that of a list of probabilities, of `arguments`, or of a text 'MEAN,SD'."""
        if isinstance(value, cls):
            return value
        if isinstance(value, dict) and set(value) == {"mean", "sd"}:
            return cls(**value)
        if not isinstance(value, str):
            return cls(value)
        try:
            if ":" in value:
                return cls({int(lag): float(p) for lag, p in (part.split(":") for part in value.split(","))})
            numbers = [float(part) for part in value.split(",")]
        except InputError:
            raise
        except ValueError:
            numbers = []
        if len(numbers) < 2:
            raise InputError(f"A generation interval is MEAN,SD in days, such as 4.7,2.9, but got {value!r}.")
        return cls(mean=numbers[0], sd=numbers[1]) if len(numbers) == 2 else cls(numbers)

    @property
    def lags(self) -> Floats:
        """1, 2, ..., for each of `probabilities`."""
        return np.arange(1.0, len(self.probabilities) + 1)

    @property
    def mean(self) -> float:
        """In days."""
        return float(self.lags @ self.probabilities)

    @property
    def sd(self) -> float:
        """In days."""
        return math.sqrt((self.lags - self.mean) ** 2 @ self.probabilities)

    def pressure(self, parents: Floats, ahead: int = 0) -> Floats:
        """The sum over earlier days of parents times the chance of that lag, with days on the last axis.

        It runs `ahead` days past the last.
        """
        days = parents.shape[-1]
        total = np.zeros((*parents.shape[:-1], days + ahead))
        for lag, chance in enumerate(self.probabilities[: days + ahead - 1], 1):
            total[..., lag : lag + days] += chance * parents[..., : days + ahead - lag]
        return total

    def growth_rate(self, m: Floats) -> Floats:
        """The daily rate r at which cases grow under each steady m: the root of m E[exp(-r lag)] = 1."""
        possible = self.probabilities > 0
        lags, logs = self.lags[possible], np.log(self.probabilities[possible])
        log_m, rate = np.log(np.maximum(m, 1e-300)), np.zeros(len(m))
        for _ in range(100):  # Newton's method, on a function that is convex and falling.
            terms = logs - rate[:, None] * lags
            step = (log_m + special.logsumexp(terms, axis=1)) / (special.softmax(terms, axis=1) @ lags)
            rate += step
            if np.abs(step).max() < 1e-10:
                break
        return rate

    def arguments(self) -> Any:
        """It in plain JSON types, which `of` takes."""
        if self._gamma is None:
            return self.probabilities.tolist()
        return {"mean": self._gamma[0], "sd": self._gamma[1]}

    def describe(self) -> str:
        """The interval's mean and sd in words."""
        mean, sd = self._gamma or (self.mean, self.sd)
        return f"a generation interval of {mean:.3g} days (sd {sd:.3g})"

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A GenerationInterval cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, GenerationInterval) and self.arguments() == other.arguments()

    def __hash__(self) -> int:
        return hash(self.probabilities.tobytes())

    def __repr__(self) -> str:
        if self._gamma is None:
            return f"GenerationInterval([{', '.join(f'{p:.6g}' for p in self.probabilities)}])"
        return f"GenerationInterval(mean={self._gamma[0]:g}, sd={self._gamma[1]:g})"


def _by_lag(given: Any) -> Floats | None:
    """The probabilities from lag 1, if their keys are lags. The labels 0, 1, ... are, unless 0 has a chance."""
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
    lags = as_counts(lags, lambda i: f"The lag at position {i} of the generation interval")
    weights = np.zeros(min(lags.max(), LONGEST_LAG + 1) + 1)
    np.add.at(weights, lags.clip(max=LONGEST_LAG + 1), pd.to_numeric(given, errors="coerce").to_numpy(float))
    if weights[0]:
        raise InputError(
            f"The generation interval has {weights[0]:g} at lag 0, but a case infects others from the next day on. Add "
            "it to that of lag 1."
        )
    return weights[1:]


def _checked(probabilities: Any) -> Floats:
    hint = "For a mean and an sd in days, use GenerationInterval(mean=4.7, sd=2.9)."
    try:
        weights = np.array(list(probabilities) if is_sequence(probabilities) else None, dtype=float)
    except (TypeError, ValueError):
        weights = np.array(np.nan)
    if weights.ndim != 1:
        raise InputError(
            f"A generation interval is a list of probabilities from lag 1, but got {probabilities!r:.60}. {hint}"
        )
    if (bad := ~(np.isfinite(weights) & (weights >= 0))).any():
        raise InputError(
            f"The generation interval has {weights[bad][0]:g} at lag {bad.argmax() + 1}, but a probability "
            "cannot be negative or missing. Correct it."
        )
    if not weights.any():
        raise InputError(f"The generation interval is empty. Give its probabilities from lag 1. {hint}")
    if abs(weights.sum() - 1) > _ROUNDING:
        raise InputError(
            f"The probabilities of the generation interval add up to {weights.sum():.3g}, not 1. If they are "
            f"weights, divide them by their sum. {hint}"
        )
    return _within_limit(np.trim_zeros(weights, "b"))


def _by_day(mean: float, sd: float) -> Floats:
    """E[max(0, 1 - |X - lag|)], which is a second difference of E[max(0, X - lag)]."""
    if mean < 1:
        raise InputError(f"The generation interval's mean is {mean:g} days, but daily counts need 1 or more.")
    shape = min((mean / sd) ** 2, 1e12)
    scale = mean / shape
    last = special.gammainccinv(shape, _TAIL) * scale
    ends = np.arange(math.ceil(min(last, LONGEST_LAG + 1)) + 2.0)
    beyond = mean * special.gammaincc(shape + 1, ends / scale) - ends * special.gammaincc(shape, ends / scale)
    return _within_limit(np.diff([0, *(1 + np.diff(beyond)[1:])]).clip(min=0))


def _within_limit(weights: Floats) -> Floats:
    if len(weights) > LONGEST_LAG:
        raise InputError(
            f"The generation interval reaches past {LONGEST_LAG:,} days. Check that it is in days."
        )
    return weights
