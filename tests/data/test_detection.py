"""The share of cases seen, on every kind of data and through the readers."""

import io
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import gwbayes as gw
from gwbayes.data.detection import Share
from gwbayes.data.mixed import data_from_dict

MAKERS = {
    "totals": lambda **given: gw.GenerationTotals([2, 3, 1, 4], [0, 1, 0, 0], **given),
    "table": lambda **given: gw.OffspringCounts([[0, 0, 1], [1, 0, 1]], **given),
    "traced": lambda **given: gw.OffspringCounts.from_individuals([0, 0, 3], **given),
    "frequencies": lambda **given: gw.OffspringCounts.from_frequencies([4, 1, 1], **given),
    "days": lambda **given: gw.Incidence([1, 0, 2, 1], [0.5, 0.5], exact=True, **given),
    "reports": lambda **given: gw.Incidence([9, 12, 8, 15, 11, 14, 20, 18], [0.5, 0.5], **given),
    "mixed": lambda **given: gw.MixedData(gw.GenerationTotals([2, 3]), gw.GenerationTotals([1, 1]), **given),
    "chains": lambda **given: gw.ChainSizes([1, 1, 4], **given),
}
shares = st.floats(0.001, 1)
ranges = st.tuples(shares, shares).map(sorted).map(tuple).filter(lambda ends: ends[1] - ends[0] > 1e-3)


@given(ranges.filter(lambda ends: ends[1] < 1))
def test_a_range_is_the_central_90_percent_of_its_prior(ends):
    assert stats.beta(*Share.of(ends).beta).cdf(ends) == pytest.approx([0.05, 0.95], abs=1e-4)


def test_a_range_may_end_at_one():
    assert stats.beta(*Share.of((0.5, 1)).beta).ppf([0.05, 0.95]) == pytest.approx([0.5, 0.99])


@given(st.sampled_from(list(MAKERS)), st.one_of(shares, ranges))
def test_the_share_outlasts_storage(kind, detection):
    data = MAKERS[kind](detection=detection)
    restored = data_from_dict(json.loads(json.dumps(data.to_dict())))
    assert restored.detection == detection
    assert restored == data == MAKERS[kind]().with_detection(detection)


@pytest.mark.parametrize("kind", MAKERS)
def test_a_share_of_one_leaves_the_data_as_they_were(kind):
    assert MAKERS[kind](detection=1).to_dict() == MAKERS[kind]().to_dict()
    assert "detection" not in json.dumps(MAKERS[kind]().to_dict())
    assert MAKERS[kind](detection=0.5) != MAKERS[kind]()


@pytest.mark.parametrize(
    ("detection", "words"),
    [
        (0, "above 0"),
        (-0.2, "above 0"),
        (60, "percentage, give 0.6"),
        ((40, 80), r"give \(0.4, 0.8\)"),
        (250, "at most 1, but holds 250.$"),
        ((0.8, 0.4), r"reversed.*\(0.4, 0.8\)"),
        ((0.1, 0.2, 0.3), "90% range"),
        (float("nan"), "a share such as"),
        (True, "a share such as"),
        ("most", "a share such as"),
    ],
)
@pytest.mark.parametrize("kind", ["totals", "traced", "days", "chains"])
def test_a_share_that_cannot_be_is_refused(kind, detection, words):
    with pytest.raises(gw.InputError, match=words):
        MAKERS[kind](detection=detection)


@pytest.mark.parametrize("kind", [kind for kind in MAKERS if kind != "chains"])
def test_only_chains_are_found(kind):
    with pytest.raises(gw.InputError, match="found says how chains"):
        MAKERS[kind](detection=0.5, found="sentinel")


def test_chains_are_found_in_one_of_two_ways():
    with pytest.raises(gw.InputError, match="'independent' or 'sentinel'"):
        gw.ChainSizes([1, 2], detection=0.5, found="contacts")


def test_cases_may_follow_an_empty_generation_only_if_some_are_missed():
    with pytest.raises(gw.InputError, match="detection="):
        gw.GenerationTotals([2, 0, 3])
    assert gw.GenerationTotals([2, 0, 3], detection=0.5).totals.tolist() == [2, 0, 3]


def test_parts_with_one_range_have_one_share():
    totals, chains = MAKERS["totals"](detection=(0.2, 0.6)), MAKERS["chains"]
    assert list(gw.MixedData(totals, chains(detection=(0.2, 0.6))).sufficient.shares.values()) == [
        "detection"
    ]
    assert len(gw.MixedData(totals, chains(detection=(0.5, 0.9))).sufficient.shares) == 2


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("generation,cases\n0,2\n1,0\n2,3\n", {}, gw.GenerationTotals([2, 0, 3], detection=0.4)),
        ("offspring\n0\n0\n3\n", {}, MAKERS["traced"](detection=0.4)),
        ("chain_size\n1\n1\n4\n", {"found": "sentinel"}, MAKERS["chains"](detection=0.4, found="sentinel")),
        (
            "day,cases\n0,1\n1,0\n2,0\n3,0\n4,2\n",
            {"generation_interval": [0.5, 0.5], "exact": True},
            gw.Incidence([1, 0, 0, 0, 2], [0.5, 0.5], exact=True, detection=0.4),
        ),
    ],
    ids=["totals", "traced", "chains", "days"],
)
@pytest.mark.parametrize("detection", [0.4, "0.4", "40%"])
def test_the_reader_hands_the_share_on(text, options, expected, detection):
    assert gw.read(io.StringIO(text), detection=detection, **options) == expected


def test_the_reader_refuses_found_for_a_series():
    with pytest.raises(gw.InputError, match="found"):
        gw.read(io.StringIO("generation,cases\n0,2\n1,3\n"), detection=0.4, found="sentinel")
