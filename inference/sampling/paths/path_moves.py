"""Moves on the levels and the sd, for any family of laws.

Each is reversible under the posterior given the shape, so that any of them may be part of an excursion.
"""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.paths.transport import (
    Shape,
    Tree,
    log_likelihood_of,
    log_step_density,
    match_sd,
    step_sd,
    transport,
)
from gwbayes.models.compiled import compiled


class Path(NamedTuple):
    """The part of the state that every family has.

    Attributes
    ----------
    levels, terms
        The level of each node, and `Shape.log_likelihood` there.
    sd
        One number: the sd of a step, in the law's unit.
    """

    levels: Floats
    terms: Floats
    sd: Floats


@compiled
def evaluate(shape: Shape, levels: Floats, terms: Floats) -> float:
    """Fill `terms` with the nodes' log-likelihoods, and return their sum."""
    total = 0.0
    for t in range(len(levels)):
        terms[t] = log_likelihood_of(shape, t, levels[t])
        total += terms[t]
    return total


@compiled
def copy_path(source: Path, target: Path) -> None:
    """Make `target` equal to `source`."""
    for t in range(len(source.levels)):
        target.levels[t], target.terms[t] = source.levels[t], source.terms[t]
    target.sd[0] = source.sd[0]


@compiled
def draw_jump(rng: np.random.Generator) -> float:
    """A symmetric jump for the log of a scale, of a random size so that it needs no tuning."""
    return rng.standard_normal() * 3 * np.exp(-3 * rng.random() ** 2)


@compiled
def carry(rng: np.random.Generator, old: Shape, new: Shape, tree: Tree, path: Path, log_ratio: float) -> bool:
    """Offer to change the shape with z held fixed, and return whether that was accepted.

    `log_ratio` is the Metropolis-Hastings ratio of the change without the levels' factors. The maps of the levels
    and of the sd are undone by the reverse change, so their Jacobians complete the ratio.
    """
    z, sd = np.empty(len(path.levels)), path.sd[0]
    log_ratio -= transport(old, tree, sd, path.levels, z, np.bool_(False))
    if tree.sd_scale and rng.random() * (1 + len(z) / 50) < 0.9:  # A long path fixes its sd within a cell.
        sd, log_jacobian = match_sd(old, new, tree, sd)
        log_ratio += log_jacobian + log_sd_prior(tree, sd) - log_sd_prior(tree, path.sd[0])
    return _offer(rng, new, tree, path, z, sd, log_ratio)


@compiled
def log_sd_prior(tree: Tree, sd: float) -> float:
    """The log density of log sd."""
    return np.log(sd) - 0.5 * (sd / tree.sd_scale) ** 2


@compiled
def move_path(rng: np.random.Generator, shape: Shape, tree: Tree, path: Path) -> None:
    """Make one move, of a random kind, that is reversible under p(levels, sd | shape, data).

    It renews part of z (preconditioned Crank-Nicolson), moves the base or the sd with the rest of z fixed,
    moves the sd with the levels fixed, or moves single levels.
    """
    levels, sd = path.levels, path.sd[0]
    kind = rng.random() * (1.0 if tree.sd_scale else 0.55)
    if kind < 0.15:
        _move_levels(rng, shape, tree, path)
        return
    log_ratio, new_sd = 0.0, sd
    if kind >= 0.55:
        new_sd *= np.exp(draw_jump(rng))
        log_ratio = log_sd_prior(tree, new_sd) - log_sd_prior(tree, sd)
    if kind >= 0.92:
        step = step_sd(shape, tree, sd, levels[0])
        log_ratio += log_step_density(tree, levels, step * new_sd / sd) - log_step_density(tree, levels, step)
        if log_ratio > -rng.standard_exponential():
            path.sd[0] = new_sd
        return
    z = np.empty(len(levels))
    log_ratio -= transport(shape, tree, sd, levels, z, np.bool_(False))
    if kind < 0.45:
        fresh = min(1.0, np.exp(1 - 3 * rng.random()))
        for t in range(len(z)):
            if t == 0 or t >= tree.first:
                new = np.sqrt(1 - fresh * fresh) * z[t] + fresh * rng.standard_normal()
                log_ratio += 0.5 * (new * new - z[t] * z[t])
                z[t] = new
    elif kind < 0.55:
        z[0] += 2 * draw_jump(rng)
    _offer(rng, shape, tree, path, z, new_sd, log_ratio)


@compiled
def _offer(
    rng: np.random.Generator, shape: Shape, tree: Tree, path: Path, z: Floats, sd: float, log_ratio: float
) -> bool:
    """Accept or refuse the levels that `z` maps to. `log_ratio` holds all but their factors and `path.terms`."""
    levels, terms = np.empty(len(z)), np.empty(len(z))
    log_ratio += transport(shape, tree, sd, levels, z, np.bool_(True))
    log_ratio += evaluate(shape, levels, terms)
    for term in path.terms:
        log_ratio -= term
    if not log_ratio > -rng.standard_exponential():
        return False
    for t in range(len(z)):
        path.levels[t], path.terms[t] = levels[t], terms[t]
    path.sd[0] = sd
    return True


@compiled
def _move_levels(rng: np.random.Generator, shape: Shape, tree: Tree, path: Path) -> None:
    """Metropolis-Hastings steps on random single levels, from the guide's conditional or by a random walk."""
    levels, free = path.levels, len(path.levels) - tree.first
    tightness = step_sd(shape, tree, path.sd[0], levels[0]) ** -2.0
    for _ in range(2 * free):
        t = tree.first + int(rng.random() * free)
        centre, prior = (levels[tree.origins[t]] if tree.origins[t] >= 0 else 0.0), tightness
        if t + 1 < len(levels) and tree.origins[t + 1] == t:
            centre, prior = 0.5 * (centre + levels[t + 1]), 2 * tightness
        precision = prior + shape.guide[t, 0]
        old, jump = levels[t], rng.standard_normal() / np.sqrt(precision)
        new, log_ratio = old + 2.4 * jump, 0.0
        if rng.random() < 0.5:
            mode = (prior * centre + shape.guide[t, 1]) / precision
            new, log_ratio = mode + jump, 0.5 * precision * (jump * jump - (old - mode) ** 2)
        term = log_likelihood_of(shape, t, new)
        log_ratio += term - path.terms[t] + 0.5 * prior * ((old - centre) ** 2 - (new - centre) ** 2)
        if log_ratio > -rng.standard_exponential():
            levels[t], path.terms[t] = new, term
