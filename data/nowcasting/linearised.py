"""A normal likelihood of some coefficients, and their posterior under independent normal priors."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from gwbayes.data.checks import Floats, Ints


class Normal(NamedTuple):
    """The posterior of the coefficients' departures from their prior means, and their prior `variances`."""

    mean: Floats
    covariance: Floats
    variances: Floats

    @property
    def pull(self) -> Floats:
        """The slope of the log evidence in each prior mean."""
        return self.mean / self.variances

    @property
    def freedom(self) -> Floats:
        """From 0 to 1, how far the data and not the prior have settled each coefficient."""
        return (1 - self.covariance.diagonal() / self.variances).clip(0, 1)

    def stiffness(self, columns: Ints) -> Floats:
        """Return the negative curvature of the log evidence in the prior means of each row of `columns`."""
        precisions = 1 / self.variances[columns][:, None, :]
        covariance = self.covariance[columns[:, :, None], columns[:, None, :]]
        return (np.eye(columns.shape[1]) - covariance * precisions.transpose(0, 2, 1)) * precisions


class Linearised(NamedTuple):
    """The log likelihood ``shift @ x - x @ information @ x / 2`` of the departures x from the prior means."""

    information: Floats
    shift: Floats

    def posterior(self, variances: Floats) -> Normal:
        """Return the posterior, if the priors have these `variances`."""
        precision = self.information + np.diag(1 / variances)
        root = linalg.cholesky(precision.T, lower=True, overwrite_a=True, check_finite=False)
        lower_half, _ = linalg.lapack.dpotri(root, lower=True, overwrite_c=True)
        covariance = lower_half + lower_half.T
        np.fill_diagonal(covariance, lower_half.diagonal())
        return Normal(covariance @ self.shift, covariance, variances)
