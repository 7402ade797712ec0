"""Plots of what the questions return."""
