"""The warnings for weights over generation totals that miss the imputation step, or that PyMC cannot hold."""

import warnings

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable

from gwbayes.data.errors import ReliabilityWarning
from gwbayes.inference.steps.marks import ENGINE, STOCK, step_mark
from gwbayes.inference.steps.model_graph import dependents, has_totals
from gwbayes.inference.steps.prior_reader import PriorReader
from gwbayes.inference.steps.weights_priors import SMALLEST_LOG_WEIGHT, WeightsPrior
from gwbayes.models.distributions.claims import Claim, claim_on
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV
from gwbayes.models.distributions.graphs import is_beta, is_made_by, is_stock_dirichlet, is_stock_sticks
from gwbayes.models.distributions.weights import HierarchicalDPWeightsRV

# Above this, under 1 weight in 100,000 is too small for the simplex.
_LEAST_STOCK_ALPHA = -12 / SMALLEST_LOG_WEIGHT


def warn_if_unclaimed(variable: TensorVariable) -> None:
    """Warn if an offspring law comes from this variable, in a way that hides it from the imputation step."""
    if step_mark(variable) is not None:
        return
    if claim_on(variable) is Claim.COMPUTED:
        _warn_of_stock_step(variable, "an offspring law is computed from it, and is not one of its rows")
        return
    wrapper = _wrapped_likelihood(variable)
    if wrapper is not None:
        _warn_of_stock_step(variable, f"the likelihood of the totals is wrapped in {wrapper.name}")


def warn_if_refused(model: pm.Model, weights: TensorVariable, reason: str) -> None:
    """Warn that these weights are not conjugate, if they are the law of some totals or the base of a DP."""
    if step_mark(weights) in (ENGINE, STOCK):  # That is by design, and `fit` judges the draws.
        return
    terms = dependents(model, weights)
    is_base = any(is_made_by(term, HierarchicalDPWeightsRV) for term in terms)
    if is_base or any(has_totals(model, term) for term in terms):
        _warn_of_stock_step(weights, reason)


def warn_of_tiny_alpha(reader: PriorReader, priors: list[WeightsPrior]) -> None:
    """Warn if a `pm.Dirichlet` with random parameters has weights that its coordinates cannot hold."""
    if not (reader.is_random and is_stock_dirichlet(reader.weights)):
        return
    least_alpha = min(np.exp(prior.log_alpha.min()) for prior in priors)
    if least_alpha < _LEAST_STOCK_ALPHA:
        warnings.warn(
            f"{reader.weights.name} has parameters so small that pm.Dirichlet cannot hold its weights, which biases "
            "the variables behind those parameters. Use gw.DirichletWeights or gw.DPWeights.",
            ReliabilityWarning,
            stacklevel=3,
        )


def _wrapped_likelihood(variable: TensorVariable) -> TensorVariable | None:
    """Return a term, such as a `pm.CustomDist`, that puts unmarked weights or sticks under totals, if there is one."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None or variable not in model.free_RVs or not variable.ndim:
        return None
    if not (is_stock_dirichlet(variable) or is_stock_sticks(variable) or is_beta(variable)):
        return None
    for term in dependents(model, variable):
        if not is_made_by(term, GaltonWatsonRV) and has_totals(model, term):
            return term
    return None


def _warn_of_stock_step(weights: TensorVariable, reason: str) -> None:
    warnings.warn(
        f"{weights.name} cannot get gwbayes's ImputationStep, because {reason}. PyMC's own samplers often do not "
        "converge on generation totals, even where m looks right, so check the draws with gw.summarize. To get the "
        "step, let pi be gw.DPWeights, a pm.Dirichlet or gw.stick_breaking(pm.Beta(...)), and use it as it is, only in "
        'gw.GaltonWatson("children", pi, parents, observed=children), pm.Multinomial or pm.Categorical.',
        ReliabilityWarning,
        stacklevel=3,
    )
