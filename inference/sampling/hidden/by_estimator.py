"""The family of each estimator, where its chain starts, and how its draws are read."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from gwbayes.data.checks import Floats
from gwbayes.data.evidence import Evidence
from gwbayes.inference.sampling.daily.levels import Table
from gwbayes.inference.sampling.hidden.layout import Layout
from gwbayes.inference.sampling.hidden.scaled import GammaPoissonFamily, MixtureFamily, mixture_values
from gwbayes.inference.sampling.hidden.tilted import TiltedFamily, tilted_shape_of, tilted_values
from gwbayes.inference.sampling.kernels.base_moves import base_log_alpha
from gwbayes.inference.sampling.kernels.mixture_moves import Mixture
from gwbayes.inference.sampling.kernels.problem import Problem
from gwbayes.inference.sampling.paths.tilted_sampler import starting_law, starting_theta
from gwbayes.inference.sampling.registry import Registry
from gwbayes.inference.sampling.samplers.schedule import atom_proposals
from gwbayes.models.estimators.dp_mixture import DPMixture
from gwbayes.models.estimators.learned_dp import LearnedDP
from gwbayes.models.estimators.parts.cuts import flexible_cut
from gwbayes.models.estimators.parts.parameter_priors import LOG_MEAN_SD, RATE_CV_MEAN
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior, least_k
from gwbayes.models.sums.seen import TRACED


class Setup(NamedTuple):
    """What a chain needs of an estimator.

    Attributes
    ----------
    values
        From the shapes and the levels of the base to the variables of the reference law.
    shape_moves
        About as many moves as renew the shape under the stand-in.
    own_sd
        That of a level which is unrelated to the others.
    atoms
        About how many atoms its laws use; 0 if they have a closed form.
    """

    family: Any
    shape: Floats
    values: Callable[[Floats, Floats], dict[str, Any]]
    shape_moves: float
    own_sd: float = 1.0
    atoms: int = 0
    base_level: float | None = None


FAMILIES = Registry[Callable[[np.random.Generator, Any, Evidence, Layout], Setup]]()


@FAMILIES.register(ParametricPrior)
def _gamma_poisson(
    rng: np.random.Generator, prior: ParametricPrior, evidence: Evidence, layout: Layout
) -> Setup:
    mean, free = Table.of(prior.mean_prior), prior.dispersion_prior
    dispersion = Table.of(free) if free else mean
    start = dispersion.likely(rng.uniform(-2, 2)) if free else math.log(prior.fixed_dispersion)

    def values(shapes: Floats, base_levels: Floats) -> dict[str, Any]:
        return {"m": np.exp(base_levels)} | (free.values("dispersion", np.exp(shapes[:, 0])) if free else {})

    family = GammaPoissonFamily(mean, dispersion, LOG_MEAN_SD, dispersion.centre, dispersion.scale)
    level = mean.likely(math.log(layout.anchors[0]))
    return Setup(family, np.array([start]), values, 4.0 * bool(free), LOG_MEAN_SD, base_level=level)


@FAMILIES.register(DPMixture)
def _mixture(rng: np.random.Generator, prior: DPMixture, evidence: Evidence, layout: Layout) -> Setup:
    mixture = Mixture(prior.a, prior.log_median_rate, prior.spread, np.zeros(0, np.int64), np.zeros(0))
    start, k = prior.draw(rng, 1), prior.k or flexible_cut(evidence)
    weights, rates = 0.99 * start.weights[0] + 0.01 / prior.groups, start.rates[0].copy()
    # Rates that span the data, so that no count is too unlikely for a float at the start.
    spanning = np.linspace(np.sqrt(least_k(evidence.rough) + 1), 0.5, min(prior.groups, 4)) ** 2
    rates[-len(spanning) :] = spanning
    shape = np.concatenate([weights, rates])
    return Setup(MixtureFamily(mixture, k), shape, mixture_values, 300.0, prior.period_mean_prior.sd, k)


@FAMILIES.register(ConjugatePrior)
def _dirichlet(rng: np.random.Generator, prior: ConjugatePrior, evidence: Evidence, layout: Layout) -> Setup:
    return _tilted(rng, np.array(prior.log_alpha(), dtype=float), np.zeros(0), np.zeros(0), evidence, layout)


@FAMILIES.register(LearnedDP)
def _learned(rng: np.random.Generator, prior: LearnedDP, evidence: Evidence, layout: Layout) -> Setup:
    theta, hyperprior = (
        starting_theta(rng, prior),
        np.array([prior.a_shape, prior.a_rate, LOG_MEAN_SD, RATE_CV_MEAN]),
    )
    return _tilted(rng, base_log_alpha(theta, prior.cut), theta, hyperprior, evidence, layout)


def _tilted(
    rng: np.random.Generator,
    log_alpha: Floats,
    theta: Floats,
    hyperprior: Floats,
    evidence: Evidence,
    layout: Layout,
) -> Setup:
    rough, size = evidence.rough, len(log_alpha)
    traced = [
        (share, layout.rows[i, 1], layout.repeats[i])
        for _, share, kind, start, stop in layout.blocks
        for i in range(start, stop if kind == TRACED else start)
    ]
    parents, children = float(rough.traced.sum()), float(rough.traced @ np.arange(len(rough.traced)))
    cases = Problem.of(
        np.array([rough.total_parents + rough.unfinished[:, 1].sum()]), np.zeros(1, dtype=np.int64)
    )
    facts = len(rough.parents) + len(rough.unfinished) + parents
    sparse = not len(theta) and log_alpha.min() < -3
    family = TiltedFamily(
        size,
        hyperprior,
        atom_proposals(cases, log_alpha),
        1.5 + 0.7 * math.log1p(facts),
        float(layout.anchors[0]),
        np.array(sorted(traced), dtype=np.int64).reshape(-1, 3),
        parents,
        children,
        0.6 if sparse else 0.25,
    )
    shape = tilted_shape_of(starting_law(rng, log_alpha, rough), log_alpha, theta)
    atoms = size // 3 if len(theta) else int(np.count_nonzero(log_alpha > -10)) + 3
    return Setup(family, shape, partial(tilted_values, size=size), 100.0 if len(theta) else 45.0, atoms=atoms)
