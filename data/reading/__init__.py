"""From a file to a data class.

`files` makes a `Table` of text cells from any input, and `meaning` decides what the table holds. `reader` joins them,
and `hints` tries what a refusal offers.
"""

from gwbayes.data.reading.reader import read, read_groups

__all__ = ["read", "read_groups"]
