"""Finding who infected whom, and the chains, whatever the headers."""

import pandas as pd
import pytest

from gwbayes.data.chains import ChainSizes
from gwbayes.data.offspring import OffspringCounts

PAIRS = [(1, 2), (1, 3), (2, 4), (2, 5), (2, 6), (4, 7)]
TREE = [4, 1, 1, 1]


def pairs(header, prefix="", dated=False):
    rows = [f"{prefix}{a},{prefix}{b}" + f",2021-03-0{b}" * dated for a, b in PAIRS]
    return "\n".join([header + ",onset" * dated, *rows])


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("prefix", ["", "P"])
@pytest.mark.parametrize(
    "header",
    [
        *("Infector ID,Infectee ID", "case.infector,case.infectee", "infettore,infettato", "Quelle,Fall"),
        *("infecteur,cas", "contagiado por,caso", "besmet door,geval", "primary_case,secondary_case"),
        *(
            "chi_contagia,chi_si_ammala",
            "who,infectee.case",
            "infector.name,victim",
            "von,nach",
            "Index,Kontakt",
            "cas source,cas secondaire",
        ),
    ],
)
def test_pairs_are_found_under_many_headers(parse, header, prefix, dated):
    data = parse(pairs(header, prefix, dated))
    assert (data.frequencies.tolist(), data.cautions) == (TREE, ())


def test_ids_that_point_at_ids_need_no_known_header(parse, readings):
    assert parse(pairs("left,right", "P")).frequencies.tolist() == TREE
    tree, series = readings(pairs("left,right", "P", dated=True))
    assert (tree.frequencies.tolist(), series.totals.sum()) == (TREE, 6)


@pytest.mark.parametrize("column", ["3 1 2 2 1 3", "0 1 0 2 1 0", "2 1 4 3 6 5", "1 1 2 2 3 3"])
@pytest.mark.parametrize("header", ["contacts", "household", "fonte"])
def test_small_numbers_beside_ids_are_no_infectors(totals, header, column):
    rows = [f"{i},2021-03-0{(i + 1) // 2},{value}" for i, value in enumerate(column.split(), 1)]
    assert totals("\n".join([f"id,onset,{header}", *rows])) == [2, 2, 2]


@pytest.mark.parametrize(
    "header", ["id,infector,source", "id,from,source", "id,infector,contact", "caso,infettore,fonte"]
)
def test_a_column_of_places_is_neither_infector_nor_case(parse, header):
    assert parse(header + "\nA,,market\nB,A,home\nC,A,home").frequencies.tolist() == [2, 0, 1]


@pytest.mark.parametrize("header", ["outbreak", "Cluster ID", "focolaio", "Ausbruch", "brote", "uitbraak"])
def test_ids_that_start_again_are_kept_apart(parse, totals, header):
    content = f"{header},from,to\nA,1,2\nA,1,3\nB,1,2\nB,2,3"
    assert (
        parse(content).frequencies.tolist()
        == parse(content, outbreak=header).frequencies.tolist()
        == [3, 2, 1]
    )
    assert parse(f"{header},id,infector\nA,1,\nA,2,1\nB,1,2\nB,2,").frequencies.tolist() == [2, 2]
    assert parse(f"{header},id,day\nA,1,1\nA,2,2\nB,1,1\nB,2,2").parents == 2


def test_ids_that_hold_for_the_whole_file_may_link_clusters(parse):
    content = "cluster,id,infector\nA,1,\nA,2,1\nB,3,2\nB,4,3"
    assert (
        parse(content).totals.tolist()
        == parse(content, outbreak="cluster").totals.tolist()
        == [1, 1, 1, 1, 0]
    )


@pytest.mark.parametrize("content", ["cluster,from,to\nA,1,2\nB,1,3", "village,from,to\nA,1,2\nA,1,3\nB,1,2"])
def test_a_doubt_whether_ids_start_again_has_an_option_for_each(readings, content):
    apart, merged = readings(content)
    assert apart.parents >= 4 > merged.parents


def test_a_joined_line_list_has_its_outbreaks_too(parse):
    cases = pd.DataFrame({"outbreak": list("AABBB"), "id": [1, 2, 1, 2, 3]})
    assert parse("outbreak,from,to\nA,1,2\nB,1,2", line_list=cases).frequencies.tolist() == [3, 2]


@pytest.mark.parametrize(
    "header", ["infector,secondary_cases", "infector,n", "caso,casi secondari", "Fall,Folgefälle"]
)
def test_a_list_of_infectors_alone_gets_a_caution(parse, header):
    data = parse(header + "\nA,1\nB,3\nC,1")
    assert data == OffspringCounts([1, 3, 1])
    assert "zero" in data.cautions[0]


@pytest.mark.parametrize(
    "content",
    [
        "catena,dimensione,generazioni\nA,1,1\nB,4,3\nC,1,1",
        "Clustergröße,Generationen\n1,1\n4,3\n1,1",
        "size,generations\n1,1\n4,3\n1,1",
        "id,size,generation\n1,1,1\n2,4,3\n3,1,1",
        "foyer,cas\nA,1\nB,4\nC,1",
        "brote,fecha,casos\nA,2021-03-01,1\nB,2021-03-09,4\nC,2021-04-01,1",
        "cluster_id,n\n1,1\n2,4\n3,1",
        "id,cluster,cluster_size\n1,A,1\n2,B,4\n3,B,4\n4,B,4\n5,B,4\n6,C,1",
    ],
)
def test_a_row_for_each_chain_gives_chain_sizes(parse, content):
    assert parse(content) == ChainSizes([1, 4, 1])
    assert not parse(content).cautions


def test_ids_survive_a_spreadsheet_but_its_errors_are_no_ids(parse, refusal):
    assert parse("from,to\n1E+00,2\n2.0E+00,3").frequencies.tolist() == [1, 2]
    assert "Row 3 has '#REF!'" in refusal("from,to\n1,2\n#REF!,3")


def test_numbered_ids_that_point_back_are_queried(readings):
    rows = ["id,contact_id,day", "1,,2021-03-01", "2,1,2021-03-02", "3,1,2021-03-03", "4,3,2021-03-03"]
    assert [data.kind for data in readings("\n".join(rows))] == ["offspring counts", "generation totals"]


def test_shares_are_no_frequencies(refusal):
    assert "proportions" in refusal("offspring,percent\n0,50\n1,30\n2,20")


def test_the_notes_say_what_unlinked_and_unmarked_cases_do_to_m(parse):
    one, two = (" ".join(parse(f"case,infector\nA,\nB,A\nC,{by}").source.notes) for by in ("A", ""))
    assert "infected by another case" in two
    assert "infected by another case" not in one
    assert "does not say that the outbreak is over" in one
    marked = parse("case,infector,infectious\nA,,no\nB,A,yes")
    assert "outbreak is over" not in " ".join(marked.source.notes)
