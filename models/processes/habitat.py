"""What shifts the offspring law of a population's generations to come: good and bad years, and its own size."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gwbayes.data.checks import Floats, Ints

_LARGEST_SHIFT = 300.0  # A law that is shifted down this far has no offspring, and its mean is still a float.


@dataclass(frozen=True, eq=False)
class Habitat:
    """A generation of Z parents has the present law, shifted by ``Normal(0, sd) - crowding * (Z - parents)``.

    Each array has an entry for each draw. `sd` is 0 if all years are alike, and `crowding` if there is no ceiling.

    Attributes
    ----------
    parents
        The size under which the present law holds: that of the last parent generation.
    """

    sd: Floats
    crowding: Floats
    parents: Floats

    @property
    def has_ceiling(self) -> bool:
        """Whether there is crowding, under which every population dies out at some time."""
        return bool(self.crowding.any())

    def take(self, draws: Ints) -> Self:
        """Return the habitat of these draws."""
        return type(self)(self.sd[draws], self.crowding[draws], self.parents[draws])

    def shifts(self, sizes: Floats, luck: Floats) -> Floats:
        """Return the shift of generations of these `sizes`, in years whose `luck` is standard normal."""
        shifts = self.sd * luck - self.crowding * (sizes - self.parents)
        return np.maximum(shifts, -_LARGEST_SHIFT)
