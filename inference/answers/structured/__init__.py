"""What covariates and types add to the answers."""
