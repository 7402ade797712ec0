"""Metropolis-Hastings moves that are each reversible under the posterior with the surrogate likelihood."""

from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats, Ints
from gwbayes.inference.mcmc.cholesky import Envelope, coloured, whitened
from gwbayes.inference.mcmc.predictor import CompiledPredictor, Sparse, log_noise, log_prior, product, term_sd
from gwbayes.inference.surrogate.families.family import (
    Family,
    Law,
    draw_jump,
    law_of,
    log_large_of,
    log_nodes_of,
    propose_of,
)
from gwbayes.inference.surrogate.families.tilted_law import unit_of
from gwbayes.inference.surrogate.periods import Periods
from gwbayes.inference.surrogate.thinning.layout import Thinning
from gwbayes.inference.surrogate.thinning.likelihood import log_sightings, propose_share, with_thinning
from gwbayes.inference.surrogate.thinning.moment_filter import filter_sizes, total_shares
from gwbayes.inference.surrogate.whitening import (
    approximate,
    match_quantile,
    propose_white,
    row_weights,
    sd_histogram,
)
from gwbayes.models.compiled import compiled, spliced

SHAPE, SHARES, SD, WHITE, SINGLE = range(5)  # The kinds of move.
_CARRIED = 0.88  # The share of the moves on the shape, a share or an sd that hold the whitened variables.


class Model(NamedTuple):
    """The data in which every case was seen, and the predictor.

    Attributes
    ----------
    rough
        As for `Family.law`.
    columns, envelope
        The transpose of the predictor's matrix, and the layout of its Cholesky factor.
    learned
        The terms whose sd is learned.
    chances
        The cumulative chances of the kinds of move.
    matched
        The chance that a move on the shape takes a learned sd along, by `match_quantile`.
    """

    periods: Periods
    rough: Floats
    predictor: CompiledPredictor
    columns: Sparse
    envelope: Envelope
    learned: Ints
    chances: Floats
    matched: float


class Point(NamedTuple):
    """What the moves change: the shape, the shares of cases seen, the sd of each term, and the predictor's vector."""

    shape: Floats
    shares: Floats
    sds: Floats
    vector: Floats


@spliced
def law_at(family: Family, model: Model, thinning: Thinning | None, shape: Floats, shares: Floats) -> Any:
    """The `Law` of a shape."""
    if thinning is None:
        return law_of(family, shape, model.periods, model.rough)
    return law_of(family, shape, model.periods, with_thinning(model.rough, thinning, shares))


@compiled
def log_thinned(law: Law, thinning: Thinning | None, levels: Floats, nodes: Floats, shares: Floats) -> float:
    """The surrogate log-likelihood of the data that miss cases."""
    if thinning is None:
        return 0.0
    total = filter_sizes(
        thinning.totals, nodes, total_shares(thinning, shares), np.empty((len(thinning.totals), 4))
    )
    return (
        total + log_sightings(law, thinning, levels, shares, np.bool_(True))
        if len(thinning.blocks)
        else total
    )


@compiled
def log_density(
    law: Law, periods: Periods, predictor: CompiledPredictor, thinning: Thinning | None, point: Point
) -> tuple[float, Floats, Floats]:
    """The log posterior under the surrogate, less the priors of the shape and the shares.

    With it come the product of the predictor's matrix, and the rows that `Law.log_nodes` fills.
    """
    rows, nodes = product(predictor.matrix, point.vector), np.empty((len(periods.parents), 3))
    total = law.constant
    log_nodes_of(law, periods, rows, 0, len(nodes), nodes)
    for t in range(len(nodes)):
        total += nodes[t, 2]
    total += log_prior(predictor, rows, point.sds, unit_of(nodes[0, 0], nodes[0, 1]), np.empty(len(rows)))
    return total + log_thinned(law, thinning, rows, nodes, point.shares), rows, nodes


