"""The offspring laws of the generations to come, one sequence for each draw."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.inference.forecast.limits import MOST_STEPS
from gwbayes.inference.questions.subject import Subject
from gwbayes.inference.questions.survival import all_of, any_offspring, log_extinct_by_type
from gwbayes.models.laws.multitype import Multitype
from gwbayes.models.processes.branching import PLAIN, Branching
from gwbayes.models.processes.habitat import Habitat
from gwbayes.models.processes.imports import Arrivals
from gwbayes.models.processes.process import taken
from gwbayes.models.processes.susceptibles import Susceptibles

_LEAST_WALKS = 2_000
_HABITAT_DRAWS = 500  # Few enough that each has many paths, which give its own chance of extinction.
_BATCH = 4_000  # The paths whose own laws are in memory at once.


@dataclass(frozen=True, eq=False)
class ComingLaws:
    """The process of a subject, with the laws that it will run on. One type is a case of many.

    Attributes
    ----------
    present
        The present laws of each draw.
    variables
        What the process has learned, in each draw.
    known
        What covariates add to the present shift by the last generation; None if nothing.
    shifts
        How far each generation to come is from the present laws, with a row for each; None if they stay.
    habitat
        What shifts those laws on each path, if years differ or there is crowding.
    arrivals
        The imports of each draw; None if there are none.
    susceptible
        How many can still be infected; None if they never run out.
    """

    present: Multitype
    process: Branching
    variables: dict[str, Floats]
    known: Floats | None = None
    shifts: Floats | None = None
    habitat: Habitat | None = None
    arrivals: Arrivals | None = None
    susceptible: int | None = None

    @classmethod
    def of(
        cls,
        subject: Subject,
        generations: int,
        hold: bool,
        rng: np.random.Generator,
        draws: Ints | None = None,
    ) -> "ComingLaws":
        """Run the predictor on for so many generations, in these `draws` or all. With `hold`, only covariates act."""
        if draws is None:
            draws = np.arange(len(subject.types))
        posterior = subject.posterior
        if posterior is None or posterior.built is None:
            return cls(subject.types.take(draws), PLAIN, {})
        process = posterior.built.process
        if not isinstance(process, Branching):  # Cases by day can be followed by generation too.
            process = PLAIN
        variables = {} if process.plain else posterior.model.process_variables
        goes_on = posterior.varying.goes_on is not None and not hold
        if goes_on:  # A short posterior is repeated, so that the walks are many.
            draws = draws.repeat(-(-_LEAST_WALKS // len(draws)))
        elif posterior.habitat:
            draws = spread_over(draws, min(len(draws), _HABITAT_DRAWS))
        habitat = posterior.habitat.take(draws) if posterior.habitat else None
        steady = cls(subject.types.take(draws), process, taken(variables, draws), habitat=habitat)
        if posterior.arrivals:
            steady = replace(steady, arrivals=posterior.arrivals.take(draws))
        ahead = posterior.varying.ahead(posterior.draws, min(generations, MOST_STEPS))
        known = np.zeros((1, len(draws))) if ahead is None else ahead[1:, draws] - ahead[0, draws]
        if not (goes_on or known.any()):
            return steady
        whole("generations", generations, 1, MOST_STEPS)
        shifts = known
        if goes_on:
            moved = posterior.varying.onward(rng, posterior.reference, posterior.draws, draws, generations)
            shifts = known + np.array(list(moved))
        return replace(steady, known=known[-1], shifts=shifts)

    @property
    def plain(self) -> bool:
        """Whether cases reproduce independently, so that means and chances of extinction need no simulation."""
        return self.process.plain and self.habitat is None and self.susceptible is None

    @property
    def in_proportion(self) -> bool:
        """Whether, given the years to come, more cases just have that many more offspring."""
        return self.process.plain and not self.has_ceiling

    @property
    def has_ceiling(self) -> bool:
        """Whether growth has a limit, under which every line ends at some time."""
        is_crowded = self.habitat is not None and self.habitat.has_ceiling
        return is_crowded or self.susceptible is not None

    def susceptibles(self, paths: int) -> Susceptibles | None:
        """Return the susceptibles of so many paths, if they can run out."""
        return None if self.susceptible is None else Susceptibles.of(self.susceptible, paths)

    @property
    def settled(self) -> Multitype:
        """The present laws, with the covariates as they are in the last generation."""
        if self.known is None or not self.known.any():
            return self.present
        return self.present.shifted(self.known)

    def __iter__(self) -> Iterator[Multitype]:
        """Yield the laws of the present cases, of their children, and so on."""
        if self.shifts is None:
            return repeat(self.present)
        return map(self.present.shifted, self.shifts)

    def futures(self, rng: np.random.Generator, cases: Ints, paths: int) -> Iterator[Floats]:
        """Yield the cases of each path and type in generation 1, 2, ... Each path keeps to one of the draws."""
        which = spread_over(np.arange(len(self.present)), paths)
        sizes = spread_over(cases, paths).astype(float)
        susceptibles = self.susceptibles(paths)
        for laws, luck, imports in zip(self, self.years(rng, paths), self.imports(rng, which), strict=False):
            children = self.step(rng, laws, sizes, which, luck)
            if susceptibles:
                children = susceptibles.infect(rng, children[:, 0])[:, None]
            sizes = children + imports
            yield sizes

    def years(self, rng: np.random.Generator, paths: int) -> Iterator[Floats]:
        """Return how good each year to come is on each path, as standard normals. The cases have no say in them."""
        if self.habitat is None:
            return repeat(np.zeros(0))
        own = np.random.default_rng(rng.integers(2**63))
        return map(own.standard_normal, repeat(paths))

    def step(
        self, rng: np.random.Generator, laws: Multitype, sizes: Floats, which: Ints, luck: Floats
    ) -> Floats:
        """Draw the next generation of each path and type. `which` is the draw of each path, and `luck` its year."""
        if self.habitat is None:
            return self.process.step(rng, laws, sizes, which, self.variables)
        shifts = self.habitat.take(which).shifts(sizes.sum(axis=1), luck)
        children = np.zeros(sizes.shape)
        for start in range(0, len(which), _BATCH):
            batch = slice(start, start + _BATCH)
            own_laws = laws.take(which[batch]).shifted(shifts[batch])
            variables = taken(self.variables, which[batch])
            children[batch] = self.process.step(
                rng, own_laws, sizes[batch], np.arange(len(own_laws)), variables
            )
        return children

    def p_extinct_by(self, rng: np.random.Generator, cases: Ints, paths: int) -> Iterator[Floats]:
        """Yield each draw's chance that generation 0, 1, ... is empty. It is exact, or else from so many `paths`."""
        if self.plain:
            return (all_of(logs, cases).prod(axis=1) for logs in self.log_extinct_by())
        futures = chain([spread_over(cases, paths)], self.futures(rng, cases, paths))
        return (mean_by_draw(sizes.sum(axis=1) == 0, len(self.present)) for sizes in futures)

    def imports(self, rng: np.random.Generator, which: Ints) -> Iterator[Floats]:
        """Yield a column of the imports of each path, in generation 1, 2, ... `which` is the draw of each path."""
        if self.arrivals is None:
            return repeat(np.zeros((len(which), 1)))
        return (imports[:, None] for imports in self.arrivals.take(which).onward(rng))

    def log_extinct_by(self) -> Iterator[Floats]:
        """Yield log P(the line of a present case of each type is empty in generation t), for t = 0, 1, ..."""
        if self.shifts is None:
            return log_extinct_by_type(self.present)
        # G_1(G_2(... G_t(0))) is built from the inside, so the generations are taken from the last.
        (present,) = self.present.laws
        certain = np.ones(len(present))
        alive: list[Floats] = []
        for shift in self.shifts[::-1]:
            laws = present.shifted(shift)
            alive = [any_offspring(laws, chance)[0] for chance in [certain, *alive]]
        with np.errstate(divide="ignore"):
            logs = np.log1p(-np.array([certain, *alive]))
        return iter(np.maximum.accumulate(logs)[..., None])


def mean_by_draw(values: NDArray, draws: int) -> Floats:
    """Return the mean of the paths of each draw that has any, where `spread_over` gave the paths their draws."""
    which = spread_over(np.arange(min(draws, len(values))), len(values))
    return np.bincount(which, values) / np.bincount(which)


def spread_over(rows: NDArray, number: int) -> NDArray:
    """Return the rows evenly repeated, or thinned, to this number."""
    return rows[np.arange(number) * len(rows) // number]
