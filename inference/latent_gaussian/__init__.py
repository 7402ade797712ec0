"""The engine for cases by day, and for parametric regressions on cases.

The state is a long *latent* vector and a few log *scales*. The latent vector holds the predictor's vector, and then the
observation model's *own* entries. The scales are the dispersion, the noises, the memory and the pull of waves, and the
predictor's sds. Given the scales, the latent vector has a Gaussian (Laplace) approximation whose precision is nearly
banded, so every move costs time in proportion to the days.

Read `density`, `laplace` and `moves` in that order. A `Target` joins them to one observation model. A name that starts
with ``by_`` is a gradient: `by_log_m` is the slope of the log density in each log m.
"""
