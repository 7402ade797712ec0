"""Incomplete data: the size of each generation."""

import reprlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from gwbayes.data.base import Data, Source, counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.completeness import TELLING
from gwbayes.data.counts import Counts
from gwbayes.data.covariates.frame import covariate_arguments, stored_covariates
from gwbayes.data.covariates.matching import by_period
from gwbayes.data.detection import DetectionLike, Share, refuse_found
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN, Importation, are_unknown
from gwbayes.data.inputs import Arguments, Values
from gwbayes.data.outbreaks import as_outbreaks, of_outbreak, read_series
from gwbayes.data.sufficient import Missed, SufficientStatistics

_RECENT = 3  # Generations.


class GenerationTotals(Data):
    """The sizes Z_0, Z_1, ... of the generations of one or several outbreaks.

    Parameters
    ----------
    totals
        A list, array or Series of counts, or a list of those for independent outbreaks. In a DataFrame
        with named columns each column is an outbreak; with numbered columns, each row is. Rows whose index holds
        times are put in their order. None or NaN is a generation that was not counted.
    imports
        How many of each total came from outside, in the same shape. They are parents, but nobody's
        children, so they may follow an empty generation. With ``"unknown"``, each generation but the first gets a
        Poisson number of them, whose mean is learned as `import_rate`. Every case must then have been counted.
    detection
        The share of cases that were seen, each independently; or a 90% range such as ``(0.4, 0.8)``, which becomes
        its prior. The true sizes are then hidden, and cases may follow an empty generation.
    completeness
        The known share of each total that has been reported so far, in the same shape; or of the last only, as in
        ``[..., 0.9, 0.4]``. Each case is seen independently with that chance, times `detection`.
    population
        Whether the totals are the sizes of a population and not an outbreak's cases, which changes the words and the
        answers of the summary, but not the model. By default a Series by year is one, unless it is named for cases.
    covariates
        A table with a row for each generation, for `gw.varying.Regression`. A row acts on the offspring of that
        generation, so the last is needed only for a forecast. Several outbreaks share the rows, each from its own first
        generation. If both have dates, the rows within a generation are averaged, and later ones serve a forecast.

    Attributes
    ----------
    outbreaks, imports, completeness
        One array for each outbreak. A generation that was not counted has 0 in all three. Unknown imports are 0 here.
    """

    kind = "generation totals"
    outbreaks: tuple[Ints, ...]
    imports: tuple[Ints, ...]
    completeness: tuple[Floats, ...]
    _imports_unknown = False
    _imports_stated = False

    def __init__(
        self,
        totals: Values,
        imports: Values | str | None = None,
        *,
        detection: DetectionLike = 1,
        found: None = None,
        population: bool | None = None,
        completeness: Values | None = None,
        covariates: Values | None = None,
    ) -> None:
        refuse_found(found, self.kind)
        share = Share.of(detection)
        series = read_series(totals, "count")
        unknown = are_unknown(imports)
        marks = None if isinstance(imports, str) else imports
        outbreaks = as_outbreaks(series, marks, completeness, all_explained=share.whole and not unknown)
        self._set(
            share=share,
            outbreaks=tuple(outbreak.sizes for outbreak in outbreaks),
            imports=tuple(outbreak.imports for outbreak in outbreaks),
            completeness=tuple(outbreak.completeness for outbreak in outbreaks),
            source=_source_of(series, population),
            _imports_unknown=unknown,
            _imports_stated=imports is not None,
        )
        if unknown and self.misses:
            raise InputError(
                "Unknown imports need totals in which every case was counted. Leave out detection, completeness and "
                "any generation that was not counted; or mark the imports, which goes with all three."
            )

        longest = max(series, key=lambda counts: len(counts.values))
        generations = len(longest.values)
        dates = self.source.dates
        starts = np.arange(generations) if dates is None else dates
        self._set(covariates=by_period(covariates, longest, starts, generations - 1, "generation"))

    @property
    def totals(self) -> Any:
        """The totals as they were given: one array, or one for each of several outbreaks. NaN was not counted."""
        each = self._totals_with_gaps()
        return each[0] if len(each) == 1 else tuple(each)

    @property
    def complete(self) -> bool:
        """Whether every generation was counted, and none is still being reported.

        :meta private:
        """
        return all((shares == 1).all() for shares in self.completeness)

    @property
    def misses(self) -> bool:
        return super().misses or not self.complete

    @property
    def importation(self) -> Importation:
        if self._imports_unknown:
            return Importation.UNKNOWN
        are_marked = any(imports[1:].any() for imports in self.imports)
        return Importation.MARKED if are_marked else Importation.NONE

    @property
    def marked_share(self) -> float:
        """The share of the cases after the first generation that are marked as imports.

        :meta private:
        """
        marked = sum(imports[1:].sum() for imports in self.imports)
        return float(marked / max(sum(sizes[1:].sum() for sizes in self.outbreaks), 1))

    @property
    def pooled_marks(self) -> tuple[Floats, Floats]:
        """The marked imports and the completeness of each generation but the first, summed over the outbreaks.

        The outbreaks are lined up by their last generation, from which a forecast starts.

        :meta private:
        """
        longest = max(map(len, self.outbreaks))
        marks = np.zeros(longest - 1)
        exposure = np.zeros(longest - 1)
        for imports, shares in zip(self.imports, self.completeness, strict=True):
            start = longest - len(imports)
            marks[start:] += imports[1:]
            exposure[start:] += shares[1:]
        return marks, exposure

    @property
    def leaves_imports_open(self) -> bool:
        """Whether nothing was said of imports, and the totals could have unknown ones.

        :meta private:
        """
        return not (self._imports_stated or self.misses)

    def with_unknown_imports(self) -> Self:
        """Return the same totals, with imports that are unknown.

        :meta private:
        """
        data = self.from_arguments(self.arguments() | {"imports": UNKNOWN})
        return data.with_source(self.source)

    @property
    def shown_counts(self) -> list[str]:
        """The totals of all the outbreaks as text.

        :meta private:
        """
        sizes = np.concatenate(self.outbreaks)
        shares = np.concatenate(self.completeness)
        return [f"{size:,}" if share else "not counted" for size, share in zip(sizes, shares, strict=True)]

    @property
    def parents(self) -> int:
        return sum(sum(sizes[:-1].tolist()) for sizes in self.outbreaks)

    @property
    def children(self) -> int:
        return sum(self._born(self.outbreaks).tolist())

    @property
    def filled_in(self) -> list[Ints]:
        """The totals of each outbreak, with a guess at those that are incomplete or were not counted.

        :meta private:
        """
        return list(map(_filled_in, self.outbreaks, self.completeness))

    @cached_property
    def sufficient(self) -> SufficientStatistics:
        if self._imports_unknown:
            return SufficientStatistics(with_imports=self.outbreaks)
        filled = self.filled_in
        parents = np.concatenate([sizes[:-1] for sizes in filled])
        pairs = SufficientStatistics.of_generations(parents, self._born(filled))
        if not self.misses:
            return pairs
        outbreaks = tuple(zip(self.outbreaks, self.imports, strict=True))
        missed = Missed(self.share, pairs, outbreaks=outbreaks, completeness=self.completeness)
        return SufficientStatistics(missed=(missed,))

    @property
    def last_size(self) -> int:
        return sum(int(sizes[-1]) for sizes in self.outbreaks)

    @property
    def recent_size(self) -> float:
        filled = map(_filled_in, self.outbreaks, self.completeness)
        return float(sum(sizes[-_RECENT:].mean() for sizes in filled) / self.share.typical)

    def place(self, pair: int) -> str:
        first_pairs = np.cumsum([0] + [len(sizes) - 1 for sizes in self.outbreaks])
        outbreak = int(np.searchsorted(first_pairs, pair, side="right")) - 1
        place = f"Generation {pair - first_pairs[outbreak]}{of_outbreak(outbreak, len(self.outbreaks))}"
        if pair < len(self.source.labels):
            place += f" ({self.source.labels[pair]})"
        return place

    def arguments(self) -> Arguments:
        arguments: Arguments = {
            "totals": _one_or_each([_plain_counts(totals) for totals in self._totals_with_gaps()])
        }
        if self._imports_unknown:
            arguments["imports"] = UNKNOWN
        elif any(imports.any() for imports in self.imports):
            arguments["imports"] = _one_or_each([imports.tolist() for imports in self.imports])
        if any((shares % 1).any() for shares in self.completeness):
            arguments["completeness"] = _one_or_each([shares.tolist() for shares in self.completeness])
        return arguments | self.share.arguments() | covariate_arguments(self.covariates)

    @classmethod
    def from_arguments(cls, arguments: Arguments) -> Self:
        data = cls(
            arguments["totals"],
            arguments.get("imports"),
            detection=arguments.get("detection", 1),
            completeness=arguments.get("completeness"),
        )
        return data.with_covariates(stored_covariates(arguments))

    def describe(self) -> str:
        shares = np.concatenate(self.completeness)
        text = f"totals of {counted(len(shares), self.source.census or 'generation')}"
        if not self.complete:
            gaps = {"not counted": np.sum(shares == 0), "incomplete": np.count_nonzero(shares % 1)}
            phrases = [f"{number:,} {state}" for state, number in gaps.items() if number]
            text += f" ({', '.join(phrases)})"
        if len(self.outbreaks) > 1:
            text += f" in {counted(len(self.outbreaks), 'outbreak')}"
        imported = sum(int(imports.sum()) for imports in self.imports)
        if imported:
            text += f", with {counted(imported, 'imported case')}"
        if self._imports_unknown:
            text += ", with unknown imports"
        return text + self.share.describe()

    def __repr__(self) -> str:
        brief = reprlib.Repr()
        brief.maxlist = 20
        arguments = self.arguments()
        code = brief.repr(arguments["totals"])
        for name in ("imports", "completeness"):
            if name in arguments:
                code += f", {name}={brief.repr(arguments[name])}"
        return f"GenerationTotals({code}{self.share.keyword})"

    def _totals_with_gaps(self) -> list[np.ndarray]:
        each = []
        for sizes, shares in zip(self.outbreaks, self.completeness, strict=True):
            each.append(sizes if shares.all() else np.where(shares > 0, sizes, np.nan))
        return each

    def _born(self, outbreaks: Sequence[Ints]) -> Ints:
        """Return the cases who are somebody's children, in each generation but the first of these outbreaks."""
        local = [sizes - imports for sizes, imports in zip(outbreaks, self.imports, strict=True)]
        return np.concatenate([cases[1:] for cases in local])


def _source_of(series: list[Counts], population: bool | None) -> Source:
    """Return the notes on all the outbreaks, with the labels of a single one."""
    notes = tuple(dict.fromkeys(note for counts in series for note in counts.source.notes))
    if len(series) > 1:
        return Source(notes=notes).of_population(population)
    (counts,) = series
    source = Source(notes=notes, labels=counts.source.labels, first_number=counts.source.first_number)
    return source.of_population(population, counts.name)


def _filled_in(sizes: Ints, shares: Floats) -> Ints:
    """Return the totals, with a guess at those that are incomplete. The guess enters no likelihood."""
    complete = shares == 1
    if complete.all():
        return sizes
    telling = np.flatnonzero(shares >= TELLING * shares.max())
    log_sizes = np.log1p(sizes[telling] / shares[telling])
    guesses = np.expm1(np.interp(range(len(sizes)), telling, log_sizes))
    guesses = np.maximum(sizes, guesses.round().clip(min=1))
    return np.where(complete, sizes, guesses).astype(np.int64)


def _plain_counts(counts: np.ndarray) -> list[int | None]:
    return [None if np.isnan(count) else int(count) for count in counts]


def _one_or_each(lists: list[list]) -> list:
    return lists[0] if len(lists) == 1 else lists
