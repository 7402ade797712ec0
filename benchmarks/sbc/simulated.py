"""What the designs of all kinds of data share."""

from dataclasses import dataclass, field

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats, Ints
from gwbayes.models.laws.ensembles import Ensemble


@dataclass(frozen=True, eq=False)
class Simulated:
    """Data, with the true values of their observation's `parameters`, and the true sizes if cases were missed."""

    data: Data
    parameters: dict[str, float] = field(default_factory=dict)
    true_cases: Ints = field(default_factory=lambda: np.zeros(0, np.int64))


def draw_children(law: Ensemble, rng: np.random.Generator, parents: int = 1) -> int:
    """Draw the total offspring of some parents under one law."""
    return int(law.draw_children(rng, np.array([parents]))[0])


def size_quantities(true_cases: Ints) -> dict[str, Floats]:
    """Return what is ranked of the hidden sizes, which are on the last axis."""
    if true_cases.shape[-1] == 0:
        return {}
    return {
        "first size": true_cases[..., 0],
        "last size": true_cases[..., -1],
        "all cases": true_cases.sum(axis=-1),
    }
