"""The share of each row that has been reported so far, and the doubt about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import EllipsisType

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints, Place, frozen, is_sequence
from gwbayes.data.delay_history import DelayHistory
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values, from_polars

TELLING = 0.2  # The least share of a row from which the rest is scaled up, where a rough figure will do.
_NEARLY_WHOLE = 0.005  # A row whose learned share is so near 1 is not described as still filling.
_ARRAYS = "shares", "common", "own"


@dataclass(frozen=True, eq=False)
class Completeness:
    """The log share of a row is ``log(shares) + common @ z + own * e``, where z and e are standard normal.

    Attributes
    ----------
    shares
        One for each row. A learned one is above 1 if the counts tend to be revised downward.
    common, own
        The slopes in z and in e of each of the latest rows, whose shares were learned. Empty if all are known.
    placed
        For each row, how many of its cases had no date and were placed there by their report. None if none were.
    delays
        The mean delay over time, if the shares were learned.
    """

    shares: Floats
    common: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    own: Floats = field(default_factory=lambda: np.zeros(0))
    placed: Ints | None = None
    delays: DelayHistory | None = None

    @classmethod
    def of(cls, given: "Values | Completeness | None", counts: Floats, label: Place) -> "Completeness":
        """Return what a user gave as `completeness`, or what `arguments` stored. `label` names a row of `counts`."""
        if isinstance(given, Completeness):
            return given
        if isinstance(given, Mapping) and set(given) >= set(_ARRAYS):
            shares, common, own = (frozen(np.array(given[name], dtype=float)) for name in _ARRAYS)
            placed = frozen(np.array(given["placed"], dtype=np.int64)) if "placed" in given else None
            delays = DelayHistory.from_dict(given["delays"]) if "delays" in given else None
            return cls(shares, common, own, placed, delays)
        return cls(frozen(as_shares(given, counts, label)))

    def __getitem__(self, rows: slice) -> "Completeness":
        from_the_end = np.arange(-len(self.shares), 0)[rows]
        learned = from_the_end[from_the_end >= -len(self.own)]
        if not len(learned):
            return Completeness(self.shares[rows])
        placed = None if self.placed is None else self.placed[rows]
        delays = self.delays and self.delays.part(len(from_the_end), left_off=-1 - int(from_the_end[-1]))
        return Completeness(self.shares[rows], self.common[learned], self.own[learned], placed, delays)

    def padded(self, before: int, after: int) -> "Completeness":
        """Return the completeness with so many whole rows before and after. Learned rows have to stay the last."""
        return replace(self, shares=frozen(np.pad(self.shares, (before, after), constant_values=1)))

    @property
    def learned(self) -> bool:
        """Whether the shares were estimated from reports."""
        return bool(len(self.own))

    @property
    def undated(self) -> int:
        """The number of cases that were placed by the date of their report."""
        return 0 if self.placed is None else int(self.placed.sum())

    @property
    def whole(self) -> bool:
        """Whether every row is complete."""
        return not self.filling.any()

    @property
    def filling(self) -> np.ndarray:
        """For each row, whether it may yet change."""
        ages = np.arange(len(self.shares))[::-1]
        return (self.shares != 1) | (ages < len(self.own))

    @property
    def loadings(self) -> Floats:
        """For each of the latest rows, the slope of its log share in z and then in e."""
        return np.hstack([self.common, np.diag(self.own)])

    def describe(self) -> str:
        """Return the words that follow a description of the data, if any row is incomplete."""
        if self.whole:
            return ""
        if not self.learned:
            return f" ({self.filling.sum():,} incomplete)"
        is_open = np.abs(self.shares - 1) > _NEARLY_WHOLE
        rows = len(np.trim_zeros(is_open, "f"))
        return f" ({rows:,} still filling)" if rows else ""

    def arguments(self) -> Arguments:
        """Return the completeness as a keyword of a data class, or no keyword if every row is complete."""
        if self.learned:
            stored = {name: getattr(self, name).tolist() for name in _ARRAYS}
            if self.placed is not None:
                stored["placed"] = self.placed.tolist()
            if self.delays is not None:
                stored["delays"] = self.delays.to_dict()
            return {"completeness": stored}
        if self.whole:
            return {}
        return {"completeness": self.shares.tolist()}


def as_shares(given: Values | None, counts: Floats, label: Place) -> Floats:
    """Return a share from 0 to 1 for each of the `counts`, or all 1 for None. A missing share is 0.

    A first entry of ``...`` stands for as many complete rows as it takes.
    """
    if given is None:
        return np.ones(len(counts))
    entries = _one_for_each(from_polars(given), len(counts))
    entries[pd.isna(entries)] = 0
    shares = pd.to_numeric(pd.Series(entries), errors="coerce").to_numpy(float)

    outside = ~((shares >= 0) & (shares <= 1))
    if outside.any():
        row = int(outside.argmax())
        fault = f"The completeness of {label(row)} is {entries[row]}, but a share lies from 0 to 1."
        if 2 <= np.nanmax([*shares, 0]) <= 100:
            fault += " If those are percentages, divide them by 100."
        raise InputError(fault)

    impossible = (shares == 0) & (counts > 0)
    if impossible.any():
        row = int(impossible.argmax())
        raise InputError(
            f"The completeness of {label(row)} is 0 or missing, but its count is {counts[row]:.0f}. Give the share "
            "that this is, or None as the count."
        )
    return shares


def _one_for_each(given: Values, rows: int) -> np.ndarray:
    """Return the entries of `given`, with a leading ``...`` written out."""
    if not is_sequence(given) or isinstance(given, pd.DataFrame):
        raise InputError(
            f"completeness must be a share for each count, such as [1, 1, 0.9, 0.4], but is {given!r:.60}. For one "
            "share of all cases, use detection."
        )
    entries = np.fromiter(given, dtype=object)
    if len(entries) and entries[0] is Ellipsis:
        latest = entries[1:]
        complete = np.ones(max(rows - len(latest), 0), dtype=object)
        entries = np.append(complete, latest)
    if len(entries) != rows:
        raise InputError(
            f"completeness has {len(entries)} shares for {rows} counts. Give one for each, with 1 for those "
            "that are complete; or only the last, as in [..., 0.9, 0.4]."
        )
    return entries


def listed_shares(text: str) -> list[float | EllipsisType] | str:
    """Return the shares in a text such as '...,0.9,0.4', and any other text as it is."""
    try:
        return [... if part.strip() in ("...", "…") else float(part) for part in text.split(",")]
    except ValueError:
        return text


def shown_shares(shares: Floats) -> list[str]:
    """Return the shares as percentages for a table; none, if each is all or nothing."""
    if not (shares % 1).any():
        return []
    return [f"{share:.0%}" for share in shares]
