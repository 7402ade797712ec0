"""The parts of a sweep that are compiled apart from it. This module loads without PyMC, so they can start sooner."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from gwbayes.data.checks import Ints
from gwbayes.inference.sampling.kernels.atom_moves import move_atoms
from gwbayes.inference.sampling.kernels.atom_proposals import Proposals
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.kernels.stand_ins.whole import StandIn
from gwbayes.models.sums.fourier import by_fourier
from gwbayes.models.sums.given_total import impute, impute_row
from gwbayes.models.sums.marginal import log_likelihood
from gwbayes.models.sums.sparse import in_table


def sweep_parts(parents: Ints, children: Ints) -> Iterator[partial[Any]]:
    """A call of each part that these pairs need, the slowest to compile first. Only the arguments' types matter."""
    rng, law, ints = np.random.default_rng(0), np.zeros(1), np.ones(1, np.int64)
    problem = Problem.of(ints, ints)
    yield partial(move_atoms, rng, problem, StandIn.of(problem), True, law, law, Proposals(ints, law, 0.0), 0)
    if not in_table.__wrapped__(parents, children).all():  # type: ignore[attr-defined]
        yield partial(impute_row, rng, 0, 0, law, ints)
        yield partial(by_fourier, 0, 0, law)
    yield partial(log_likelihood, law, ints, ints, ints, 0.0, law)
    yield partial(impute, rng, law, ints, ints, np.ones((1, 1), np.int64))
