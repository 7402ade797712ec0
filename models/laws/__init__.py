"""Offspring laws: single ones, ensembles of them, and what follows from a law alone."""
