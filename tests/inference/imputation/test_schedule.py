import numpy as np
import pytest

import gwbayes as gw
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.sampler import ImputationSampler
from gwbayes.inference.imputation.surrogates.circle import REPEATS

STEADY = [1000, 1040, 1010, 970, 1000]
ERRATIC = [100, 300, 90, 400, 120, 60]


def new_chain(totals, seed=0):
    data = gw.GenerationTotals(totals)
    log_alpha = gw.priors.DirichletProcess().resolve(data).log_alpha()
    table = CountTable.of_statistics(data.sufficient, len(log_alpha) - 1)
    return ImputationSampler(np.random.default_rng(seed), table, log_alpha)


def tuned_schedule(totals):
    chain = new_chain(totals)
    for _ in range(140):
        chain.advance()
    return chain.tuner.schedule


def test_small_generations_are_not_taken_as_normal():
    surrogate = tuned_schedule([1, 2, 2, 3, 2, 4, 13]).transitions.surrogate
    assert (surrogate.small.pairs[:, REPEATS].sum(), surrogate.large.pairs) == (5, 0)


@pytest.mark.parametrize(
    ("totals", "trusted"),
    [(STEADY, True), (ERRATIC, False)],
    ids=["steady", "erratic"],
)
def test_tuning_goes_back_to_exact_moves_where_the_surrogate_misleads(totals, trusted):
    schedule = tuned_schedule(totals)
    assert (schedule.atom_moves == 0) == trusted
    assert schedule.transitions[1:] == new_chain(totals).tuner.schedule.transitions[1:]


@pytest.mark.parametrize(("bad_until", "forgiven"), [(40, True), (140, False)])
def test_only_refusals_on_the_way_in_are_forgiven(bad_until, forgiven):
    chain = new_chain(STEADY)
    for draw in range(400):
        if draw < bad_until:
            chain.tuner.accepted = 0
        if draw == bad_until:
            assert chain.tuner.schedule.atom_moves
        chain.advance()
    chain.stop_tuning()
    assert (chain.tuner.schedule.atom_moves == 0) == forgiven


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
def test_a_chain_passes_between_modes_whose_priors_are_far_apart(seed):
    """Families of 15 or of 20 explain these totals about equally, though the prior favours 15 by 16 nats."""
    chain = new_chain(ERRATIC, seed)
    assert chain.target.log_alpha[15] - chain.target.log_alpha[20] > 16
    chain.tuner.plan(chain.target, trusted=False)
    pi = chain.next_draws(1000, with_counts=False)[0]["pi"]
    modes = (pi[:, 20] > pi[:, 15])[np.maximum(pi[:, 20], pi[:, 15]) > 0.02]
    assert np.count_nonzero(np.diff(modes)) >= 10
