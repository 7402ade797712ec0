"""The summary of a fit: its findings, and their words."""
