"""Which prior predicts best: held-out log score and the error in q, under four truths and three sizes.

Run ``python benchmarks/model_choice.py [--repetitions N] [--jobs N]``. Every prior sees the same traced cases.
The score is the expectation over a new case under the true law, so it has no test-set noise.
"""

import argparse
import itertools
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import gwbayes as gw
from gwbayes.inference.parallel import run_jobs, without_lost
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import GammaPoisson
from sbc import Traced

_OFFSPRING = np.arange(40)
_PEAKS = 0.8 * gw.laws.Poisson(0.3).pmf(_OFFSPRING) + 0.2 * gw.laws.Poisson(6.3).pmf(_OFFSPRING)
TRUTHS = {  # All have m = 1.5.
    "Poisson": gw.laws.Poisson(1.5),
    "negative binomial": gw.laws.NegativeBinomial(1.5, 0.3),
    "two-peaked": gw.laws.Finite(_PEAKS),
    "bounded": gw.laws.Finite([0.3, 0.1, 0.4, 0.2]),
}
PRIORS = {
    "Poisson": gw.priors.Poisson(),
    "negative binomial": gw.priors.NegativeBinomial(),
    "paper's DP": gw.priors.DirichletProcess(),
    "learned DP": gw.priors.LearnedDP(),
    "DP mixture": gw.priors.DPMixture(),
}
SIZES = 30, 300, 3000


def log_predictive(posterior: Any, offspring: Any) -> Any:
    """log P(a new case has j offspring | data), for each j.

    A DP's draws of pi are almost always zero at a value not yet seen, so their average would be too low. Its
    Polya urn gives the predictive exactly.
    """
    prior, traced, draws = posterior.record.prior, posterior.record.data.sufficient.traced, posterior.draws
    if isinstance(prior, gw.priors.DirichletProcess):
        a, log_base = np.array([prior.a]), prior.base.ensemble.log_pmf(offspring)
    elif isinstance(prior, gw.priors.LearnedDP):
        a, log_base = (
            draws["a"],
            GammaPoisson(draws["base_mean"], draws["base_dispersion"]).log_pmf(offspring),
        )
    else:
        return special.logsumexp(posterior.laws.log_pmf(offspring), axis=0) - np.log(len(posterior.laws))
    with np.errstate(divide="ignore"):
        log_counts = np.log(np.pad(traced, (0, len(offspring)))[offspring])
    log_urn = np.logaddexp(np.log(a)[:, None] + log_base, log_counts) - np.log(a + traced.sum())[:, None]
    return special.logsumexp(log_urn, axis=0) - np.log(len(a))


def repetition(truth: str, cases: int, index: int, seed: np.random.SeedSequence) -> list[dict[str, Any]]:
    law, rng = TRUTHS[truth], np.random.default_rng(seed)
    data, offspring = Traced(cases)(law.ensemble, rng), np.arange(law.ensemble.extent(1e-9) + 1)
    rows = []
    for name, prior in PRIORS.items():
        posterior = posterior_of(data, prior, draws=400, tune=150, random_seed=rng)
        score = law.pmf(offspring) @ log_predictive(posterior, offspring)
        error = posterior.q.mean() - law.extinction_probability()
        rows.append(
            {"truth": truth, "cases": cases, "index": index, "prior": name, "score": score, "error": error}
        )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    cells = list(itertools.product(TRUTHS, SIZES, range(arguments.repetitions)))
    jobs = [
        (*cell, seed) for cell, seed in zip(cells, np.random.SeedSequence(0).spawn(len(cells)), strict=True)
    ]
    results = without_lost(
        run_jobs(repetition, jobs, n_jobs=arguments.jobs, progressbar=True, description="Fitting")
    )
    table = pd.DataFrame(itertools.chain(*results)).set_index(["truth", "cases", "index", "prior"])
    scores, errors = (table[column].unstack(sort=False) for column in ("score", "error"))
    gains = scores.sub(scores["negative binomial"], axis=0).groupby(["truth", "cases"], sort=False)
    print("Log score less the negative binomial's, in nats a case (standard error)")
    print((gains.mean().map("{:+.3f}".format) + gains.sem().map(" ({:.3f})".format)).to_string())
    print("\nRoot mean squared error of E[q]")
    print(((errors**2).groupby(["truth", "cases"], sort=False).mean() ** 0.5).round(3).to_string())


if __name__ == "__main__":
    main()
