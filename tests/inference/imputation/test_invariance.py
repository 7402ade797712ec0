"""Each kind of move, alone, leaves the posterior invariant.

Every test starts from independent exact draws, made by enumeration, and applies one kind of move. What comes
out must still have the exact moments, and must have moved.
"""

import numpy as np
import pytest
from exact import arrangements, assert_mean, exact_moments, rows
from scipy import special

from gwbayes.inference.imputation import atom_proposals as atoms
from gwbayes.inference.imputation.accept_reject import accept_reject
from gwbayes.inference.imputation.atom_moves import move_atoms
from gwbayes.inference.imputation.pair_moves import move_pairs
from gwbayes.inference.imputation.problem import Problem, Target
from gwbayes.inference.imputation.schedule import KINDS
from gwbayes.inference.imputation.surrogate_transitions import Transitions, make_transitions
from gwbayes.inference.imputation.surrogates.circle import CirclePairs
from gwbayes.inference.imputation.surrogates.normal import NormalPairs
from gwbayes.inference.imputation.surrogates.whole import Surrogate
from gwbayes.inference.imputation.tempering import Ladder, Replicas, log_trade_ratio, trade
from gwbayes.inference.imputation.weight_moves import carry_weights, draw_weights, log_rising
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet

PAIRS = [(3, 7), (7, 6)]
PROBLEM = Problem.of(*np.array(PAIRS).T)
LOG_ALPHA = np.log([0.8, 0.3, 0.05, 0.1, 0.02, 0.03])
TARGET = Target(PROBLEM, LOG_ALPHA)
DRAWS = 12_000


def exact_tables(rng, log_alpha=LOG_ALPHA, pairs=PAIRS):
    first, second = (rows(*pair, len(log_alpha) - 1) for pair in pairs)
    tables = np.array([[one, other] for one in first for other in second])
    log_weights = [
        np.log(arrangements(one) * arrangements(other))
        + sum(
            np.logaddexp(log_alpha[j], np.log(i) if i else -np.inf)
            for j, n in enumerate(one + other)
            for i in range(n)
        )
        for one, other in tables
    ]
    return tables[rng.choice(len(tables), DRAWS, p=special.softmax(log_weights))]


def exact_weights(rng, tables):
    log_pi = np.empty((DRAWS, len(LOG_ALPHA)))
    for table, row in zip(tables, log_pi, strict=True):
        draw_weights(rng, LOG_ALPHA, table.sum(axis=0), row)
    return log_pi


def assert_exact_tables(tables, log_alpha=LOG_ALPHA, pairs=PAIRS):
    alpha = np.exp(log_alpha) + tables.sum(axis=1)
    for column, mean in zip((alpha / alpha[0].sum()).T, exact_moments(pairs, log_alpha)[0], strict=True):
        assert_mean(column, mean, slack=1e-6)
    assert (tables.sum(axis=2) == np.array(pairs)[:, 0]).all()
    assert (tables @ np.arange(len(log_alpha)) == np.array(pairs)[:, 1]).all()


def assert_exact_weights(log_pi):
    pi = np.exp(log_pi)
    j = np.arange(log_pi.shape[1])
    means, variance = exact_moments(PAIRS, LOG_ALPHA)
    for column, mean in zip(pi.T, means, strict=True):
        assert_mean(column, mean)
    assert_mean(pi @ j**2 - (pi @ j) ** 2, variance)
    np.testing.assert_allclose(pi.sum(axis=1), 1)


def proposals(kinds):
    return atoms.Proposals(np.array(kinds), np.cumsum([0.1, 0.3, 0.2, 0.1, 0.2, 0.1]), np.log(0.01))


def test_the_conjugate_draw_has_the_exact_moments():
    rng = np.random.default_rng(0)
    assert_exact_weights(exact_weights(rng, exact_tables(rng)))


@pytest.mark.parametrize(
    "kinds",
    [[atoms.RESIZE], [atoms.RELOCATE], [atoms.ADD, atoms.REMOVE], [atoms.JUMP]],
    ids=["resize", "relocate", "add and remove", "jump"],
)
def test_atom_moves_leave_the_posterior_invariant(kinds):
    rng = np.random.default_rng(1)
    surrogate = Surrogate.of(PROBLEM)
    proposed = proposals(kinds)
    before = exact_weights(rng, exact_tables(rng))
    after = before.copy()
    for log_pi in after:
        move_atoms(rng, TARGET, surrogate, True, proposed, log_pi, 150)
    assert (after != before).any(axis=1).mean() > 0.5
    assert_exact_weights(after)
    for threshold in (-10, np.log(0.01), -3):
        assert_mean((after > threshold).sum(axis=1) - (before > threshold).sum(axis=1), 0)


