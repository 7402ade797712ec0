import math

import pytest

import gwbayes as gw
from gwbayes.inference.studies.paper import FINITE_LAWS, POISSON_LAWS, paper_tables

REPETITIONS = 500

# P(Z_10 >= 1), P(Z_10 >= 2) and P(Z_10 >= 32), from ten compositions of the generating function.
EXACT = dict(
    zip(
        map(repr, FINITE_LAWS + POISSON_LAWS),
        [
            (0.0758, 0.0624, 0.0000),
            (0.1516, 0.1354, 0.0004),
            (0.4723, 0.4464, 0.0342),
            (0.7767, 0.7718, 0.5644),
            (0.0849, 0.0666, 0.0000),
            (0.1582, 0.1372, 0.0005),
            (0.3453, 0.3318, 0.0564),
            (0.5849, 0.5824, 0.4574),
        ],
        strict=True,
    )
)
THRESHOLD = {"MLE": 0, "Dirichlet": 0, "Heyde": 1, "DP a=1": 1, "DP a=100": 2}


@pytest.fixture(scope="module")
def tables():
    return paper_tables(random_seed=1, progressbar=False)


@pytest.fixture(scope="module")
def short_tables():
    return paper_tables(repetitions=15, random_seed=1, progressbar=False)


def cells(tables, number, metric):
    return tables[(tables["table"] == number) & (tables["metric"] == metric)]


def four_errors(share):
    return 4 * math.sqrt(share * (1 - share) / REPETITIONS)


@pytest.mark.parametrize(("number", "size"), [(2, 20), (3, 20), (4, 20), (5, 16), (6, 16), (7, 16)])
@pytest.mark.slow
def test_every_classification_cell_is_within_four_errors_of_its_exact_value(tables, number, size):
    found = cells(tables, number, "correct")
    assert len(found) == size
    assert (found["n"] == REPETITIONS).all()
    for cell in found.itertuples():
        called = EXACT[cell.law][THRESHOLD[cell.estimator]]
        if cell.estimator == "Dirichlet" and number >= 6:
            called = 1.0  # With k = 10, the prior alone lifts every series from one ancestor above 1.
        assert abs(cell.value - (called if cell.m > 1 else 1 - called)) <= four_errors(called), cell


def test_totals_give_the_same_estimates_as_complete_data(short_tables):
    complete = cells(short_tables, 2, "m_mean").set_index(["estimator", "law"])["value"]
    totals = cells(short_tables, 5, "m_mean").set_index(["estimator", "law"])["value"]
    for estimator in ("MLE", "Heyde", "Dirichlet"):
        assert totals[estimator].to_list() == pytest.approx(complete[estimator].to_list(), abs=1e-12)


@pytest.mark.slow
def test_the_support_size_rows_agree_with_an_independent_calculation(tables):
    found = cells(tables, 3, "support_size_correct").set_index("estimator")["value"]
    for value, expected in zip(found["DP a=1"], [0.18, 0.26, 0.46, 0.75], strict=True):
        assert abs(value - expected) <= four_errors(expected)
    assert (found["DP a=100"] > 0.95).all()


def test_every_classification_cell_has_a_spread(short_tables):
    spreads = short_tables[short_tables["metric"] == "m_sd"]
    assert len(spreads) == (short_tables["metric"] == "correct").sum()
    assert (spreads[["value", "se"]] > 0).all(axis=None)


def test_a_table_can_be_rerun_alone_from_the_recorded_seed(short_tables):
    seed = short_tables.attrs["random_seed"]
    alone = gw.study(POISSON_LAWS[2], "mle", repetitions=15, random_seed=seed, progressbar=False)
    part = short_tables.query("table == 4 and m == 1.2 and estimator == 'MLE'")
    assert alone["value"].to_list() == part["value"].to_list()
