"""Seeds that a result can record."""

import numpy as np

from gwbayes.data.checks import whole
from gwbayes.data.errors import InputError


def as_seed(random_seed: object) -> int:
    """Return a whole number that stands for `random_seed`."""
    if isinstance(random_seed, np.ndarray):
        random_seed = random_seed.tolist()
    if isinstance(random_seed, np.random.RandomState):
        return int(random_seed.randint(2**31 - 1))
    if not isinstance(random_seed, np.random.Generator | np.random.SeedSequence | list | tuple | None):
        return whole("random_seed", random_seed, 0, 2**63 - 1)
    try:
        return int(np.random.default_rng(random_seed).integers(2**31))
    except (TypeError, ValueError):
        raise InputError(
            f"random_seed must hold whole numbers of 0 or more, but is {random_seed!r}."
        ) from None
