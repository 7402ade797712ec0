import runpy
from pathlib import Path

import pandas as pd
import pytest

import gwbayes as gw

NOTEBOOKS = Path(__file__).parents[3] / "notebooks"


def test_the_manual_holds_the_tables_of_the_notebooks():
    script = runpy.run_path(str(NOTEBOOKS / "update_docs.py"))
    for page in script["PAGES"]:
        assert page.read_text(encoding="utf-8") == script["updated"](page), "Run notebooks/update_docs.py."


def test_every_table_of_the_paper_is_recomputed():
    names = runpy.run_path(str(NOTEBOOKS / "update_docs.py"))["notebook_tables"]()
    assert {f"table-{number}" for number in range(1, 12)} <= set(names)


@pytest.mark.parametrize(("wave", "number"), [(1, 8), (2, 10)])
def test_the_reconstructed_waves_give_the_printed_mle_and_heyde_values(wave, number):
    printed = pd.read_csv(NOTEBOOKS / "data" / "printed.csv").set_index(["table", "row", "column"])["value"]
    totals = gw.example(f"sardinia-wave-{wave}").totals
    for n in range(2, 11, 2):
        assert gw.mle(totals[:n]).m == pytest.approx(printed[number, "MLE", str(n)], abs=5e-4)
        assert gw.heyde_p_supercritical(totals[:n]) == pytest.approx(
            printed[number, "Heyde", str(n)], abs=5e-4
        )
