"""Cheap stand-ins for the likelihood. They only propose: the exact likelihood decides."""
