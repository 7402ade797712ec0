"""The share of cases that were seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TypeAlias

import numpy as np

from gwbayes.data.checks import one_or_more
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments

Detection = float | tuple[float, float]

FOUND = ("independent", "sentinel")
LEAST_SHARE = 1e-3
_LOW_QUANTILE = 0.05
_HIGH_QUANTILE = 0.95
_NARROWEST_RANGE = 1e-4  # A narrower range is a known share to any data.
_BELOW_ONE = 0.02  # A beta's 95% point cannot be 1, so such a range is shortened by this part of its width.


@dataclass(frozen=True)
class Share:
    """The chance that a case is seen: `low` and `high` are equal if it is known, and else a 90% range."""

    low: float = 1.0
    high: float = 1.0

    @classmethod
    def of(cls, detection: "DetectionLike") -> "Share":
        """Return the share that a user gave as `detection`: a number, two numbers, or either as text."""
        if isinstance(detection, Share):
            return detection
        if isinstance(detection, str):
            ends = [_number(text) for text in detection.split(",")]
        else:
            ends = one_or_more(detection)
        if len(ends) not in (1, 2):
            raise InputError(
                f"detection must be a share such as 0.6, or a 90% range such as (0.4, 0.8), but is {ends!r:.40}."
            )

        low = _checked_end(ends[0], ends)
        high = _checked_end(ends[-1], ends)
        if abs(high - low) < _NARROWEST_RANGE:
            high = low
        if low > high:
            raise InputError(
                f"The range of detection is reversed. Give its low end first: ({high:g}, {low:g})."
            )
        return cls(low, high)

    @property
    def known(self) -> bool:
        """Whether the share is one number, and no range."""
        return self.low == self.high

    @property
    def whole(self) -> bool:
        """Whether every case was seen."""
        return self.low == 1

    @property
    def detection(self) -> Detection:
        """The share or its range, as a user would give it."""
        return self.low if self.known else (self.low, self.high)

    @cached_property
    def beta(self) -> tuple[float, float]:
        """The parameters of the beta prior whose 5% and 95% points are the ends of the range."""
        from scipy import optimize, special

        high = self.high
        if high == 1:
            high = 1 - _BELOW_ONE * (1 - self.low)

        def beta_given(alpha: float) -> float:
            return special.btdtrib(alpha, _LOW_QUANTILE, self.low)

        def excess_below_high(log_alpha: float) -> float:
            alpha = np.exp(log_alpha)
            return special.betainc(alpha, beta_given(alpha), high) - _HIGH_QUANTILE

        alpha = np.exp(optimize.brentq(excess_below_high, -4, 25))
        return float(alpha), float(beta_given(alpha))

    @property
    def typical(self) -> float:
        """The share, or the mean of its prior."""
        if self.known:
            return self.low
        alpha, beta = self.beta
        return alpha / (alpha + beta)

    def arguments(self) -> Arguments:
        """Return the share as a keyword of a data class, or no keyword if every case was seen."""
        if self.whole:
            return {}
        return {"detection": self.low if self.known else [self.low, self.high]}

    @property
    def keyword(self) -> str:
        """The share as it ends a call in Python code, or nothing if every case was seen."""
        return "" if self.whole else f", detection={self.detection}"

    def describe(self) -> str:
        """Return the words that end a description of the data, if cases were missed."""
        return "" if self.whole else f", with {self} of cases seen"

    def __str__(self) -> str:
        low = f"{100 * self.low:.4g}%"
        return low if self.known else f"{low} to {100 * self.high:.4g}%"


DetectionLike: TypeAlias = float | Sequence[float] | str | Share


def _number(text: str) -> float | str:
    """Return the number in a text such as '0.6' or '60%', or else the text."""
    try:
        number = float(text.strip(" ()[]").removesuffix("%"))
    except ValueError:
        return text
    return number / 100 if "%" in text else number


def _checked_end(end: object, ends: list) -> float:
    """Return one of the `ends` of a range as a float, if it can be a share."""
    if not isinstance(end, Real) or isinstance(end, bool) or np.isnan(float(end)):
        raise InputError(
            f"detection must be a share such as 0.6, or a 90% range such as (0.4, 0.8), but holds {end!r:.40}."
        )
    share = float(end)
    if share > 1:
        raise InputError(
            f"detection is the share of cases seen, so at most 1, but holds {share:g}.{_percentage_hint(ends)}"
        )
    if share <= 0:
        raise InputError(f"detection must be above 0, since some cases were seen, but holds {share:g}.")
    if share < LEAST_SHARE:
        raise InputError(f"detection holds {share:g}, below the least that can be fitted, {LEAST_SHARE:g}.")
    return share


def _percentage_hint(ends: list) -> str:
    if not all(isinstance(end, Real) and 0 < float(end) <= 100 for end in ends):
        return ""
    meant = ", ".join(f"{end / 100:g}" for end in ends)
    if len(ends) == 2:
        meant = f"({meant})"
    return f" If that is a percentage, give {meant}."


def refuse_found(found: str | None, kind: str) -> None:
    """Refuse `found` for data that are no chains. Every data class takes the keyword only so that it can say this."""
    if found is not None:
        raise InputError(
            f"found says how chains came to light, but these data are {kind}. Leave it out: each case is taken to be "
            "seen independently."
        )
