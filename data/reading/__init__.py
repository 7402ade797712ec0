"""From a file to a data class, in three stages.

`files` makes a `Table` of text cells from any input, `values` makes dates and numbers of cells, and `meaning`
decides what the table holds. `reader` joins them under the `options`, and `hints` tries what a refusal offers.
"""

from gwbayes.data.reading.reader import read, read_groups

__all__ = ["read", "read_groups"]
