"""Cheap surrogates for the likelihood. They only propose: the exact likelihood decides."""
