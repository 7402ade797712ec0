"""Simulation-based calibration of every estimator, on every kind of data.

Run ``python benchmarks/calibration.py [--changing | --daily | --missed | --unmarked | --structured | --shared]
[--repetitions N] [--jobs N] [--plot FILE]``. It fails if the ranks of an experiment are not uniform. An experiment's
seed is its place in its set.
"""

import argparse
import math
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gwbayes as gw
import sbc
from sbc import (
    ByDay,
    ByGeneration,
    Chains,
    Experiment,
    Grouped,
    Missing,
    Mixed,
    Outbreak,
    Structured,
    Surveillance,
    Totals,
    Traced,
    Unmarked,
    WithDeaths,
    calibration_ranks,
    uniformity_p_value,
)
from sbc.census import Census
from sbc.daily_imports import DailyImports

POISSON = gw.priors.Poisson()
GEOMETRIC = gw.priors.Geometric()
NB = gw.priors.NegativeBinomial()
DP = gw.priors.DirichletProcess(k=12)
# Every law that takes a changing m, or missed cases.
LAWS = {
    "Poisson": POISSON,
    "Geometric": GEOMETRIC,
    "Negative binomial": NB,
    "Dirichlet": gw.priors.Dirichlet([1.5, 1, 0.5, 0.3, 0.2]),
    "DP": gw.priors.DirichletProcess(2.0, gw.laws.Poisson(1.2), k=10),
    "Learned DP": gw.priors.LearnedDP(k=15),
    "DP mixture": gw.priors.DPMixture(groups=6, k=120),
}

CONSTANT = gw.varying.Constant()
WALK = gw.varying.Walk()
WAVES = gw.varying.Waves()
APART = gw.varying.Groups()
POOLED = gw.varying.Groups(pooled=True)

SMALL = Totals(ancestors=4, generations=5, stop_at=40)
SERIES = Totals(ancestors=5, generations=5, imports=0.3, stop_at=60)
GROUPS = Grouped((Totals(3, 3, stop_at=30), Traced(8), Chains(5, stop_at=8)))

FALSE_ALARM_CHANCE = 0.01  # For a whole set.
PLOT_COLUMNS = 5


def constant_experiments() -> dict[str, Experiment]:
    """Return the experiments with a constant law, of which every case is seen."""
    firm_dp = gw.priors.DirichletProcess(5.0, gw.laws.Geometric(0.5), k=12)
    wide_dp = gw.priors.DirichletProcess(2.0, gw.laws.NegativeBinomial(1.2, 0.2), k=60)
    selected = Mixed((Traced(4), Totals(2, 2), Chains(8, min_size=2)))
    experiments = {
        "DP, small totals": ByGeneration(DP, SMALL),
        "DP, complete": ByGeneration(DP, Traced(30)),
        "Agnostic Dirichlet, small totals": ByGeneration(gw.priors.Dirichlet.agnostic(5), SMALL),
        "Flat Dirichlet, small totals": ByGeneration(gw.priors.Dirichlet.flat(4), SMALL),
        "Overdispersed DP, hundreds": ByGeneration(wide_dp, Totals(100, 4, stop_at=300)),
        "DP, 100,000 parents": ByGeneration(DP, Totals(100_000, 3)),
        "DP, 100 short outbreaks": ByGeneration(DP, Totals(1, 3, outbreaks=100, stop_at=6)),
        "DP, imports": ByGeneration(DP, Totals(1, 8, imports=1.0, stop_at=40)),
        "DP, unfinished chains": ByGeneration(DP, Chains(15)),
        "DP, selected chains": ByGeneration(firm_dp, Chains(15, min_size=3)),
        "DP, mixed": ByGeneration(firm_dp, selected),
        "Poisson, mixed": ByGeneration(POISSON, selected),
    }

    priors = {
        "Poisson": POISSON,
        "Geometric": GEOMETRIC,
        "Negative binomial": NB,
        "Learned DP": gw.priors.LearnedDP(k=40),
        "DP mixture": gw.priors.DPMixture(k=200),
    }
    mixed = Mixed((Traced(4), Totals(2, 2, imports=0.5, stop_at=20), Chains(8)))
    for law, prior in priors.items():
        experiments[f"{law}, complete"] = ByGeneration(prior, Traced(30))
        experiments[f"{law}, totals"] = ByGeneration(prior, SMALL)
        if prior not in (POISSON, GEOMETRIC):
            experiments[f"{law}, mixed"] = ByGeneration(prior, mixed)

    long_chains = Chains(5, stop_at=80)
    experiments["Learned DP, unfinished chains"] = ByGeneration(gw.priors.LearnedDP(k=200), long_chains)
    return experiments


