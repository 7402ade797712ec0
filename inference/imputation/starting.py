"""Where a chain starts."""

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats
from gwbayes.inference.imputation.problem import Target
from gwbayes.inference.imputation.sweep import State
from gwbayes.inference.imputation.tempering import COLD, Replicas
from gwbayes.models.distributions.weights import default_weights
from gwbayes.models.sums.given_total import impute
from gwbayes.models.sums.sparse import LOG_NEGLIGIBLE


def starting_state(rng: np.random.Generator, target: Target, rungs: int, start: Floats | None) -> State:
    """Impute each rung's table under a wild law of its own. The cold rung takes the log weights `start`, if given."""
    problem = target.problem
    Z = np.zeros((rungs, len(problem.parents), len(target.log_alpha)), dtype=np.int64)
    for rung in reversed(range(rungs)):
        if rung == COLD and start is not None:
            log_pi = start.copy()
        else:
            log_pi = _wild_law(rng, target)
        impute(rng, log_pi, problem.parents, problem.children, Z[rung])
    return State(log_pi, Replicas.of(Z))


def workable_start(pi: Floats, log_alpha: Floats) -> Floats:
    """Return the logs of a user's initial weights, with a trace of every atom so that they fit the data."""
    with np.errstate(divide="ignore"):
        return np.log(pi + 1e-12 * default_weights(log_alpha))


def _wild_law(rng: np.random.Generator, target: Target) -> Floats:
    """Draw the logs of a spiky law with a random reach and tail, so that chains start far apart."""
    offspring = np.arange(len(target.log_alpha))
    needed = np.ceil(target.problem.children / target.problem.parents).max(initial=1)
    reach = (needed + 1) * 4 ** rng.random()
    log_spikes = -3 * rng.standard_exponential(len(offspring))
    tail_power = 2 * rng.random()

    log_pi = log_spikes - tail_power * np.log1p(offspring) - 10 * np.maximum(offspring - reach, 0)
    log_pi[target.log_alpha == -np.inf] = -np.inf
    log_pi -= special.logsumexp(log_pi)
    log_pi[log_pi <= LOG_NEGLIGIBLE] -= 700  # Too light to put a table of sums in doubt.
    return log_pi
