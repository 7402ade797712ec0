import joblib
import pandas as pd
import pytest

import gwbayes as gw

GROUPS = {
    "north": [2, 3, 5, 6],
    "unread": gw.InputError("Row 3 is empty."),
    "orphans": [1, 0, 3],
    "too many": [1, 9],
    "south": gw.OffspringCounts.from_individuals([0, 0, 1, 2]),
}
PRIOR = gw.priors.Dirichlet.flat(3)
OPTIONS = {"draws": 500, "chains": 2, "random_seed": 1, "progressbar": False}

pytestmark = pytest.mark.filterwarnings("ignore::gwbayes.ReliabilityWarning")


@pytest.fixture(scope="module")
def table():
    with pytest.warns(gw.ReliabilityWarning, match="Of 5 groups, 3 failed") as caught:
        result = gw.fit_many(GROUPS, PRIOR, **OPTIONS)
    assert sum(warning.category is gw.ReliabilityWarning for warning in caught) == 1
    return result


def test_a_group_that_fails_says_why_and_loses_no_other(table):
    rows = table.set_index("group")
    assert rows.index.tolist() == list(GROUPS)
    for name, words in {"unread": "Row 3", "orphans": "empty generation", "too many": "k=3"}.items():
        assert words in rows.loc[name, "error"]
        assert pd.isna(rows.loc[name, "m_mean"])
        assert not rows.loc[name, "converged"]
    for name in ("north", "south"):
        row = rows.loc[name]
        assert row["error"] == ""
        error = row["m_sd"] / row["min_ess"] ** 0.5
        assert row["m_mean"] == pytest.approx(gw.posterior_mean(GROUPS[name], PRIOR), abs=4 * error)


def test_the_seed_in_a_row_repeats_its_fit(table):
    row = table.iloc[0]
    summary = gw.summarize(gw.fit(GROUPS["north"], PRIOR, **OPTIONS | {"random_seed": row["random_seed"]}))
    assert (summary.q.mean, summary.converged) == (row["q_mean"], row["converged"])


def test_a_row_does_not_depend_on_the_other_groups(table):
    alone = gw.fit_many({"south": GROUPS["south"]}, PRIOR, **OPTIONS)
    pd.testing.assert_frame_equal(alone, table.tail(1).reset_index(drop=True), check_exact=True)


@pytest.mark.slow
def test_two_processes_give_the_same_table(table):
    pd.testing.assert_frame_equal(gw.fit_many(GROUPS, PRIOR, n_jobs=2, **OPTIONS), table, check_exact=True)


def test_a_dask_cluster_with_threads_gives_the_same_table(table):
    distributed = pytest.importorskip("distributed")
    cluster = {"processes": False, "n_workers": 1, "threads_per_worker": 2, "dashboard_address": None}
    with distributed.Client(**cluster), joblib.parallel_config(backend="dask"):
        found = gw.fit_many(GROUPS, PRIOR, **OPTIONS)
    pd.testing.assert_frame_equal(found, table, check_exact=True)


def test_a_short_run_is_marked_and_progress_goes_to_standard_error(capsys):
    with pytest.warns(gw.ReliabilityWarning, match="1 did not converge"):
        row = gw.fit_many({("a", 1): [1, 2]}, PRIOR, draws=20, random_seed=1).iloc[0]
    assert (row["group"], row["converged"], row["error"]) == (("a", 1), False, "")
    assert "Not converged" in row["warnings"]
    out, err = capsys.readouterr()
    assert not out
    assert "1/1" in err


def test_the_columns_are_there_even_if_every_group_fails():
    table = gw.fit_many({"a": KeyError("x")}, gw.priors.NegativeBinomial(), progressbar=False)
    assert table["dispersion_median"].isna().all()
    assert table["error"].tolist() == ["KeyError: 'x'"]


@pytest.mark.parametrize(
    "options",
    [{"groups": {}}, {"groups": [[1, 2]]}, {"prior": "dp"}, {"draws": 0}, {"n_jobs": 0}, {"interval": 90}],
)
def test_what_would_fail_every_group_is_refused_at_once(options):
    with pytest.raises(gw.InputError, match=next(iter(options))):
        gw.fit_many(**{"groups": GROUPS} | options)
