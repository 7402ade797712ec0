"""Samplers for an offspring law that is shifted from one period to the next.

The state is a law's shape, a *level* for each node, and the sd of the path. Node 0 is the base law and node
t + 1 is period t. A level is log m for a scale family, and the log of the tilt for a tilted one.
"""
