"""Simulation-based calibration of every estimator, on every kind of data.

Run ``python benchmarks/calibration.py [--changing | --daily | --missed | --structured] [--repetitions N] [--jobs N]
[--plot FILE]``. It fails if a case's ranks are not uniform.
"""

import argparse
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import gwbayes as gw
from gwbayes.inference.studies import structured_calibration as structured
from gwbayes.inference.studies.calibration import (
    Chains,
    Grouped,
    Mixed,
    Totals,
    Traced,
    calibration_ranks,
    uniformity_p_value,
)
from gwbayes.inference.studies.daily_calibration import Outbreak, Surveillance, daily_ranks
from gwbayes.inference.studies.missed_designs import Missing

DP = gw.priors.DirichletProcess(k=12)
FIRM_DP = gw.priors.DirichletProcess(5.0, gw.laws.Geometric(0.5), k=12)
WIDE_DP = gw.priors.DirichletProcess(2.0, gw.laws.NegativeBinomial(1.2, 0.2), k=60)
SMALL = Totals(ancestors=4, generations=5, stop_at=40)
SELECTED = Mixed((Traced(4), Totals(2, 2), Chains(8, min_size=2)))

CASES = {
    "DP, small totals": (DP, SMALL),
    "DP, complete": (DP, Traced(30)),
    "Agnostic Dirichlet, small totals": (gw.priors.Dirichlet.agnostic(5), SMALL),
    "Flat Dirichlet, small totals": (gw.priors.Dirichlet.flat(4), SMALL),
    "Overdispersed DP, hundreds": (WIDE_DP, Totals(100, 4, stop_at=300)),
    "DP, 100,000 parents": (DP, Totals(100_000, 3)),
    "DP, 100 short outbreaks": (DP, Totals(1, 3, outbreaks=100, stop_at=6)),
    "DP, imports": (DP, Totals(1, 8, imports=1.0, stop_at=40)),
    "DP, unfinished chains": (DP, Chains(15)),
    "DP, selected chains": (FIRM_DP, Chains(15, min_size=3)),
    "DP, mixed": (FIRM_DP, SELECTED),
    "Poisson, mixed": (gw.priors.Poisson(), SELECTED),
}
for name, prior in {
    "Poisson": gw.priors.Poisson(),
    "Geometric": gw.priors.Geometric(),
    "Negative binomial": gw.priors.NegativeBinomial(),
    "Learned DP": gw.priors.LearnedDP(k=40),
    "DP mixture": gw.priors.DPMixture(k=200),
}.items():
    CASES |= {f"{name}, complete": (prior, Traced(30)), f"{name}, totals": (prior, SMALL)}
    if name not in ("Poisson", "Geometric"):
        CASES[f"{name}, mixed"] = prior, Mixed((Traced(4), Totals(2, 2, imports=0.5, stop_at=20), Chains(8)))
CASES["Learned DP, unfinished chains"] = (
    gw.priors.LearnedDP(k=200),
    Chains(5, stop_at=80),
)  # By block proposals.

# A changing m, under every law that takes one.
SERIES = Totals(ancestors=5, generations=5, imports=0.3, stop_at=60)
GROUPS = Grouped((Totals(3, 3, stop_at=30), Traced(8), Chains(5, stop_at=8)))
CHANGES = {
    "walk": (gw.varying.Walk(), SERIES),
    "fixed walk": (gw.varying.Walk(0.3), SERIES),
    "steps": (gw.varying.Steps([2]), SERIES),
    "groups": (gw.varying.Groups(), GROUPS),
    "pooled": (gw.varying.Groups(pooled=True), GROUPS),
}
LAWS = {
    "Poisson": gw.priors.Poisson(),
    "Geometric": gw.priors.Geometric(),
    "Negative binomial": gw.priors.NegativeBinomial(),
    "Dirichlet": gw.priors.Dirichlet([1.5, 1, 0.5, 0.3, 0.2]),
    "DP": gw.priors.DirichletProcess(2.0, gw.laws.Poisson(1.2), k=10),
    "Learned DP": gw.priors.LearnedDP(k=15),
    "DP mixture": gw.priors.DPMixture(groups=6, k=120),
}
CHANGING = {
    f"{name}, {way}": (prior, design, varying)
    for name, prior in LAWS.items()
    for way, (varying, design) in CHANGES.items()
}

