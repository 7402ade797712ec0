"""What is assumed: offspring laws, priors, PyMC distributions and one builder per estimator."""
