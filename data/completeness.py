"""The share of each row that has been reported so far, and the doubt about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, frozen, is_sequence
from gwbayes.data.errors import InputError

TELLING = 0.2  # The least share of a row from which the rest is scaled up, where a rough figure will do.


@dataclass(frozen=True, eq=False)
class Completeness:
    """The log share of a row is ``log(shares) + common @ z + own * e``, where z and e are standard normal.

    Attributes
    ----------
    shares
        One for each row. A learned one is above 1 if the counts tend to be revised downward.
    common, own
        They have a row for each of the latest rows, whose shares were learned. Known shares have none.
    """

    shares: Floats
    common: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    own: Floats = field(default_factory=lambda: np.zeros(0))

    @classmethod
    def of(cls, given: Any, counts: Floats, label: Callable[[int], str]) -> Self:
        """From a user's `completeness`, or from `arguments`. `label` names a row of the `counts`."""
        if isinstance(given, cls):
            return given
        if isinstance(given, Mapping) and set(given) == {"shares", "common", "own"}:
            return cls(**{name: frozen(np.array(values, dtype=float)) for name, values in given.items()})
        return cls(frozen(as_shares(given, counts, label)))

    def __getitem__(self, rows: slice) -> "Completeness":
        kept = np.arange(-len(self.shares), 0)[rows]
        latest = kept[kept >= -len(self.own)]
        return Completeness(self.shares[rows], *(x[latest] for x in (self.common, self.own) if len(latest)))

    @property
    def learned(self) -> bool:
        """Whether the shares were estimated from reports."""
        return bool(len(self.own))

    @property
    def whole(self) -> bool:
        """Whether every row is complete."""
        return not self.filling.any()

    @property
    def filling(self) -> np.ndarray:
        """For each row, whether it may yet change."""
        return (self.shares != 1) | (np.arange(len(self.shares))[::-1] < len(self.own))

    @property
    def loadings(self) -> Floats:
        """For each of the latest rows, the slope of its log share in z and then in e."""
        return np.hstack([self.common, np.diag(self.own)])

    def describe(self) -> str:
        """The words that follow a description of the data, if any row is incomplete."""
        return (
            ""
            if self.whole
            else f" ({self.filling.sum():,} {'still filling' if self.learned else 'incomplete'})"
        )

    def arguments(self) -> dict[str, Any]:
        """It as a keyword of a data class, in plain JSON types; no keyword if every row is complete."""
        if self.learned:
            return {"completeness": {name: values.tolist() for name, values in vars(self).items()}}
        return {} if self.whole else {"completeness": self.shares.tolist()}


def as_shares(given: Any, counts: Floats, label: Callable[[int], str]) -> Floats:
    """A share from 0 to 1 for each of the `counts`, or all 1 for None. A missing share is 0.

    A first entry of ``...`` stands for as many complete rows as it takes.
    """
    if given is None:
        return np.ones(len(counts))
    if not is_sequence(given) or isinstance(given, Mapping | pd.DataFrame):
        raise InputError(
            f"completeness must be a share for each count, such as [1, 1, 0.9, 0.4], but is {given!r:.60}. For one "
            "share of all cases, use detection."
        )
    entries = np.fromiter(given, dtype=object)
    if len(entries) and entries[0] is Ellipsis:
        entries = np.append(np.ones(max(len(counts) + 1 - len(entries), 0), dtype=object), entries[1:])
    if len(entries) != len(counts):
        raise InputError(
            f"completeness has {len(entries)} shares for {len(counts)} counts. Give one for each, with 1 for those "
            "that are complete; or only the last, as in [..., 0.9, 0.4]."
        )
    entries[pd.isna(entries)] = 0
    shares = pd.to_numeric(pd.Series(entries), errors="coerce").to_numpy(float)
    if (bad := ~((shares >= 0) & (shares <= 1))).any():
        row = int(bad.argmax())
        hint = " If those are percentages, divide them by 100." * bool(2 <= np.nanmax([*shares, 0]) <= 100)
        raise InputError(
            f"The completeness of {label(row)} is {entries[row]}, but a share lies from 0 to 1.{hint}"
        )
    if (bad := (shares == 0) & (counts > 0)).any():
        row = int(bad.argmax())
        raise InputError(
            f"The completeness of {label(row)} is 0 or missing, but its count is {counts[row]:.0f}. Give the share "
            "that this is, or None as the count."
        )
    return shares


def listed_shares(text: str) -> Any:
    """The shares in a text such as '...,0.9,0.4'. Any other text is left as it is."""
    try:
        return [... if part.strip() in ("...", "…") else float(part) for part in text.split(",")]
    except ValueError:
        return text


def shown_shares(shares: Floats) -> list[str]:
    """The shares as percentages for a table; none, if each is all or nothing."""
    return [f"{share:.0%}" for share in shares] if (shares % 1).any() else []
