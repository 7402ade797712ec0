"""Our R-hat and ESS are those of ArviZ."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.models.compat import PYMC_6

if PYMC_6:
    from arviz_stats.base import array_stats as arviz
else:
    import arviz


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@given(
    st.integers(2, 4), st.integers(8, 300), st.floats(-0.9, 1), st.sampled_from([0, 1, 9]), st.integers(0, 99)
)
def test_they_agree_on_sticky_antithetic_and_tied_chains(chains, draws, memory, digits, seed):
    noise = np.random.default_rng(seed).standard_normal((chains, draws))
    values = signal.lfilter([1], [1, -memory], noise).round(digits)
    np.testing.assert_allclose(rhat_and_ess(values), [arviz.rhat(values), arviz.ess(values)], rtol=1e-8)


def test_one_chain_has_an_ess_and_no_rhat():
    values = np.random.default_rng(0).standard_normal((1, 100))
    np.testing.assert_allclose(rhat_and_ess(values), [np.nan, arviz.ess(values)])
