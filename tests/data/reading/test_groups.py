"""Files of several variants or regions."""

import pandas as pd
import pytest

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read_groups

DAYS = pd.date_range("2021-03-01", periods=24)
WIDE = pd.DataFrame({"date": DAYS, "wild": [30, 20, 40] * 8, "alpha": [0] * 7 + [12, 9] * 8 + [12]})
LONG = WIDE.melt("date", var_name="variant", value_name="cases")
BY_DAY = {"generation_interval": "4,2"}


@pytest.mark.parametrize("by", [["wild", "alpha"], "wild,alpha"])
@pytest.mark.parametrize("options", [BY_DAY, {"generation_time": 5}])
def test_a_column_for_each_group_gives_the_data_of_the_long_file(by, options):
    wide = read_groups(WIDE.assign(total=WIDE["wild"] + WIDE["alpha"]), by, **options)
    long = read_groups(LONG, "variant", **options)
    assert wide == long
    assert wide["alpha"].source.labels == long["alpha"].source.labels
    assert wide["alpha"].cautions == long["alpha"].cautions


def test_columns_of_groups_must_hold_counts_of_their_own():
    with pytest.raises(InputError, match="no counts in 'variant' and 'town'"):
        read_groups(LONG.assign(town="A"), ["variant", "town"])
    with pytest.raises(InputError, match=r"--count\) does not apply"):
        read_groups(WIDE, ["wild", "alpha"], count="wild")


def test_a_wide_file_is_refused_with_each_way_to_read_it(refusal):
    message = refusal(WIDE.to_csv(index=False), **BY_DAY)
    assert all(way in message for way in ("--by wild,alpha", "--count wild)", "--count wild,alpha"))
    assert "second fault" not in message


def test_the_error_of_a_group_has_the_option_that_leaves_it_out(hints):
    table = pd.concat([LONG, LONG.query("variant == 'wild'").assign(variant="Z", cases=0)]).assign(town="A")
    error = read_groups(table, "variant", where={"town": "A"}, **BY_DAY)["Z"]
    (hint,) = hints(str(error))
    assert hint == {"where": ["town=A", "variant!=Z"]}
    assert read_groups(table, "variant", **hint, **BY_DAY) == read_groups(LONG, "variant", **BY_DAY)


@pytest.mark.parametrize(
    ("where", "words"),
    [("variant != alpah", "No row has 'alpah'"), (["variant!=wild", "variant!=alpha"], "There is no row")],
)
def test_leaving_out_no_row_or_every_row_is_refused(where, words):
    with pytest.raises(InputError, match=words):
        read_groups(LONG, "variant", where=where)


@pytest.mark.parametrize("table", [LONG, LONG.query("cases > 0")], ids=["zeros", "no rows"])
def test_aligned_groups_have_their_generations_on_the_same_dates(table):
    apart = read_groups(table, "variant", generation_time=4)
    aligned = read_groups(table, "variant", aligned=True, generation_time=4)
    assert apart["alpha"].source.labels[0] == "2021-03-08"
    assert aligned["wild"] == apart["wild"]
    assert aligned["alpha"].source.labels == aligned["wild"].source.labels[2:]
    assert aligned["alpha"].totals.tolist() == [42] * 4
    assert aligned["alpha"].source.later_cases == 0
    assert "with 12 cases, was left out" in " ".join(aligned["alpha"].source.notes)


def test_aligned_groups_cut_a_day_at_the_same_hour():
    table = pd.DataFrame({"date": DAYS, "a": [100] * 24, "b": [0] * 3 + [100] * 21})
    table.loc[9, ["a", "b"]] = 1000  # A border lies 0.4 of the way through this day.
    aligned = read_groups(table, "a,b", aligned=True, generation_time=4.7)
    assert aligned["b"].totals.tolist() == aligned["a"].totals.tolist()[1:] == [830, 1010, 470, 470]
