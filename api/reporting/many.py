"""One page about the table of `fit_many`."""

from collections.abc import Sequence

import pandas as pd

from gwbayes.atomic import FilePath
from gwbayes.data.base import counted
from gwbayes.reporting.page import write_page
from gwbayes.reporting.pictures import forest_picture

_LIKELY = 0.9


def report_many(
    table: pd.DataFrame,
    path: FilePath,
    rows: Sequence[Sequence[str]],
    remarks: Sequence[str],
    *,
    title: str,
    command: str,
) -> None:
    """Write the forest plot of `table`, its `rows` as text under a header, and the `remarks` on them."""
    write_page(
        path,
        "many",
        title=title,
        headline=_headline(table),
        doubted=table["group"][~table["converged"] | (table["warnings"] != "")].tolist(),
        pictures=[forest_picture(table)] if (table["error"] == "").any() else [],
        by_day="next_week_median" in table,
        rows=rows,
        remarks=remarks,
        recipe=command,
    )


def _headline(table: pd.DataFrame) -> str:
    chances = table["p_supercritical"][table["converged"]]
    if chances.empty:
        return "No reliable finding: no calculation settled"
    growing, falling = (chances >= _LIKELY).sum(), (chances <= 1 - _LIKELY).sum()
    return f"Cases are probably growing in {growing:,} of {counted(len(table), 'group')}, and falling in {falling:,}"
