"""The numbers of a summary and the verdicts that they come to, apart from how they are found and how they are shown.

`Summary` and `GroupSummary` describe the fields that are for users. The others serve the text, the tables and the page.
"""

from dataclasses import asdict, dataclass, field
from typing import Any

from gwbayes.inference.checks.convergence import Convergence
from gwbayes.inference.checks.remarks import Caution, CautionKind, Note
from gwbayes.inference.forecast.assumptions import ChangeAhead
from gwbayes.inference.forecast.week_ahead import DailyAnswers
from gwbayes.inference.summary.effects import Effect
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.imports import Imports
from gwbayes.inference.summary.main_answers import Answers
from gwbayes.inference.summary.streams import OneStream
from gwbayes.inference.summary.types import OneType
from gwbayes.inference.summary.verdicts import VERY_LIKELY, Extinction, Growth, Lead, Turn
from gwbayes.inference.summary.vocabulary import Vocabulary, vocabulary_of
from gwbayes.inference.summary.week_of_groups import WeekOfGroups
from gwbayes.models.record import Choice


@dataclass(frozen=True, repr=False, kw_only=True)
class CommonFindings:
    """What every summary has, whether it is of one law or of several groups."""

    interval: float
    converged: bool
    diagnostics: Convergence
    chains: int
    draws: int
    random_seed: int | None
    parameters: dict[str, Estimate]
    warnings: list[Caution]
    notes: list[Note]
    chosen: list[Choice] = field(default_factory=list)
    source: str | None = None
    data: str | None = None
    prior: str | None = None
    varying: str | None = None
    missed_cases: bool = False
    dispersion_p_value: float | None = None

    @property
    def doubts(self) -> list[str]:
        """The warnings in the plain words of the report, each once."""
        return list(dict.fromkeys(caution.plain for caution in self.warnings))

    @property
    def overturned(self) -> str | None:
        """What a report says in place of its finding, if a warning overturns that."""
        return next((caution.headline for caution in self.warnings if caution.headline), None)


