"""Covariates of cases or periods, and the formulas and design matrices that are made of them."""
