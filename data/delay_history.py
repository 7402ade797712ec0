"""What a reporting triangle showed of its delay over time."""

from typing import NamedTuple

from gwbayes.data.inputs import Arguments


class DelayChange(NamedTuple):
    """A clear change of the mean delay, in days, which was half done so many `rows_ago`, counted from the last."""

    rows_ago: int
    before: float
    after: float


class DelayHistory(NamedTuple):
    """The mean delay in days at each of the latest rows, its 90% interval, and any recent `change`."""

    mean: tuple[float, ...]
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    change: DelayChange | None

    @classmethod
    def from_dict(cls, stored: Arguments) -> "DelayHistory":
        """Return the history that `to_dict` stored."""
        change = None if stored["change"] is None else DelayChange(**stored["change"])
        return cls(tuple(stored["mean"]), tuple(stored["lower"]), tuple(stored["upper"]), change)

    def to_dict(self) -> dict[str, object]:
        """Return this history as a dict that JSON can hold."""
        change = None if self.change is None else self.change._asdict()
        return {
            "mean": list(self.mean),
            "lower": list(self.lower),
            "upper": list(self.upper),
            "change": change,
        }

    def part(self, rows: int, left_off: int) -> "DelayHistory | None":
        """Return the history of so many `rows`, after which so many are `left_off`; None if it reaches none of them."""
        stop = len(self.mean) - left_off
        if stop <= 0 or not rows:
            return None
        kept = slice(max(stop - rows, 0), stop)
        change = self.change
        if change is not None:
            rows_ago = change.rows_ago - left_off
            change = change._replace(rows_ago=rows_ago) if rows_ago >= 0 else None
        return DelayHistory(self.mean[kept], self.lower[kept], self.upper[kept], change)
