"""Markov chains: the kernels with their state and their tuning. The steps join them to PyMC."""
