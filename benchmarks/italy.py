"""The Italian regions' COVID-19 cases, as the benchmarks read them.

The file holds the columns data, denominazione_regione and nuovi_positivi of the regional series of the Dipartimento
della Protezione Civile (github.com/pcm-dpc/COVID-19).
"""

from pathlib import Path

import pandas as pd

import gwbayes as gw

FILE_NAME = "italy_regions_daily.csv"
REGION = "denominazione_regione"
CASES = "nuovi_positivi"
GENERATION_TIME = 5
INTERVAL = gw.GenerationInterval(mean=4.7, sd=2.9)
# The first days of six stretches of 60 days. The prior of the walk was chosen on the stretches between them.
HELD_OUT = "2020-05-04", "2020-09-01", "2020-12-30", "2021-04-29", "2021-08-27", "2021-12-25"


def read_generations(file: Path, start: str = "2020-09-01", days: int = 60) -> dict[str, gw.GenerationTotals]:
    """Return the totals of each region that has cases in every generation of a stretch."""
    regions = gw.read_groups(
        file,
        REGION,
        date="data",
        count=CASES,
        start=start,
        end=pd.Timestamp(start) + pd.Timedelta(days=days - 1),
        generation_time=GENERATION_TIME,
        negative="zero",
        cumulative=False,
    )
    kept = {}
    for name, data in regions.items():
        if isinstance(data, Exception):
            continue
        if data.totals.all() and data.source.labels[0] == start:
            kept[name] = data
    return kept


def read_days(file: Path) -> dict[str, pd.Series]:
    """Return the reports of each region by day."""
    table = pd.read_csv(file)
    table.index = pd.to_datetime(table["data"].str[:10])
    return {name: rows[CASES] for name, rows in table.groupby(REGION)}
