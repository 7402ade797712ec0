"""Stretches of consecutive generations, cut from totals or from offspring counts."""

from dataclasses import dataclass

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.totals import GenerationTotals


@dataclass(frozen=True)
class _OfTotals:
    data: GenerationTotals

    @property
    def generations(self) -> int:
        """The number of generations in the longest outbreak."""
        return max(len(sizes) for sizes in self.data.outbreaks)

    def stretch(self, first: int, end: int) -> Data | None:
        """Return the generations from `first` to `end` - 1, of the outbreaks that have parents in them, if any do."""
        totals = []
        imports = []
        completeness = []
        for outbreak, all_sizes in enumerate(self.data.outbreaks):
            sizes = all_sizes[first:end]
            shares = self.data.completeness[outbreak][first:end]
            has_parents = sizes[:-1].any()
            # The first generation must have been counted, and so must some later one.
            if has_parents and shares[0] and shares[1:].any():
                totals.append(sizes)
                imports.append(self.data.imports[outbreak][first:end])
                completeness.append(shares)
        if not totals:
            return None
        return GenerationTotals(totals, imports, completeness=completeness)


@dataclass(frozen=True)
class _OfCounts:
    data: OffspringCounts

    @property
    def generations(self) -> int:
        """The number of parent generations, and one for the last children."""
        return len(self.data.Z) + 1

    def stretch(self, first: int, end: int) -> Data | None:
        """Return the generations from `first` to `end` - 1, if they hold any parent."""
        rows = self.data.Z[first : end - 1]
        if not rows.any():
            return None
        return OffspringCounts(rows)


Stretches = _OfTotals | _OfCounts


def stretches_of(data: Data) -> Stretches:
    """Return the way to cut these data, if they are a sequence of generations."""
    if data.sufficient.with_imports:
        raise InputError(
            "Early detection takes no unknown imports. Mark them, or give each stretch to gw.fit."
        )
    if isinstance(data, GenerationTotals):
        return _OfTotals(data)
    if isinstance(data, OffspringCounts) and data.by_generation:
        return _OfCounts(data)
    raise InputError(
        f"Early detection needs one sequence of generations, but the data are {data.describe()}. "
        "Give GenerationTotals, or OffspringCounts with a row for each generation."
    )
