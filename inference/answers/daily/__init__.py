"""The answers for cases by day."""
