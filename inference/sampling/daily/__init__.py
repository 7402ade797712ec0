"""Samplers for cases by day.

The state is a long vector `u` (log m at each node of the path, and what else the view hides) and a few *scales*
(the logs of the path's sd, the dispersion and the noises). A normal *guide* stands in for the law of `u` given the
scales. Its precision is nearly banded, so every move costs time in proportion to the days.
"""
