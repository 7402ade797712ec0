"""Tables that set our values beside those printed in the paper, which are in data/printed.csv."""

from pathlib import Path

import pandas as pd
from IPython.display import Markdown

# As text, so that each value keeps the digits it was printed with.
PRINTED = pd.read_csv(Path(__file__).parent / "data" / "printed.csv", dtype=str, keep_default_na=False)


def show(name: str, table: pd.DataFrame, digits: int = 3) -> Markdown:
    """A Markdown table. `update_docs.py` copies it to wherever the manual has the same name in a comment."""

    def text(cell: object) -> str:
        return f"{cell:.{digits}f}".replace("nan", "") if isinstance(cell, float) else str(cell)

    labels, table = table.index.nlevels, table.reset_index()
    rows = [table.columns, ["---"] * labels + ["--:"] * (table.shape[1] - labels), *table.itertuples(False)]
    return Markdown(f"<!-- {name} -->\n\n" + "\n".join(f"| {' | '.join(map(text, row))} |" for row in rows))


def beside(number: int, ours: pd.DataFrame, *, field: str = "value", digits: int = 3) -> Markdown:
    """Every cell of the paper's table `number`, as "ours [printed]".

    `ours` has the paper's rows and columns as its labels. `field` is "value", or "spread" for what the paper
    prints in parentheses.
    """
    printed = PRINTED[(PRINTED["table"] == str(number)) & (PRINTED[field] != "")]
    columns = {f"{label:g}" if isinstance(label, float) else str(label): label for label in ours.columns}
    prefix = f"{ours.columns.name} = " if ours.columns.name else ""
    cells: dict[str, dict[str, str]] = {}
    for row, column, value in zip(printed["row"], printed["column"], printed[field], strict=True):
        cells.setdefault(row, {})[prefix + column] = f"{ours.loc[row, columns[column]]:.{digits}f} [{value}]"
    table = pd.DataFrame.from_dict(cells, orient="index").rename_axis(f"Table {number}: ours [paper]")
    return show(f"table-{number}" + ("" if field == "value" else f"-{field}"), table)
