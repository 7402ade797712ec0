"""How often the check of the latest reports doubts 60-day windows of the Italian regions.

Usage: python benchmarks/latest.py FILE [--plot DOUBTED.png]

A window ends on every fifth day, so that each weekday has its turn. No model is fitted: a fit warns only if its m is
also off, so the share is an upper bound. FILE is as for regions.py.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from daily_forecast import HISTORY, INTERVAL, read_series
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.inference.checks.latest import doubtful_latest

FAR_OFF = 1_000.0  # An m that no part of a series gives.
SHOWN = 8, 6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--plot", type=Path, help="Draw a sample of the doubted windows.")
    arguments = parser.parse_args()
    windows = [
        (name, series.iloc[end - HISTORY : end])
        for name, series in read_series(arguments.file).items()
        for end in range(HISTORY, len(series), 5)
    ]
    found = [(name, one, doubtful_latest(gw.Incidence(one, INTERVAL), FAR_OFF)) for name, one in windows]
    doubted = [(name, one, latest) for name, one, latest in found if latest]
    print(f"Doubted: {len(doubted)} of {len(windows):,} windows, or {len(doubted) / len(windows):.1%}.")
    print(
        pd.Series([one.index[-1].strftime("%Y-%m") for _, one, _ in doubted])
        .value_counts()
        .head(6)
        .to_string()
    )
    if arguments.plot:
        figure = Figure((18, 16), layout="constrained")
        for ax, i in zip(
            figure.subplots(*SHOWN).flat, np.random.default_rng(1).permutation(len(doubted)), strict=False
        ):
            name, one, latest = doubted[i]
            ax.bar(
                range(HISTORY), one, color=np.where(np.arange(HISTORY) < latest.first, "grey", "firebrick")
            )
            ax.set_title(
                f"{name[:10]} {one.index[-1]:%Y-%m-%d}: {latest.m_before:.2f}, {latest.m_during:.2f}"
            )
        figure.savefig(arguments.plot, dpi=90)


if __name__ == "__main__":
    main()
