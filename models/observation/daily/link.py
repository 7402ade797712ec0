"""One map of the observation chain."""

from typing import NamedTuple

from scipy import sparse

from gwbayes.data.checks import Floats, Ints


class Effect(NamedTuple):
    """A variable of a link: for each series, `size` numbers along `dimension`, each Normal(0, `sd`) or summing to 0.

    With an infinite `sd` they are flat, and the observation model gives them a prior.
    """

    name: str
    dimension: str
    size: int
    sd: float
    zero_sum: bool = False


class Link:
    """One map of the chain. It scales each day by ``exp(design @ effect)``, and then mixes the days by `matrix`.

    Both are asked for consecutive `days`, counted from the series' first. Those of a forecast lie past its last.

    Attributes
    ----------
    effect
        Its variable, if it has one.
    memory
        The most days by which `matrix` moves a case.
    """

    effect: Effect | None = None
    memory: int = 0

    def design(self, days: Ints) -> Floats:
        """Return a row for each day, with a column for each number of the effect."""
        raise NotImplementedError

    def matrix(self, days: Ints) -> sparse.sparray:
        """Return the share of the cases of day s that reaches day t, at (t, s)."""
        return sparse.identity(len(days))
