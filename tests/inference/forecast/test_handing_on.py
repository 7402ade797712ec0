"""Trajectories, weeks, a hub's file and tidy tables."""

import csv
from functools import partial

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from released import KINDS, fit_of, stored

import gwbayes as gw
from gwbayes.cli import main
from gwbayes.inference.forecast.week_ends import WEEKDAYS

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")
FEW = {"paths": 400, "random_seed": 1}
COUNTS = KINDS["reported_days"][0].counts  # They end on Sunday, 22 March 2020.


@pytest.fixture(scope="module")
def fit():
    return stored("reported_days")


def test_trajectories_are_the_paths_behind_the_quantiles(fit):
    ahead = gw.forecast(fit, days=9, trajectories=400, **FEW)
    paths, levels = ahead["trajectories"].transpose("trajectory", "day").values, ahead["quantile"].values
    assert (paths[:, 0] == COUNTS[-1]).all()
    np.testing.assert_array_equal(
        np.quantile(paths[:, 1:].sum(axis=1), levels, method="inverted_cdf"), ahead["total"][-1]
    )


@settings(max_examples=7)
@given(st.sampled_from(range(7)))
def test_a_week_is_what_was_seen_of_it_and_the_sum_along_each_path(fit, weekday):
    left, weekly = weekday + 1, gw.forecast(fit, weeks=2, week_end=WEEKDAYS[weekday], trajectories=400, **FEW)
    days = gw.forecast(fit, days=left + 7, trajectories=400, **FEW)["trajectories"].values
    first = COUNTS[len(COUNTS) - 7 + left :].sum() + days[:, 1 : 1 + left].sum(axis=1)
    np.testing.assert_array_equal(
        weekly["trajectories"], np.column_stack([first, days[:, 1 + left :].sum(axis=1)])
    )
    assert weekly["week_end"].dt.dayofweek.values.tolist() == [weekday] * 2
    assert weekly["observed"][-1] == COUNTS[: len(COUNTS) - 7 + left][-7:].sum()


def test_a_week_that_is_still_filling_gets_what_is_to_be_reported_of_it():
    data = gw.Incidence([50] * 19 + [10], [0.5, 0.5], start="2020-03-01", completeness=[..., 0.2])
    fit = gw.fit(data, draws=100, tune=60, chains=1, random_seed=1, progressbar=False)
    assert gw.forecast(fit, weeks=1, **FEW)["cases"].sel(quantile=0.5).item() == pytest.approx(350, abs=15)


def test_a_hubs_file_has_its_columns_its_quantiles_and_its_dates(fit):
    ahead = gw.forecast(fit, weeks=4, hold=True, **FEW)
    table = gw.to_hubverse(ahead, "2020-03-28", "06", "wk inc case")
    columns = "reference_date target horizon location target_end_date output_type output_type_id value"
    assert list(table.columns) == columns.split()
    assert table["output_type_id"].unique().tolist() == [
        0.01,
        0.025,
        *np.round(np.arange(0.05, 0.96, 0.05), 2),
        0.975,
        0.99,
    ]
    assert table["horizon"].unique().tolist() == [0, 1, 2, 3]
    assert (
        table["target_end_date"] == table["reference_date"] + pd.to_timedelta(7 * table["horizon"], "D")
    ).all()
    assert (
        table.to_csv(index=False)
        .splitlines()[1]
        .startswith("2020-03-28,wk inc case,0,06,2020-03-28,quantile,0.01,")
    )
    np.testing.assert_array_equal(table["value"], ahead["cases"].values.ravel())
    assert gw.to_hubverse(ahead, "2020-03-21", "06", "x")["horizon"].unique().tolist() == [1, 2, 3, 4]
    assert (
        len(gw.to_hubverse(gw.forecast(fit, days=3, trajectories=100, **FEW), "2020-03-22", "06", "x"))
        == 3 * 23
    )


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: gw.forecast(stored("exact_days"), weeks=2), "no dates"),
        (lambda fit: gw.forecast(stored("dp"), weeks=2), "no dates"),
        (lambda fit: gw.forecast(fit, weeks=53), "52"),
        (lambda fit: gw.forecast(fit, weeks=2, days=3), "not both"),
        (lambda fit: gw.forecast(fit, weeks=2, week_end="caturday"), "day of the week"),
        (lambda fit: gw.forecast(fit, trajectories=10**6), "100,000"),
        (lambda fit: gw.forecast(fit, days=300, trajectories=10**5), "limit"),
        (
            lambda fit: gw.to_hubverse(gw.forecast(fit, weeks=1, **FEW), "2020-04-04", "06", "x"),
            "does not reach",
        ),
        (
            lambda fit: gw.to_hubverse(gw.forecast(fit, weeks=1, **FEW), "2019-03-30", "06", "x"),
            "does not reach",
        ),
        (
            lambda fit: gw.to_hubverse(gw.forecast(fit, days=3, **FEW), "2020-03-22", "06", "x"),
            "23 quantiles",
        ),
        (lambda fit: gw.to_frame([1, 2]), "takes a fit"),
    ],
)
def test_bad_input_gets_a_clear_error(fit, ask, message):
    with pytest.raises(gw.InputError, match=message):
        ask(fit)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_a_fit_is_a_tidy_table(kind):
    fit = stored(kind) if kind in ("custom", "streams") else fit_of(kind)
    table = gw.to_frame(fit)
    assert not table.drop(columns="value").duplicated().any()
    np.testing.assert_allclose(
        table.query("variable == 'm' and statistic == 'mean'")["value"],
        fit.posterior["m"].mean(("chain", "draw")),
    )
    if fit.posterior.attrs.get("sampler") not in ("closed form", "grid"):
        assert table["warning"].str.startswith("Not converged").all()


