"""How often the check of the latest reports doubts 60-day windows of the Italian regions.

Usage: python benchmarks/latest.py FILE [--plot DOUBTED.png]

A window ends on every fifth day, so that each weekday has its turn. No model is fitted: a fit warns only if its m is
also off, so the share is an upper bound. italy.py describes FILE.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from italy import INTERVAL, read_days
from matplotlib.figure import Figure

import gwbayes as gw
from gwbayes.inference.checks.latest import doubtful_latest

DAYS = 60
FAR_OFF = 1_000.0  # An m that no part of a series gives.


class Doubt(NamedTuple):
    """A window whose reports are doubted from its day `first` on, with the m before those and the m that they give."""

    region: str
    reports: pd.Series
    first: int
    m_before: float
    m_during: float


def windows(file: Path) -> Iterator[tuple[str, pd.Series]]:
    for region, series in read_days(file).items():
        for end in range(DAYS, len(series), 5):
            yield region, series.iloc[end - DAYS : end]


def plot(doubts: list[Doubt], path: Path) -> None:
    """Draw a random sample of the windows, with the doubted days in red."""
    figure = Figure((18, 16), layout="constrained")
    order = np.random.default_rng(1).permutation(len(doubts))
    days = np.arange(DAYS)
    for ax, place in zip(figure.subplots(8, 6).flat, order, strict=False):
        doubt = doubts[place]
        ax.bar(days, doubt.reports, color=np.where(days < doubt.first, "grey", "firebrick"))
        last_day = doubt.reports.index[-1]
        ax.set_title(f"{doubt.region[:10]} {last_day:%Y-%m-%d}: {doubt.m_before:.2f}, {doubt.m_during:.2f}")
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--plot", type=Path, help="Draw a sample of the doubted windows.")
    arguments = parser.parse_args()

    checked = list(windows(arguments.file))
    doubts = []
    for region, reports in checked:
        latest = doubtful_latest(gw.Incidence(reports, INTERVAL), FAR_OFF)
        if latest:
            doubts.append(Doubt(region, reports, latest.first, latest.m_before, latest.m_during))

    print(f"Doubted: {len(doubts)} of {len(checked):,} windows, or {len(doubts) / len(checked):.1%}.")
    months = pd.Series([f"{doubt.reports.index[-1]:%Y-%m}" for doubt in doubts])
    print(months.value_counts().head(6).to_string())
    if arguments.plot:
        plot(doubts, arguments.plot)


if __name__ == "__main__":
    main()
