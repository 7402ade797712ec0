"""From a file to a data class."""