@dataclass(frozen=True, repr=False, kw_only=True)
class Findings(CommonFindings):
    """The findings on one law.

    Attributes
    ----------
    m_is_r
        Whether m is the reproduction number R. It is not for a population, or where each row was taken as a generation.
    m_goes_on
        Whether a forecast lets m go on changing.
    years_differ, crowded
        Whether the model has good and bad years, and whether it has a ceiling.
    """

    m: Estimate
    q: Estimate
    offspring_var: Estimate
    support_size: Estimate | None
    support_size_mode: int | None
    p_supercritical: float
    answers: Answers
    parents: int | None = None
    children: int | None = None
    present: int | None = None
    prior_p_supercritical: float | None = None
    p_present_extinct: float | None = None
    prior_weight: float | None = None
    group: str | None = None
    m_t: list[Estimate] | None = None
    changed_at: list[int] | None = None
    daily: DailyAnswers | None = None
    only_reports: bool = False
    true_present: Estimate | None = None
    p_over: float | None = None
    census: str | None = None
    effects: dict[str, Effect] | None = None
    types: dict[str, OneType] | None = None
    streams: dict[str, OneStream] | None = None
    given: str | None = None
    m_is_r: bool = False
    m_goes_on: bool = False
    years_differ: bool = False
    crowded: bool = False
    change_ahead: ChangeAhead | None = None
    imports: Imports | None = None
    closed: bool = False

    @property
    def words(self) -> Vocabulary:
        """The words for this kind of data."""
        return vocabulary_of(
            self.census, by_day=self.daily is not None, with_imports=self.imports is not None
        )

    @property
    def going(self) -> bool:
        """Whether the last generation is known, and may hold a case."""
        may_hide_cases = self.true_present is not None and self.true_present.mean > 0
        return bool(self.present) or may_hide_cases

    @property
    def has_future(self) -> bool:
        """Whether the next generation may hold a case, from the present ones or from outside."""
        return self.going or self.imports is not None

    @property
    def m_is_floor(self) -> bool:
        """Whether m counts only some of the links, so that the data cannot tell whether cases grow."""
        return any(caution.kind is CautionKind.UNKNOWN_INFECTORS for caution in self.warnings)

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Every estimate that the data can bear, by name."""
        estimates = {"m": self.m}
        if not self.only_reports:
            estimates["q"] = self.q
            estimates["offspring_var"] = self.offspring_var
            if self.support_size:
                estimates["support_size"] = self.support_size
        if self.daily:
            estimates["growth_rate"] = self.daily.growth_rate
        return estimates | self.parameters

    @property
    def growth(self) -> Growth:
        """The verdict on whether m is above 1."""
        return Growth.of(self.p_supercritical)

    @property
    def extinction(self) -> Extinction:
        """The verdict on whether the process has ended already."""
        if self.imports and (self.daily is None or self.daily.p_over is None):
            return Extinction.OPEN
        if self.present == 0 and not self.going:
            return Extinction.DIED_OUT
        p_over = self.daily.p_over if self.daily else self.p_over
        if p_over is not None and p_over > VERY_LIKELY:
            return Extinction.VERY_LIKELY_OVER
        return Extinction.OPEN

    @property
    def turn(self) -> Turn | None:
        """The verdict on a change that is known to come; None unless it will probably overturn that on growth."""
        if self.change_ahead is None:
            return None
        later = Growth.of(self.change_ahead.p_supercritical)
        if later.grows and not self.growth.grows:
            return Turn.TO_GROWTH
        if later.falls and not self.growth.falls:
            return Turn.TO_FALL
        return None

    @property
    def capacity(self) -> Estimate | None:
        """The size at which m is 1, if the model has a ceiling."""
        return self.parameters.get("capacity") if self.crowded else None

    @property
    def capacity_is_clear(self) -> bool:
        """Whether the counts put a capacity within a factor of 2."""
        return self.capacity is not None and 0 < self.capacity.upper < 2 * self.capacity.lower

    @property
    def in_doubt(self) -> bool:
        """Whether something puts the verdict on growth itself in doubt."""
        return bool(self.overturned or self.changed_at or not self.converged)

    @property
    def lead(self) -> Lead:
        """The finding that comes first."""
        if not self.converged:
            return Lead.NOT_CONVERGED
        if self.overturned and not self.census:  # The headlines of cautions speak of cases.
            return Lead.OVERTURNED
        if self.extinction is not Extinction.OPEN:
            return Lead.EXTINCTION
        if self.changed_at:
            return Lead.M_CHANGED
        if self.imports:
            return Lead.IMPORTS
        if self.census and self.capacity_is_clear:
            return Lead.CAPACITY
        return Lead.GROWTH


@dataclass(frozen=True)
class Ratio:
    """The m of `group` over that of `other`, and the chance that it is the larger."""

    group: str
    other: str
    ratio: Estimate
    p_exceeds: float


@dataclass(frozen=True, repr=False, kw_only=True)
class GroupFindings(CommonFindings):
    """The findings on several groups, each with its own m.

    Attributes
    ----------
    shares_path, steady_ratios
        Whether they share a path over time; and if so, whether they differ from it by steady ratios alone.
    with_imports
        Whether any of them has cases from outside, so that m tells only of local spread.
    """

    m: dict[str, Estimate]
    q: dict[str, Estimate]
    offspring_var: dict[str, Estimate]
    p_supercritical: dict[str, float]
    ratios: list[Ratio]
    parents: dict[str, int]
    shares_path: bool = False
    steady_ratios: bool = False
    with_imports: bool = False
    next_week: WeekOfGroups | None = None
    effects: dict[str, Effect] | None = None

    @property
    def ranked(self) -> list[str]:
        """The groups in the order of their chance of growing, and where that reads the same, of their m."""

        def standing(group: str) -> tuple[float, float]:
            return round(self.p_supercritical[group], 2), self.m[group].median

        return sorted(self.m, key=standing, reverse=True)


def as_plain(findings: CommonFindings) -> dict[str, Any]:
    """Return the findings in plain JSON types, with the parameters beside `m` and `q`."""
    plain = asdict(findings)
    parameters = plain.pop("parameters")
    plain["warnings"] = [str(caution) for caution in findings.warnings]
    plain["notes"] = [str(note) for note in findings.notes]
    plain["doubts"] = findings.doubts
    plain["overturned"] = findings.overturned
    return plain | parameters
