"""Regions in one fit: replay a US hub, or time the fit against separate ones.

Usage: python benchmarks/pooled.py SEASON... [--every N] [--first N] [--separate N] [--jobs N] [--out TABLE.csv]
       python benchmarks/pooled.py SEASON... --time [--first N] [--separate N]

SEASON is a folder of a US hub. Each fit has the last 12 weeks of all places, in every Nth round from the --first on,
and is scored as in hub.py. With --separate, every Nth place is also fitted on its own, and the two are compared there.

--time makes the default fit of one round's places, of a tenth of them, and of every Nth on its own.
"""

import argparse
import resource
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from hub import HISTORY, LEVELS, TARGET, Hub, scores, us_hub
from measuring import timed

import gwbayes as gw
from gwbayes.data.daily.thin_reports import too_few, too_old
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling import posterior_of

POOLED = gw.varying.Waves(pooled=True)
DEFAULTS = {"cores": 1, "progressbar": False, "random_seed": 1}


def series_of(hub: Hub, day: pd.Timestamp) -> dict[str, gw.Incidence]:
    """Return the last weeks of each place as the hub held them in one round, but for those that are refused."""
    held = hub.held[(hub.held["round"] == day) & (hub.held["date"] >= day - HISTORY)]
    groups = {}
    for place, rows in held.groupby("location"):
        try:
            data = gw.Incidence(rows.set_index("date")["cases"], hub.interval, week_ending=True)
        except gw.InputError:
            continue
        if not (too_few(data) or too_old(data)):
            groups[place] = data
    return groups


def quantile_rows(
    posterior: Posterior, model: str, day: pd.Timestamp, place: str | None = None
) -> pd.DataFrame:
    ahead = gw.forecast(posterior, weeks=4, quantiles=LEVELS, paths=2_000, random_seed=1)
    cases = ahead["cases"] if place is None else ahead["cases"].expand_dims(group=[place])
    rows = cases.to_dataframe("value").reset_index()
    rows = rows.rename(columns={"group": "location", "week_end": "target_end_date"})
    horizons = 1 + (rows["target_end_date"] - day).dt.days // 7
    return rows.assign(model=model, round=day, horizon=horizons)


def forecasts_of(groups: dict[str, gw.Incidence], day: pd.Timestamp, alone: list[str]) -> pd.DataFrame:
    """Forecast one round from short chains."""
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    short = {"draws": 250, "tune": 130, "random_seed": 1}
    tables = [quantile_rows(posterior_of(groups, varying=POOLED, **short), "pooled", day)]
    for place in alone:
        tables.append(quantile_rows(posterior_of(groups[place], **short), "separate", day, place))
    return pd.concat(tables)


def replay(folder: Path, options: argparse.Namespace) -> pd.DataFrame:
    """Print the scores of one season, and return those of the weeks that both we and the ensemble forecast."""
    hub = us_hub(folder)
    jobs = []
    for number, day in enumerate(sorted(hub.held["round"].unique())[options.first :: options.every]):
        if groups := series_of(hub, day):
            alone = list(groups)[number % options.separate :: options.separate] if options.separate else []
            jobs.append(joblib.delayed(forecasts_of)(groups, day, alone))
    ensemble = hub.forecasts[hub.forecasts["model"] == hub.ensemble].assign(model="ensemble")
    table = scores(pd.concat([*joblib.Parallel(options.jobs)(jobs), ensemble]), hub.truth)
    table = table.pivot(index=TARGET, columns="model").astype(float)
    table = table.dropna(subset=[("loss", "pooled"), ("loss", "ensemble")])
    show(f"{folder.name}, {len(jobs)} rounds", table)
    return table


def show(name: str, table: pd.DataFrame) -> None:
    losses = table["loss"]
    text = f"{name}: {losses['pooled'].sum() / losses['ensemble'].sum():.3f} of the ensemble's loss"
    if "separate" in losses:
        both = losses.dropna()
        text += (
            f", {both['pooled'].sum() / both['separate'].sum():.3f} of the separate fits' ({len(both)} weeks)"
        )
    print(f"{text}; {table['covered', 'pooled'].mean():.1%} of {len(table):,} weeks covered", flush=True)


def show_times(hub: Hub, options: argparse.Namespace) -> None:
    warnings.simplefilter("ignore", gw.ReliabilityWarning)
    groups = series_of(hub, sorted(hub.held["round"].unique())[options.first])
    tenth = dict(list(groups.items())[: len(groups) // 10])
    gw.fit(tenth, varying=POOLED, draws=5, tune=5, **DEFAULTS)  # Compiles the kernels.
    alone = list(groups.values())[:: options.separate or 1]
    separate = np.mean([timed(gw.fit, data, **DEFAULTS).seconds for data in alone])
    print(f"A place on its own takes {separate:.1f} s, on average over {len(alone)}")
    for some in tenth, groups:
        seconds, fit = timed(gw.fit, some, varying=POOLED, **DEFAULTS)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        worst = gw.summarize(fit).diagnostics
        print(
            f"{len(some)} places: {seconds:.0f} s, or {seconds / separate / len(some):.2f} of their separate fits, in "
            f"{peak:.1f} GB; R-hat at most {worst.max_rhat:.3f}, ESS at least {worst.min_ess:.0f}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seasons", type=Path, nargs="+")
    parser.add_argument("--every", type=int, default=1)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--separate", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--out", type=Path, help="where to write the score of every forecast")
    parser.add_argument("--time", action="store_true")
    options = parser.parse_args()
    if options.time:
        for folder in options.seasons:
            print(folder.name)
            show_times(us_hub(folder), options)
        return
    table = pd.concat({folder.name: replay(folder, options) for folder in options.seasons}, names=["season"])
    show("All", table)
    if options.out:
        table.to_csv(options.out)


if __name__ == "__main__":
    main()
