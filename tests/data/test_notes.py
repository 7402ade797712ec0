"""A note on the data keeps its kind, whatever its words are."""

import json
import pickle

import gwbayes as gw
from gwbayes.data.base import Source
from gwbayes.data.mixed import GroupedData
from gwbayes.data.notes import SourceNote, SourceNoteKind, caution

NOTES = caution("Check it."), SourceNote(SourceNoteKind.PER_ROW, "Rows."), "Caution: this column is a remark."


def kinds(source):
    return [SourceNote.of(note).kind for note in source.notes]


def test_storage_and_pickling_keep_the_kinds():
    source = Source(notes=NOTES)
    for again in (
        Source.from_dict(json.loads(json.dumps(source.to_dict()))),
        pickle.loads(pickle.dumps(source)),
    ):
        assert again.notes == ("Caution: Check it.", "Rows.", NOTES[2])
        assert kinds(again) == ["caution", "per_row", "plain"]


def test_notes_that_were_saved_without_their_kinds_get_them_back():
    notes = [
        "Caution: Check it.",
        "So m is growth per row and not a reproduction number.",
        "These are the 9 rows.",
        "A",
    ]
    source = Source.from_dict({"notes": notes})
    assert (list(source.notes), kinds(source)) == (notes, ["caution", "per_row", "own_rows", "plain"])


def test_one_groups_caution_stays_a_caution_of_the_whole():
    doubtful = gw.GenerationTotals([1, 2]).with_source(Source(notes=NOTES[:1]))
    assert GroupedData({"a": doubtful, "b": gw.GenerationTotals([2, 3])}).cautions == (
        "Caution: Check it. (a)",
    )