def changing_experiments() -> dict[str, Experiment]:
    """Return an experiment for every law under every change of m."""
    experiments = {}
    for law, prior in LAWS.items():
        experiments[f"{law}, walk"] = ByGeneration(prior, SERIES, WALK)
        experiments[f"{law}, fixed walk"] = ByGeneration(prior, SERIES, gw.varying.Walk(0.3))
        experiments[f"{law}, steps"] = ByGeneration(prior, SERIES, gw.varying.Steps([2]))
        experiments[f"{law}, groups"] = ByGeneration(prior, GROUPS, APART)
        experiments[f"{law}, pooled"] = ByGeneration(prior, GROUPS, POOLED)
    return experiments


def daily_experiments() -> dict[str, Experiment]:
    """Return the experiments by day: the negative binomial under every change, and the other laws under one each."""
    observations = {"exact": Outbreak(), "traced": Outbreak(traced=True), "reports": Surveillance()}
    steps = gw.varying.Steps([6])
    changes = {"constant": CONSTANT, "steps": steps, "walk": WALK, "groups": APART, "pooled": POOLED}

    experiments = {}
    for observation, design in observations.items():
        for change, varying in changes.items():
            experiments[f"NB, {observation}, {change}"] = ByDay(NB, design, varying)
    for observation, design in observations.items():
        experiments[f"Poisson, {observation}, fixed walk"] = ByDay(POISSON, design, gw.varying.Walk(0.1))
    for observation, design in observations.items():
        experiments[f"Geometric, {observation}, steps"] = ByDay(GEOMETRIC, design, steps)
    experiments["NB, weekly reports, walk"] = ByDay(NB, Surveillance(42, 7), WALK)
    for observation, design in observations.items():
        experiments[f"NB, {observation}, waves"] = ByDay(NB, design, WAVES)
    for change, varying in {"waves": WAVES, "walk": WALK, "steps": steps}.items():
        experiments[f"NB, forecast, {change}"] = ByDay(NB, Surveillance(ahead=14), varying)

    uncertain_interval = gw.GenerationInterval(mean=(2, 4), sd=(1, 2))
    uncertain_completeness = {
        "shares": [1] * 18 + [0.9, 0.6, 0.3],
        "common": [[0.03], [0.1], [0.3]],
        "own": [0.02, 0.1, 0.2],
    }
    in_real_time = {
        "a delay": Surveillance(delay=gw.Delay(mean=3, sd=2)),
        "ranges": Surveillance(interval=uncertain_interval, delay=gw.Delay(mean=(2, 4), sd=1.5)),
        "completeness": Surveillance(completeness=[..., 0.9, 0.6, 0.2]),
        "completeness in doubt": Surveillance(completeness=uncertain_completeness),
        "a stream": WithDeaths(delay=gw.Delay(mean=3, sd=2)),
    }
    for observation, design in in_real_time.items():
        experiments[f"NB, {observation}, walk"] = ByDay(NB, design, WALK)
    experiments["NB, exact, marked imports"] = DailyImports("marked")
    experiments["NB, exact, unknown imports"] = DailyImports("unknown")
    experiments["NB, reports, unknown imports"] = DailyImports("reports")
    experiments["NB, unknown infectors"] = DailyImports("links")
    return experiments


