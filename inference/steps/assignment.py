"""Which variables get the imputation step, which steps run beside it, and the warning for weights that miss it."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pymc as pm
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep, Competence

from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.steps.coordinates import SMALLEST_LOG_WEIGHT
from gwbayes.inference.steps.franchise_step import FranchiseStep, laws_on
from gwbayes.inference.steps.hyperparameter_step import HyperparameterStep, hyperparameters
from gwbayes.inference.steps.marginal_steps import CountsStep, MarginalSlice, SumOutCounts
from gwbayes.inference.steps.marks import ENGINE, STOCK, step_mark
from gwbayes.inference.steps.parents_step import ParentsStep, controls
from gwbayes.inference.steps.structure import (
    NotConjugateError,
    Structure,
    check_counts,
    dependents,
    has_totals,
    parameters_of,
    random_inputs,
    read_structure,
)
from gwbayes.inference.steps.weights_priors import PriorReader, WeightsPrior
from gwbayes.models.distributions.claims import claim_on, is_behind_counts
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV
from gwbayes.models.distributions.graphs import is_beta, is_stock_dirichlet, is_stock_sticks
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.weights import DirichletWeightsRV, HierarchicalDPWeightsRV

# Above this, under 1 weight in 100,000 is too small for the simplex.
_LEAST_STOCK_ALPHA = -12 / SMALLEST_LOG_WEIGHT
_PYMC_STEPS = [kind for kind in STEP_METHODS if kind.__module__.startswith("pymc.")]


def is_weights(variable: Tensor) -> bool:
    """Whether it holds offspring laws, or their sticks, under a conjugate prior."""
    return isinstance(variable.owner.op, DirichletWeightsRV) or claim_on(variable) is True


def competence_for(variable: Tensor) -> Competence:
    """How apt the imputation step is. We hear no more of a variable that misses it, so this also gives the warning."""
    if is_weights(variable) or _is_counts(variable) or is_behind_counts(variable):
        return Competence.IDEAL
    if step_mark(variable) is None:
        if claim_on(variable) is False:
            _warn_of_stock_step(variable, "an offspring law is computed from it, and is not one of its rows")
        elif term := _wrapped_likelihood(variable):
            _warn_of_stock_step(variable, f"the likelihood of the totals is wrapped in {term}")
    return Competence.INCOMPATIBLE


class Assignment:
    """Some variables of a model, sorted by the step that each gets.

    Attributes
    ----------
    structures
        Those of the weights that get the imputation step.
    refused
        The other weights, each with the reason.
    counts
        The `ImputedCounts` behind those.
    stored, parents
        All the `ImputedCounts` of the weights, and the latent variables behind their parents.
    """

    def __init__(self, model: pm.Model, variables: list[Tensor]) -> None:
        if not any(is_weights(variable) or _is_counts(variable) for variable in variables):
            raise InputError(
                "This step samples DirichletWeights, DPWeights and the pm.Beta sticks of stick_breaking, and a "
                "pm.Dirichlet or pm.StickBreakingWeights under GaltonWatson. It was given none."
            )
        self.model = model
        self.structures: list[Structure] = []
        self.refused: dict[Tensor, str] = {}
        for weights in filter(is_weights, variables):
            try:
                self.structures.append(read_structure(model, weights))
            except NotConjugateError as error:
                self.refused[weights] = str(error)
        imputed = [Z for structure in self.structures for Z in structure.tables]
        self.counts = [Z for Z in filter(_is_counts, variables) if Z not in imputed]
        self.stored = imputed + self.counts
        sources = random_inputs(model, [parameters_of(Z)[1] for Z in self.stored])
        self.parents = [rv for rv in model.free_RVs if rv in sources and not is_weights(rv)]
        check_counts(model, self.stored, self.parents)

    @property
    def is_one_step(self) -> bool:
        """Whether a single imputation step is all that they need."""
        if len(self.structures) != 1 or self.refused or self.counts or self.structures[0].latent:
            return False
        return not hyperparameters(self.model, self._collapsible)

    def around(self, imputation_steps: list[Any]) -> list[Any]:
        """All the steps in their order, given the imputation step of each structure."""
        model = self.model
        own = dict(zip(self.structures, imputation_steps, strict=True))
        steps = [*self._parents_first(), *imputation_steps]

        bases = []
        for base in self.refused:
            if laws := laws_on(model, base, self.structures):
                with suppress(NotConjugateError):
                    steps.append(FranchiseStep([base], steps=[own[law] for law in laws], model=model))
                    bases.append(base)

        moving = [one for one in self._collapsible if hyperparameters(model, [one])]
        if others := [rv for rv in hyperparameters(model, self._collapsible) if rv not in bases]:
            steps.append(HyperparameterStep(others, steps=[own[one] for one in moving], model=model))

        controlled = [one for one in self._collapsible if one.latent]
        if variables := [rv for rv in controls(model, controlled) if not is_weights(rv)]:
            steps.append(ParentsStep(variables, steps=[own[one] for one in controlled], model=model))

        steps += [self._stock_step(weights) for weights in self.refused if weights not in bases]
        return steps + [CountsStep([Z], model=model) for Z in self.counts]

    @property
    def _collapsible(self) -> list[Structure]:
        """The structures whose weights can be integrated out, given Z."""
        return [structure for structure in self.structures if not len(structure.reach)]

    def _parents_first(self) -> list[Any]:
        """PyMC's steps for parents that a stored Z would hold still. Z is drawn again after them."""
        if not self.parents:
            return []
        _, choices = assign_step_methods(self.model, methods=_PYMC_STEPS)
        steps: list[Any] = [SumOutCounts(self.stored, model=self.model)]
        for kind, values in choices.items():
            if own := [value for value in values if self.model.values_to_rvs[value] in self.parents]:
                steps.append(kind(own, model=self.model))
        return steps

    def _stock_step(self, weights: Tensor) -> BlockedStep:
        """PyMC's own sampler, for weights that we cannot take. It warns if they are the law of totals, or its base."""
        by_design = step_mark(weights) in (ENGINE, STOCK)  # Then `fit` judges the draws.
        terms = dependents(self.model, weights)
        is_base = any(isinstance(term.owner.op, HierarchicalDPWeightsRV) for term in terms)
        if not by_design and (is_base or any(has_totals(self.model, term) for term in terms)):
            _warn_of_stock_step(weights, self.refused[weights])
        if isinstance(weights.owner.op, DirichletWeightsRV):
            return MarginalSlice([weights], model=self.model)
        return pm.NUTS([weights], model=self.model)


