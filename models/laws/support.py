"""The support size of a tabulated law."""

import hashlib

import numpy as np

from gwbayes.data.checks import Floats, Ints

SUPPORT_SAMPLE = 100


def support_size(pi: Floats, individuals: int = SUPPORT_SAMPLE) -> Ints:
    """Count the distinct offspring values among new individuals drawn from each law on the last axis of `pi`.

    Each law's own leading digits seed its draw. So the result is random from one posterior draw to the next, and yet a
    function of pi, which a `pm.Deterministic` has to be.
    """
    laws = (pi / pi.sum(axis=-1, keepdims=True)).reshape(-1, pi.shape[-1])
    leading_digits = np.ascontiguousarray(laws.round(7))
    rng = np.random.default_rng(0)
    state = rng.bit_generator.state
    sizes = np.empty(len(laws), dtype=np.int64)
    for i, law in enumerate(laws):
        seed = hashlib.blake2b(leading_digits[i].data, digest_size=16).digest()
        state["state"]["state"] = int.from_bytes(seed)
        rng.bit_generator.state = state
        sizes[i] = np.count_nonzero(rng.multinomial(individuals, law))
    return sizes.reshape(pi.shape[:-1])
