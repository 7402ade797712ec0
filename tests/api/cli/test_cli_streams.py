"""What `gwbayes fit` reads for a stream in a file of its own. Nothing is sampled."""

import shlex

import pandas as pd
import pytest
from click.testing import CliRunner

from gwbayes.cli import main

DAYS = pd.date_range("2021-03-01", periods=30)
TABLE = pd.DataFrame({"date": DAYS, "cases": [90, 120, 70] * 10, "deaths": [3, 9] * 15})


@pytest.fixture
def data_of(tmp_path, monkeypatch):
    """The data that a command would fit."""
    monkeypatch.chdir(tmp_path)
    TABLE.to_csv("both.csv", index=False)
    TABLE[["date", "deaths"]].to_csv("deaths.csv", index=False)
    monkeypatch.setattr("gwbayes.cli.fit._fitted", lambda data, *_: data)
    delivered = []
    monkeypatch.setattr("gwbayes.cli.delivery.deliver", lambda data, _: delivered.append(data))

    def data_of(line):
        result = CliRunner().invoke(main, shlex.split(f"fit {line} --generation-interval 4,2"))
        assert result.exit_code == 0, result.output
        return delivered.pop()

    return data_of


@pytest.mark.parametrize(("own", "days"), [("", 20), ("--end 2021-03-25", 25)])
def test_a_stream_ends_with_the_first_series_unless_it_has_its_own_end(data_of, own, days):
    data = data_of(f"both.csv --end 2021-03-20 --with-stream 'deaths=deaths.csv --delay 8,3 {own}'")
    assert data.streams["deaths"].stream.counts.tolist() == TABLE["deaths"][:days].tolist()


def test_a_stream_ends_on_the_day_as_of_which_the_cases_are_known(data_of):
    rows = [TABLE[["date", "cases"]].assign(reported=DAYS + pd.Timedelta(days=lag)) for lag in (0, 1)]
    pd.concat(rows).to_csv("reports.csv", index=False)
    data = data_of(
        "reports.csv --no-cumulative --as-of 2021-03-20 --with-stream 'deaths=deaths.csv --delay 8,3'"
    )
    assert len(data.streams["deaths"].stream.counts) == 20


def test_a_column_with_the_name_of_a_stream_is_its_counts_and_is_not_missed_elsewhere(data_of):
    data = data_of("both.csv --with-stream 'deaths=both.csv --delay 8,3'")
    assert data.streams["deaths"].stream.counts.tolist() == TABLE["deaths"].tolist()
    assert not any("column 'deaths'" in caution for caution in data.cautions)
