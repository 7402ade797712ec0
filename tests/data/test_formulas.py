"""A formula means what it says, or is refused before the work."""

import datetime
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

import gwbayes as gw
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.covariates.frame import as_covariates
from gwbayes.data.covariates.future import future_covariates
from gwbayes.data.mixed import data_from_dict

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "age": RNG.integers(1, 90, 60),
        "pop": RNG.integers(10**6, 10**8, 60),
        "a": RNG.integers(0, 4, 60),
        "b": RNG.integers(0, 4, 60),
        "place": RNG.choice(["home", "ward", "work"], 60),
    }
)
AGE, POP, A, B = (FRAME[name].to_numpy(float) for name in ("age", "pop", "a", "b"))


def design(formula, frame=FRAME):
    return Design.of(SafeFormula.of(formula), as_covariates(frame))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("I(pop ** 3)", POP**3),
        ("I(pop * pop * pop)", POP**3),
        ("I(age ** (-1))", 1 / AGE),
        ("I((a > 1) + (a > 2))", np.clip(A - 1, 0, 2)),
        ("I((a > 1) - (b > 1))", 1.0 * (A > 1) - (B > 1)),
        ("I(-(a > 1))", -1.0 * (A > 1)),
        ("I((a > 1) & (b > 1))", (A > 1) & (B > 1)),
        ("exp(a > 1)", np.exp(1.0 * (A > 1))),
        ("maximum(a, b, age / 30)", np.max([A, B, AGE / 30], axis=0)),
        ("np.minimum(a, b, 2)", np.minimum(A, B).clip(max=2)),
    ],
)
def test_arithmetic_is_that_of_real_numbers(formula, expected):
    found = design(formula)
    np.testing.assert_allclose(found.raw[:, 0], expected)
    assert "_real_" not in found.terms[0]


def test_terms_keep_the_names_that_the_user_wrote():
    found = design("log(age):place + C(age // 45) + I(a + b)")
    assert found.terms[:3] == ["age // 45[1]", "I(a + b)", "log(age):place[home]"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("age + age^2", r"I\(age\*\*2\)"),
        ("log(age)**2", r"I\(log\(age\)\*\*2\)"),
        ("(`days ill`)^3", r"days ill\^3 is only days ill"),
        ("age + age*age", "only age"),
        ("age:age", "only age"),
        ("age - b", "b is not among"),
        ("I(age^2)", r"Write \*\*"),
        ("log(age, 2)", "one argument"),
        ("maximum(age)", "two numbers"),
    ],
)
def test_what_would_silently_mean_something_else_is_refused(formula, message):
    with pytest.raises(gw.InputError, match=message):
        gw.varying.Regression(formula)


def test_a_sum_may_be_crossed_with_itself_and_lose_a_term():
    assert design("(a + b + age)^2 - a:b").terms == ["a", "b", "age", "a:age", "b:age"]


def test_a_natural_spline_spans_the_natural_cubics_with_its_knots():
    found = design("cr(age, knots=[20, 45, 70])")
    curve = CubicSpline([AGE.min(), 20, 45, 70, AGE.max()], [1, 3, 0, 2, 5], bc_type="natural")(AGE)
    basis = np.column_stack([np.ones(60), found.matrix])
    np.testing.assert_allclose(basis @ np.linalg.lstsq(basis, curve)[0], curve, atol=1e-9)


@pytest.mark.parametrize("curve", ["bs(age, df=4)", "cr(age, df=4)", "cc(age, df=4)", "poly(age, 4)"])
def test_a_curve_goes_on_past_its_data_and_says_so(curve):
    found = design(curve)
    assert len(found.terms) == 4
    np.testing.assert_allclose(found.rows_for(found.frame[:3]), found.matrix[:3], atol=1e-12)
    edge, past = found.rows_for(pd.DataFrame({"age": [AGE.max(), AGE.max() + 1e-4]}))
    np.testing.assert_allclose(past, edge, atol=1e-3)
    assert found.beyond({"age": 100}) == [f"age ({AGE.min():g} to {AGE.max():g})"]


@pytest.mark.parametrize("age", [10**400, 1e300, np.inf, np.nan, 1e9, -1e9])
def test_a_huge_stated_value_is_refused(age):
    with pytest.raises(gw.InputError, match="age"):
        design("age").rows_for(pd.DataFrame({"age": pd.Series([age], dtype=object)}))


def test_decimals_and_dates_of_every_type_are_numbers():
    days = [datetime.date(1970, 1, 3), None, datetime.date(1970, 2, 1)]
    table = {
        "dose": [Decimal("0.5"), None, Decimal(2)],
        "plain": days,
        "stamps": pd.to_datetime(days),
        "zoned": pd.to_datetime(days).tz_localize("Asia/Tokyo"),
        "wait": [datetime.timedelta(hours=12), None, datetime.timedelta(days=2)],
    }
    expected = [[0.5, 2, 2, 2, 0.5], [np.nan] * 5, [2, 31, 31, 31, 2]]
    np.testing.assert_array_equal(as_covariates(table).to_numpy(float), expected)


def test_arrow_dates_and_decimals_are_numbers():
    arrow = pytest.importorskip("pyarrow")
    days = pd.Series([datetime.date(1970, 1, day) for day in (3, 4, 9)], dtype=pd.ArrowDtype(arrow.date32()))
    doses = pd.Series([Decimal("0.5"), None, Decimal(2)], dtype=pd.ArrowDtype(arrow.decimal128(3, 1)))
    found = as_covariates({"day": days, "dose": doses})
    np.testing.assert_array_equal(found.to_numpy(float).T, [[2, 3, 8], [0.5, np.nan, 2]])
    assert gw.DatedCases(days, [None, 0, 1], [0.5, 0.5]).case_days.tolist() == [0, 1, 6]


