"""Draws of the prior, and data as the prior and the posterior would make them."""