def warn_of_tiny_alpha(reader: PriorReader, priors: list[WeightsPrior]) -> None:
    """Warn if a `pm.Dirichlet` with random parameters has weights that its coordinates cannot hold."""
    if not (reader.is_random and is_stock_dirichlet(reader.weights)):
        return
    if min(np.exp(prior.log_alpha.min()) for prior in priors) < _LEAST_STOCK_ALPHA:
        warnings.warn(
            f"{reader.weights.name} has parameters so small that pm.Dirichlet cannot hold its weights, which biases "
            "the variables behind those parameters. Use gw.DirichletWeights or gw.DPWeights.",
            ReliabilityWarning,
            stacklevel=3,
        )


def _is_counts(variable: Tensor) -> bool:
    return isinstance(variable.owner.op, ImputedCountsRV)


def _wrapped_likelihood(variable: Tensor) -> str | None:
    """The name of a term, such as a `pm.CustomDist`, that puts unmarked weights or sticks under totals."""
    model = pm.Model.get_context(error_if_none=False)
    if model is None or variable not in model.free_RVs or not variable.ndim:
        return None
    if not (is_stock_dirichlet(variable) or is_stock_sticks(variable) or is_beta(variable)):
        return None
    terms = [term for term in dependents(model, variable) if not isinstance(term.owner.op, GaltonWatsonRV)]
    return next((term.name for term in terms if has_totals(model, term)), None)


def _warn_of_stock_step(weights: Tensor, reason: str) -> None:
    warnings.warn(
        f"{weights.name} cannot get gwbayes's ImputationStep, because {reason}. PyMC's own samplers often do not "
        "converge on generation totals, even where m looks right, so check the draws with gw.summarize. To get the "
        "step, let pi be gw.DPWeights, a pm.Dirichlet or gw.stick_breaking(pm.Beta(...)), and use it as it is, only in "
        'gw.GaltonWatson("children", pi, parents, observed=children), pm.Multinomial or pm.Categorical.',
        ReliabilityWarning,
        stacklevel=3,
    )
