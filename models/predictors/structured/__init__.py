"""Predictors from covariates and from types."""
