"""The engine for cases by day.

The state is a long vector `u` and a few log *scales*. `u` holds the predictor's vector and what else the observation
model hides. The scales are the dispersion, the noises and the predictor's sds. Given the scales, `u` has a Gaussian
(Laplace) approximation whose precision is nearly banded, so every move costs time in proportion to the days.
"""
