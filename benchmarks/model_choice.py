"""Which prior predicts best: held-out log score and the error in q, under four truths and three sizes.

Run ``python benchmarks/model_choice.py [--repetitions N] [--jobs N]``. Every prior sees the same traced cases.
The score is the expectation over a new case under the true law, so it has no test-set noise.
"""

import argparse
import itertools

import numpy as np
import pandas as pd
from jobs import without_lost
from scipy import special

import gwbayes as gw
from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.parallel import run_jobs
from gwbayes.inference.posterior import Posterior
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


def log_predictive(posterior: Posterior, offspring: Ints) -> Floats:
    """Return log P(a new case has j offspring | data), for each j.

    A DP's draws of pi are almost always zero at a value not yet seen, so their average would be too low. Its
    Polya urn gives the predictive exactly.
    """
    prior = posterior.record.prior
    traced = posterior.record.data.sufficient.traced
    if isinstance(prior, gw.priors.DirichletProcess):
        by_draw = log_urn(np.array([prior.a]), prior.base.ensemble.log_pmf(offspring), traced, offspring)
    elif isinstance(prior, gw.priors.LearnedDP):
        base = GammaPoisson(posterior.draws["base_mean"], posterior.draws["base_dispersion"])
        by_draw = log_urn(posterior.draws["a"], base.log_pmf(offspring), traced, offspring)
    else:
        by_draw = posterior.laws.log_pmf(offspring)
    return special.logsumexp(by_draw, axis=0) - np.log(len(by_draw))


def log_urn(a: Floats, log_base: Floats, traced: Ints, offspring: Ints) -> Floats:
    """Return the log of (a G0(j) + N_j) / (a + N), with a row for each draw of a and of the base G0."""
    counts = np.pad(traced, (0, len(offspring)))[offspring]
    with np.errstate(divide="ignore"):
        log_counts = np.log(counts)
    log_weights = np.logaddexp(np.log(a)[:, None] + log_base, log_counts)
    return log_weights - np.log(a + traced.sum())[:, None]


def repetition(truth: str, cases: int, index: int, seed: np.random.SeedSequence) -> list[dict[str, object]]:
    """Simulate one data set, and return each prior's score and its error in E[q]."""
    law = TRUTHS[truth]
    rng = np.random.default_rng(seed)
    data = Traced(cases)(law.ensemble, rng)
    offspring = np.arange(law.ensemble.extent(1e-9) + 1)
    rows = []
    for name, prior in PRIORS.items():
        posterior = posterior_of(data, prior, draws=400, tune=150, random_seed=rng)
        score = law.pmf(offspring) @ log_predictive(posterior, offspring)
        error = posterior.q.mean() - law.extinction_probability()
        rows.append(
            {"truth": truth, "cases": cases, "index": index, "prior": name, "score": score, "error": error}
        )
    return rows


def show(table: pd.DataFrame) -> None:
    cell = ["truth", "cases"]
    scores = table["score"].unstack(sort=False)
    gains = scores.sub(scores["negative binomial"], axis=0).groupby(cell, sort=False)
    means = gains.mean().map("{:+.3f}".format)
    standard_errors = gains.sem().map(" ({:.3f})".format)
    print("Log score less the negative binomial's, in nats a case (standard error)")
    print((means + standard_errors).to_string())

    squared_errors = table["error"].unstack(sort=False) ** 2
    print("\nRoot mean squared error of E[q]")
    print(np.sqrt(squared_errors.groupby(cell, sort=False).mean()).round(3).to_string())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repetitions", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    cells = list(itertools.product(TRUTHS, SIZES, range(arguments.repetitions)))
    seeds = np.random.SeedSequence(0).spawn(len(cells))
    jobs = [(*cell, seed) for cell, seed in zip(cells, seeds, strict=True)]
    results = run_jobs(repetition, jobs, n_jobs=arguments.jobs, progressbar=True, description="Fitting")
    rows = itertools.chain.from_iterable(without_lost(results))
    show(pd.DataFrame(rows).set_index(["truth", "cases", "index", "prior"]))


if __name__ == "__main__":
    main()
