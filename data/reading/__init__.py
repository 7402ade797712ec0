"""From a file to a data class.

`sources` makes a `Table` of text cells from any input, `selection` keeps the rows that were asked for,
and `shapes` decides what the table holds and hands it to the reader of that shape.
"""

from gwbayes.data.reading.reader import read, read_groups

__all__ = ["read", "read_groups"]
