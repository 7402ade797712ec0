"""What a series says of the cases that came from outside."""

from enum import Enum, auto

from gwbayes.data.errors import InputError

UNKNOWN = "unknown"  # The value of `imports` that has their rate learned.

# The scalars that a fit with imports has in its posterior, whether they are marked or not.
IMPORT_RATE = "import_rate"
IMPORTED_SHARE = "imported_share"


class Importation(Enum):
    """Whether cases came from outside once a series had begun. Those who began it are its ancestors."""

    NONE = auto()
    MARKED = auto()
    UNKNOWN = auto()


GOING_ON = Importation.MARKED, Importation.UNKNOWN


def are_unknown(imports: object) -> bool:
    """Return whether a user's `imports` ask for their rate to be learned. Any other text is refused."""
    if isinstance(imports, str):
        if imports != UNKNOWN:
            raise InputError(
                f"imports is {imports!r:.40}. Give how many of each count came from outside, or {UNKNOWN!r}."
            )
        return True
    if isinstance(imports, list | tuple) and any(_is_the_word(entry) for entry in imports):
        raise both_marked_and_unknown()
    return False


def _is_the_word(entry: object) -> bool:
    return isinstance(entry, str) and entry == UNKNOWN


def both_marked_and_unknown(marks: str = "some are given as numbers") -> InputError:
    """Return the error for imports that are both marked and unknown. `marks` says where they are marked."""
    return InputError(
        f"Imports cannot be both marked and unknown, but {marks}. Give the marks alone if they are complete. "
        f"If they are not, leave them out, and give imports={UNKNOWN!r} alone (--imports {UNKNOWN})."
    )