# Cases by day: every observation model under every change with the negative binomial; the other laws under one each.
OBSERVATIONS = {"exact": Outbreak(), "traced": Outbreak(traced=True), "reports": Surveillance()}
BY_DAY = {"constant": gw.varying.Constant(), "steps": gw.varying.Steps([6])}
BY_DAY |= {way: CHANGES[way][0] for way in ("walk", "groups", "pooled")}
DAILY = {
    f"{name}, {observation}, {way}": (prior, design, varying)
    for name, prior, ways in [
        ("NB", gw.priors.NegativeBinomial(), BY_DAY),
        ("Poisson", gw.priors.Poisson(), {"fixed walk": gw.varying.Walk(0.1)}),
        ("Geometric", gw.priors.Geometric(), {"steps": BY_DAY["steps"]}),
    ]
    for observation, design in OBSERVATIONS.items()
    for way, varying in ways.items()
} | {"NB, weekly reports, walk": (gw.priors.NegativeBinomial(), Surveillance(42, 7), BY_DAY["walk"])}
# Waves, and the forecast of two weeks under each change in time.
WAVES = gw.varying.Waves()
DAILY |= {
    f"NB, {name}, waves": (gw.priors.NegativeBinomial(), one, WAVES) for name, one in OBSERVATIONS.items()
}
DAILY |= {
    f"NB, forecast, {way}": (gw.priors.NegativeBinomial(), Surveillance(ahead=14), varying)
    for way, varying in {"waves": WAVES, "walk": BY_DAY["walk"], "steps": BY_DAY["steps"]}.items()
}

# Missed cases, with a known and with an uncertain share: every law, every kind of data, and every change.
NB, CONSTANT, RANGE = LAWS["Negative binomial"], gw.varying.Constant(), (0.25, 0.7)
ALL_KINDS = Mixed((Traced(6), Totals(2, 3, imports=0.4, stop_at=30), Chains(6, stop_at=8)))
MISSED = {
    f"{name}, {what}": (prior, design, CONSTANT)
    for name, prior in LAWS.items()
    for what, design in {
        "totals, 0.3": Missing(SMALL, 0.3),
        "mixed, range": Missing(ALL_KINDS, RANGE),
    }.items()
}
for name, prior in ("NB", NB), ("DP", LAWS["DP"]):
    MISSED |= {
        f"{name}, thousands, 0.2": (prior, Missing(Totals(2000, 4), 0.2), CONSTANT),
        f"{name}, sentinel, range": (prior, Missing(Chains(12, stop_at=10), RANGE, "sentinel"), CONSTANT),
        f"{name}, walk, 0.3": (prior, Missing(SERIES, 0.3), gw.varying.Walk()),
        f"{name}, steps, range": (prior, Missing(SERIES, RANGE), gw.varying.Steps([2])),
        f"{name}, pooled, 0.5": (prior, Missing(GROUPS, 0.5), gw.varying.Groups(pooled=True)),
    }
MISSED |= {
    "NB, selected chains, 0.4": (NB, Missing(Chains(12, min_size=2), 0.4), CONSTANT),
    "NB, groups, range": (NB, Missing(GROUPS, RANGE), gw.varying.Groups()),
    "NB, exact days, 0.3": (NB, Outbreak(most=60, detection=0.3), CONSTANT),
    "NB, exact days, walk, range": (NB, Outbreak(most=60, detection=RANGE), gw.varying.Walk()),
    "Poisson, exact days, range": (LAWS["Poisson"], Outbreak(most=60, detection=RANGE), CONSTANT),
    "NB, reports, walk, range": (NB, Surveillance(detection=RANGE), gw.varying.Walk()),
}

