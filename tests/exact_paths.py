"""Posteriors of a changing law by importance sampling from the prior, and the same quantities from a sampler."""

import math

import numpy as np
from scipy import special

import gwbayes as gw
from gwbayes.inference.checks.mixing import rhat_and_ess
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.axes import TIME
from gwbayes.models.distributions.log_dirichlet import draw_log_dirichlet
from gwbayes.models.laws.ensembles import GammaPoisson, PoissonMixture, Tabulated
from gwbayes.models.layouts.layout import reference_draws
from gwbayes.models.priors.tabulated import ConjugatePrior

MIXTURE_LOG_MEAN_SD = 0.9


def run(data, prior, varying, chains=2, draws=1000, tune=150):
    """The reference law's draws, the shift of each period and any learned `sd`, one chain after another."""
    posterior = posterior_of(
        data, prior, varying=varying, draws=draws, chains=chains, tune=tune, random_seed=0
    )
    found = reference_draws(posterior.draws)
    firsts = np.unique(posterior.varying.period_of(posterior.record.data), return_index=True)[1]
    found["shift"] = posterior.all_laws.shifts[:, firsts]
    if varying.parameters:
        found["sd"] = posterior.draws[varying.parameters[0]]
    if "pi" in found:
        with np.errstate(divide="ignore"):
            found["log_pi"] = np.log(found.pop("pi"))
    if hasattr(prior, "fixed_dispersion"):
        found["dispersion"] = posterior.reference.dispersion
    return found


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


def _draw_prior(rng, prior, periods, varying, size):
    """The manual's definitions, written out anew."""
    draws = _draw_base(rng, prior, size)
    base, tilted = laws_at(draws, np.zeros(size)), "log_pi" in draws
    walks, sd = isinstance(varying, gw.varying.Walk), np.ones(size)
    if varying.parameters:
        sd = draws["sd"] = np.abs(rng.normal(0, 0.25 if walks else 0.5, size))
    if tilted:
        sd = sd / np.fmax(1, base.variance / np.maximum(base.mean, 1e-300))
    shift = sd[:, None] * rng.standard_normal((size, len(periods)))
    if not (varying.parameters or tilted):
        shift = shift * (MIXTURE_LOG_MEAN_SD if "rates" in draws else 1) - np.log(base.mean)[:, None]
    if TIME in varying.axes:
        shift[:, 0] = 0
    return draws | {"shift": shift.cumsum(axis=1) if walks else shift}


def _log_likelihood(laws, sufficient):
    seen = np.flatnonzero(sufficient.traced)
    total = laws.log_pmf(seen) @ sufficient.traced[seen]
    if len(sufficient.parents):
        total += laws.log_children(sufficient.parents, sufficient.children).sum(axis=1)
    for index_cases, size, power in sufficient.reach_factors():
        ends = np.arange(index_cases, size)
        reach = 1 - np.exp(laws.log_children(ends, ends - index_cases)) @ (index_cases / ends)
        total += np.where(reach > 1e-10, power * np.log(np.maximum(reach, 1e-10)), -np.inf)
    return total


def importance_draws(prior, periods, varying, size=60_000, kept=8_000):
    """Resampled draws, and the number of independent ones that they are worth."""
    rng = np.random.default_rng(99)
    draws = _draw_prior(rng, prior, periods, varying, size)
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
