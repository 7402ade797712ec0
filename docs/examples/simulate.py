"""Write the invented files that the manual reads: python docs/examples/simulate.py"""

from pathlib import Path

import numpy as np
import pandas as pd

import gwbayes as gw

FOLDER = Path(__file__).parent
WEEKDAYS = np.array([0.75, 1.0, 1.1, 1.15, 1.1, 1.05, 0.85])


def daily(rng, days=56):
    """Noisy reports of three regions: m stays at 1.2, falls from 1.5 to 0.8, or rises from 0.9 to 1.3."""
    chances, parts = gw.GenerationInterval(mean=4.7, sd=2.9).probabilities, []
    paths = {
        "North": np.full(days, 1.2),
        "Centre": np.interp(np.arange(days), [22, 30], [1.5, 0.8]),
        "South": np.linspace(0.9, 1.3, days),
    }
    for region, path in paths.items():
        cases = [15] * len(chances)
        for m in path:
            cases.append(rng.poisson(m * chances @ cases[: -len(chances) - 1 : -1]))
        reports = rng.poisson(cases[-days:] * np.resize(WEEKDAYS, days) * rng.gamma(60, 1 / 60, days))
        parts.append(
            pd.DataFrame(
                {"date": pd.date_range("2021-03-01", periods=days), "region": region, "cases": reports}
            )
        )
    return pd.concat(parts)


def renewed(rng, path, first):
    """Cases by the renewal equation under a path of m, after a steady `first` a day."""
    chances = gw.GenerationInterval(mean=4.7, sd=2.9).probabilities
    cases = [first] * len(chances)
    for m in path:
        cases.append(rng.poisson(m * chances @ cases[: -len(chances) - 1 : -1]))
    return np.array(cases[len(chances) :])


def variants(rng, days=42, arrival=12):
    """The old variant's m falls from 1.1 to 0.8. The new one arrives late, with 1.5 times that m."""
    path = np.linspace(1.1, 0.8, days)
    new = np.append(np.zeros(arrival, int), renewed(rng, 1.5 * path[arrival:], 6))
    dates = pd.date_range("2021-03-01", periods=days, name="date")
    table = pd.DataFrame({"old": renewed(rng, path, 200), "new": new}, dates)
    return table.melt(ignore_index=False, var_name="variant", value_name="cases").reset_index()


def weekly(rng, weeks=60):
    """Weekly totals of three regions whose m is 1.1 times as high at new year as on average."""
    days = pd.date_range("2022-12-25", periods=7 * weeks)
    path = 1.1 ** np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365)
    table = pd.DataFrame(index=pd.Index(days[6::7], name="week_ending"))
    for region, share in {"City": 0.05, "Coast": 0.02, "Hills": 0.002}.items():
        table[region] = rng.poisson(share * renewed(rng, path, 5_000).reshape(weeks, 7).sum(axis=1))
    return table.melt(ignore_index=False, var_name="region", value_name="cases").reset_index()


def reports(rng, days=56):
    """Cases that grow by 4% a day, by onset and by report. The delay has a mean of 5 days, and Sunday has no report."""
    onset = np.repeat(np.arange(days), rng.poisson(10 * np.exp(0.04 * np.arange(days))))
    report = np.floor(onset + rng.random(len(onset)) + rng.gamma(3, 5 / 3, len(onset))).astype(int)
    report += report % 7 == 6
    table = pd.DataFrame({"onset": onset, "report_date": report})[report < days] + np.datetime64(
        "2021-03-01"
    ).astype(int)
    return table.apply(pd.to_datetime, unit="D").value_counts().sort_index().reset_index(name="cases")


def outcomes(rng, days=84):
    """Cases and deaths under an m of 1.1. The cases begin two weeks late, and testing doubles from day 45 to 59."""
    chances = gw.GenerationInterval(mean=4.7, sd=2.9).probabilities
    infections = [60] * len(chances)
    for _ in range(60 + days):
        infections.append(rng.poisson(1.1 * chances @ infections[: -len(chances) - 1 : -1]))

    def reported(delay, share):
        dated = np.convolve(infections, delay.probabilities)[: len(infections)][-days:]
        return rng.poisson(share * dated * rng.gamma(100, 1 / 100, days))

    found = np.interp(np.arange(days), [45, 59], [0.5, 1]) * np.resize(WEEKDAYS, days)
    table = pd.DataFrame({"date": pd.date_range("2021-03-01", periods=days)})
    table["cases"] = pd.array(reported(gw.Delay(mean=5, sd=2), found))
    table["deaths"] = reported(gw.Delay(mean=18, sd=7), 0.05)
    table.loc[:13, "cases"] = pd.NA
    return table


def chain(rng, m=0.8, dispersion=0.3):
    """The place of each case's infector; the first has none."""
    infectors = [None]
    for case, _ in enumerate(infectors):
        infectors += [case] * rng.negative_binomial(dispersion, dispersion / (dispersion + m))
    return infectors


def contacts(rng):
    rows = []
    for _ in range(40):
        first = len(rows) + 1
        rows += [
            (f"C{first + i}", "imported" if by is None else f"C{first + by}")
            for i, by in enumerate(chain(rng))
        ]
    return pd.DataFrame(rows, columns=["case", "infector"])


def cases(rng):
    """Cases in hospital infect most, and the vaccinated 0.4 times as many as the others."""
    settings, matrix, rows = ["home", "hospital"], np.array([[0.4, 0.1], [0.7, 1.05]]), []
    for _ in range(150):
        waiting = [("imported", int(rng.random() < 0.3))]
        for infector, setting in waiting:
            name, vaccinated = f"C{len(rows) + 1}", int(rng.random() < 0.4)
            rows.append((name, infector, settings[setting], vaccinated, int(rng.integers(5, 85))))
            means = matrix[setting] * (0.4 if vaccinated else 1) * rng.gamma(0.6) / 0.6
            waiting += [(name, child) for child in np.arange(2).repeat(rng.poisson(means))]
    return pd.DataFrame(rows, columns=["case", "infector", "setting", "vaccinated", "age"])


def clusters(rng):
    return pd.DataFrame({"cluster": range(1, 61), "cases": [len(chain(rng)) for _ in range(60)]})


if __name__ == "__main__":
    for seed, make in enumerate([daily, contacts, clusters, reports, cases, outcomes, variants, weekly]):
        make(np.random.default_rng(seed)).to_csv(FOLDER / f"{make.__name__}.csv", index=False)
