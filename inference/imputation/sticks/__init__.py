"""Imputation under independent Beta sticks that are not those of a Dirichlet."""
