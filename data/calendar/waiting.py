"""How long a delay to wait for, and whether the reports are enough to learn any."""

from dataclasses import dataclass

import numpy as np

from gwbayes.data.base import counted
from gwbayes.data.checks import Floats, Ints
from gwbayes.data.daily.reports import WEEK
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.nowcasting.chain_ladder import pooled_shares
from gwbayes.data.tables.cells import Flags
from gwbayes.data.tables.phrases import option
from gwbayes.data.tables.reading_state import Reading

# A delay is learned from no less than so many periods and cases after the first report.
_FEWEST_PERIODS = 2
_FEWEST_CASES = 5

_WAITED_FOR = 0.995  # The share of the cases that is waited for by default.
_MOST_PERIODS = 120  # Later reports count as coming then.

# Delays may grow, and a young record has not shown its longest. So at least so many days are waited for.
_LEAST_DAYS = 28

_DOUBTFUL = 0.05  # The share of the cases that may come too late to be allowed for, without a caution.


@dataclass(frozen=True, eq=False)
class Delays:
    """The place of each dated row in the reporting triangle, in periods of `days` from the first. `now` is the last."""

    period: Ints
    report: Ints
    now: int
    days: int

    @property
    def delay(self) -> Ints:
        """The periods from each case to its report."""
        return self.report - self.period

    @property
    def after_first_report(self) -> Flags:
        """The rows that show a delay. The first report may hold a backlog of any age."""
        return self.report > self.report.min()

    @property
    def history(self) -> int:
        """The periods since the first report."""
        return int(self.now - self.report.min())

    def triangle(self, counts: Floats, longest: int) -> Floats:
        """Add up `counts` by period and delay. Those after the `longest` delay go with it."""
        cells = np.zeros((self.now + 1, longest + 1))
        np.add.at(cells, (self.period, np.minimum(self.delay, longest)), counts)
        return cells


def longest_delay(reading: Reading, delays: Delays, cases: Floats) -> int:
    """Return the longest delay that is waited for, in periods. It may be longer than any yet seen."""
    telling = delays.after_first_report
    _check_history(delays, int(cases[telling].sum()))
    ages = delays.now - delays.period
    shares = pooled_shares(ages[telling], delays.delay[telling], cases[telling], delays.now)
    longest = stated_longest(reading, delays) or _default_longest(reading, delays, shares)
    if longest <= _MOST_PERIODS:
        return longest

    too_late = shares[min(longest, delays.now)] - shares[min(_MOST_PERIODS, delays.now)]
    if too_late > _DOUBTFUL:
        reading.notes.append(
            caution(
                f"At least {too_late:.0%} of cases take over {_MOST_PERIODS * delays.days} days to be reported, which "
                "cannot be allowed for. So m and the nowcast may be too low."
            )
        )
    return _MOST_PERIODS


def stated_longest(reading: Reading, delays: Delays) -> int | None:
    """Return the option `longest` in periods, if it was given."""
    longest = reading.options.longest
    return None if longest is None else max(longest // delays.days, 1)


def _default_longest(reading: Reading, delays: Delays, shares: Floats) -> int:
    """Return the delay by which nearly all are in, if these `shares` of those on record are in after each."""
    longest = max(int(np.argmax(shares >= _WAITED_FOR)), 1)
    if shares[delays.history // 2] < 1 - _DOUBTFUL:
        longest *= 2
        reading.notes.append(
            f"The reports span only {counted(delays.history * delays.days, 'day')}, which is short beside their delay. "
            "Longer delays than they can show were taken to follow a smooth law, so the answer is wide."
        )
    else:
        longest = min(longest, max(delays.history // 2, 1))
    return max(longest, _LEAST_DAYS // delays.days)


def _check_history(delays: Delays, cases: int) -> None:
    """Refuse reports that say next to nothing of growth or of the delay. So many `cases` came after the first."""
    days = (delays.now + 1) * delays.days
    if days < WEEK:
        raise InputError(
            f"There is too little history for any answer: the cases span {counted(days, 'day')}, and it takes "
            f"{WEEK}. Give a later {option('as_of')}. If there was no case before them, give an earlier "
            f"{option('start')}."
        )
    if delays.history >= _FEWEST_PERIODS and cases >= _FEWEST_CASES:
        return
    raise InputError(
        f"There is too little history to learn the delay: the reports span "
        f"{counted(delays.history * delays.days, 'day')}, and those after the first hold {counted(cases, 'case')} with "
        f"both dates. It takes at least {_FEWEST_PERIODS * delays.days} days and {_FEWEST_CASES} cases. Give a later "
        f"{option('as_of')}, or counts by one date with the {option('completeness')} that you expect."
    )
