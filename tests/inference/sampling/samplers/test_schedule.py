import numpy as np
import pytest

import gwbayes as gw
from gwbayes.inference.sampling.samplers.imputation_sampler import ImputationSampler, Table


def tuned_schedule(totals):
    data = gw.GenerationTotals(totals)
    log_alpha = gw.priors.DirichletProcess().resolve(data).log_alpha()
    table = Table.of_evidence(data.evidence, len(log_alpha) - 1)
    chain = ImputationSampler(np.random.default_rng(0), table, log_alpha)
    for _ in range(140):
        chain.advance()
    return chain.schedule


def test_small_generations_are_not_taken_as_normal():
    stand_in = tuned_schedule([1, 2, 2, 3, 2, 4, 13]).excursions.stand_in
    assert (stand_in.small.pairs[:, 1].sum(), stand_in.large.pairs) == (5, 0)


@pytest.mark.parametrize(
    ("totals", "trusted"),
    [([1000, 1040, 1010, 970, 1000], True), ([100, 300, 90, 400, 120, 60], False)],
    ids=["steady", "erratic"],
)
def test_tuning_goes_back_to_exact_moves_where_the_stand_in_misleads(totals, trusted):
    schedule = tuned_schedule(totals)
    assert (schedule.excursions.moves > schedule.atom_moves) == trusted


@pytest.mark.parametrize("seed", range(3))
def test_a_chain_passes_between_modes_whose_priors_are_far_apart(seed):
    """Families of 15 or of 20 explain these totals about equally, though the prior favours 15 by 16 nats."""
    data = gw.GenerationTotals([100, 300, 90, 400, 120, 60])
    log_alpha = gw.priors.DirichletProcess().resolve(data).log_alpha()
    assert log_alpha[15] - log_alpha[20] > 16
    table = Table.of_evidence(data.evidence, len(log_alpha) - 1)
    chain = ImputationSampler(np.random.default_rng(seed), table, log_alpha)
    chain._plan(trusted=False)
    pi = chain.next_draws(1000, with_counts=False)[0]["pi"]
    modes = (pi[:, 20] > pi[:, 15])[np.maximum(pi[:, 20], pi[:, 15]) > 0.02]
    assert np.count_nonzero(np.diff(modes)) >= 10
