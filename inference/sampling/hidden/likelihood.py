"""The likelihood with all that was missed summed out: a stand-in, and an estimate."""

from typing import NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.sampling.hidden.families import Family, bear_of, law_of
from gwbayes.inference.sampling.hidden.filtering import filter_sizes, smooth_sizes
from gwbayes.inference.sampling.hidden.layout import IMPORTS, LOCAL, NODE, SHARE, Layout
from gwbayes.inference.sampling.hidden.particles import (
    Likely,
    Swarm,
    add_outsiders,
    plan_generation,
    resample,
)
from gwbayes.models.compiled import compiled
from gwbayes.models.sums.seen import seen_terms


class Point(NamedTuple):
    """A law at each node, with its m and variance in a row of `moments`; and the shares."""

    shape: Floats
    levels: Floats
    moments: Floats
    shares: Floats


@compiled
def log_sightings(family: Family, layout: Layout, point: Point, rough: bool | np.bool_) -> float:
    """Of all but the hidden totals."""
    total = 0.0
    for node, share, kind, start, stop in layout.blocks:
        law = law_of(family, point.shape, point.levels[node], point.moments[node])
        terms = seen_terms(law, point.shares[share], kind, layout.rows[start:stop], rough)
        for i, term in enumerate(terms):
            total += layout.repeats[start + i] * term
    return total


@compiled
def log_stand_in(family: Family, layout: Layout, point: Point, scratch: Floats) -> float:
    """`scratch` has four columns, and a row for each hidden total."""
    total = filter_sizes(layout.totals, point.moments, point.shares, scratch)
    return total + log_sightings(family, layout, point, np.bool_(True)) if len(layout.blocks) else total


@compiled
def log_totals(
    rng: np.random.Generator, family: Family, totals: Ints, point: Point, particles: float, hidden: Ints
) -> float:
    """The log of an unbiased estimate for the hidden totals. `hidden` gets the true cases, then the true imports.

    Each weight holds its particle's twist, which the next generation takes out again.
    """
    sizes, local, twists = smooth_sizes(totals, point.moments, point.shares)
    law = law_of(family, point.shape, point.levels[0], point.moments[0])
    ends, summed = np.zeros(len(totals) + 1, np.int64), np.zeros(len(totals), np.int64)
    for i in range(len(totals)):
        node = totals[i, NODE]
        variance, share = (
            point.moments[node, 1] if node and len(law.log_pi) else 0.0,
            point.shares[totals[i, SHARE]],
        )
        number, summed[i] = plan_generation(variance, share, sizes[i - 1], local[i], particles)
        ends[i + 1] = ends[i] + number
    cases, imports, origins = (
        np.zeros(ends[-1], np.int64),
        np.zeros(ends[-1], np.int64),
        np.zeros(ends[-1], np.int64),
    )
    log_weights, chosen, total, level = np.zeros(ends[-1]), np.zeros(1, np.int64), 0.0, point.levels[0]
    for i in range(len(totals)):
        start, stop, node = ends[i], ends[i + 1], totals[i, NODE]
        swarm = Swarm(cases[start:stop], imports[start:stop], log_weights[start:stop])
        if node:
            parents = origins[start:stop]
            total += resample(rng, log_weights[ends[i - 1] : start], parents)
            if total == -np.inf:
                return total
            parents = parents.copy()
            for j in range(len(parents)):
                parents[j] = cases[ends[i - 1] + parents[j]]
            if point.levels[node] != level:
                level = point.levels[node]
                law = law_of(family, point.shape, level, point.moments[node])
            share = point.shares[totals[i, SHARE]]
            likely = Likely(sizes[i - 1], local[i], summed[i] > 0)
            bear_of(family, rng, law, share, totals[i, LOCAL], twists[i], parents, swarm, likely)
            for j in range(len(parents)):
                swarm.log_weights[j] -= twists[i - 1] * (
                    parents[j] - totals[i - 1, LOCAL] - totals[i - 1, IMPORTS]
                )
        if node == 0 or totals[i, IMPORTS]:
            add_outsiders(rng, totals, i, point.shares, twists[i], swarm)
        if i + 1 == len(totals) or totals[i + 1, NODE] == 0:
            total += resample(rng, swarm.log_weights, chosen)
            particle = ends[i] + chosen[0]
            for row in range(i, -1, -1):
                hidden[row], hidden[len(totals) + row] = cases[particle], imports[particle]
                if totals[row, NODE] == 0:
                    break
                particle = ends[row - 1] + origins[particle]
    return total
