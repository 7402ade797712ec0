"""From a file to a data class.

`files` makes a `Table` of text cells from any input. `shapes` decides what the table holds, and hands it to `series`,
`traced` or `grids`. `reader` joins them, and `hints` tries what a refusal offers.
"""

from gwbayes.data.reading.reader import read, read_groups

__all__ = ["read", "read_groups"]
