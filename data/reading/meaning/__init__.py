"""The third stage: from a table to a data class."""