def test_every_number_of_an_answer_has_a_row_and_its_date(fit):
    traced = stored("traced_nb")
    for answer in (
        gw.forecast(fit, weeks=2, trajectories=3, **FEW),
        gw.nowcast(stored("delayed_days"), 3),
        gw.superspreading(traced),
        gw.control(traced, 0.2),
    ):
        assert len(gw.to_frame(answer)) == sum(one.size for one in answer.values())
    for result, variable in (
        (gw.forecast(fit, days=2, **FEW), "observed"),
        (fit, "m_t"),
        (gw.summarize(fit), "m_t"),
    ):
        dates = gw.to_frame(result).query(f"variable == '{variable}'")["date"]
        assert dates.unique().tolist() == pd.date_range("2020-03-02", "2020-03-22").tolist()
    assert gw.to_frame(gw.control_effort(traced)).set_index("variable")["value"]["level"] == 0.05


def test_the_answers_of_many_series_are_one_table_and_one_ranking(tmp_path):
    groups = {"down": [30, 20, 9], "up": [10, 20, 45], "bad": [0, 3]}
    table = gw.fit_many(
        groups,
        gw.priors.Poisson(),
        ask=partial(gw.forecast, generations=1, **FEW),
        random_seed=1,
        progressbar=False,
    )
    rows = gw.to_frame(table)
    assert rows.query("variable == 'observed'").groupby("group")["value"].sum().to_dict() == {
        "down": 59,
        "up": 75,
    }
    assert rows.query("group == 'bad'")["warning"].item() == table["error"][2]
    gw.report(table, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert page.index("<td>1</td><td>up") < page.index("<td>2</td><td>down") < page.index("<td>bad*")


def test_the_command_line_writes_a_table_and_a_hubs_file_for_many_series(tmp_path):
    days = pd.DataFrame({"date": pd.date_range("2020-03-02", periods=21), "cases": COUNTS.astype(int)})
    pd.concat([days.assign(place=name) for name in ("06", "=1+1")]).to_csv(
        tmp_path / "cases.csv", index=False
    )
    words = (
        f"fit {tmp_path}/cases.csv --by place --generation-interval 2,1 --draws 20 --tune 20 --chains 1 --seed 1 "
        f"--weeks 2 --reduce 0.3 --csv {tmp_path}/all.csv --hubverse {tmp_path}/hub.csv --reference-date 2020-03-28 "
        "--target cases"
    )
    assert CliRunner().invoke(main, words.split()).exit_code == 3
    table, hub = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("all.csv", "hub.csv")
    )
    assert {(row["group"], row["result"]) for row in table} == {
        (x, y) for x in ("06", "'=1+1") for y in ("fit", "forecast", "what_if")
    }
    assert {(row["location"], row["target_end_date"]) for row in hub[:46]} == {
        ("06", "2020-03-28"),
        ("06", "2020-04-04"),
    }


def test_a_saved_fit_is_asked_from_the_command_line(fit, tmp_path):
    gw.save(fit, tmp_path / "fit.nc")
    printed = (
        CliRunner()
        .invoke(main, ["show", str(tmp_path / "fit.nc"), "--weeks", "1", "--isolate", "0.5,1"])
        .stdout
    )
    assert all(words in printed for words in ("2020-03-28", "isolate 0.5,1", "your assumption"))
    refused = CliRunner().invoke(
        main, ["show", str(tmp_path / "fit.nc"), "--hubverse", str(tmp_path / "hub.csv")]
    )
    assert (refused.exit_code, "needs --weeks" in refused.stderr) == (2, True)


def test_the_plot_of_weeks_shows_the_weeks_seen(fit):
    ax = gw.plots.forecast(gw.forecast(fit, weeks=2, **FEW), Figure().subplots())
    assert ax.lines[-1].get_ydata().tolist() == [COUNTS[6:13].sum(), COUNTS[13:20].sum()]
