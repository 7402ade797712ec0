"""Typed data: the surrogate engine fits the law of each type, and these add the types of the children."""
