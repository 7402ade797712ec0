"""A normal law for the logs of the shares that are in."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats

LEAST_SHARE = 1e-3
_WIDEST = 2.0  # About the sd of a log share that is uniform from that of `LEAST_SHARE` to 0.
_FACTORS = 6  # The errors that the rows share are kept as so many common factors.


class LogShares(NamedTuple):
    """The mean and the covariance of the log shares of the latest rows. Earlier rows are complete."""

    mean: Floats
    covariance: Floats

    def latest(self, rows: int) -> "LogShares":
        """Return the law of at most so many last `rows`."""
        return LogShares(self.mean[-rows:], self.covariance[-rows:, -rows:])

    def plus(self, other: "LogShares") -> "LogShares":
        """Return the law of the sum with an independent `other`, which may go back further or less far."""
        rows = max(len(self.mean), len(other.mean))
        mean = np.zeros(rows)
        covariance = np.zeros((rows, rows))
        for part in self, other:
            own = slice(rows - len(part.mean), None)
            mean[own] += part.mean
            covariance[own, own] += part.covariance
        return LogShares(mean, covariance)

    def mixed(self, other: "LogShares", weight: float) -> "LogShares":
        """Return the moments of a mixture in which `other` has this `weight`. Their disagreement adds to the doubt."""
        apart = other.mean - self.mean
        within = (1 - weight) * self.covariance + weight * other.covariance
        between = weight * (1 - weight) * np.outer(apart, apart)
        return LogShares(self.mean + weight * apart, within + between)

    def bounded(self) -> "LogShares":
        """Return the law with no sd above the widest that a log share can have. A linearised one may be any size."""
        sds = np.sqrt(self.covariance.diagonal().clip(min=_WIDEST**2))
        scales = _WIDEST / sds
        return LogShares(self.mean, self.covariance * np.outer(scales, scales))

    def factors(self) -> tuple[Floats, Floats]:
        """Return each row's slopes in the leading common factors of its error, and the sd of the rest."""
        values, vectors = np.linalg.eigh(self.covariance)
        factors = (vectors * np.sqrt(values.clip(min=0)))[:, ::-1]
        leading = factors[:, :_FACTORS]
        signs = np.copysign(1, leading[-1])  # An eigenvector's sign is arbitrary.
        return leading * signs, np.sqrt((factors[:, _FACTORS:] ** 2).sum(axis=1))
