import warnings

import matplotlib
import pytest
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.data.base import Source
from gwbayes.models.priors import Prior

matplotlib.use("agg")

TRACED = gw.OffspringCounts.from_individuals([0, 0, 0, 1, 3, 0, 2])
DATA = {
    "totals": gw.GenerationTotals([1, 2, 2, 3]).with_source(
        Source("città.csv", ("A note.",), 5.0, tuple("abcd"))
    ),
    "outbreaks": gw.GenerationTotals([[1, 2, 0, 1, 2], [2, 1, 0]], imports=[[1, 0, 0, 1, 0], [0, 0, 0]]),
    "table": gw.OffspringCounts([[0, 0, 1], [1, 0, 1]]),
    "traced": TRACED,
    "chains": gw.ChainSizes(
        [2, 2, 3, 7, 4], index_cases=[1, 2, 1, 1, 1], finished=[1, 1, 1, 0, 1], min_size=2
    ),
    "mixed": gw.MixedData(TRACED, gw.GenerationTotals([2, 3, 1]), gw.ChainSizes([1, 1, 4])),
}
PRIORS = {name: maker() for cls in Prior.classes.values() for name, maker in cls.makers().items()}
CASES = {f"totals-{name}": (DATA["totals"], prior) for name, prior in PRIORS.items()} | {
    f"{kind}-{name}": (data, PRIORS[name])
    for kind, data in DATA.items()
    for name in ("dp", "negative-binomial")
}


def _quick_fit(data, prior=None, draws=100):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gw.ReliabilityWarning)
        return gw.fit(data, prior, draws=draws, chains=2, tune=30, cores=1, random_seed=1, progressbar=False)


@pytest.fixture(scope="session")
def quick_fit():
    return _quick_fit


@pytest.fixture(scope="session", params=CASES)
def any_fit(request):
    """Each prior on totals, and each kind of data under a nonparametric and a parametric prior."""
    return _quick_fit(*CASES[request.param])


@pytest.fixture
def ax():
    return Figure().subplots()