@pytest.mark.parametrize("small_pairs", [0, 1])
@pytest.mark.slow
def test_transitions_are_exact_under_a_surrogate_that_is_far_from_the_likelihood(small_pairs):
    rng = np.random.default_rng(6)
    parents, children = np.array(PAIRS).T
    proposed = proposals(KINDS)
    wrong = Surrogate(
        CirclePairs.of(parents[:small_pairs], 2 * children[:small_pairs]),
        NormalPairs.of(parents[small_pairs:], 2 * children[small_pairs:]),
    )
    before = exact_weights(rng, exact_tables(rng))
    after = before.copy()
    for log_pi in after:
        make_transitions(rng, TARGET, Transitions(wrong, 12, 15), proposed, log_pi)
    assert (after != before).any(axis=1).mean() > 0.5
    assert_exact_weights(after)

    unchecked = before.copy()
    for log_pi in unchecked:
        move_atoms(rng, TARGET, wrong, False, proposed, log_pi, 100)
    with pytest.raises(AssertionError):
        assert_exact_weights(unchecked)


@pytest.mark.parametrize(
    ("log_alpha", "pairs"), [(LOG_ALPHA, PAIRS), (-900 - 0.1 * np.arange(7.0) ** 2, [(2, 5), (2, 12)])],
    ids=["ordinary", "underflowing"],
)  # fmt: skip
def test_pair_moves_leave_the_posterior_invariant(log_alpha, pairs):
    rng = np.random.default_rng(2)
    before = exact_tables(rng, log_alpha, pairs)
    after = before.copy()
    parents = np.array(pairs)[:, 0].copy()
    for Z in after:
        counts = Z.sum(axis=0)
        move_pairs(rng, parents, np.array([0, 1, 1]), log_alpha, np.exp(log_alpha), Z, counts, 60)
        assert (counts == Z.sum(axis=0)).all()
    assert (after != before).any(axis=(1, 2)).mean() > 0.3
    assert_exact_tables(after, log_alpha, pairs)


def test_trades_leave_the_posterior_of_each_rung_invariant():
    rng = np.random.default_rng(3)
    log_alpha = np.array([LOG_ALPHA, 0.1 * LOG_ALPHA])
    ladder = Ladder.of(log_alpha)
    before = np.stack([exact_tables(rng, rung) for rung in log_alpha], axis=1)
    after = before.copy()
    for Z in after:
        replicas = Replicas.of(Z)
        trade(rng, ladder, replicas, 0, np.zeros(1))
        Z[:] = Z[replicas.holds]
    assert (after != before).any(axis=(1, 2, 3)).mean() > 0.2
    for rung in range(2):
        assert_exact_tables(after[:, rung], log_alpha[rung])


@pytest.mark.parametrize("max_tries", [5, 10_000])
def test_accept_reject_is_exact_even_when_its_tries_run_out(max_tries):
    rng = np.random.default_rng(4)
    before = exact_tables(rng)
    after = before.copy()
    exhausted = [
        accept_reject(rng, log_pi, PROBLEM.parents, PROBLEM.children, Z, max_tries)
        for log_pi, Z in zip(exact_weights(rng, before), after, strict=True)
    ]
    assert (np.mean(exhausted) > 0.5) == (max_tries == 5)
    assert (after != before).any(axis=(1, 2)).mean() > 0.05
    assert_exact_tables(after)


def test_renewal_turns_one_dirichlet_into_a_nearby_draw_of_another():
    rng = np.random.default_rng(5)
    old = np.array([2.0, 0.1, 5.0])
    new = np.array([3.0, 0.3, 4.0])
    before = draw_log_dirichlet(rng, np.log(old), DRAWS)
    after = np.empty_like(before)
    for log_pi, renewed in zip(before, after, strict=True):
        carry_weights(rng, log_pi, np.log(old), np.log(new), np.zeros(3, np.int64), 0.0, renewed, -np.inf)
    for column, mean in zip(after.T, special.digamma(new) - special.digamma(new.sum()), strict=True):
        assert_mean(column, mean)
    assert np.corrcoef(before[:, 0], after[:, 0])[0, 1] > 0.5


def test_a_trade_weighs_both_urns_where_their_products_would_overflow():
    log_alpha = np.array([[-5000.0, 14.0, 0.0, -3.0], [-2.0, -1.0, 14.0, -3.0]])
    counts = np.array([[0, 140, 3, 7], [4, 0, 139, 7]])
    before = sum(map(log_rising, log_alpha, counts))
    after = sum(map(log_rising, log_alpha, counts[::-1]))
    assert log_trade_ratio(Ladder.of(log_alpha), Replicas.of(counts[:, None]), 0) == pytest.approx(
        after - before
    )


def test_urn_weights_stay_finite_where_alpha_underflows():
    assert log_rising(np.array([-5000.0, 0.0]), np.array([3, 2])) == pytest.approx(
        -5000 + np.log(2) + np.log(2)
    )
