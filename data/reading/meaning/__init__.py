"""The second stage: from a table to a data class."""
