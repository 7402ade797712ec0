"""The main answer to each question, as the summary and the report carry them."""

from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.inference.forecast.generations import Outlook, future_generations, spread_over
from gwbayes.inference.questions.control import critical_effort, least_effort
from gwbayes.inference.questions.superspreading import TOLERANCE, cases_behind, infect_no_one
from gwbayes.inference.questions.survival import all_of, log_extinct_by
from gwbayes.inference.summary.estimate import Estimate

HORIZON, SHARE, LEVEL = 5, 0.8, 0.05
POPULATION_HORIZONS = 10, 25, 50

_PATHS = 4_000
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
        The chance that the line of the present cases is gone `horizon` generations from now; None likewise.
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


def main_answers(
    outlook: Outlook, present: int | Ints | None, interval: float, census: str | None = None
) -> Answers:
    """The answers for these laws. The same laws always give the same answers. `census` is as in `Source`."""
    effort = least_effort(critical_effort(outlook.laws.mean), LEVEL)
    width = sum(np.size(values) for values in vars(outlook.laws.take([0])).values())
    draws = min(_PATHS, max(_MOST_CELLS // width, _FEWEST_DRAWS))
    if len(outlook.laws) > draws:
        outlook = outlook.take(np.arange(draws) * len(outlook.laws) // draws)
    laws, rng = outlook.laws, np.random.default_rng(0)
    log_extinct = next(islice(log_extinct_by(laws), HORIZON, None))
    behind, doubt = cases_behind(laws, np.array([SHARE]), _MOST_TERMS)
    following = extinct = None
    horizons, extinct_by = POPULATION_HORIZONS if census else (), {}
    if present is not None:
        present, outlook = spread_over(present, len(laws)), outlook.walked(max([HORIZON, *horizons]), rng)
        present = spread_over(present, len(outlook.laws))
        following = Estimate.of(
            next(future_generations(outlook, present, min(_PATHS, 4 * draws), rng)), interval
        )
        logs = list(islice(outlook.log_extinct_by(), max([HORIZON, *horizons]) + 1))
        extinct = Estimate.of(all_of(logs[HORIZON], present), interval)
        extinct_by = {f"{n} {census}s": Estimate.of(all_of(logs[n], present), interval) for n in horizons}
    return Answers(
        next_generation=following,
        extinct_within=extinct,
        chain_outlasts=Estimate.of(np.abs(np.expm1(log_extinct)), interval),
        cases_behind=Estimate.of(behind[0], interval) if doubt <= 10 * TOLERANCE else None,
        infect_no_one=Estimate.of(infect_no_one(laws), interval),
        control_effort=effort,
        extinct_by=extinct_by,
    )
