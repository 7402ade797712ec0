"""Posteriors of a changing law by importance sampling from the prior, and the same quantities from a sampler."""

import math
from itertools import pairwise

import numpy as np
from scipy import special

import gwbayes as gw
from gwbayes.data.evidence import Evidence
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.estimators.parts.tabulated import ConjugatePrior
from gwbayes.models.laws.ensembles import GammaPoisson, PoissonMixture, Tabulated
from gwbayes.models.varying.path_prior import INDEPENDENT, POOLED, WALK, PathPrior

LEARNED_WALK = PathPrior(WALK, True, math.nan, 0.25)
STEPS = PathPrior(INDEPENDENT, True, math.nan, 0.25)
GROUPS = PathPrior(INDEPENDENT, False, math.nan, 0.5)
POOLED_GROUPS = PathPrior(POOLED, False, math.nan, 0.5)
MIXTURE_LOG_MEAN_SD = 0.9


def fixed_walk(sd):
    return PathPrior(WALK, True, sd, 0.25)


def stretches(totals, at=None):
    """The evidence between steps; by default, of each parent generation."""
    totals = np.array(totals)
    edges = [0, *(range(1, len(totals) - 1) if at is None else at), len(totals) - 1]
    return [Evidence.of_generations(totals[a:b], totals[a + 1 : b + 1]) for a, b in pairwise(edges)]


def run(make, prior, periods, path, chains=2, draws=1000, tune=150):
    """The draws of all chains, one chain after another."""
    values = []
    for chain in range(chains):
        sampler = make(np.random.default_rng(chain), prior, periods, path, 1.0)
        for _ in range(tune):
            sampler.advance()
        sampler.stop_tuning()
        for _ in range(draws):
            sampler.advance()
            values.append(sampler.values())
    return {name: np.array([value[name] for value in values]) for name in values[0]}


def laws_at(draws, shift):
    """The base laws, shifted."""
    if "log_pi" in draws:
        offspring = np.arange(draws["log_pi"].shape[1])
        return Tabulated(special.softmax(draws["log_pi"] + np.outer(shift, offspring), axis=1))
    if "rates" in draws:
        return PoissonMixture(draws["weights"], draws["rates"] * np.exp(shift)[:, None])
    return GammaPoisson(draws["m"] * np.exp(shift), draws["dispersion"])


def quantities(draws):
    """What is judged. Positive numbers are squashed, so that their means have small Monte Carlo errors."""
    last, base = laws_at(draws, draws["shift"][:, -1]), laws_at(draws, np.zeros(len(draws["shift"])))
    positive = {f"m[{t}]": laws_at(draws, shift).mean for t, shift in enumerate(draws["shift"].T)}
    positive |= {"variance": last.variance, "base m": base.mean, "base variance": base.variance}
    positive |= {name: draws[name] for name in ("sd", "dispersion", "base_mean", "rate_cv") if name in draws}
    positive |= {"a": draws["a"] / 20} if "a" in draws else {}
    pi = np.exp(last.log_pmf(np.arange(6)))
    judged = {name: 1 - 1 / (1 + value) for name, value in positive.items()} | {"q": last.extinction()}
    return judged | {f"pi[{j}]": pi[:, j] for j in np.flatnonzero(pi.mean(axis=0) > 0.01)}


def _draw_base(rng, prior, size):
    if isinstance(prior, ConjugatePrior):
        return {"log_pi": draw_log_dirichlet(rng, prior.log_alpha(), size)}
    if isinstance(prior, gw.priors.LearnedDP):
        draws = prior.draw_parameters(rng, size)
        with np.errstate(divide="ignore"):
            return {
                "log_pi": np.log(draws.pop("pi")),
                "rate_cv": draws.pop("base_dispersion") ** -0.5,
            } | draws
    return dict(vars(prior.draw(rng, size)))


def _draw_prior(rng, prior, periods, path, size):
    draws = _draw_base(rng, prior, size)
    base, tilted = laws_at(draws, np.zeros(size)), "log_pi" in draws
    sd = np.full(size, 1.0 if path.kind == INDEPENDENT else path.sd)
    if np.isnan(sd[0]):
        sd = draws["sd"] = np.abs(rng.normal(0, path.sd_scale, size))
    if tilted and not (path.kind == WALK and "sd" not in draws):
        sd = sd / np.fmax(1, base.variance / np.maximum(base.mean, 1e-300))
    shift = sd[:, None] * rng.standard_normal((size, len(periods)))
    if path.kind == INDEPENDENT and not tilted:
        shift = shift * (MIXTURE_LOG_MEAN_SD if "rates" in draws else 1) - np.log(base.mean)[:, None]
    if path.pinned:
        shift[:, 0] = 0
    return draws | {"shift": shift.cumsum(axis=1) if path.kind == WALK else shift}


def _log_likelihood(laws, evidence):
    seen = np.flatnonzero(evidence.traced)
    total = laws.log_pmf(seen) @ evidence.traced[seen]
    if len(evidence.parents):
        total += laws.log_children(evidence.parents, evidence.children).sum(axis=1)
    for index_cases, size, power in evidence.reach_factors():
        ends = np.arange(index_cases, size)
        reach = 1 - np.exp(laws.log_children(ends, ends - index_cases)) @ (index_cases / ends)
        total += np.where(reach > 1e-10, power * np.log(np.maximum(reach, 1e-10)), -np.inf)
    return total


def importance_draws(prior, periods, path, size=60_000, kept=8_000):
    """Resampled draws, and the number of independent ones that they are worth."""
    rng = np.random.default_rng(99)
    draws = _draw_prior(rng, prior, periods, path, size)
    laws = (laws_at(draws, shift) for shift in draws["shift"].T)
    weights = special.softmax(sum(map(_log_likelihood, laws, periods)))
    chosen = rng.choice(size, kept, p=weights)
    return {name: value[chosen] for name, value in draws.items()}, 1 / (weights @ weights + 1 / kept)


def errors(sampled, exact, worth, chains=2):
    """The difference in each quantity's mean and mean square deviation, in Monte Carlo errors."""
    ours, theirs, scores = quantities(sampled), quantities(exact), {}
    for name in ours.keys() & theirs.keys():
        for power in (1, 2) if np.ptp(theirs[name]) > 1e-9 else ():
            one, other = ((values[name] - theirs[name].mean()) ** power for values in (ours, theirs))
            ess = rhat_and_ess(one.reshape(chains, -1))[1]
            error = math.sqrt(max(one.var(), other.var()) * (1 / ess + 1 / worth))
            scores[name, power] = (one.mean() - other.mean()) / error
    return scores
