"""Independence Metropolis in one or two dimensions: a grid proposes, and the exact density decides (Tierney 1994)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from gwbayes.data.checks import Floats, Ints

Density = Callable[[Floats], Floats]  # From a row for each coordinate to the log density of each column.

_SEARCH_CELLS = 22  # Along an axis, while the posterior is sought.
_CELLS = {1: 256, 2: 52}  # Along an axis, by the number of axes.
_REFINEMENTS = (1, 4)  # Of both, in successive tries.
_DEPTH = 16.0  # The grid covers the points within this many nats of the mode.
_EDGE_MASS = 1e-4  # With more in its outermost cells, the grid does not hold the posterior.
_BURN_IN = 10
_LEAST_ACCEPTANCE = 0.5


class Points(NamedTuple):
    """Draws by coordinate, chain and draw; and their log density, by chain and draw."""

    coordinates: Floats
    log_density: Floats


def draw_points(
    rng: np.random.Generator, density: Density, box: Floats, shape: tuple[int, int], wall: float = np.inf
) -> Points | None:
    """Return (chains, draws) points from `density`; None if the grid misses them or is too coarse.

    `box` has a row of the lowest and a row of the highest value of each coordinate. The second coordinate may have
    mass right up to `wall`. A coarse grid costs a few refusals and no accuracy.
    """
    axes = box.shape[1]
    for refinement in _REFINEMENTS:
        narrow = _narrowed(density, box, refinement * _SEARCH_CELLS)
        if narrow is None:
            continue
        points = _draw(rng, density, narrow, refinement * _CELLS[axes], shape, wall)
        if points is not None:
            return points
    return None


def _narrowed(density: Density, box: Floats, cells: int) -> Floats | None:
    """Shrink the box around the mode until that gains little. Return None if no cell has any density."""
    while True:
        centres, widths = _grid(box, cells)
        log_densities = density(centres)
        inside = centres[:, log_densities > log_densities.max() - _DEPTH]
        if not inside.size:
            return None
        margin = 1.5 * widths
        narrower = np.clip([inside.min(axis=1) - margin, inside.max(axis=1) + margin], *box)
        gains_little = (np.diff(narrower, axis=0) > 0.7 * np.diff(box, axis=0)).all()
        if gains_little or widths.min() < 1e-9:
            return narrower
        box = narrower


def _grid(box: Floats, cells: int) -> tuple[Floats, Floats]:
    """Return the centres of a grid with so many cells along each axis, as columns, and the widths of a cell."""
    low, high = box
    widths = (high - low) / cells
    axes = low[:, None] + widths[:, None] * (np.arange(cells) + 0.5)
    centres = np.stack([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])
    return centres, widths


def _draw(
    rng: np.random.Generator, density: Density, box: Floats, cells: int, shape: tuple[int, int], wall: float
) -> Points | None:
    """Run the chains on one grid. Return None if it does not hold the posterior, or too many proposals are refused."""
    centres, widths = _grid(box, cells)
    axes = len(centres)
    log_densities = density(centres).reshape((cells,) * axes)
    masses = np.exp(log_densities - log_densities.max())
    _, high = box
    if not _holds_posterior(masses, ends_at_wall=high[-1] == wall):
        return None

    # A cell may hold mass though its centre has none, as at the end of a prior's support.
    borrowed_share = np.where(log_densities > -np.inf, 0.05, 1)
    weights = (masses + borrowed_share * ndimage.maximum_filter(masses, 3)).ravel()
    chains, draws = shape
    length = _BURN_IN + draws
    chosen = rng.choice(len(weights), chains * length, p=weights / weights.sum())
    proposals = centres[:, chosen] + widths[:, None] * (rng.random((axes, len(chosen))) - 0.5)

    exact = density(proposals)
    held = _metropolis(rng, exact - np.log(weights[chosen]), length).reshape(chains, length)
    acceptance = np.mean(np.diff(held) > 0)
    if acceptance < _LEAST_ACCEPTANCE:
        return None
    kept = held[:, _BURN_IN:]
    return Points(proposals[:, kept], exact[kept])


def _holds_posterior(masses: Floats, ends_at_wall: bool) -> bool:
    """Return whether the outermost cells have next to no mass. Those at the wall may have any."""
    inner = masses[1:-1]
    if masses.ndim == 2:
        inner = inner[:, 1:] if ends_at_wall else inner[:, 1:-1]
    return bool(inner.sum() > (1 - _EDGE_MASS) * masses.sum())


def _metropolis(rng: np.random.Generator, log_ratios: Floats, length: int) -> Ints:
    """Return the proposal that is held after each is offered. A new chain begins every `length`.

    `log_ratios` has the log of the exact density over that of the grid, at each proposal.
    """
    offers = (log_ratios + rng.standard_exponential(len(log_ratios))).tolist()
    ratios = log_ratios.tolist()
    held = []
    current = 0
    for i, offer in enumerate(offers):
        if i % length == 0 or offer > ratios[current]:
            current = i
        held.append(current)
    return np.array(held)
