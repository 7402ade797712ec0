"""Cases that differ: their covariates, a formula on those, and their types."""
