"""From a file to a data class.

`files` makes a `Table` of text cells from any input. `shapes` decides what the table holds, and hands it to `series`,
`traced` or `grids`. `stages` joins them for `reader` and `group_reader`, and `hints` tries what a refusal offers.
"""

from gwbayes.data.reading.group_reader import read_groups
from gwbayes.data.reading.reader import read

__all__ = ["read", "read_groups"]
