"""The verdicts that a summary can reach. They hold no words: each reader's are chosen by them."""

from enum import Enum, auto

VERY_LIKELY = 0.95
PROBABLY = 0.8


class Growth(Enum):
    """How sure it is that m is above 1. The value of each verdict is the least P(m > 1) that earns it."""

    VERY_LIKELY = VERY_LIKELY
    PROBABLY = PROBABLY
    UNSETTLED = 0.2
    PROBABLY_NOT = 0.05
    VERY_LIKELY_NOT = 0.0

    @classmethod
    def of(cls, p_supercritical: float) -> "Growth":
        """Return the verdict for this P(m > 1)."""
        return next(verdict for verdict in cls if p_supercritical >= verdict.value)

    @property
    def grows(self) -> bool:
        """Whether growth is at least probable."""
        return self in (Growth.VERY_LIKELY, Growth.PROBABLY)

    @property
    def falls(self) -> bool:
        """Whether a fall is at least probable."""
        return self in (Growth.VERY_LIKELY_NOT, Growth.PROBABLY_NOT)


class Extinction(Enum):
    """Whether the process has ended already."""

    DIED_OUT = auto()  # The last generation is empty, and nobody can have been missed.
    VERY_LIKELY_OVER = auto()
    OPEN = auto()


class Turn(Enum):
    """What a change that is known to come will probably do, if that is not what m does now."""

    TO_GROWTH = auto()
    TO_FALL = auto()


class Lead(Enum):
    """Which finding comes first. Each overrules those below it."""

    NOT_CONVERGED = auto()
    OVERTURNED = auto()
    EXTINCTION = auto()
    M_CHANGED = auto()
    IMPORTS = auto()  # What cases are doing, and apart from that whether m is above 1.
    CAPACITY = auto()
    GROWTH = auto()
