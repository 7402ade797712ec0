import numpy as np
import pytest
import xarray as xr

import gwbayes as gw
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.compat import from_groups

ESTIMATORS = [
    gw.priors.DirichletProcess(),
    gw.priors.Dirichlet.flat(4),
    gw.priors.Heyde(),
    gw.priors.Poisson(),
    gw.priors.Geometric(),
    gw.priors.NegativeBinomial(),
    gw.priors.LearnedDP(),
    gw.priors.DPMixture(),
]


@pytest.fixture(scope="session")
def own_fit():
    """Makes the fit of a user's own model whose draws of pi are these rows."""

    def make(rows):
        pi = np.array(rows, dtype=float)[None]
        return from_groups({"posterior": xr.Dataset({"pi": (("chain", "draw", "offspring"), pi)})})

    return make


@pytest.fixture(scope="session")
def heyde():
    """Poisson offspring with m ~ Gamma(children=18, parents=14), and 7 present cases."""
    return posterior_of([3, 5, 6, 7], gw.priors.Heyde(), draws=5_000, chains=4, random_seed=1)


@pytest.fixture(scope="session", params=ESTIMATORS, ids=lambda prior: prior.label)
def any_posterior(request):
    """A short run of each estimator."""
    return posterior_of([2, 3, 2, 4], request.param, draws=40, tune=20, random_seed=1)
