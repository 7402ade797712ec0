"""Posteriors that need no Markov chain."""
