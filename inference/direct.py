"""Posterior draws without building a PyMC model, for studies that fit thousands of data sets."""

from functools import singledispatch
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.inference.derived import log_likelihood_terms
from gwbayes.inference.fitting import fit
from gwbayes.inference.posterior import Posterior
from gwbayes.inference.sampling.samplers.registry import sampler_maker
from gwbayes.models.builder import checked_record
from gwbayes.models.estimators import Heyde, Prior
from gwbayes.models.estimators.parts.parametric import ParametricPrior
from gwbayes.models.laws.simulation import Seed

_GRID_POINTS = 80
_GRID_DEPTH = 16.0  # The grid covers the points within this many nats of the mode.


def direct_posterior(
    data: Any,
    prior: Prior | None = None,
    *,
    draws: int = 500,
    chains: int = 1,
    tune: int = 200,
    random_seed: Seed = None,
) -> Posterior:
    """The posterior that `fit` samples, with only the variables that define the offspring law.

    Nonparametric priors run the same chains as in `fit`. Parametric ones are drawn from a fine grid.
    """
    record = checked_record(data, prior)
    rng = np.random.default_rng(random_seed)
    runs = [_draw(record.prior, record.data, rng, draws, tune) for _ in range(chains)]
    arrays = {name: np.stack([run[name] for run in runs]) for name in runs[0]}
    dataset = xr.Dataset(
        {name: (("chain", "draw", f"{name}_dim")[: array.ndim], array) for name, array in arrays.items()},
        coords={"chain": range(chains), "draw": range(draws)},
    )
    return Posterior(
        {"posterior": dataset.rename_dims({"pi_dim": "offspring"} if "pi" in arrays else {})}, record
    )


@singledispatch
def _draw(prior: Prior, data: Data, rng: np.random.Generator, draws: int, tune: int) -> dict[str, Floats]:
    maker = sampler_maker(prior)
    if maker is None:
        return Posterior.of(fit(data, prior, draws=draws, chains=1, random_seed=rng, progressbar=False)).draws
    chain = maker(rng, prior, data.evidence, 1.0)
    for _ in range(tune):
        chain.advance()
    chain.stop_tuning()
    values = []
    for _ in range(draws):
        chain.advance()
        values.append(chain.values())
    return {name: np.array([value[name] for value in values]) for name in values[0]}


@_draw.register
def _(prior: Heyde, data: Data, rng: np.random.Generator, draws: int, tune: int) -> dict[str, Floats]:
    return {"m": rng.gamma(data.children, 1 / data.parents, draws)}


@_draw.register
def _(
    prior: ParametricPrior, data: Data, rng: np.random.Generator, draws: int, tune: int
) -> dict[str, Floats]:
    priors = {"m": prior.mean_prior} | (
        {"dispersion": prior.dispersion_prior} if prior.dispersion_prior else {}
    )
    low, high = np.array([-15.0, -10.0][: len(priors)]), np.array([12.0, 22.0][: len(priors)])
    points, last = 24, False
    while True:
        axes, steps = np.linspace(low, high, points, axis=1), (high - low) / (points - 1)
        logs = np.stack([grid.ravel() for grid in np.meshgrid(*axes)])
        with np.errstate(all="ignore"):
            terms = log_likelihood_terms(
                prior.laws(dict(zip(priors, np.exp(logs), strict=True))), data.evidence
            )
            density = terms.values @ terms.repeats
        density += sum(one.log_density(log) for one, log in zip(priors.values(), logs, strict=True))
        density = np.nan_to_num(density, nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
        if last:
            break
        inside = logs[:, density > density.max() - _GRID_DEPTH]
        narrower = (
            np.maximum(inside.min(axis=1) - 1.5 * steps, low),
            np.minimum(inside.max(axis=1) + 1.5 * steps, high),
        )
        last = bool((narrower[1] - narrower[0] > 0.7 * (high - low)).all())
        (low, high), points = narrower, _GRID_POINTS if last else points
    weights = np.exp(density - density.max())
    cells = logs[:, rng.choice(len(weights), draws, p=weights / weights.sum())]
    return dict(zip(priors, np.exp(cells + steps[:, None] * (rng.random(cells.shape) - 0.5)), strict=True))
