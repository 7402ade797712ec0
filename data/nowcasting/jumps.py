"""Sudden changes in the walks of the hazard model: when they may have come, and how large they were.

Each possible jump is weighed by its Bayes factor. Its chance times its expected square then joins the prior variance
of its step. So a clear jump is followed, a doubtful one widens the answer, and the model stays normal.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.nowcasting.linearised import Linearised, Normal
from gwbayes.data.nowcasting.terms import Term, columns_of

_PRIOR_ODDS = 0.03  # That a walk jumps at a given step.
_MOST_JUMPS = 3


class Jumps(NamedTuple):
    """The jumps that one walk may make: a row for each step, with the coefficients that it moves and by how much."""

    columns: Ints
    variances: Floats


def possible_jumps(terms: list[Term]) -> list[Jumps]:
    """Return the jumps of each walk among the `terms`."""
    columns: dict[str, list[Ints]] = {}
    variances: dict[str, list[Floats]] = {}
    for term, own in zip(terms, columns_of(terms), strict=True):
        if term.walk is not None and term.jump_sd is not None:
            columns.setdefault(term.walk, []).append(own.start + np.arange(len(term.jump_sd)))
            variances.setdefault(term.walk, []).append(term.jump_sd**2)
    return [Jumps(np.column_stack(columns[walk]), np.column_stack(variances[walk])) for walk in columns]


def jump_variances(likelihood: Linearised, variances: Floats, walks: list[Jumps]) -> Floats:
    """Return what jumps add to the prior `variances`. They are sought one by one, while another is likely."""
    added = np.zeros(len(variances))
    for _ in range(_MOST_JUMPS):
        posterior = likelihood.posterior(variances + added)
        weighed = [_weighed(posterior, jumps) for jumps in walks]
        log_total = special.logsumexp(np.concatenate([[0.0], *(log_odds for log_odds, _ in weighed)]))
        for jumps, (log_odds, squares) in zip(walks, weighed, strict=True):
            added[jumps.columns] += np.exp(log_odds - log_total)[:, None] * squares
        chance_of_none = np.exp(-log_total)
        if chance_of_none > 0.5:
            break
    return added


def _weighed(posterior: Normal, jumps: Jumps) -> tuple[Floats, Floats]:
    """Return the log posterior odds of each jump against none, and its expected squares if it came."""
    columns = jumps.columns
    pull = posterior.pull[columns]
    stiffness = posterior.stiffness(columns)
    covariance = np.linalg.inv(stiffness + np.eye(columns.shape[1]) / jumps.variances[:, None, :])
    size = np.einsum("jab,jb->ja", covariance, pull)

    narrowing = np.linalg.slogdet(covariance)[1] - np.log(jumps.variances).sum(axis=1)
    log_factor = ((size * pull).sum(axis=1) + narrowing) / 2
    return np.log(_PRIOR_ODDS) + log_factor, size**2 + np.einsum("jaa->ja", covariance)
