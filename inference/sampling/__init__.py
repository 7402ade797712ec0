"""Markov chain Monte Carlo: kernels, the samplers that schedule them, and the steps that join those to PyMC."""
