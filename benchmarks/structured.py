"""The cost of a regression, beside Bambi with nutpie, and of typed totals.

Usage: python benchmarks/structured.py [--bambi PYTHON] [--only regression|scaling|types]

PYTHON has Bambi and nutpie installed. Each regression runs in a new process: first with an empty cache, so that
compiling counts, and then again. The rate is the least bulk ESS of the effects and the dispersion, over the wall time.
"""

import argparse
import importlib
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial

import arviz as az
import numpy as np
import pandas as pd
from measuring import peak_bytes, timed

# This file also runs in Bambi's environment, which has no gwbayes. So each function imports what it fits with.

TERMS = [f"x{i}" for i in range(10)]
FORMULA = " + ".join(TERMS)
MATRIX = np.array([[0.6, 0.3, 0.1], [0.2, 0.5, 0.2], [0.3, 0.2, 0.5]])
DISPERSION = 0.5
GENERATIONS = 20
QUIET = {"random_seed": 1, "progressbar": False}


def traced_cases(number: int) -> pd.DataFrame:
    """Simulate the covariates and the offspring `y` of cases. Half of the terms are numbers, and half indicators."""
    rng = np.random.default_rng(0)
    X = np.hstack([rng.normal(size=(number, 5)), rng.random((number, 5)) < 0.3])
    means = np.exp(X @ np.linspace(-0.3, 0.3, 10) - 0.3)
    offspring = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + means))
    return pd.DataFrame(X, columns=TERMS).assign(y=offspring)


def typed_totals(first: int) -> list[np.ndarray]:
    """Simulate the totals of three types, from so many first cases."""
    rng = np.random.default_rng(1)
    means = MATRIX.sum(axis=1) * 1.03
    mixing = MATRIX / MATRIX.sum(axis=1, keepdims=True)
    counts = [first * np.array([80, 15, 5]) // 100]
    while len(counts) < GENERATIONS:
        size = DISPERSION * counts[-1] + 1e-9  # NumPy refuses a size of 0.
        children = rng.negative_binomial(size, DISPERSION / (DISPERSION + means))
        counts.append(rng.multinomial(children, mixing).sum(axis=0))
    return counts


def our_regression(frame: pd.DataFrame, **options: int) -> object:
    import gwbayes as gw

    data = gw.OffspringCounts.from_individuals(frame["y"], covariates=frame[TERMS])
    varying = gw.varying.Regression(FORMULA)
    return gw.fit(data, gw.priors.NegativeBinomial(), varying=varying, **QUIET, **options)


def bambis_regression(frame: pd.DataFrame) -> object:
    import bambi

    model = bambi.Model(f"y ~ {FORMULA}", frame, family="negativebinomial")
    return model.fit(inference_method="nutpie", chains=4, **QUIET)


def print_one_run(package: str) -> None:
    """Fit the regression, and print its seconds on the clock and its least ESS, for `regression` to read."""
    if package == "bambi":
        fit_of = bambis_regression
        judged = [*TERMS, "alpha"]
    else:
        fit_of = our_regression
        judged = ["effect", "dispersion"]
    frame = traced_cases(10_000)
    importlib.import_module(package)  # So that the import is not timed.
    start = time.perf_counter()
    fit = fit_of(frame)
    seconds = time.perf_counter() - start
    ess = az.ess(fit, var_names=judged)
    print(seconds, min(float(ess[name].min()) for name in judged))


def regression(bambi_python: str | None) -> None:
    pythons = {"gwbayes": sys.executable}
    if bambi_python:
        pythons["bambi"] = bambi_python
    rates = {}
    for package, python in pythons.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {
                "NUMBA_CACHE_DIR": cache,
                "PYTENSOR_FLAGS": f"base_compiledir={cache}",
            }
            for run in "first", "later":
                printed = subprocess.check_output(
                    [python, __file__, "--run", package], env=environment, text=True
                )
                seconds, ess = map(float, printed.split()[-2:])
                rates[package, run] = ess / seconds
                print(f"{package}, {run} fit: ESS {ess:,.0f} in {seconds:.0f} s", flush=True)
    if bambi_python:
        for run in "first", "later":
            ratio = rates["gwbayes", run] / rates["bambi", run]
            print(f"Effective draws a second over Bambi's, {run} fit: {ratio:.1f}")


def scaling() -> None:
    import gwbayes as gw

    short = {"draws": 250, "chains": 1, "cores": 1}

    def fit_regression(cases: int) -> object:
        return our_regression(traced_cases(cases), **short)

    def fit_types(first: int) -> object:
        return gw.fit(gw.TypedTotals(typed_totals(first)), gw.priors.NegativeBinomial(), **QUIET, **short)

    show_growth("Regression", fit_regression, 10_000)
    show_growth("Typed totals", fit_types, 1_000)


def show_growth(name: str, fit: Callable[[int], object], cases: int) -> None:
    """Print the CPU time and the memory of a fit of so many cases, and of ten times as many."""
    fit(cases // 10)  # Loads the kernels.
    for size in cases, 10 * cases:
        seconds = timed(fit, size).seconds
        megabytes = peak_bytes(partial(fit, size)) / 1e6
        print(f"{name}, {size:,} cases: {seconds:.1f} s and {megabytes:.0f} MB", flush=True)


def types() -> None:
    import gwbayes as gw

    data = gw.TypedTotals(typed_totals(1_000))
    for prior in gw.priors.Poisson(), gw.priors.NegativeBinomial(), gw.priors.DirichletProcess():
        gw.fit(data, prior, draws=5, tune=5, chains=1, **QUIET)  # Loads the kernels.
        seconds, fit = timed(gw.fit, data, prior, cores=1, **QUIET)
        worst = gw.summarize(fit).diagnostics
        verdict = worst.problem or "Converged."
        print(f"Three types, {prior.label}: {seconds:.1f} s, ESS {worst.min_ess:,.0f}. {verdict}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--bambi", metavar="PYTHON")
    parser.add_argument("--only", choices=["regression", "scaling", "types"])
    parser.add_argument("--run", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.run:
        print_one_run(options.run)
        return
    parts = {"regression": partial(regression, options.bambi), "scaling": scaling, "types": types}
    for name, part in parts.items():
        if options.only in (None, name):
            part()


if __name__ == "__main__":
    main()
