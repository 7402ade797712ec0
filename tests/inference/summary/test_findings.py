"""The findings of a summary are values, and the terminal and the page word the same ones."""

import json
import pickle
from dataclasses import replace

import pytest
from released import stored

import gwbayes as gw
from gwbayes.inference.checks.convergence import Trust
from gwbayes.inference.forecast.assumptions import ChangeAhead
from gwbayes.inference.summary.answers_text import answer_rows
from gwbayes.inference.summary.estimate import Estimate
from gwbayes.inference.summary.text_blocks import Lines, as_text
from gwbayes.inference.summary.verdicts import Extinction, Growth, Lead, Turn
from gwbayes.reporting.headline import headline
from gwbayes.reporting.tables import answer_table

SOME = Estimate(mean=0.02, sd=0.1, median=0, lower=0, upper=0)


@pytest.fixture(scope="module")
def sound(wave_2_fit):
    return gw.summarize(wave_2_fit)


@pytest.fixture(scope="module")
def doubtful():
    return gw.summarize(stored("missed_totals_nb"))


def test_warnings_and_notes_are_text_with_a_kind(doubtful):
    assert doubtful.warnings[0].startswith("Not converged: ")
    assert doubtful.warnings[0].kind == "not_converged"
    assert [note.kind for note in doubtful.notes] == ["missed_cases", "share_seen"]
    assert doubtful.diagnostics.trust is Trust.NOT_CONVERGED
    assert doubtful.lead is Lead.NOT_CONVERGED


def test_a_summary_keeps_its_kinds_through_a_pickle(doubtful):
    copy = pickle.loads(pickle.dumps(doubtful))
    assert copy == doubtful
    assert copy.doubts == doubtful.doubts
    for remark, original in zip(copy.warnings + copy.notes, doubtful.warnings + doubtful.notes, strict=True):
        assert remark.kind is original.kind


def test_the_dict_holds_ordinary_strings(doubtful):
    plain = doubtful.to_dict()
    assert {type(text) for text in plain["warnings"] + plain["notes"] + plain["doubts"]} == {str}
    assert json.loads(json.dumps(plain))["warnings"] == doubtful.warnings


@pytest.mark.parametrize(
    ("chance", "verdict"),
    [
        (1.0, Growth.VERY_LIKELY),
        (0.95, Growth.VERY_LIKELY),
        (0.94, Growth.PROBABLY),
        (0.79, Growth.UNSETTLED),
        (0.2, Growth.UNSETTLED),
        (0.19, Growth.PROBABLY_NOT),
        (0.04, Growth.VERY_LIKELY_NOT),
        (0.0, Growth.VERY_LIKELY_NOT),
    ],
)
def test_the_verdict_on_growth_follows_the_chance(chance, verdict):
    assert Growth.of(chance) is verdict


@pytest.mark.parametrize(
    ("now", "later", "turn"),
    [
        (0.1, 0.9, Turn.TO_GROWTH),
        (0.5, 0.9, Turn.TO_GROWTH),
        (0.5, 0.1, Turn.TO_FALL),
        (0.9, 0.1, Turn.TO_FALL),
        (0.85, 0.99, None),
        (0.1, 0.01, None),
        (0.9, 0.5, None),
    ],
)
def test_a_known_change_is_a_turn_only_if_it_overturns_the_verdict(sound, now, later, turn):
    change = ChangeAhead("schools open", "in 3 days", SOME, later)
    summary = replace(sound, p_supercritical=now, change_ahead=change, m_t=[SOME])
    assert summary.turn is turn
    assert ("a change that is due" in headline(summary)) == (turn is not None)


@pytest.mark.parametrize(("census", "what"), [(None, "outbreak"), ("year", "population")])
def test_an_empty_last_generation_is_the_end_only_if_nobody_was_missed(sound, census, what):
    empty = replace(sound, census=census, present=0)
    assert empty.extinction is Extinction.DIED_OUT
    assert f"this {what} has died out" in headline(empty)
    assert f"{what} has very likely died out" in headline(replace(empty, true_present=SOME, p_over=0.98))
    assert replace(empty, true_present=SOME, p_over=0.9).lead is Lead.GROWTH


def test_the_terminal_and_the_page_give_the_same_answers(sound):
    _, *for_terminal = answer_rows(sound)
    _, *for_page = answer_table(sound)
    assert len(for_terminal) == len(for_page) == 6
    assert for_terminal[0][1:] == for_page[0][1:]
    assert for_terminal[-1][1:] == for_page[-1][1:]


def test_a_terminal_wraps_by_the_kind_of_block_and_not_by_its_words():
    text = "Note: " + "word " * 40 + "end."
    assert as_text([Lines([text])]) == text
    assert max(map(len, as_text([[text.removeprefix("Note: ")]]).splitlines())) <= 96


def test_a_table_for_a_stated_kind_of_case_says_that_it_is_conditional():
    fit = stored("regression_nb")
    assert gw.summarize(fit, given={"age": 30}).to_frame().to_csv().startswith("conditional on age = 30,")
    assert gw.summarize(fit).to_frame().index.name is None
