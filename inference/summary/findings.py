"""The numbers of a summary, apart from how they are found and how they are shown."""

from dataclasses import dataclass, field

from gwbayes.inference.checks.convergence import Convergence
from gwbayes.inference.forecast.assumptions import ChangeAhead
from gwbayes.inference.forecast.outlook import DailyAnswers
from gwbayes.inference.summary.effects import Effect
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.main_answers import Answers
from gwbayes.inference.summary.types import OneType
from gwbayes.models.record import Choice


@dataclass(frozen=True, repr=False)
class Findings:
    """The fields of `Summary`, which describes them."""

    interval: float
    m: Estimate
    q: Estimate
    offspring_var: Estimate
    support_size: Estimate | None
    support_size_mode: int | None
    p_supercritical: float
    answers: Answers
    converged: bool
    diagnostics: Convergence
    chains: int
    draws: int
    random_seed: int | None
    parameters: dict[str, Estimate]
    warnings: list[str]
    notes: list[str]
    source: str | None = None
    data: str | None = None
    prior: str | None = None
    parents: int | None = None
    children: int | None = None
    present: int | None = None
    prior_p_supercritical: float | None = None
    p_present_extinct: float | None = None
    prior_weight: float | None = None
    dispersion_p_value: float | None = None
    doubts: list[str] = field(default_factory=list)
    varying: str | None = None
    group: str | None = None
    m_t: list[Estimate] | None = None
    changed_at: list[int] | None = None
    daily: DailyAnswers | None = None
    only_reports: bool = False
    missed_cases: bool = False
    true_present: Estimate | None = None
    p_over: float | None = None
    census: str | None = None
    overturned: str | None = None
    effects: dict[str, Effect] | None = None
    types: dict[str, OneType] | None = None
    given: str | None = None
    chosen: list[Choice] = field(default_factory=list)
    m_is_r: bool = False
    m_goes_on: bool = False
    change_ahead: ChangeAhead | None = None

    @property
    def going(self) -> bool:
        """Whether the last generation is known, and may hold a case."""
        return bool(self.present or (self.true_present and self.true_present.mean))

    @property
    def estimates(self) -> dict[str, Estimate]:
        """Every estimate that the data can bear, by name."""
        names = ("m",) if self.only_reports else ("m", "q", "offspring_var", "support_size")
        common = {name: getattr(self, name) for name in names}
        common |= {"growth_rate": self.daily.growth_rate} if self.daily else {}
        return {name: estimate for name, estimate in common.items() if estimate} | self.parameters


@dataclass(frozen=True)
class Ratio:
    """The m of `group` over that of `other`, and the chance that it is the larger."""

    group: str
    other: str
    ratio: Estimate
    p_exceeds: float


@dataclass(frozen=True, repr=False)
class GroupFindings:
    """The fields of `GroupSummary`, which describes them."""

    interval: float
    m: dict[str, Estimate]
    q: dict[str, Estimate]
    offspring_var: dict[str, Estimate]
    p_supercritical: dict[str, float]
    ratios: list[Ratio]
    parameters: dict[str, Estimate]
    converged: bool
    diagnostics: Convergence
    chains: int
    draws: int
    random_seed: int | None
    warnings: list[str]
    doubts: list[str]
    notes: list[str]
    prior: str
    varying: str
    source: str | None
    data: str
    parents: dict[str, int]
    dispersion_p_value: float | None
    missed_cases: bool = False
    chosen: list[Choice] = field(default_factory=list)
