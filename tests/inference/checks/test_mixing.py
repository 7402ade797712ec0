"""R-hat and ESS come from ArviZ, in whichever version is installed, and quietly."""

import numpy as np
import pytest
from scipy import signal

from gwbayes.inference.checks import convergence
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.route import Route

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def autoregression(memory, chains=4, draws=5_000):
    noise = np.random.default_rng(0).standard_normal((chains, draws))
    return signal.lfilter([1], [1, -memory], noise)


@pytest.mark.parametrize("memory", [-0.3, 0, 0.8])
def test_the_ess_of_an_autoregression_is_that_of_its_closed_form(memory):
    draws = autoregression(memory)
    mixing = rhat_and_ess(draws)
    assert mixing.ess == pytest.approx(draws.size * (1 - memory) / (1 + memory), rel=0.15)
    assert mixing.rhat == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("shift", "scale"), [(1, 1), (0, 3)])
def test_a_chain_with_another_centre_or_spread_raises_rhat(shift, scale):
    draws = autoregression(0)
    draws[0] = shift + scale * draws[0]
    assert rhat_and_ess(draws).rhat > 1.05


def test_one_chain_has_an_ess_and_no_rhat(capfd, caplog):
    mixing = rhat_and_ess(autoregression(0, chains=1))
    assert np.isnan(mixing.rhat)
    assert mixing.ess == pytest.approx(5_000, rel=0.15)
    assert capfd.readouterr().err + caplog.text == ""


@pytest.mark.parametrize("draws", [np.arange(6.0).reshape(2, 3), np.full((2, 10), np.nan)])
def test_too_few_draws_or_missing_ones_give_no_measure(draws, capfd, caplog):
    assert np.isnan(rhat_and_ess(draws)).all()
    assert capfd.readouterr().err + caplog.text == ""


def test_a_count_with_two_values_is_measured():
    heads = np.random.default_rng(0).permuted(np.tile([0, 1], (2, 50)), axis=1)
    assert rhat_and_ess(heads).rhat < 1.05


def test_the_routes_without_a_markov_chain_are_known_as_independent():
    assert Route.CLOSED_FORM.value == convergence.CLOSED_FORM
    assert Route.GRID.value == convergence.GRID
