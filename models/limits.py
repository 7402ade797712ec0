"""The sizes that a fit supports."""

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError

MAX_GENERATION_SIZE = 10**8
MAX_OPEN_SIZE = 10**7  # Of a generation with unknown imports, which are summed out.
MAX_GENERATIONS = 100_000
MAX_K = 2_000
# The size of an unfinished chain, and min_size.
MAX_SMOOTH_REACH = 10**6  # Under a law with a closed form.
MAX_TABULATED_REACH = 10**5  # Under a table.
MAX_REACH = 2_000  # If cases are missed.
MAX_STORED_COUNTS = 10_000  # The entries of Z in one draw, past which it is left out by default.


def check_limits(data: Data, closed_form: bool) -> None:
    """Refuse data that is past a limit, under a law that has a `closed_form` or not."""
    _check_generations(data)
    _check_chains(data, closed_form)


def _check_generations(data: Data) -> None:
    sufficient = data.sufficient.face_value
    if len(sufficient.parents) > MAX_GENERATIONS:
        raise InputError(
            f"The data hold {len(sufficient.parents):,} generations or chains, past the limit of "
            f"{MAX_GENERATIONS:,}. Fit a part of them, or use gw.posterior_mean, which has no limit."
        )
    largest_open = max((totals.max() for totals in data.sufficient.with_imports), default=0)
    if largest_open > MAX_OPEN_SIZE:
        raise InputError(
            f"A generation has {largest_open:,} cases, past the limit of {MAX_OPEN_SIZE:,} where imports are "
            "unknown. Mark the imports, or end the series earlier."
        )
    too_large = (sufficient.parents > MAX_GENERATION_SIZE) | (sufficient.children > MAX_GENERATION_SIZE)
    if too_large.any():
        i = int(too_large.argmax())
        raise InputError(
            f"{data.place(i)} has {sufficient.parents[i]:,} parents and {sufficient.children[i]:,} children, past "
            f"the limit of {MAX_GENERATION_SIZE:,} in a generation. End the series earlier, or use "
            "gw.posterior_mean, which has no limit."
        )


def _check_chains(data: Data, closed_form: bool) -> None:
    most = MAX_SMOOTH_REACH if closed_form else MAX_TABULATED_REACH
    if data.misses:
        most = MAX_REACH
    reach = data.sufficient.face_value.reach_factors()[:, 1].max(initial=0)
    if reach > most:
        raise InputError(
            f"An unfinished chain or min_size is {reach:,}, past the limit of {most:,}. Enter such a chain "
            f"as unfinished at {most:,} or less, which is true of it too."
        )
    for part in data.sufficient.missed:
        size = part.seen.parents[part.seen.index_cases > 0].max(initial=0)
        if size > MAX_REACH and not part.sentinel:
            raise InputError(
                f"A chain has {size:,} seen cases, past the limit of {MAX_REACH:,} where cases are missed. Enter it as "
                f"unfinished at {MAX_REACH:,} or less, which is true of it too."
            )
