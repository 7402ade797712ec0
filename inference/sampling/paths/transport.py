"""The map between the levels and normal scores z that are nearly independent of the law and the sd.

A law's *guide* stands in for each node's likelihood by exp(pull level - precision level^2 / 2). The prior of the
levels is a Gaussian tree, so one pass up and one pass down give their law under the guide, in O(T). A poor guide
costs time, and never accuracy.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba.extending import overload

from gwbayes.data.checks import Floats, Ints
from gwbayes.models.compiled import compiled
from gwbayes.models.varying.path_prior import INDEPENDENT, WALK, PathPrior

_SD_CELLS, _SD_CELL, _LEAST_LOG_SD = 18, 0.36, -4.7  # A grid on log(sd / sd_scale).


class Guided(Protocol):
    """What the map needs of a law. It is a named tuple, and kernels are compiled for each such class."""

    @property
    def guide(self) -> Floats:
        """A row (precision, pull) for each node. The precision of node 0 is positive."""

    @property
    def rough_unit(self) -> float:
        """About `unit` at the likely level of the base."""

    def unit(self, level: float) -> float:
        """The unit of a step, given the level of the base."""


class Shape(Guided, Protocol):
    """An offspring law up to its level, whose likelihood has a factor for each node."""

    def log_likelihood(self, node: int, level: float) -> float:
        """The factors of the posterior that hold this level alone. For node 0, that is its prior."""


def log_likelihood_of(shape: Shape, node: int, level: float) -> float:
    """`Shape.log_likelihood`, in the form that a kernel can call."""
    return shape.log_likelihood(node, level)


def unit_of(shape: Guided, level: float) -> float:
    """`Shape.unit`, in the form that a kernel can call."""
    return shape.unit(level)


@overload(log_likelihood_of, strict=False, jit_options={"error_model": "numpy"})
def _compile_log_likelihood(shape: Any, node: Any, level: Any) -> Any:
    return shape.instance_class.log_likelihood


@overload(unit_of, strict=False, jit_options={"error_model": "numpy"})
def _compile_unit(shape: Any, level: Any) -> Any:
    return shape.instance_class.unit


class Tree(NamedTuple):
    """The prior of the levels: each is a normal step from the level of an earlier node.

    Attributes
    ----------
    origins
        The node that each one steps from, or -1 if it steps from a level of 0.
    first
        The first node that takes a step. Those before it have the level of the base.
    relative
        Whether the sd of a step is in the law's unit.
    sd_scale
        The sd is HalfNormal(sd_scale), or is fixed if this is 0.
    """

    origins: Ints
    first: int
    relative: bool
    sd_scale: float

    @classmethod
    def of(cls, path: PathPrior, periods: int, tilted: bool) -> "Tree":
        """The tree of `path`."""
        learned = path.kind != INDEPENDENT and math.isnan(path.sd)
        first = 2 if path.pinned or path.kind == WALK else 1
        if path.kind != INDEPENDENT and path.sd == 0:
            first = periods + 1
        origins = np.zeros(periods + 1, dtype=np.int64)
        if path.kind == WALK:
            origins[1:] = np.arange(periods)
        elif path.kind == INDEPENDENT and not tilted:
            origins[first:] = -1
        relative = tilted and (learned or path.kind != WALK)
        return cls(origins, first, relative, float(path.sd_scale) if learned else 0.0)


@compiled
def step_sd(shape: Guided, tree: Tree, sd: float, base_level: float) -> float:
    """The sd of a step between levels."""
    return sd * unit_of(shape, base_level) if tree.relative else sd


@compiled
def log_step_density(tree: Tree, levels: Floats, step: float) -> float:
    """The log prior of the levels given that of the base, if `step` is the sd of a step."""
    total = 0.0
    for t in range(tree.first, len(levels)):
        origin = levels[tree.origins[t]] if tree.origins[t] >= 0 else 0.0
        total -= 0.5 * ((levels[t] - origin) / step) ** 2
    return total - (len(levels) - tree.first) * np.log(step) if tree.first < len(levels) else 0.0


@compiled
def transport(
    shape: Guided, tree: Tree, sd: float, levels: Floats, z: Floats, to_levels: bool | np.bool_
) -> float:
    """Fill `levels` from `z`, or `z` from `levels`. Returns the log of the steps' prior times |d levels / d z|.

    The unit depends on the level of the base, so that level is placed first, under the rough unit. Kernels
    pass `to_levels` as a NumPy boolean, because Numba would compile one copy for each literal.
    """
    rough = sd * shape.rough_unit if tree.relative else sd
    below = _gather(tree, shape.guide, rough)
    centre, spread = below[0, 1] / below[0, 0], 1 / np.sqrt(below[0, 0])
    if to_levels:
        levels[0] = centre + spread * z[0]
    else:
        z[0] = (levels[0] - centre) / spread
    step, total, volume = step_sd(shape, tree, sd, levels[0]), 0.0, spread
    if step != rough:
        below = _gather(tree, shape.guide, step)
    for t in range(1, len(levels)):
        origin = levels[tree.origins[t]] if tree.origins[t] >= 0 else 0.0
        if t < tree.first:
            levels[t], z[t] = origin, 0.0
            continue
        kept = 1 / (1 + step * step * below[t, 0])
        centre, spread = step * kept * (below[t, 1] - below[t, 0] * origin), np.sqrt(kept)
        if to_levels:
            score = centre + spread * z[t]
            levels[t] = origin + step * score
        else:
            score = (levels[t] - origin) / step
            z[t] = (score - centre) / spread
        total, volume = total - 0.5 * score * score, volume * spread
        if volume < 1e-100:
            total, volume = total + np.log(volume), 1.0
    return total + np.log(volume)


@compiled
def match_sd(old: Guided, new: Guided, tree: Tree, sd: float) -> tuple[float, float]:
    """The sd that has the same quantile under the new guide as this one under the old, and the log Jacobian in logs.

    Noise in the counts can be put down to the sd or to the offspring variance, so one must fall as the other rises.
    """
    place = (np.log(sd / tree.sd_scale) - _LEAST_LOG_SD) / _SD_CELL
    if not 0 < place < _SD_CELLS:
        return sd, 0.0
    before, after, cell = _sd_histogram(old, tree), _sd_histogram(new, tree), int(place)
    quantile, new_cell = (place - cell) * before[cell], 0
    for lower in range(cell):
        quantile += before[lower]
    while new_cell + 1 < _SD_CELLS and quantile > after[new_cell]:
        quantile, new_cell = quantile - after[new_cell], new_cell + 1
    new_place = new_cell + quantile / after[new_cell]
    return sd * np.exp((new_place - place) * _SD_CELL), np.log(before[cell] / after[new_cell])


@compiled
def _sd_histogram(shape: Guided, tree: Tree) -> Floats:
    """The posterior of log sd under the guide, with the levels integrated out and no cell left empty."""
    shares, top, total = np.empty(_SD_CELLS), -np.inf, 0.0
    for cell in range(_SD_CELLS):
        log_sd = _LEAST_LOG_SD + (cell + 0.5) * _SD_CELL
        sd = np.exp(log_sd)
        step = sd * tree.sd_scale * (shape.rough_unit if tree.relative else 1.0)
        below = _gather(tree, shape.guide, step)
        fit, volume = below[0, 1] ** 2 / below[0, 0] - sd * sd, below[0, 0]
        for t in range(tree.first, len(below)):
            shrinkage = 1 + step * step * below[t, 0]
            fit, volume = fit + (step * below[t, 1]) ** 2 / shrinkage, volume * shrinkage
            if volume > 1e200:
                fit, volume = fit - np.log(volume), 1.0
        shares[cell] = log_sd + 0.5 * (fit - np.log(volume))
        top = max(top, shares[cell])
    for cell in range(_SD_CELLS):
        shares[cell] = np.exp(shares[cell] - top) + 1e-3
        total += shares[cell]
    for cell in range(_SD_CELLS):
        shares[cell] /= total
    return shares


@compiled
def _gather(tree: Tree, guide: Floats, step: float) -> Floats:
    """The guide of each node together with all that descend from it, whose levels are integrated out."""
    below = guide.copy()
    for t in range(len(guide) - 1, 0, -1):
        if tree.origins[t] >= 0:
            kept = 1 / (1 + step * step * below[t, 0]) if t >= tree.first else 1.0
            below[tree.origins[t], 0] += kept * below[t, 0]
            below[tree.origins[t], 1] += kept * below[t, 1]
    return below