@compiled
def _move_singly(
    rng: np.random.Generator, law: Law, model: Model, point: Point, rows: Floats, nodes: Floats
) -> float:
    """Steps on random single coefficients, in place: from their approximate conditional, or by a random walk.

    Every case must have been seen. Returns the change in `log_density`.
    """
    periods, predictor, (ends, places, values) = model.periods, model.predictor, model.columns
    weights, pulls = row_weights(predictor, law.quadratics, law.unit, point.sds)
    free, unit, trial, gained = len(point.vector) - 1, unit_of(nodes[0, 0], nodes[0, 1]), nodes.copy(), 0.0
    levels = rows.copy()
    for _ in range(2 * free):
        j, precision, slope = 1 + int(rng.random() * free), 0.0, 0.0
        for i in range(ends[j], ends[j + 1]):
            precision += weights[places[i]] * values[i] ** 2
            slope -= values[i] * (weights[places[i]] * rows[places[i]] + pulls[places[i]])
        jump, gain = rng.standard_normal() / np.sqrt(precision), 0.0
        step, log_ratio = 2.4 * jump, 0.0
        if rng.random() < 0.5:
            step, log_ratio = slope / precision + jump, 0.5 * (precision * jump**2 - slope**2 / precision)
        for i in range(ends[j], ends[j + 1]):
            row, new = places[i], rows[places[i]] + step * values[i]
            if row < len(nodes):
                levels[row] = new
                log_nodes_of(law, periods, levels, row, row + 1, trial)
                gain += trial[row, 2] - nodes[row, 2]
            else:
                term = predictor.term_of[row - len(nodes)]
                sd = term_sd(predictor, term, point.sds, unit)
                gain += log_noise(predictor, term, new, sd)[0] - log_noise(predictor, term, rows[row], sd)[0]
        if log_ratio + gain > -rng.standard_exponential():
            point.vector[j], gained = point.vector[j] + step, gained + gain
            for i in range(ends[j], ends[j + 1]):
                rows[places[i]] += step * values[i]
                for column in range(3 if places[i] < len(nodes) else 0):
                    nodes[places[i], column] = trial[places[i], column]
    return gained


@spliced
def explore(
    rng: np.random.Generator,
    family: Family,
    model: Model,
    thinning: Thinning | None,
    point: Point,
    mode: int,
    moves: int,
) -> tuple[Point, Any, Floats, Floats, float]:
    """Make so many moves of random kinds from `point`, whose vector may be changed.

    Returns their end, its `Law`, its rows and nodes as in `log_density`, and the gain in the surrogate part of the
    log-likelihood.
    """
    periods, predictor, envelope = model.periods, model.predictor, model.envelope
    law = law_at(family, model, thinning, point.shape, point.shares)
    fit = approximate(predictor, envelope, law.quadratics, law.unit, point.sds)
    density, rows, nodes = log_density(law, periods, predictor, thinning, point)
    start = log_large_of(law, periods, rows[: len(nodes)], False, -np.inf) + log_thinned(
        law, thinning, rows, nodes, point.shares
    )
    histogram = no_histogram = np.empty(0)
    for _ in range(moves):
        chance, kind = rng.random(), 0
        while chance > model.chances[kind]:
            kind += 1
        if kind == SINGLE:
            density += _move_singly(rng, law, model, point, rows, nodes)
            continue
        shape, shares, sds, vector = point
        new_law, new_fit, new_histogram, log_ratio = law, fit, histogram, 0.0
        if kind == SHAPE:
            shape, log_ratio = propose_of(family, rng, shape, shares, mode)
        elif kind == SD:
            sds = sds.copy()
            sds[model.learned[int(rng.random() * len(model.learned))]] *= np.exp(draw_jump(rng))
            new_histogram = histogram if len(model.learned) == 1 else no_histogram
        elif kind == SHARES and thinning is not None:
            shares = shares.copy()
            log_ratio = propose_share(rng, thinning.betas, shares)
        if not log_ratio > -np.inf:
            continue
        carried = kind == WHITE or rng.random() < _CARRIED
        if kind <= SHARES:
            new_law, new_histogram = law_at(family, model, thinning, shape, shares), no_histogram
        if kind == SHAPE and carried and rng.random() < model.matched:
            term, sds = model.learned[0], sds.copy()
            if not len(histogram):
                histogram = sd_histogram(predictor, envelope, law.quadratics, law.unit, sds, term)
            new_histogram = sd_histogram(predictor, envelope, new_law.quadratics, new_law.unit, sds, term)
            before, after = (law.unit, new_law.unit) if predictor.relative[term] else (1.0, 1.0)
            factor, log_jacobian = match_quantile(
                histogram, new_histogram, sds[term] / (predictor.sds[term] * before)
            )
            sds[term], log_ratio = sds[term] * factor * after / before, log_ratio + log_jacobian
        if kind != WHITE:
            new_fit = approximate(predictor, envelope, new_law.quadratics, new_law.unit, sds)
        if carried:
            white = whitened(envelope, fit.lower, vector)
            for i in range(len(white)):
                white[i] += fit.shift[i]
            log_ratio += propose_white(rng, white) if kind == WHITE else fit.log_det - new_fit.log_det
            for i in range(len(white)):
                white[i] -= new_fit.shift[i]
            vector = coloured(envelope, new_fit.lower, white)
        new = Point(shape, shares, sds, vector)
        proposed, new_rows, new_nodes = log_density(new_law, periods, predictor, thinning, new)
        if log_ratio + proposed - density > -rng.standard_exponential():
            point, law, fit, histogram = new, new_law, new_fit, new_histogram
            density, rows, nodes = proposed, new_rows, new_nodes
    end = log_large_of(law, periods, rows[: len(nodes)], False, -np.inf) + log_thinned(
        law, thinning, rows, nodes, point.shares
    )
    return point, law, rows, nodes, end - start
