"""Covariates, formulas and types, from Python and from files."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gwbayes as gw
from gwbayes.data.covariates.design import Design
from gwbayes.data.covariates.formula import SafeFormula
from gwbayes.data.mixed import data_from_dict

FRAME = pd.DataFrame(
    {
        "age": [8.0, 30, 41, 70, 25, 33],
        "shot": [0, 1, 1, 0, 0, 1],
        "place": list("abcabb"),
        "days ill": [1, 4, 2, 8, 5, 7],
    }
)
OFFSPRING, INTERVAL = [0, 3, 1, 0, 2, 0], [0.5, 0.5]
TREE = "id,infector,age,setting\n1,,30,ward\n2,1,8,home\n3,1,61,ward\n4,3,45,home\n5,2,,\n"


def design(formula, frame=FRAME):
    return Design.of(
        SafeFormula.of(formula), gw.OffspringCounts.from_individuals(OFFSPRING, covariates=frame).covariates
    )


def test_numbers_are_centred_and_scaled_and_indicators_are_not():
    found = design("age + shot + place")
    assert found.terms == ["age", "shot", "place[b]", "place[c]"]
    np.testing.assert_allclose(found.matrix[:, :2], np.column_stack([FRAME["age"] - 34.5, FRAME["shot"]]))
    np.testing.assert_allclose(found.scales, [FRAME["age"].std(ddof=0), 1, 1, 1])


@pytest.mark.parametrize(
    "formula",
    ["age * shot", "bs(age, df=3)", "np.log(age) + I(age > 30)", "`days ill`", "C(place, Treatment('b'))"],
)
def test_a_case_stated_later_has_the_row_that_it_had_in_the_data(formula):
    found = design(formula)
    np.testing.assert_allclose(found.rows_for(found.frame.iloc[[2]]), found.matrix[[2]], atol=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').getcwd()",
        "I(age.__class__)",
        "{open('x', 'w')}",
        "np.load('x')",
        "I([x for x in age])",
        "I((lambda: age)())",
        "I(9 ** 9 ** 9)",
        "bs(age, df=100000)",
        "I(f'{age}')",
        "np.log(age, out=age)",
    ],
)
def test_a_formula_cannot_run_code(formula):
    with pytest.raises(gw.InputError):
        gw.varying.Regression(formula)


@settings(max_examples=150)
@given(
    st.lists(
        st.sampled_from(["age", "place", "`days ill`", *"+-*/:^()~|{}`'.,01 ", "log(", "C(", "I(", "**"]),
        max_size=7,
    )
)
def test_any_formula_gives_a_finite_matrix_or_an_input_error(tokens):
    try:
        formula = SafeFormula.of("".join(tokens))
        assert not formula.columns or np.isfinite(design("".join(tokens)).matrix).all()
    except gw.InputError:
        pass


@pytest.mark.parametrize(
    ("formula", "frame", "message"),
    [
        ("agee", FRAME, "Did you mean 'age'"),
        ("age", FRAME.assign(age=[1, None, 3, None, 5, 6]), "missing in rows 1 and 3.*missing_values"),
        ("age", FRAME.assign(age=4), "constant"),
        ("age + months", FRAME.assign(months=12 * FRAME["age"]), "'months' is collinear with 'age'"),
        ("log(shot)", FRAME, "not a finite number in rows 0, 3 and 4"),
        ("age", FRAME[:4], "4 rows for 6 cases"),
        ("y ~ age", FRAME, "only the right side"),
    ],
)
def test_covariates_that_cannot_be_used_get_a_clear_error(formula, frame, message):
    with pytest.raises(gw.InputError, match=message):
        design(formula, frame)


def test_covariates_are_matched_by_label_and_by_date():
    shuffled = pd.Series(OFFSPRING).iloc[::-1]
    assert (
        gw.OffspringCounts.from_individuals(shuffled, covariates=FRAME).covariates["age"].tolist()
        == FRAME["age"].tolist()[::-1]
    )
    days = pd.date_range("2020-03-01", periods=14)
    counts, closed = pd.Series(5, days[2:12]), pd.DataFrame({"closed": np.arange(14)}, days)
    assert gw.Incidence(counts, INTERVAL, covariates=closed[::-1]).covariates["closed"].tolist() == list(
        range(2, 14)
    )
    with pytest.raises(gw.InputError, match="no row for the day of 2020-03-09"):
        gw.Incidence(counts, INTERVAL, covariates=closed[:8])


@pytest.mark.parametrize(
    "data",
    [
        gw.OffspringCounts.from_individuals(
            OFFSPRING, covariates=FRAME.assign(place=pd.Categorical(FRAME["place"], list("cab")))
        ),
        gw.GenerationTotals([2, 3, 4, 4, 1, 2], covariates=FRAME),
        gw.DatedCases(range(6), [None, 0, 1, 2, 3, 4], INTERVAL, covariates=FRAME),
        gw.TypedCases(pd.Categorical(list("bab"), list("ba")), [None, 0, 0], infectious=[0, 0, 1]),
        gw.TypedTotals({"06": [1, 2], "=x": [0, 1]}),
    ],
    ids=repr,
)
def test_covariates_and_types_are_stored_whole(data):
    assert data_from_dict(data.to_dict()).to_dict() == data.to_dict()


@given(st.data())
def test_the_transmissions_count_every_link_once(data):
    types = data.draw(st.lists(st.sampled_from("abc"), min_size=1, max_size=12))
    infectors = [data.draw(st.integers(-1, case - 1)) for case in range(len(types))]
    cases = gw.TypedCases(types, infectors)
    links = [(types[source], child) for source, child in zip(infectors, types, strict=True) if source >= 0]
    assert cases.transmissions.tolist() == [[links.count((a, b)) for b in cases.names] for a in cases.names]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gw.TypedCases(range(21), [None] * 21), "limit of 20"),
        (lambda: gw.TypedTotals(np.ones((3, 9), int)), "limit of 8"),
        (lambda: gw.TypedCases(["a", None], [None, 0]), "missing in row 1"),
        (lambda: gw.TypedTotals([[1, 0], [0, 0], [0, 2]]), "empty generation"),
        (lambda: gw.TypedTotals({"a": [1, -2]}), "'a' in generation 1"),
    ],
)
def test_types_that_cannot_be_used_get_a_clear_error(make, message):
    with pytest.raises(gw.InputError, match=message):
        make()


def test_a_tracing_file_gives_covariates_or_types(tmp_path):
    (file := tmp_path / "tree.csv").write_text(TREE)
    with pytest.raises(gw.InputError, match=r"row 6.*missing_values"):
        gw.read(file, covariates=["age", "setting"])
    with pytest.raises(gw.InputError, match="Did you mean 'setting'"):
        gw.read(file, types="settin")
    skipped = gw.read(file, covariates=["age", "setting"], missing_values="skip")
    assert (skipped.offspring.tolist(), skipped.covariates["age"].tolist()) == ([2, 1, 1, 0], [30, 8, 61, 45])
    filled = gw.read(file, types="setting", missing_values="fill")
    assert filled.names == ("home", "ward", "unknown")
    assert filled.transmissions.tolist() == [[0, 0, 1], [2, 1, 0], [0, 0, 0]]


def test_a_file_of_counts_gives_typed_totals_whether_it_is_wide_or_long(tmp_path):
    (wide := tmp_path / "wide.csv").write_text("generation,home,ward\n0,0,2\n1,1,2\n2,2,3\n")
    (long := tmp_path / "long.csv").write_text(
        "generation,setting,cases\n0,ward,2\n1,ward,2\n1,home,1\n2,home,2\n2,ward,3\n"
    )
    totals = gw.TypedTotals({"home": [0, 1, 2], "ward": [2, 2, 3]})
    assert gw.read(wide, types=["home", "ward"]) == gw.read(long, types="setting") == totals


def test_a_file_by_day_gives_covariates_by_day_or_by_generation(tmp_path):
    days = pd.DataFrame(
        {"date": pd.date_range("2020-03-01", periods=12), "cases": [5, 7, 4] * 4, "closed": [0] * 7 + [1] * 5}
    )
    days[::-1].to_csv(file := tmp_path / "days.csv", index=False)
    assert (
        gw.read(file, covariates="closed", generation_interval=INTERVAL).covariates["closed"].tolist()
        == days["closed"].tolist()
    )
    assert gw.read(file, covariates="closed", generation_time=4).covariates["closed"].tolist() == [0, 0.25, 1]
