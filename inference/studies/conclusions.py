"""What one estimator concludes from one simulated data set."""

from dataclasses import dataclass, replace

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.inference.checks.convergence import diagnose
from gwbayes.inference.exact.closed_forms import heyde_p_supercritical, mle
from gwbayes.inference.exact.conjugate import conjugate_posterior
from gwbayes.inference.route import refusals
from gwbayes.inference.sampling import posterior_of
from gwbayes.models.laws.ensembles import Ensemble
from gwbayes.models.priors import Heyde, Prior
from gwbayes.models.priors.tabulated import ConjugatePrior
from gwbayes.models.varying import Constant
from gwbayes.models.varying.base import Varying

# An estimate that is 1 on paper can come out a few roundings short, as under a prior whose mean is 1.
ROUNDING = 1e-14
LEAST_ESS = 40


@dataclass(frozen=True, eq=False)
class Answer:
    """An estimator's conclusions. Whatever it did not or could not conclude is None.

    Attributes
    ----------
    m, supercritical
        The estimate of m, and whether the estimator calls the outbreak supercritical.
    p_supercritical
        P(m > 1).
    laws
        Posterior draws of the offspring law.
    pi
        The same draws as a table of probabilities, if the estimator is nonparametric.
    refusal
        Why there is no posterior for these data.
    poorly_mixed, cut_matters
        Whether the draws, or the cut at k, are in doubt.
    """

    m: float | None = None
    supercritical: bool | None = None
    p_supercritical: float | None = None
    laws: Ensemble | None = None
    pi: Floats | None = None
    refusal: str | None = None
    poorly_mixed: bool = False
    cut_matters: bool = False

    def estimating(self, m: float) -> "Answer":
        """Return this answer with an estimate of m, which the paper calls supercritical from 1 upward."""
        return replace(self, m=m, supercritical=m >= 1 - ROUNDING)


def answer(
    prior: Prior | None,
    data: Data,
    rng: np.random.Generator,
    *,
    varying: Varying,
    draws: int,
    posterior: bool,
) -> Answer:
    """Apply a prior to a data set, or maximum likelihood if the prior is None.

    Draws are made if `posterior` asks for them, or if E[m] has no closed form.
    """
    if isinstance(prior, Heyde):
        return _heydes_answer(prior, data, rng, varying, draws, posterior)
    try:
        if prior is None:
            return Answer().estimating(mle(data).m)
        exact_mean = None if varying.axes else prior.posterior_mean(data)
        if exact_mean is not None and not posterior:
            return Answer().estimating(exact_mean)
        resolved = prior.resolve(data)
    except InputError as error:
        return Answer(refusal=str(error))

    drawn = _drawn_answer(resolved, data, rng, varying, draws)
    if exact_mean is None:
        return drawn
    return drawn.estimating(exact_mean)


def _heydes_answer(
    prior: Heyde, data: Data, rng: np.random.Generator, varying: Varying, draws: int, posterior: bool
) -> Answer:
    """Classify by P(m > 1), as the paper does under Heyde's prior.

    With no children the posterior is improper, but P(m > 1) and E[m] still have the limit 0.
    """
    if not data.sufficient.plain:
        return Answer(refusal=next(refusals(data, prior, varying)))
    chance = heyde_p_supercritical(data)
    closed_form = Answer(m=data.children / data.parents, supercritical=chance >= 0.5, p_supercritical=chance)
    try:
        prior.resolve(data)
    except InputError as error:
        return replace(closed_form, refusal=str(error))
    if not posterior:
        return closed_form
    fit = posterior_of(data, prior, varying=Constant(), draws=draws, random_seed=rng)
    return replace(closed_form, laws=fit.laws)


def _drawn_answer(prior: Prior, data: Data, rng: np.random.Generator, varying: Varying, draws: int) -> Answer:
    """Conclude from one chain of posterior draws. A conjugate posterior has an exact P(m > 1), and needs no mixing."""
    fit = posterior_of(data, prior, varying=varying, draws=draws, random_seed=rng)
    ess: float | None
    if isinstance(prior, ConjugatePrior) and data.sufficient.complete and not varying.axes:
        ess = draws
        chance = conjugate_posterior(data, prior).p_supercritical
    else:
        ess = diagnose(fit).min_ess
        chance = float(np.mean(fit.laws.supercritical))
    cut_warning = prior.cut_warning(data.sufficient, fit.all_laws.prior_variables(fit.laws))
    drawn = Answer(
        p_supercritical=float(chance),
        laws=fit.laws,
        pi=fit.draws.get("pi"),
        poorly_mixed=ess is None or ess < LEAST_ESS,
        cut_matters=bool(cut_warning),
    )
    return drawn.estimating(float(fit.laws.mean.mean()))