# Real time: delays, ranges, and rows that are incomplete or were not counted.
RANGES = gw.GenerationInterval(mean=(2, 4), sd=(1, 2))
GAPS = Missing(SMALL, 1, completeness=(1, 1, 0, 1, 0.8, 0.3))
IN_DOUBT = {"shares": [1] * 18 + [0.9, 0.6, 0.3], "common": [[0.03], [0.1], [0.3]], "own": [0.02, 0.1, 0.2]}
DAILY |= {
    f"NB, {name}, walk": (NB, design, gw.varying.Walk())
    for name, design in {
        "a delay": Surveillance(delay=gw.Delay(mean=3, sd=2)),
        "ranges": Surveillance(interval=RANGES, delay=gw.Delay(mean=(2, 4), sd=1.5)),
        "completeness": Surveillance(completeness=[..., 0.9, 0.6, 0.2]),
        "completeness in doubt": Surveillance(completeness=IN_DOUBT),
    }.items()
}
MISSED |= {
    "NB, gaps": (NB, GAPS, CONSTANT),
    "DP, gaps": (LAWS["DP"], GAPS, CONSTANT),
    "NB, gaps, walk, range": (NB, replace(GAPS, detection=RANGE), gw.varying.Walk()),
}
STRUCTURED = {
    f"{law}, {name}": (prior, design)
    for law, prior in {"NB": NB, "DP": DP, "Dirichlet": gw.priors.Dirichlet([2, 2, 1, 1])}.items()
    for name, design in {
        "regression on cases": structured.traced_regression,
        "regression and walk": structured.generation_regression,
        "typed cases": structured.typed_cases,
        "two types, small totals": structured.TypedGenerations((3, 1), 5),
        "three types, large totals": structured.TypedGenerations((200, 60, 10), 5),
    }.items()
}
STRUCTURED["NB, regression on dated cases"] = NB, structured.dated_regression
SETS = {"changing": CHANGING, "daily": DAILY, "missed": MISSED, "structured": STRUCTURED}


def plot(ranks: dict[str, pd.DataFrame], path: str) -> None:
    """Each quantity's rank ECDF less the uniform's, in the band that holds a whole uniform curve 99% of the time."""
    figure, axes = plt.subplots(
        -(-len(ranks) // 5), 5, figsize=(13, 0.4 * len(ranks)), sharex=True, sharey=True, layout="constrained"
    )
    levels = np.linspace(0, 1, 101)
    for ax, (name, table) in zip(axes.flat, ranks.items(), strict=False):
        band = 1.63 / np.sqrt(len(table))
        ax.axhspan(-band, band, color="0.9")
        ax.plot(
            levels,
            (table.to_numpy()[..., None] <= levels).mean(axis=0).T - levels[:, None],
            color="0.2",
            lw=0.7,
        )
        ax.set_title(f"{name}\np = {uniformity_p_value(table):.2f}", fontsize=9)
    for spare in range(len(ranks), axes.size):
        axes.flat[spare].set_visible(False)
        axes.flat[spare - 5].tick_params(labelbottom=True)
    figure.supxlabel("Rank of the true value among the posterior draws")
    figure.supylabel("Share of repetitions up to that rank, less the uniform share")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--changing", action="store_true", help="the models in which m changes")
    parser.add_argument("--daily", action="store_true", help="the models of cases by day")
    parser.add_argument("--missed", action="store_true", help="the models in which cases are missed")
    parser.add_argument("--structured", action="store_true", help="regressions and types")
    parser.add_argument("--only", default="", help="only the cases whose name holds this")
    parser.add_argument("--repetitions", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--plot", help="where to write the rank plot")
    arguments = parser.parse_args()
    ranks, cases = {}, next((cases for name, cases in SETS.items() if getattr(arguments, name)), CASES)
    for seed, (name, (prior, design, *varying)) in enumerate(cases.items()):
        if arguments.only not in name:
            continue
        find = daily_ranks if isinstance(design, Outbreak | Surveillance) else calibration_ranks
        find = structured.structured_ranks if arguments.structured else find
        options = {"random_seed": seed, "n_jobs": arguments.jobs} | (
            {"varying": varying[0]} if varying else {}
        )
        ranks[name] = find(prior, design, arguments.repetitions, **options)
        print(f"{name:36} p = {uniformity_p_value(ranks[name]):.3f}", flush=True)
    if arguments.plot:
        plot(ranks, arguments.plot)
    if failed := [name for name, table in ranks.items() if uniformity_p_value(table) < 0.01 / len(ranks)]:
        raise SystemExit(f"Not calibrated: {', '.join(failed)}")


if __name__ == "__main__":
    main()
