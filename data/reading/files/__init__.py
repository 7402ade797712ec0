"""The first stage: from bytes, or a DataFrame, to a table of text cells."""
