"""The support size of a tabulated law."""

import hashlib

import numpy as np

from gwbayes.data.checks import Floats, Ints

SUPPORT_SAMPLE = 100


def support_size(pi: Floats, individuals: int = SUPPORT_SAMPLE) -> Ints:
    """The number of distinct offspring values among new individuals drawn from each law on the last axis of `pi`.

    Each law's own leading digits seed its draw. So the result is random from one posterior draw to the next, and yet a
    function of pi, which a `pm.Deterministic` has to be.
    """
    laws = (pi / pi.sum(axis=-1, keepdims=True)).reshape(-1, pi.shape[-1])
    rng, sizes = np.random.default_rng(0), np.empty(len(laws), dtype=np.int64)
    state = rng.bit_generator.state
    for i, (law, digits) in enumerate(zip(laws, np.ascontiguousarray(laws.round(7)), strict=True)):
        state["state"]["state"] = int.from_bytes(hashlib.blake2b(digits.data, digest_size=16).digest())
        rng.bit_generator.state = state
        sizes[i] = np.count_nonzero(rng.multinomial(individuals, law))
    return sizes.reshape(pi.shape[:-1])
