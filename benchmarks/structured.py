"""The cost of a regression and of typed totals, against Bambi with nutpie and in fits of wave 2.

Usage: python benchmarks/structured.py [--bambi PYTHON] [--only regression|scaling|types]

PYTHON has Bambi and nutpie installed. Each regression runs in a new process: first with an empty cache, so that
compiling counts, and then again. The rate is the least bulk ESS of the effects and the dispersion, over the wall time.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

TERMS = [f"x{i}" for i in range(10)]
FORMULA = " + ".join(TERMS)
MATRIX = np.array([[0.6, 0.3, 0.1], [0.2, 0.5, 0.2], [0.3, 0.2, 0.5]])


def cases(number: int) -> pd.DataFrame:
    """Half of the terms are numbers, and half are indicators."""
    rng = np.random.default_rng(0)
    X = np.hstack([rng.normal(size=(number, 5)), rng.random((number, 5)) < 0.3])
    means = np.exp(X @ np.linspace(-0.3, 0.3, 10) - 0.3)
    return pd.DataFrame(X, columns=TERMS).assign(y=rng.negative_binomial(0.5, 0.5 / (0.5 + means)))


def our_regression(frame: pd.DataFrame, **options: int):
    import gwbayes as gw

    data = gw.OffspringCounts.from_individuals(frame["y"], covariates=frame[TERMS])
    varying = gw.varying.Regression(FORMULA)
    return gw.fit(
        data, gw.priors.NegativeBinomial(), varying=varying, random_seed=1, progressbar=False, **options
    )


def one_rate(who: str) -> None:
    import arviz as az

    frame = cases(10_000)
    __import__(who)
    start = time.perf_counter()
    if who == "bambi":
        model = sys.modules[who].Model(f"y ~ {FORMULA}", frame, family="negativebinomial")
        fit, names = (
            model.fit(inference_method="nutpie", chains=4, random_seed=1, progressbar=False),
            [*TERMS, "alpha"],
        )
    else:
        fit, names = our_regression(frame), ["effect", "dispersion"]
    seconds = time.perf_counter() - start
    print(seconds, min(float(az.ess(fit, var_names=[name])[name].min()) for name in names))


def regression(bambi: str | None) -> None:
    rates = {}
    for who, python in ({"gwbayes": sys.executable} | ({"bambi": bambi} if bambi else {})).items():
        with tempfile.TemporaryDirectory() as cache:
            empty = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
            for run in "first", "later":
                printed = subprocess.check_output([python, __file__, "--rate", who], env=empty, text=True)
                seconds, ess = map(float, printed.split()[-2:])
                rates[who, run] = ess / seconds
                print(f"{who}, {run} fit: ESS {ess:,.0f} in {seconds:.0f} s", flush=True)
    for run in ("first", "later") if bambi else ():
        print(
            f"Effective draws a second over Bambi's, {run} fit: {rates['gwbayes', run] / rates['bambi', run]:.1f}"
        )


def typed_totals(first: int, prior, **options: int):
    import gwbayes as gw

    rng, counts, means = (
        np.random.default_rng(1),
        [first * np.array([80, 15, 5]) // 100],
        MATRIX.sum(axis=1) * 1.03,
    )
    for _ in range(19):
        sums = rng.negative_binomial(0.5 * counts[-1] + 1e-9, 0.5 / (0.5 + means))
        counts.append(rng.multinomial(sums, MATRIX / MATRIX.sum(axis=1, keepdims=True)).sum(axis=0))
    return gw.fit(gw.TypedTotals(counts), prior, random_seed=1, progressbar=False, cores=1, **options)


def cpu_time(call) -> float:
    start = time.process_time()
    call()
    return time.process_time() - start


def peak_memory(call) -> int:
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def scaling() -> None:
    import gwbayes as gw

    short = {"draws": 250, "chains": 1}
    for name, fit in {
        "Regression, 100,000 over 10,000 cases": lambda n: our_regression(cases(10 * n), cores=1, **short),
        "Typed totals, 10,000 over 1,000 cases": lambda n: typed_totals(
            n, gw.priors.NegativeBinomial(), **short
        ),
    }.items():
        fit(100)
        (a, b), (c, d) = (
            [cost(lambda n=n, fit=fit: fit(n)) for n in (1_000, 10_000)] for cost in (cpu_time, peak_memory)
        )
        print(f"{name}: {b / a:.1f} times the CPU time, and {d / c:.1f} times the memory", flush=True)


def types() -> None:
    import gwbayes as gw

    def wave_2():
        paper = gw.priors.DirichletProcess()
        return gw.fit(gw.example("sardinia-wave-2"), paper, random_seed=1, progressbar=False, cores=1)

    unit = min(cpu_time(wave_2) for _ in range(3))
    for prior in gw.priors.Poisson(), gw.priors.NegativeBinomial(), gw.priors.DirichletProcess():
        typed_totals(1_000, prior, draws=5, tune=5, chains=1)
        start, fit = time.process_time(), typed_totals(1_000, prior)
        cost, worst = (time.process_time() - start) / unit, gw.summarize(fit).diagnostics
        verdict = worst.problem or f"Converged, with an ESS of {worst.min_ess:,.0f}."
        print(f"Three types, {prior.label}: {cost:.1f} fits of wave 2. {verdict}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bambi", metavar="PYTHON")
    parser.add_argument("--only", choices=["regression", "scaling", "types"])
    parser.add_argument("--rate", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.rate:
        one_rate(options.rate)
        return
    for name, part in {
        "regression": lambda: regression(options.bambi),
        "scaling": scaling,
        "types": types,
    }.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()
