"""The `gwbayes` command."""