def missed_experiments() -> dict[str, Experiment]:
    """Return the experiments that miss a known or an uncertain share: every law, kind of data and change."""
    uncertain = (0.25, 0.7)
    all_kinds = Mixed((Traced(6), Totals(2, 3, imports=0.4, stop_at=30), Chains(6, stop_at=8)))
    sentinel_chains = Missing(Chains(12, stop_at=10), uncertain, "sentinel")
    small_outbreak = Outbreak(most=60, detection=uncertain)
    gaps = Missing(SMALL, 1, completeness=(1, 1, 0, 1, 0.8, 0.3))

    experiments = {}
    for law, prior in LAWS.items():
        experiments[f"{law}, totals, 0.3"] = ByGeneration(prior, Missing(SMALL, 0.3))
        experiments[f"{law}, mixed, range"] = ByGeneration(prior, Missing(all_kinds, uncertain))
    for law, prior in {"NB": NB, "DP": LAWS["DP"]}.items():
        experiments |= {
            f"{law}, thousands, 0.2": ByGeneration(prior, Missing(Totals(2000, 4), 0.2)),
            f"{law}, sentinel, range": ByGeneration(prior, sentinel_chains),
            f"{law}, walk, 0.3": ByGeneration(prior, Missing(SERIES, 0.3), WALK),
            f"{law}, steps, range": ByGeneration(prior, Missing(SERIES, uncertain), gw.varying.Steps([2])),
            f"{law}, pooled, 0.5": ByGeneration(prior, Missing(GROUPS, 0.5), POOLED),
        }
    return experiments | {
        "NB, selected chains, 0.4": ByGeneration(NB, Missing(Chains(12, min_size=2), 0.4)),
        "NB, groups, range": ByGeneration(NB, Missing(GROUPS, uncertain), APART),
        "NB, exact days, 0.3": ByDay(NB, Outbreak(most=60, detection=0.3), CONSTANT),
        "NB, exact days, walk, range": ByDay(NB, small_outbreak, WALK),
        "Poisson, exact days, range": ByDay(POISSON, small_outbreak, CONSTANT),
        "NB, reports, walk, range": ByDay(NB, Surveillance(detection=uncertain), WALK),
        "NB, gaps": ByGeneration(NB, gaps),
        "DP, gaps": ByGeneration(LAWS["DP"], gaps),
        "NB, gaps, walk, range": ByGeneration(NB, replace(gaps, detection=uncertain), WALK),
    }


def census_experiments() -> dict[str, Experiment]:
    """Return the experiments on populations."""
    years = gw.varying.Independent()
    crowding = gw.varying.Crowding()
    experiments: dict[str, Experiment] = {}
    for law, prior in {"NB": NB, "Dirichlet": gw.priors.Dirichlet([2, 2, 2, 1])}.items():
        experiments[f"{law}, years"] = Census(prior, years)
        experiments[f"{law}, crowding"] = Census(prior, crowding)
        experiments[f"{law}, both, gaps"] = Census(prior, years + crowding, gaps=(3, 4, 5, 8))
    return experiments


def unmarked_experiments() -> dict[str, Experiment]:
    """Return the experiments on generations with unknown imports."""
    few = Unmarked(ancestors=3, generations=8, largest_mean=8)
    hundreds = Unmarked(ancestors=100, generations=12, largest_mean=400)
    experiments: dict[str, Experiment] = {law: ByGeneration(prior, few) for law, prior in LAWS.items()}
    for law in "Negative binomial", "DP":
        experiments[f"{law}, hundreds"] = ByGeneration(LAWS[law], hundreds)
        experiments[f"{law}, walk"] = ByGeneration(LAWS[law], few, WALK)
    return experiments


def structured_experiments() -> dict[str, Experiment]:
    """Return the experiments on regressions and on types."""
    priors = {"NB": NB, "DP": DP, "Dirichlet": gw.priors.Dirichlet([2, 2, 1, 1])}
    designs = {
        "regression on cases": sbc.traced_regression,
        "regression and walk": sbc.generation_regression,
        "typed cases": sbc.typed_cases,
        "two types, small totals": sbc.TypedGenerations((3, 1), 5),
        "three types, large totals": sbc.TypedGenerations((200, 60, 10), 5),
    }
    experiments = {}
    for law, prior in priors.items():
        for name, design in designs.items():
            experiments[f"{law}, {name}"] = Structured(prior, design)
    experiments["NB, regression on dated cases"] = Structured(NB, sbc.dated_regression)
    return experiments


