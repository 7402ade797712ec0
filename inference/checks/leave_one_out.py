"""How well a fit predicts each observation, had that been left out."""

from dataclasses import replace

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.typed import TypedTotals
from gwbayes.inference.derived import daily_terms
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import importance_loo
from gwbayes.models.observation.observation_model import Terms, log_likelihood_terms, observation_models
from gwbayes.models.varying.split import Split

_LEAST_DRAWS = 100
_SPACING, _NODES = 0.7, np.arange(-6, 7)  # Of the lattice of shifts, in conditional sds.


def leave_one_out(posterior: Posterior, split: Split | None = None) -> tuple[Floats, Floats, Ints, str]:
    """For each distinct observation of each period: its log predictive, Pareto k and repeats; and the method."""
    record = posterior.required_record("compare")
    periods = (split or record.varying.split(record.data)).periods
    if isinstance(record.data, TypedTotals):
        raise InputError(
            "Typed totals have no likelihood of each generation, so they cannot be compared. Check each fit with "
            "gw.with_predictive, or compare fits of the totals of all types together."
        )
    # The formula knows only the prior and the data. Another sampler than ours means that the model holds more.
    as_built = (
        "sweeps" in posterior.groups.get("sample_stats", {"sweeps"}) or "method" in posterior.dataset.attrs
    )
    known = as_built and not record.varying.dimension
    if posterior.daily:
        by_day, method = daily_terms(posterior), "PSIS"
        others = [(t, replace(one, other=())) for t, one in enumerate(periods)]
        parts = [
            log_likelihood_terms(posterior.laws_at(t), one, posterior.shares)
            for t, one in others
            if observation_models(one)
        ]
        parts.append(Terms(by_day, np.ones(by_day.shape[1], dtype=np.int64)))
    elif (
        integrated := record.prior.left_out(record.data.sufficient, posterior.draws) if known else None
    ) is None:
        walks = record.varying.step_sd(posterior.reference, posterior.draws) is not None
        parts = [_terms(posterior, t, sufficient) for t, sufficient in enumerate(periods)]
        method = "PSIS with each step summed out" if walks else "PSIS"
    else:
        seen = [np.flatnonzero(one.traced) for one in periods]
        parts = [Terms(integrated[:, j], one.traced[j]) for j, one in zip(seen, periods, strict=True)]
        method = "exact" if len(integrated) == 1 else "PSIS with pi integrated out"
    if posterior.hidden:
        totals = posterior.hidden_terms
        parts = [*parts, Terms(totals, np.ones(totals.shape[1], dtype=np.int64))]
        method = "PSIS given the true sizes"
    values = np.hstack([part.values for part in parts])
    repeats = np.concatenate([part.repeats for part in parts])
    if method == "exact":
        return values[0], np.zeros(len(repeats)), repeats, method
    if len(values) < _LEAST_DRAWS:
        raise InputError(
            f"Importance sampling needs {_LEAST_DRAWS} draws or more, but a fit has {len(values)}."
        )
    elpd, pareto_k, varies = values[0].copy(), np.zeros(len(repeats)), np.ptp(values, axis=0) > 1e-10
    if varies.any():
        elpd[varies], pareto_k[varies] = importance_loo(posterior.by_chain(values[:, varies]))
    return elpd, pareto_k, repeats, method


def _terms(posterior: Posterior, t: int, sufficient: SufficientStatistics) -> Terms:
    """The log predictive of each observation of period t, given the others and a draw.

    A walk fits its shift to a generation's own total, which importance sampling cannot undo. So that shift is
    summed out, given its neighbours, over a lattice through the value that was drawn. Any lattice gives a valid
    weight; a fine one gives a steady one.
    """
    terms = log_likelihood_terms(posterior.laws_at(t), sufficient, posterior.shares)
    sd = posterior.varying.step_sd(posterior.reference, posterior.draws)
    if sd is None or t == 0 or not len(terms.repeats):
        return terms
    explained = posterior.varying.explained(posterior.draws)
    neighbours, drawn = (posterior.shift - explained)[:, t - 1 : t + 2 : 2], posterior.shift[:, t]
    centre, sd = neighbours.mean(axis=1) + explained[:, t], sd / np.sqrt(neighbours.shape[1])
    steps = np.round((centre - drawn) / (_SPACING * sd)) + _NODES[:, None]
    shifts = np.vstack([drawn, drawn + _SPACING * sd * steps])
    log_prior = -0.5 * ((shifts - centre) / sd) ** 2
    log_prior[1:][steps == 0] = -np.inf  # The value that was drawn stands first.
    others = (
        log_likelihood_terms(posterior.reference.shifted(shift), sufficient, posterior.shares).values
        for shift in shifts[1:]
    )
    values = np.maximum([terms.values, *others], -1e8)
    joint = (log_prior + values @ terms.repeats)[..., None]
    return Terms(special.logsumexp(joint, axis=0) - special.logsumexp(joint - values, axis=0), terms.repeats)
