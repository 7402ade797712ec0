"""The main answer to each question, as the summary and the report carry them."""

from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.inference.forecast.coming_laws import ComingLaws, spread_over
from gwbayes.inference.forecast.trend import chance_of_more
from gwbayes.inference.questions.control import critical_effort, least_effort
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.questions.superspreading import TOLERANCE, cases_behind, infect_no_one
from gwbayes.inference.questions.survival import log_extinct_by_type
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.models.laws.ensembles import Ensemble

HORIZON = 5  # In generations.
SHARE = 0.8  # Of transmission, for `cases_behind`.
LEVEL = 0.05  # The P(m > 1) that `control_effort` leaves.
POPULATION_HORIZONS = 10, 25, 50

_PATHS = 4_000
_ENDING_PATHS = 10_000
_MOST_TERMS = 300_000
_MOST_CELLS = 250_000  # Laws that take more numbers than this to state are thinned, to keep a summary quick.
_FEWEST_DRAWS = 200


@dataclass(frozen=True)
class Answers:
    """What an outbreak team asks first. `forecast`, `chain_length`, `superspreading` and `control` say more.

    Attributes
    ----------
    next_generation
        The predictive law of its size; None if the data have no last generation.
    extinct_within
        The chance that the line of the present cases is gone `horizon` generations from now; None likewise, or if
        imports go on.
    p_rising
        The chance that the next generation is larger than the latest few were on average; None likewise.
    chain_outlasts
        The chance that a chain from one new case has more than `horizon` generations.
    cases_behind
        The share of cases behind `share` of transmission; None if the offspring numbers are too large to sum.
    infect_no_one
        The share of cases with no offspring.
    control_effort
        The share of transmission to prevent for P(m > 1) to be at most `level`.
    extinct_by
        For a population, the chance that it is gone within each of some spans, such as "10 years".

    From surveillance reports alone, only `control_effort` is given.
    """

    next_generation: Estimate | None
    extinct_within: Estimate | None
    chain_outlasts: Estimate | None
    cases_behind: Estimate | None
    infect_no_one: Estimate | None
    control_effort: float
    horizon: int = HORIZON
    share: float = SHARE
    level: float = LEVEL
    extinct_by: dict[str, Estimate] = field(default_factory=dict)
    p_rising: float | None = None


def main_answers(subject: Subject, present: Ints | None) -> Answers:
    """Return the answers for a subject and its `present` cases. The same laws always give the same answers."""
    interval = subject.interval
    affordable = _affordable_draws(subject.laws)
    draws = spread_over(np.arange(len(subject.laws)), min(affordable, len(subject.laws)))
    laws = subject.laws.take(draws)
    types = subject.types.take(draws)
    log_extinct = next(islice(log_extinct_by_type(types), HORIZON, None))
    behind, error = cases_behind(laws, np.array([SHARE]), _MOST_TERMS)
    answers = Answers(
        next_generation=None,
        extinct_within=None,
        chain_outlasts=Estimate.of(np.abs(np.expm1(log_extinct)) @ types.first, interval),
        cases_behind=Estimate.of(behind[0], interval) if error <= 10 * TOLERANCE else None,
        infect_no_one=Estimate.of(infect_no_one(laws), interval),
        control_effort=least_effort(critical_effort(subject.m), LEVEL),
    )
    if present is None:
        return answers

    rng = np.random.default_rng(0)
    census = subject.data.source.census if subject.data else None
    horizons = POPULATION_HORIZONS if census else ()
    furthest = max([HORIZON, *horizons])
    coming = ComingLaws.of(subject, furthest, False, rng, draws)
    cases = spread_over(spread_over(present, len(draws)), len(coming.present))
    next_sizes = next(coming.futures(rng, cases, min(_PATHS, 4 * affordable))).sum(axis=1)
    recent = subject.data.recent_size if subject.data else None
    answers = replace(
        answers,
        next_generation=Estimate.of(next_sizes, interval),
        p_rising=None if recent is None else chance_of_more(next_sizes, recent),
    )
    if subject.posterior and subject.posterior.import_rate is not None:
        return answers

    p_extinct_at = list(islice(coming.p_extinct_by(rng, cases, _ENDING_PATHS), furthest + 1))

    def extinct_within(steps: int) -> Estimate:
        return Estimate.of(p_extinct_at[steps], interval)

    return replace(
        answers,
        extinct_within=extinct_within(HORIZON),
        extinct_by={f"{steps} {census}s": extinct_within(steps) for steps in horizons},
    )


def _affordable_draws(laws: Ensemble) -> int:
    """Return how many of the laws a quick summary can use, given how many numbers it takes to state one."""
    cells = sum(np.size(values) for values in vars(laws.take(slice(1))).values())
    return min(_PATHS, max(_MOST_CELLS // cells, _FEWEST_DRAWS))