def test_an_ordered_category_keeps_its_order_in_a_formula_and_in_storage():
    grades = pd.Categorical(["low", "high", "mid", "low"], ["low", "mid", "high"], ordered=True)
    data = gw.OffspringCounts.from_individuals([0, 1, 2, 0], covariates={"grade": grades})
    stored = data_from_dict(data.to_dict()).covariates
    assert design("grade", stored).terms == ["grade[mid]", "grade[high]"]
    above = design("I(grade > 'low')", stored)
    assert above.raw[:, 0].tolist() == [0, 1, 1, 0]
    assert above.rows_for(pd.DataFrame({"grade": ["high"]})).tolist() == [[1]]


MANY_LEVELS = pd.DataFrame({name: RNG.integers(0, 90, 5_000).astype(str) for name in "xyz"}).assign(
    n=np.arange(5_000)
)


@pytest.mark.parametrize(
    "formula",
    [
        "x*y*z",
        "x:y:z",
        "C(n)",
        "I(x):I(y)",
        "bs(n, df=30):poly(n, 30):cr(n, df=30)",
        "bs(bs(bs(n, df=30), df=30), df=30)",
        ":".join(f"C(n % {i} > 0)" for i in range(2, 40)),
        "*".join(f"v{i}" for i in range(40)),
        "(((x + y + z + n)**4)**4)**4",
        "(x + y)**999999999",
        "I(x * 999999999)",
        "I(I('text') * 999999999)",
        "I(C('%999999999d', n) % 1)",
        "I(Treatment('text') * 999999999)",
        "I(I([1]) * 999999999)",
    ],
)
def test_a_formula_past_a_limit_is_refused_before_the_work(formula):
    design("n", MANY_LEVELS)  # So that no import is counted.
    tracemalloc.start()
    try:
        with pytest.raises(gw.InputError):
            design(formula, MANY_LEVELS)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 20 * 2**20


@pytest.mark.parametrize("formula", ["x * y", "x + x:y", "x:y"])
def test_the_limit_on_terms_is_the_number_of_columns_that_there_would_be(formula):
    def crossed(levels):
        cells = pd.MultiIndex.from_product([range(10), range(levels)], names=["x", "y"])
        return cells.to_frame(index=False).astype(str)

    assert len(design(formula, crossed(10)).terms) == 99
    with pytest.raises(gw.InputError, match="109 terms"):
        design(formula, crossed(11))


EDGES = np.datetime64("2021-03-08") + np.arange(4)
PLAN = pd.Series([9, 1, 2, 3, 9], pd.date_range("2021-03-07", periods=5), name="x")


@pytest.mark.parametrize(
    "given",
    [
        PLAN,
        {"x": PLAN[::-1]},
        {"x": PLAN.to_dict()},
        PLAN.to_period("D").to_frame(),
        PLAN.mask(PLAN == 9).rename_axis("day").reset_index(),
        {"x": [1, 2, 3, 4]},
        pd.Series([1, 2, 3], [7, 5, 6], name="x"),
        pd.DataFrame({"x": [1, 2, 3]}),
    ],
)
def test_a_plan_is_matched_by_its_dates_or_else_taken_in_order(given):
    assert future_covariates(given, ["x", "y"], 3, EDGES) == {"x": [1, 2, 3]}


@pytest.mark.parametrize(
    "given", [{"x": 1, "y": "a"}, pd.Series({"x": 1, "y": "a"}), pd.DataFrame({"x": [1], "y": ["a"]})]
)
def test_a_single_row_without_a_date_holds_for_every_step(given):
    assert future_covariates(given, ["x", "y"], 3, EDGES) == {"x": 1, "y": "a"}


def test_the_days_of_a_plan_are_averaged_within_a_generation():
    edges = np.datetime64("2021-03-07") + 2 * np.arange(3)
    assert future_covariates({"x": PLAN, "y": 0}, ["x", "y"], 2, edges) == {"x": [5, 2.5], "y": 0}


@pytest.mark.parametrize(
    ("given", "edges", "message"),
    [
        (PLAN[:3], EDGES, "no row for 2021-03-10.*from 2021-03-08 to 2021-03-10"),
        (PLAN.drop(PLAN.index[2]), EDGES, "no row for 2021-03-09"),
        (pd.concat([PLAN, PLAN[:1]]), EDGES, "two rows for 2021-03-07"),
        (PLAN.mask(PLAN == 2), EDGES, "Row 2021-03-09 of given has nan in column 'x'"),
        (PLAN.replace(3, np.inf), EDGES, "Row 2021-03-10 .* past the largest"),
        ({"x": [1, 10**400, 3]}, EDGES, "Row 1 .* past the largest"),
        ({"x": 1e300}, EDGES, "past the largest"),
        ({"x": [1, 2]}, EDGES, "2 values of 'x', but the forecast takes 3"),
        ({"z": PLAN}, EDGES, "no column 'z'"),
        (PLAN.rename(None), EDGES, "without a name"),
        (PLAN, None, "have none"),
        ([1, 2, 3], EDGES, "must map covariates"),
    ],
)
def test_a_plan_that_cannot_serve_the_forecast_is_refused(given, edges, message):
    with pytest.raises(gw.InputError, match=message):
        future_covariates(given, ["x"], 3, edges)
