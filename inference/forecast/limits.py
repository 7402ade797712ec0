"""How much a forecast may be asked for. This module loads no PyMC, so that a refusal can come at once."""

from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError

MOST_WEEKS = 52
MOST_DAYS = 366
MOST_GENERATIONS = 10_000
MOST_STEPS = 100  # Generations, if m goes on changing or there are measures.
MOST_SCENARIOS = 12
MOST_SUSCEPTIBLES = 10**12
MOST_TRAJECTORIES = 100_000
MOST_CELLS = 10**7  # Trajectories times steps.


def check_floor(below: float, size: float) -> None:
    """Refuse a threshold that the present `size` is under already."""
    if below > size:
        raise InputError(
            f"below is {below:g}, but the present size of {size:g} is under that already. Give a threshold of at most "
            f"{size:g}. For the chance of rising past a size, give above."
        )


def check_daily_floor(data: Incidence) -> None:
    """Refuse a threshold for single days, if some weekdays never have a report."""
    if not data.exact and len(data.reports.closed):
        raise InputError(
            "Some weekdays never have a report, so a day is sure to fall under any threshold. With below, forecast by "
            "the week."
        )
