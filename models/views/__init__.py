"""A likelihood for each kind of data."""
