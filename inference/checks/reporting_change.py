"""Whether reporting has sped up or slowed, as the reports of a series showed."""

from dataclasses import dataclass

from gwbayes.data.daily.incidence import Incidence


@dataclass(frozen=True)
class ReportingChange:
    """A clear and recent change of the mean delay, in days, which was half done on the day `around`."""

    around: str
    before: float
    after: float

    def describe(self, group: str = "") -> str:
        """Return the change in words, for the series of this `group` if it has one."""
        subject = f"Reporting of {group}" if group else "Reporting"
        how = "sped up" if self.after < self.before else "slowed"
        return (
            f"{subject} has {how} around {self.around}: the mean delay went from {self.before:.1f} to "
            f"{self.after:.1f} days. The estimates allow for that."
        )


def reporting_change(data: Incidence) -> ReportingChange | None:
    """Return the latest clear change of the delay, if the delay was learned and had one."""
    history = data.completeness.delays
    if history is None or history.change is None:
        return None
    row = len(data.counts) - 1 - history.change.rows_ago
    return ReportingChange(
        data.day_label(max(row, 0) * data.period), history.change.before, history.change.after
    )
