"""The share of cases that were seen."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from gwbayes.data.checks import is_sequence
from gwbayes.data.errors import InputError

Detection = float | tuple[float, float]

FOUND = ("independent", "sentinel")
LEAST_SHARE = 1e-3
_RANGE = 0.05, 0.95
_BELOW_ONE = 0.02  # A beta's 95% point cannot be 1, so such a range is shortened by this part of its width.


@dataclass(frozen=True)
class Share:
    """The chance that a case is seen: `low` and `high` are equal if it is known, and else a 90% range."""

    low: float = 1.0
    high: float = 1.0

    @classmethod
    def of(cls, detection: Any) -> "Share":
        """From what a user gave as `detection`: a number, two numbers, or either as text."""
        if isinstance(detection, Share):
            return detection
        if isinstance(detection, str):
            detection = [_number(text) for text in detection.split(",")]
        ends = list(detection) if is_sequence(detection) else [detection]
        if len(ends) not in (1, 2):
            raise InputError(
                f"detection must be a share such as 0.6, or a 90% range such as (0.4, 0.8), but is {ends!r:.40}."
            )
        low, high = (_share(end, ends) for end in (ends[0], ends[-1]))
        if low > high:
            raise InputError(
                f"The range of detection is reversed. Give its low end first: ({high:g}, {low:g})."
            )
        return cls(low, high)

    @property
    def known(self) -> bool:
        """Whether it is one number."""
        return self.low == self.high

    @property
    def whole(self) -> bool:
        """Whether every case was seen."""
        return self.low == 1

    @property
    def detection(self) -> Detection:
        """As a user would give it."""
        return self.low if self.known else (self.low, self.high)

    @cached_property
    def beta(self) -> tuple[float, float]:
        """The parameters of the beta prior whose 5% and 95% points are the ends of the range."""
        from scipy import optimize, special

        high = min(self.high, 1 - _BELOW_ONE * (1 - self.low)) if self.high == 1 else self.high

        def second(first: float) -> float:
            return special.btdtrib(first, _RANGE[0], self.low)

        def excess(log_first: float) -> float:
            return special.betainc(np.exp(log_first), second(np.exp(log_first)), high) - _RANGE[1]

        first = np.exp(optimize.brentq(excess, -4, 25))
        return float(first), float(second(first))

    @property
    def typical(self) -> float:
        """The share, or the mean of its prior."""
        return self.low if self.known else self.beta[0] / sum(self.beta)

    def arguments(self) -> dict[str, Any]:
        """The share as a keyword of a data class, or no keyword if every case was seen."""
        return {} if self.whole else {"detection": self.low if self.known else [self.low, self.high]}

    @property
    def keyword(self) -> str:
        """The share as it ends a call in Python code, or nothing if every case was seen."""
        return "" if self.whole else f", detection={self.detection}"

    def describe(self) -> str:
        """The words that end a description of the data, if cases were missed."""
        return "" if self.whole else f", with {self} of cases seen"

    def __str__(self) -> str:
        return " to ".join(f"{100 * end:.4g}%" for end in dict.fromkeys([self.low, self.high]))


def _number(text: str) -> Any:
    try:
        return float(text.strip(" ()[]").removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        return text


def _share(value: Any, ends: list[Any]) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or np.isnan(float(value)):
        raise InputError(
            f"detection must be a share such as 0.6, or a 90% range such as (0.4, 0.8), but holds {value!r:.40}."
        )
    share = float(value)
    if share > 1:
        percentages = all(isinstance(end, Real) and 0 < float(end) <= 100 for end in ends)
        meant = ", ".join(f"{end / 100:g}" for end in ends) if percentages else ""
        hint = f" If that is a percentage, give {meant if len(ends) == 1 else f'({meant})'}." if meant else ""
        raise InputError(f"detection is the share of cases seen, so at most 1, but holds {share:g}.{hint}")
    if share <= 0:
        raise InputError(f"detection must be above 0, since some cases were seen, but holds {share:g}.")
    if share < LEAST_SHARE:
        raise InputError(f"detection holds {share:g}, below the least that can be fitted, {LEAST_SHARE:g}.")
    if len(ends) == 2 and 0 < abs(share - float(ends[0])) < 1e-4:
        return float(ends[0])  # A range this narrow is a known share to any data.
    return share


def refuse_found(found: Any, kind: str) -> None:
    """`found` is a keyword of every data class only so that this can be said."""
    if found is not None:
        raise InputError(
            f"found says how chains came to light, but these data are {kind}. Leave it out: each case is taken to be "
            "seen independently."
        )
