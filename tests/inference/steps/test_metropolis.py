"""The Metropolis loop that the moves on hyperparameters and on latent parents share."""

import math

import numpy as np
from exact import assert_mean

from gwbayes.inference.steps.metropolis import State, metropolis

RATE = 2.5


def poisson_state(point):
    count = int(point["count"])
    if count < 0:
        return State(point, math.nan, found=count)
    return State(point, count * math.log(RATE) - math.lgamma(count + 1), found=count)


def test_symmetric_jumps_keep_a_poisson_law_and_what_was_found_belongs_to_the_last_point():
    rng = np.random.default_rng(1)
    point = {"count": np.array(2), "other": np.array(7.0)}
    draws = np.empty(2000)
    for draw in range(len(draws)):
        jumps = [{"count": jump} for jump in rng.integers(-3, 4, size=10)]
        state = metropolis(rng, point, jumps, poisson_state)
        point = state.point
        assert state.found == point["count"]
        draws[draw] = point["count"]
    assert point["other"] == 7.0
    assert_mean(draws, RATE)
    assert_mean(draws == 0, math.exp(-RATE))
