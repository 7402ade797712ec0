"""How much a forecast may be asked for. This module loads no PyMC, so that a refusal can come at once."""

MOST_WEEKS = 52
MOST_DAYS = 366
MOST_GENERATIONS = 10_000
MOST_STEPS = 100  # Generations, if m goes on changing or there are measures.
MOST_SCENARIOS = 12
MOST_TRAJECTORIES = 100_000
MOST_CELLS = 10**7  # Trajectories times steps.
