"""Traced cases in groups, whose offspring may be in any group."""

import pandas as pd

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.notes import caution
from gwbayes.data.reading.traced.columns import case_names, link_columns
from gwbayes.data.reading.traced.infections import still_infectious, trace
from gwbayes.data.reading.traced.tallies import offspring_counts
from gwbayes.data.tables import headers
from gwbayes.data.tables.phrases import listed, option, quoted
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import group_codes, groups
from gwbayes.data.tables.table import Column


def links_cross(reading: Reading, by: str) -> bool:
    """Tell whether the column `by` sorts the cases of one tree, and does not name outbreaks with one each."""
    infector, case = link_columns(reading)
    if not reading.table.called(by):
        return True
    column = reading.table.named(by, "by")
    headed_outbreak = column.key in headers.OUTBREAK
    if column in reading.columns("outbreak") or (reading.options.ids_restart and headed_outbreak):
        return False
    rows = pd.DataFrame(
        {"case": case_names(case), "infector": case_names(infector), "group": group_codes(column)}
    )
    group_of = rows[rows["case"] != ""].drop_duplicates(["case", "group"]).set_index("case")["group"]
    if not group_of.index.is_unique:
        # The ids start again: in each group, or in each outbreak across the groups.
        has_outbreaks = reading.has("outbreak") or bool(reading.table.among(headers.OUTBREAK))
        return has_outbreaks and not headed_outbreak
    infectors_group = rows["infector"].map(group_of)
    return bool((infectors_group.notna() & (infectors_group != rows["group"])).any())


def offspring_by_group(reading: Reading, by: Column) -> dict[str, Data | InputError]:
    """Count the offspring of the cases of each group. `by` is a column of the joined line list, if there is one."""
    _check_groups_can_be_read(reading, by)
    tree = trace(reading)
    names = pd.Index(tree.names)
    parents = ~still_infectious(reading, tree)
    offspring = tree.offspring
    owners = tree.owners
    reading.notes.append("A case's offspring count for its own group, whichever group they are in.")
    without_row = names[~names.isin(owners)]
    if len(without_row):
        note = f"Left out as parents for having no row, and so no group: {listed(without_row, most=5)}."
        reading.notes.append(caution(f"{note} Give every case's group in a {option('line_list')}."))

    found: dict[str, Data | InputError] = {}
    for group, rows in groups(by).items():
        own = offspring[parents & names.isin(owners[rows])]
        if not group:
            found[group] = InputError(f"{by.cell(rows[0])}. Name the group in every row.")
        elif not len(own):
            found[group] = InputError(
                f"No case of this group has stopped infecting others. Check {option('infectious')}."
            )
        else:
            found[group] = offspring_counts(reading, own)
    return found


def _check_groups_can_be_read(reading: Reading, by: Column) -> None:
    fault = f"The links cross the groups in {quoted(by.name)}"
    if reading.options.generation_interval is not None:
        raise InputError(
            f"{fault}, so no group is an outbreak by itself. Leave {option('generation_interval')} out."
        )
    if reading.line_list is None and by.mentions(headers.INFECTOR):
        raise InputError(
            f"{fault}, which says nothing of the cases that infected nobody. Give every case's group in a "
            f"{option('line_list')}."
        )
