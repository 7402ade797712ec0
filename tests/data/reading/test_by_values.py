"""Kinds of table that are known by what their values show, under any header and in any language."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import gwbayes as gw

BY_DAY = {"generation_interval": [0.3, 0.5, 0.2]}
COUNTS = [9, 15, 31, 48, 83, 121, 97, 60, 33, 14, 20, 12]


def days(n, step=1):
    return (np.datetime64("2031-03-03") + step * np.arange(n)).astype(str)


def table(columns):
    return pd.DataFrame(columns, dtype=object).to_csv(index=False)


def cautions(data):
    return " ".join(data.cautions)


def test_blanks_among_small_counts_without_a_zero_get_a_caution(parse):
    def read(counts, **options):
        return parse(table({"fecha": days(7), "casos": counts}), **BY_DAY, **options)

    assert "--empty zero" in cautions(read([1, None, 2, 4, None, 3, 1]))
    assert read([1, None, 2, 4, None, 3, 1], empty="zero").counts.tolist() == [1, 0, 2, 4, 0, 3, 1]
    assert not read([1, None, 2, 4, 0, 3, 1]).cautions
    assert not read([31, None, 22, 24, 20, 33, 21]).cautions


@pytest.mark.parametrize(
    ("header", "case", "no_case"),
    [
        ("classification", "LNG_CLASSIFICATION_CONFIRMED", "LNG_CLASSIFICATION_NOT_A_CASE_DISCARDED"),
        ("status", "Confirmed (PCR)", "Discarded (lab negative)"),
        ("Classificação final", "1 - Confirmado", "5 - Descartado"),
        ("Falldefinition", "laborbestätigt", "kein Fall (widerrufen)"),
        ("classement", "cas confirmé", "cas exclu après enquête"),
        ("tila", "geval", "geen geval"),
    ],
)
def test_a_label_that_holds_no_case_leaves_its_row_out(parse, header, case, no_case):
    data = parse(table({"onset": days(8).repeat(3), header: [case, no_case, case] * 8}), **BY_DAY)
    assert (data.counts.tolist(), data.cautions) == ([2] * 8, ())


@pytest.mark.parametrize(
    ("header", "label"),
    [("status", "not yet ruled out"), ("classification", "hylätty"), ("tila", "X_DISCARDED_Y")],
)
def test_a_label_that_may_mean_no_case_is_counted_with_a_caution(parse, header, label):
    data = parse(table({"onset": days(8).repeat(3), header: ["confirmed", label, "confirmed"] * 8}), **BY_DAY)
    assert data.counts.tolist() == [3] * 8
    assert label in cautions(data)


def triangle(names, step=1):
    """Reports by delay, as a wide table and as the dates, reports and counts of a long one."""
    cells = np.random.default_rng(1).poisson([20, 12, 6, 2], (30, 4))
    due = np.add.outer(np.arange(30), np.arange(4)) < 30
    wide = pd.DataFrame(np.where(due, cells, None), columns=names)
    row, delay = np.nonzero(due)
    dates = days(30, step)
    return wide.assign(date=dates)[["date", *names]], (dates[row], dates[row + delay], cells[due])


@pytest.mark.parametrize("step", [1, 7])
@pytest.mark.parametrize(
    "names",
    [
        ["0", "1", "2", "3"],
        ["0", "1", "2", "3+"],
        ["Verzug 1", "Verzug 2", "Verzug 3", "Verzug 4"],
        ["value_0d", "value_1d", "value_2d", "value_>2d"],
        ["même jour", "J+1", "J+2", "J+3"],
    ],
)
def test_a_column_for_each_delay_gives_what_a_row_for_each_report_gives(parse, names, step):
    wide, (dates, reported, counts) = triangle(names, step)
    long = table({"date": dates, "report": reported, "cases": counts})
    right = parse(long, reported="report", **BY_DAY)
    assert parse(wide.to_csv(index=False), **BY_DAY) == right
    assert parse(wide[::-1].to_csv(index=False, na_rep="0"), **BY_DAY) == right
    if names[0] != "0":  # Bare numbers are a header only if they count up.
        assert parse(wide.iloc[:, ::-1].to_csv(index=False), **BY_DAY) == right


def test_a_triangle_of_running_totals_or_of_snapshots_is_the_same_triangle(parse):
    wide, (dates, reported, counts) = triangle(["d0", "d1", "d2", "d3"])
    right = wide.set_index("date").sum(axis=1).tolist()
    running = wide.set_index("date").astype(float).cumsum(axis=1)
    assert parse(running.to_csv(), **BY_DAY).counts.tolist() == right
    snapshots = (
        pd.Series(counts, [dates, reported]).unstack().cumsum(axis=1).ffill(axis=1).rename_axis("date")
    )
    assert parse(snapshots.to_csv(), reported="reported", **BY_DAY).counts.tolist() == right


def test_numbered_columns_of_an_outbreak_that_ends_are_no_triangle(refusal):
    wards = {f"ward {ward}": [*COUNTS[ward:], *[0] * (ward + 4)] for ward in (1, 2, 3)}
    assert "delay" not in refusal(table({"date": days(16), **wards}), **BY_DAY)


def test_a_triangle_is_not_read_as_generations(refusal):
    wide, _ = triangle(["d0", "d1", "d2", "d3"])
    assert "by their delay" in refusal(wide.to_csv(index=False))


def test_contacts_who_are_not_in_the_line_list_can_be_left_out(parse, readings):
    links = "von,nach\nA,B\nA,x\nB,C\nB,y\ny,z\nA,D"
    cases = pd.DataFrame({"id": list("ABCDE")})
    offspring = [data.to_dict()["frequencies"] for data in readings(links, line_list=cases, infector="von")]
    assert [3, 1, 1] in offspring
    assert "3 contacts" in " ".join(
        parse(links, line_list=cases, infector="von", unlisted="skip").source.notes
    )


@pytest.mark.parametrize("header", ["Jahr,Brutpaare", "année,population", "year,Population size"])
def test_a_year_without_a_row_in_a_census_was_not_counted(totals, header):
    assert totals(f"{header}\n2011,34\n2012,29\n2014,31\n2015,26") == [34, 29, None, 31, 26]


def test_a_census_on_one_day_of_the_year_may_skip_a_year(readings):
    found = readings("date,adults\n2011-05-01,34\n2012-05-01,29\n2014-05-01,31\n2015-05-01,26")
    assert [34, 29, None, 31, 26] in [data.to_dict()["totals"] for data in found]


def test_a_gap_among_cases_may_be_either(readings):
    found = readings("generation,cases\n0,4\n1,9\n3,7\n4,2")
    assert [4, 9, None, 7, 2] in [data.to_dict()["totals"] for data in found]


def test_a_population_is_counted_unless_cases_stand_beside_it(parse, totals, refusal):
    assert parse("fecha,población\n2020-05-01,44\n2020-06-01,39\n2020-07-01,47").source.census
    assert totals("year,population,cases\n2015,44,3\n2016,39,5\n2017,47,4") == [3, 5, 4]
    assert "--count population" in refusal("year,population,births\n2015,44,3\n2016,39,5\n2017,47,4")


@pytest.mark.parametrize(
    "last",
    ["3+", ">=3", "≥ 3", ">2", "3 or more", "more than 2", "3 und mehr", "3 o más", "plus de 2", "almeno 3"],
)
def test_an_open_last_class_is_of_unfinished_chains(parse, last):
    data = parse(f"cluster_size,frequency\n1,3\n2,1\n{last},2")
    assert data == gw.ChainSizes([1, 1, 1, 2, 3, 3], finished=[True] * 4 + [False] * 2)


def test_no_class_of_several_numbers_is_offered_as_a_footer(refusal):
    assert "--finished" in refusal("cluster_size,frequency\n1,3\n2,1\n3-9,2")
    assert "footer" not in refusal("offspring,frequency\n0,9\n1,3\n2+,2")


@pytest.mark.parametrize("axes", ["Meldewoche;Kreis", "Semaine;Maladie", "viikko;tauti"])
def test_the_names_of_the_axes_are_not_the_header(parse, axes):
    rows = [f"2031-W{10 + i};;;{n};" for i, n in enumerate(COUNTS)]
    assert parse("\n".join([axes, ";A;B;C;D", *rows]), count="C", **BY_DAY).counts.tolist() == COUNTS


def wave(n, dispersion, seed):
    rng = np.random.default_rng(seed)
    means = 80 * np.exp(np.sin(np.arange(n) / 15))
    return rng.poisson(means * rng.gamma(dispersion, 1 / dispersion, n))


@pytest.mark.parametrize(("n", "dispersion"), [(60, 1e6), (250, 5)])
def test_sums_of_the_last_week_are_known_by_their_values(parse, n, dispersion):
    new = wave(n + 6, dispersion, 1)
    sums = np.convolve(new, np.ones(7, dtype=int), "valid")
    assert "last 7 days" in cautions(parse(table({"date": days(n), "tapaukset": sums}), **BY_DAY))
    assert "last 7 days" in cautions(gw.Incidence(pd.Series(sums, days(n)), [0.5, 0.5]))
    for seed in range(10):
        data = gw.Incidence(pd.Series(wave(n, dispersion, seed), days(n)), [0.5, 0.5])
        assert "last 7 days" not in cautions(data)


@pytest.mark.parametrize(
    "header", ["cases_7d", "Fälle 7 Tage", "casos últimos 14 días", "cas (somme glissante)"]
)
def test_a_header_of_a_window_matters_only_for_daily_rows(parse, header):
    assert "last 7 days" in cautions(parse(table({"date": days(12), header: COUNTS}), **BY_DAY))
    assert not parse(table({"date": days(12, 7), header: COUNTS}), **BY_DAY).cautions
    beside = table({"date": days(12), header: np.multiply(COUNTS, 7), "cases": COUNTS})
    assert parse(beside, **BY_DAY).counts.tolist() == COUNTS


@pytest.mark.parametrize(
    ("usual", "late"), [("lopullinen", "alustava"), ("", "*"), ("kész", "új"), (0, 1), ("ok", "")]
)
def test_a_column_that_changes_only_in_the_last_rows_may_mark_them(parse, usual, late):
    def read(marks, **options):
        columns = {"date": days(12)[::-1], "cases": COUNTS[::-1], "tila": marks[::-1]}
        return cautions(parse(table(columns), **BY_DAY, **options))

    assert "--end 2031-03-11" in read([usual] * 9 + [late] * 3)
    assert "provisional" not in read([usual] * 9 + [late] * 3, end="2031-03-11")
    assert "provisional" not in read(["North"] * 11 + ["NORTH."])
    assert "provisional" not in read([usual, late] + [usual] * 7 + [late] * 3)


def test_a_new_year_marks_no_rows(parse):
    dates = pd.date_range("2030-12-22", periods=12)
    columns = {"date": dates.date, "cases": COUNTS, "vuosi": dates.year, "month": dates.month_name()}
    assert "provisional" not in cautions(parse(table(columns), **BY_DAY))


@pytest.mark.parametrize("options", [{"generation_time": 2}, {"date": "onset", **BY_DAY}])
@pytest.mark.parametrize("header", ["infector", "Infiziert durch", "tartuttaja"])
@pytest.mark.parametrize(("prefix", "nobody"), [("P", ""), ("", "0")])
def test_a_table_with_infectors_is_not_quietly_a_line_list(parse, options, header, prefix, nobody):
    sources = [nobody, *(f"{prefix}{i}" for i in (1, 1, 2, 3, 3, 5, 6, 6, 8))]
    columns = {
        "id": [f"{prefix}{i}" for i in range(1, 11)],
        header: sources,
        "onset": days(9)[[0, *range(9)]],
    }
    assert "--infector" in cautions(parse(table(columns), **options))


def test_ages_and_codes_are_no_infectors(parse):
    rng = np.random.default_rng(1)
    columns = {"id": np.arange(1, 61), "ikä": rng.integers(1, 60, 60), "osasto": rng.integers(1, 5, 60)}
    assert "--infector" not in cautions(
        parse(table(columns | {"onset": days(20).repeat(3)}), generation_time=2)
    )


@pytest.mark.parametrize("copied", [10, 19])
@pytest.mark.parametrize("regions", [1, 2])
def test_a_snapshot_that_was_appended_twice_counts_once(parse, copied, regions):
    dates = days(20)
    rows = [
        (dates[day], dates[report], region, round((40 + day) * min((report - day + 1) / 3, 1)))
        for report in range(20)
        for day in range(report + 1)
        for region in "AB"[:regions]
    ]
    once = pd.DataFrame(rows, columns=["date", "as_of", "region", "cases"])
    snapshot = once[once["as_of"] == dates[copied]]
    right = parse(once.to_csv(index=False), reported="as_of", **BY_DAY)
    assert right.counts[0] == 40 * regions
    assert parse(pd.concat([once, snapshot]).to_csv(index=False), reported="as_of", **BY_DAY) == right
    revised = parse(
        pd.concat([snapshot.assign(cases=1), once]).to_csv(index=False), reported="as_of", **BY_DAY
    )
    assert revised == right
    assert "stand twice" in cautions(revised)
    latest = {"date": "date", "where": "region=A", "repeated": "last", **BY_DAY}
    twice = pd.concat([once, snapshot]).to_csv(index=False)
    assert (regions * parse(twice, **latest).counts).tolist() == right.counts.tolist()


def test_a_label_with_a_leading_zero_stays_text(parse):
    content = table({"location": ["06", "12"] * 3, "date": days(3).repeat(2), "cases": COUNTS[:6]})
    assert list(gw.read_groups(io.StringIO(content), "location")) == ["06", "12"]
    assert not parse(table({"location": "06", "date": days(3), "cases": [9, 15, 11]})).cautions
    cases = parse("offspring,state\n0,06\n2,12\n1,06\n0,12", covariates="state")
    assert cases.covariates["state"].tolist() == ["06", "12", "06", "12"]

    book = openpyxl.Workbook()
    for row in [["location", "generation", "cases"], [6, 0, 1], [6, 1, 2]]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 1).number_format = "00"
    book.save(saved := io.BytesIO())
    assert list(gw.read_groups(io.BytesIO(saved.getvalue()), "location")) == ["06"]


@pytest.mark.parametrize(
    ("content", "options", "place"),
    [
        ("outbreak,0,1,2\nA,1,2,3\nB,1,x2,4", {}, "Row 3 has 'x2' in column '1'"),
        ("town,3/11/20,3/12/20,3/13/20,3/14/20\nBari,3,2.5,5,1", {}, "Row 2 has '2.5' in column '3/12/20'"),
        ("day,Kranke\n0,4\n1,-2\n2,3", {}, "no count in 'Kranke'"),
        ("from,to,onset\nA,B,2031-03-04\nA,B,2031-03-05", BY_DAY, "'onset' in rows 2 and 3"),
        ("id,infector,age\nA,,3\nB,A,4\nB,A,5", {"covariates": "age"}, "'age' in rows 3 and 4"),
    ],
)
def test_an_error_names_the_column_and_row_of_the_file(refusal, content, options, place):
    assert place in refusal(content, **options)


def test_a_frames_covariates_are_read_as_the_data_class_takes_them():
    frame = pd.DataFrame(
        {
            "offspring": [0, 2, 1, 0],
            "grade": pd.Categorical(
                ["mild", "severe", "moderate", "mild"], ["mild", "severe", "moderate"], True
            ),
            "admitted": pd.to_datetime(["2031-03-01", "2031-03-04", "2031-03-09", "2031-03-04"]),
        }
    )
    from_file = gw.read(frame, covariates=["grade", "admitted"]).covariates
    direct = gw.OffspringCounts.from_individuals(frame["offspring"], covariates=frame[["grade", "admitted"]])
    pd.testing.assert_frame_equal(from_file, direct.covariates)


def test_a_polars_frame_is_read_as_a_pandas_one():
    columns = {"date": days(5), "cases": [3, 5, 4, 8, 9]}
    assert gw.read(pytest.importorskip("polars").DataFrame(columns)) == gw.read(pd.DataFrame(columns))