def shared_experiments() -> dict[str, Experiment]:
    """Return the experiments on groups that share a path."""
    return {
        "variants, waves": sbc.SharedPaths(NB, APART + WAVES, by_day=True),
        "variants, walk by generation": sbc.SharedPaths(NB, APART + WALK, by_day=False),
        "pooled waves": sbc.SharedPaths(NB, gw.varying.Waves(pooled=True), by_day=True),
        "pooled walk by day": sbc.SharedPaths(POISSON, gw.varying.Walk(pooled=True), by_day=True),
        "pooled walk by generation": sbc.SharedPaths(NB, gw.varying.Walk(pooled=True), by_day=False),
    }


def plot(ranks: dict[str, pd.DataFrame], path: str) -> None:
    """Plot each quantity's rank ECDF less the uniform's, in the band that holds 99% of whole uniform curves."""
    rows = math.ceil(len(ranks) / PLOT_COLUMNS)
    figure, axes = plt.subplots(
        rows, PLOT_COLUMNS, figsize=(13, 2 * rows), sharex=True, sharey=True, layout="constrained"
    )
    levels = np.linspace(0, 1, 101)
    for ax, (name, table) in zip(axes.flat, ranks.items(), strict=False):
        band = 1.63 / np.sqrt(len(table))  # Kolmogorov's 99% point.
        ax.axhspan(-band, band, color="0.9")
        for _, column in table.items():
            ecdf = (column.to_numpy()[:, None] <= levels).mean(axis=0)
            ax.plot(levels, ecdf - levels, color="0.2", lw=0.7)
        ax.set_title(f"{name}\np = {uniformity_p_value(table):.2f}", fontsize=9)
    for spare in range(len(ranks), axes.size):
        axes.flat[spare].set_visible(False)
        axes.flat[spare - PLOT_COLUMNS].tick_params(labelbottom=True)
    figure.supxlabel("Rank of the true value among the posterior draws")
    figure.supylabel("Share of repetitions up to that rank, less the uniform share")
    figure.savefig(path, dpi=90)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    sets = parser.add_mutually_exclusive_group()
    for flag, experiments, about in [
        ("--changing", changing_experiments, "the models in which m changes"),
        ("--census", census_experiments, "the models of populations"),
        ("--daily", daily_experiments, "the models of cases by day"),
        ("--missed", missed_experiments, "the models in which cases are missed"),
        ("--unmarked", unmarked_experiments, "generations with unknown imports"),
        ("--structured", structured_experiments, "regressions and types"),
        ("--shared", shared_experiments, "groups that share a path"),
    ]:
        sets.add_argument(flag, dest="experiments", action="store_const", const=experiments, help=about)
    parser.set_defaults(experiments=constant_experiments)
    parser.add_argument("--only", default="", help="only the experiments whose name holds this")
    parser.add_argument("--repetitions", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--plot", help="where to write the rank plot")
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    ranks = {}
    for seed, (name, experiment) in enumerate(arguments.experiments().items()):
        if arguments.only in name:
            ranks[name] = calibration_ranks(
                experiment, arguments.repetitions, random_seed=seed, n_jobs=arguments.jobs
            )
            print(f"{name:36} p = {uniformity_p_value(ranks[name]):.3f}", flush=True)
    if arguments.plot:
        plot(ranks, arguments.plot)

    failed = []
    for name, table in ranks.items():
        if uniformity_p_value(table) < FALSE_ALARM_CHANCE / len(ranks):
            failed.append(name)
    if failed:
        raise SystemExit(f"Not calibrated: {', '.join(failed)}")


if __name__ == "__main__":
    main()
