import numba
import numpy as np
import pytest

from gwbayes.models import variates
from gwbayes.models.variates import exponential, gamma, gaussian, poisson, uniform


def some_of_each(rng, parameter):
    return [
        (uniform(rng), exponential(rng), gaussian(rng), gamma(rng, parameter), poisson(rng, parameter))
        for _ in range(2000)
    ]


IN_A_KERNEL = numba.njit(some_of_each)


@pytest.mark.parametrize("parameter", [0.3, 1, 250.0])
@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_a_kernel_gets_the_draws_that_python_would_and_leaves_the_generator_where_it_would(bits, parameter):
    ours, numpys = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    assert IN_A_KERNEL(ours, parameter) == some_of_each(numpys, parameter)
    assert ours.random() == numpys.random()


def test_a_function_that_numpy_does_not_export_is_left_to_numba():
    @variates._from_numpy("no_such_function")
    def draw(rng):
        return rng.random()

    assert numba.njit(lambda rng: draw(rng))(np.random.default_rng(1)) == np.random.default_rng(1).random()
