"""How well a fit predicts each observation, had that been left out."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import importance_loo
from gwbayes.models.observation.observation_model import Terms, log_likelihood_terms, observation_models
from gwbayes.models.record import Record
from gwbayes.models.split import Split
from gwbayes.models.varying.linear import INNOVATIONS
from gwbayes.models.varying.walk import Walk

_LEAST_DRAWS = 100
_NODES = np.arange(-6, 7)  # Of the lattice of shifts.
_SPACING = 0.7  # Between its nodes, in conditional sds.


class LeftOut(NamedTuple):
    """For each distinct observation of each period: its log predictive, Pareto k and repeats; and the method."""

    elpd: Floats
    pareto_k: Floats
    repeats: Ints
    method: str


class _Predictive(NamedTuple):
    """The log density of each observation given each draw. If it is `exact`, there is one row and no draws."""

    parts: list[Terms]
    method: str
    exact: bool = False


def leave_one_out(posterior: Posterior, split: Split | None = None) -> LeftOut:
    """Score each observation in the periods of `split`, which by default are the fit's own."""
    record = posterior.required_record("compare")
    periods = (split or record.layout.split).periods
    if record.data.hides_transmissions:
        raise InputError(
            "Typed totals have no likelihood of each generation, so they cannot be compared. Check each fit with "
            "gw.with_predictive, or compare fits of the totals of all types together."
        )
    predictive = _predictive(posterior, record, periods)
    if of_series := [_each_once(series.pointwise(laws)) for series, laws in posterior.model.series]:
        method = "PSIS given the true sizes" if posterior.hidden else "PSIS"
        predictive = _Predictive([*predictive.parts, *of_series], method)

    values = np.hstack([part.values for part in predictive.parts])
    repeats = np.concatenate([part.repeats for part in predictive.parts])
    elpd = values[0].copy()
    pareto_k = np.zeros(len(repeats))
    if predictive.exact:
        return LeftOut(elpd, pareto_k, repeats, predictive.method)
    if len(values) < _LEAST_DRAWS:
        raise InputError(
            f"Importance sampling needs {_LEAST_DRAWS} draws or more, but a fit has {len(values)}."
        )
    varies = np.ptp(values, axis=0) > 1e-10
    if varies.any():
        elpd[varies], pareto_k[varies] = importance_loo(posterior.by_chain(values[:, varies]))
    return LeftOut(elpd, pareto_k, repeats, predictive.method)


def _predictive(posterior: Posterior, record: Record, periods: Sequence[SufficientStatistics]) -> _Predictive:
    if posterior.daily:
        return _by_day(posterior, periods)
    if _is_as_built(posterior) and not record.varying.axes:
        integrated = record.prior.left_out(record.data.sufficient, posterior.draws)
        if integrated is not None:
            return _with_pi_integrated_out(integrated, periods)
    parts = [_terms(posterior, t, sufficient) for t, sufficient in enumerate(periods)]
    if record.varying.part(Walk) is None:
        return _Predictive(parts, "PSIS")
    return _Predictive(parts, "PSIS with each step summed out")


def _is_as_built(posterior: Posterior) -> bool:
    """Return whether the model is only its prior and its data. Another sampler than ours means that it holds more."""
    stats = posterior.groups.get("sample_stats")
    return stats is None or "sweeps" in stats or "method" in posterior.dataset.attrs


def _by_day(posterior: Posterior, periods: Sequence[SufficientStatistics]) -> _Predictive:
    """Return the terms of any data that were fitted beside the days."""
    parts = []
    for t, sufficient in enumerate(periods):
        undated = replace(sufficient, other=())
        if observation_models(undated):
            parts.append(log_likelihood_terms(posterior.all_laws.at(t), undated, posterior.model.shares))
    return _Predictive(parts, "PSIS")


def _with_pi_integrated_out(integrated: Floats, periods: Sequence[SufficientStatistics]) -> _Predictive:
    """Pick the traced cases of each period from `integrated`, which has a column for each number of offspring."""
    parts = []
    for sufficient in periods:
        seen = np.flatnonzero(sufficient.traced)
        parts.append(Terms(integrated[:, seen], sufficient.traced[seen]))
    if len(integrated) == 1:
        return _Predictive(parts, "exact", exact=True)
    return _Predictive(parts, "PSIS with pi integrated out")


def _each_once(values: Floats) -> Terms:
    return Terms(values, np.ones(values.shape[1], dtype=np.int64))


def _terms(posterior: Posterior, t: int, sufficient: SufficientStatistics) -> Terms:
    """Return the log predictive of each observation of period t, given the others and a draw.

    A walk fits its shift to a generation's own total, which importance sampling cannot undo. So that shift is
    summed out, given its neighbours, over a lattice through the value that was drawn. Any lattice gives a valid
    weight; a fine one gives a steady one.
    """
    terms = log_likelihood_terms(posterior.all_laws.at(t), sufficient, posterior.model.shares)
    walk = posterior.varying.part(Walk)
    if walk is None or t == 0 or not len(terms.repeats):
        return terms
    shifts, log_prior = _lattice(posterior, t, walk.step_sd(posterior.reference, posterior.draws))
    by_shift = [terms.values]
    for shift in shifts[1:]:
        laws = posterior.reference.shifted(shift)
        by_shift.append(log_likelihood_terms(laws, sufficient, posterior.model.shares).values)
    values = np.maximum(by_shift, -1e8)
    joint = (log_prior + values @ terms.repeats)[..., None]
    with_each = special.logsumexp(joint, axis=0)
    without_each = special.logsumexp(joint - values, axis=0)
    return Terms(with_each - without_each, terms.repeats)


def _lattice(posterior: Posterior, t: int, step_sd: Floats) -> tuple[Floats, Floats]:
    """Return a lattice of shifts for period t in each draw, the drawn one first, and their log prior given the rest."""
    walk = _walk_alone(posterior, step_sd)
    drawn = posterior.all_laws.shifts[:, t]
    neighbours = walk[:, t - 1 : t + 2 : 2]
    centre = drawn - walk[:, t] + neighbours.mean(axis=1)
    sd = step_sd / np.sqrt(neighbours.shape[1])

    spacing = _SPACING * sd
    offsets = np.round((centre - drawn) / spacing) + _NODES[:, None]
    shifts = np.vstack([drawn, drawn + spacing * offsets])
    log_prior = -0.5 * ((shifts - centre) / sd) ** 2
    log_prior[1:][offsets == 0] = -np.inf  # The value that was drawn must not count twice.
    return shifts, log_prior


def _walk_alone(posterior: Posterior, step_sd: Floats) -> Floats:
    """Return the walk's own part of each shift. In a sum, its innovations are the last."""
    shifts = posterior.all_laws.shifts
    if isinstance(posterior.varying, Walk):
        return shifts
    noise = posterior.model.kept(INNOVATIONS, "to compare a walk")[:, 1 - shifts.shape[1] :]
    return np.pad(step_sd[:, None] * noise.cumsum(axis=1), ((0, 0), (1, 0)))
