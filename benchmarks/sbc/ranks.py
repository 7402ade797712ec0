"""The loop that ranks true values among posterior draws, and the test that the ranks are uniform."""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
import pandas as pd
from jobs import without_lost
from numpy.typing import ArrayLike
from scipy import stats

import gwbayes as gw
from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.inference.parallel import run_jobs
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.varying.base import Varying

_MOST_ATTEMPTS = 100_000
_TIED_WITHIN = 1e-9


class Repetition(NamedTuple):
    """One simulated data set, the predictor to fit it with, and the true value of each quantity that is ranked."""

    data: Data
    varying: Varying
    truth: Mapping[str, ArrayLike]


class Experiment(Protocol):
    """A prior with a way to simulate from it. Its chain is tuned for `tune` steps, and thinned by `thinning`."""

    tune: ClassVar[int]
    thinning: ClassVar[int]
    prior: gw.priors.Prior

    def simulate(self, rng: np.random.Generator) -> Repetition:
        """Draw a truth from the prior and data from the truth, or raise `InputError` to set the data aside."""

    def drawn(
        self, repetition: Repetition, posterior: Posterior, kept: slice, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return the `kept` posterior draws of each quantity that is ranked."""


def calibration_ranks(
    experiment: Experiment,
    repetitions: int,
    *,
    draws: int = 40,
    random_seed: int = 0,
    n_jobs: int | None = None,
) -> pd.DataFrame:
    """Return a row of ranks for each repetition. If the sampler is right, each column is uniform on (0, 1)."""
    seeds = np.random.SeedSequence(random_seed).spawn(repetitions)
    jobs = [(experiment, draws, seed) for seed in seeds]
    rows = run_jobs(_ranks_of_one, jobs, n_jobs=n_jobs, progressbar=False, description="Calibrating")
    return pd.DataFrame(without_lost(rows))


def _ranks_of_one(experiment: Experiment, draws: int, seed: np.random.SeedSequence) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    repetition = _first_usable(experiment, rng)
    # These are the draws of `gw.fit`, without the PyMC model and the checks that it adds to them.
    posterior = posterior_of(
        repetition.data,
        experiment.prior,
        varying=repetition.varying,
        draws=experiment.thinning * draws,
        tune=experiment.tune,
        random_seed=rng,
    )
    kept = slice(None, None, experiment.thinning)
    drawn = experiment.drawn(repetition, posterior, kept, rng)
    return {name: _rank(repetition.truth[name], values, rng) for name, values in drawn.items()}


def _first_usable(experiment: Experiment, rng: np.random.Generator) -> Repetition:
    """Simulate until a data set is not set aside."""
    for _ in range(_MOST_ATTEMPTS):
        try:
            return experiment.simulate(rng)
        except gw.InputError as error:
            reason = error
    raise RuntimeError(f"{experiment} set aside {_MOST_ATTEMPTS:,} data sets in a row.") from reason


def _rank(true: ArrayLike, draws: Floats, rng: np.random.Generator) -> float:
    """Return the rank of a true value among its draws, spread at random over its ties and its gap."""
    tied = np.abs(draws - true) < _TIED_WITHIN
    below = np.count_nonzero((draws < true) & ~tied)
    spread = rng.random() * (tied.sum() + 1)
    return (below + spread) / (len(draws) + 1)


def uniformity_p_value(ranks: pd.DataFrame) -> float:
    """Return the smallest p-value of two tests on each column, times the number of tests.

    Kolmogorov-Smirnov sees a posterior in the wrong place. The ranks' squared normal scores have a chi-squared sum
    (Cook, Gelman and Rubin 2006), which sees one of the wrong width.
    """
    of_place = [stats.kstest(column, "uniform").pvalue for _, column in ranks.items()]

    squared_scores = stats.norm.ppf(ranks) ** 2
    below = stats.chi2.cdf(squared_scores.sum(axis=0), len(ranks))
    of_width = 2 * np.minimum(below, 1 - below)

    p_values = [*of_place, *of_width]
    return float(min(1.0, len(p_values) * min(p_values)))
