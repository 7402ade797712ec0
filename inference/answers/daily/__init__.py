"""Answers for cases by day."""
