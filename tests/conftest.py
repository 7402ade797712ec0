from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import gwbayes as gw

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("The public outbreak files are not beside the checkout.")
    return folder


@pytest.fixture(scope="session")
def wave_2_fit():
    return gw.fit(
        gw.example("sardinia-wave-2"), gw.priors.DirichletProcess(), random_seed=1, progressbar=False
    )


@pytest.fixture(scope="session")
def ebola_fit():
    return gw.fit(gw.example("ebola"), gw.priors.DirichletProcess(), random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def negative_binomial_fit():
    return gw.fit(gw.example("ebola"), gw.priors.NegativeBinomial(), random_seed=1, progressbar=False)
