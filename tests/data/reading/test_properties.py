import contextlib
import datetime
import inspect
from collections import Counter
from itertools import accumulate

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gwbayes.data.errors import InputError
from gwbayes.data.reading import read, read_groups
from gwbayes.data.tables.options import OPTION_NAMES
from gwbayes.data.tables.options import OPTIONS as DECLARED

repeatable = settings(derandomize=True, deadline=None, database=None)
first_days = st.dates(datetime.date(1900, 1, 1), datetime.date(2050, 1, 1))


def binned(counts, days):
    return [sum(counts[i : i + days]) for i in range(0, len(counts) - days + 1, days)]


@repeatable
@given(
    counts=st.lists(st.integers(1, 10**6), min_size=8, max_size=30),
    first=first_days,
    days=st.integers(1, 4),
    separator=st.sampled_from(",;\t|"),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d/%m/%Y", "%d %b %Y"]),
    cumulative=st.booleans(),
    random=st.randoms(),
)
def test_dated_counts_survive_any_dialect_and_order(
    totals, counts, first, days, separator, line_end, encoding, spelling, cumulative, random
):
    counts = [1, *counts]
    written = accumulate(counts) if cumulative else counts
    rows = [f"{first + datetime.timedelta(i):{spelling}}{separator}{n}" for i, n in enumerate(written)]
    random.shuffle(rows)
    content = line_end.join(["Città di Forlì", "", f"Date{separator}Cases", *rows]).encode(encoding)
    options = {"generation_time": days, "cumulative": cumulative, "date_order": "dmy"}
    assert totals(content, **options) == binned(counts, days)


@repeatable
@given(counts=st.lists(st.integers(1, 5), min_size=6, max_size=20), first=first_days, days=st.integers(1, 3))
def test_a_line_list_gives_the_totals_of_its_daily_counts(totals, counts, first, days):
    rows = [str(first + datetime.timedelta(i)) for i, n in enumerate(counts) for _ in range(n)]
    assert totals("\n".join(["onset", *rows]), generation_time=days) == binned(counts, days)


@repeatable
@given(choices=st.lists(st.integers(0, 99), min_size=1, max_size=40), random=st.randoms())
def test_a_forest_in_any_order_gives_its_generations_and_offspring(parse, choices, random):
    infectors, generations = [None], [0]
    for case, choice in enumerate(choices, 1):
        infectors.append(choice % case if choice < 90 else None)
        generations.append(0 if infectors[-1] is None else generations[infectors[-1]] + 1)
    rows = [f"{case},{'' if infector is None else infector}" for case, infector in enumerate(infectors)]
    random.shuffle(rows)
    data = parse("\n".join(["case,infector", *rows]))
    cells = {(i, j): n for i, row in enumerate(data.Z.tolist()) for j, n in enumerate(row) if n}
    assert cells == Counter((g, infectors.count(case)) for case, g in enumerate(generations))


@repeatable
@given(st.lists(st.integers(-9, 30), min_size=1, max_size=20))
def test_subtracting_corrections_keeps_the_sum(parse, changes):
    content = "\n".join(["generation,cases", *(f"{i},{n}" for i, n in enumerate([200, *changes]))])
    assert parse(content, negative="subtract", after_empty="import").totals.sum() == 200 + sum(changes)


HEADERS = ["date", "cases", "generation", "outbreak", "case", "infector", "to", "from", "offspring"]
HEADERS += ["size", "finished", "imported", "0", "1", "2", "x"]
HEADERS += ["year", "week", "season", "month", "day", "local", "onset", "id", "source", "generations"]
CELLS = ["", "0", "1", "2", "3", "-1", "1.5", "1,200", "NA", "A", "B", "Total", "yes", '"', "1e400", "43900"]
CELLS += ["2020-03-01", "2020-03-02", "2020-03-09", "01/02/2020", "9999-12-31", "# c"]
CELLS += ["2020", "52", "53", "202001", "2020-13", "2014-W53", "2018/19", "imported", "local"]
OPTIONS = [{name: value} for name, declared in DECLARED.items() for value in declared.choices]
OPTIONS += [{"generation_time": 2}, {"cumulative": True}, {"imports": "imported"}, {"count": "2"}]
OPTIONS += [{"header_row": 0}, {"header_row": 2}, {"start": "2020-03-02"}, {"end": 1}, {"skip_footer": 1}]
OPTIONS += [{"generation_time": 1.5}, {"season_start": 40}, {"ids_restart": True}, {"outbreak": "outbreak"}]


@st.composite
def tables(draw):
    header = draw(st.lists(st.sampled_from(HEADERS), min_size=1, max_size=4))
    pools = [st.sampled_from(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4))) for _ in header]
    rows = draw(st.lists(st.tuples(*pools), max_size=6))
    return "\n".join(map(draw(st.sampled_from(",; ")).join, [header] * draw(st.booleans()) + rows))


@settings(repeatable, max_examples=300)
@given(content=tables() | st.binary(max_size=60), options=st.lists(st.sampled_from(OPTIONS), max_size=2))
def test_any_input_gives_data_or_an_input_error(parse, content, options):
    with contextlib.suppress(InputError):
        parse(content, **{name: value for option in options for name, value in option.items()})


def test_both_readers_take_every_option_and_read_documents_it():
    assert tuple(inspect.signature(read).parameters) == ("source", *OPTION_NAMES)
    assert tuple(inspect.signature(read_groups).parameters) == ("source", "by", "aligned", *OPTION_NAMES)
    lines = [line.strip().split(", ") for line in read.__doc__.splitlines()]
    assert set(OPTION_NAMES) <= {name for line in lines for name in line}


def test_a_keyword_that_is_no_option_is_a_type_error():
    with pytest.raises(TypeError, match=r"read\(\) got an unexpected keyword argument 'colour'"):
        read("cases.csv", colour="red")
