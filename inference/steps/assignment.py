"""Which variables get the imputation step, and which steps run beside it."""

from contextlib import suppress

import pymc as pm
from pymc.sampling.mcmc import assign_step_methods
from pymc.step_methods import STEP_METHODS
from pymc.step_methods.compound import BlockedStep
from pytensor.tensor import TensorVariable

from gwbayes.data.errors import InputError
from gwbayes.inference.steps.franchise_step import FranchiseStep, laws_on
from gwbayes.inference.steps.hyperparameter_step import HyperparameterStep, hyperparameters
from gwbayes.inference.steps.imputed_laws import ImputedLaws
from gwbayes.inference.steps.marginal_steps import CountsStep, MarginalSlice, SumOutCounts
from gwbayes.inference.steps.model_graph import (
    dependents,
    is_counts,
    is_weights,
    parameters_of,
    random_inputs,
)
from gwbayes.inference.steps.parents_step import ParentsStep, controls
from gwbayes.inference.steps.step_warnings import warn_if_refused
from gwbayes.inference.steps.structure import NotConjugateError, Structure
from gwbayes.inference.steps.structure_reader import read_structure
from gwbayes.models.distributions.graphs import is_made_by
from gwbayes.models.distributions.weights import DirichletWeightsRV

_PYMC_STEPS = [kind for kind in STEP_METHODS if kind.__module__.startswith("pymc.")]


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

    def __init__(self, model: pm.Model, variables: list[TensorVariable]) -> None:
        if not any(is_weights(variable) or is_counts(variable) for variable in variables):
            raise InputError(
                "This step samples DirichletWeights, DPWeights and the pm.Beta sticks of stick_breaking, and a "
                "pm.Dirichlet or pm.StickBreakingWeights under GaltonWatson. It was given none."
            )
        self.model = model
        self.structures: list[Structure] = []
        self.refused: dict[TensorVariable, str] = {}
        for weights in filter(is_weights, variables):
            try:
                self.structures.append(read_structure(model, weights))
            except NotConjugateError as error:
                self.refused[weights] = str(error)

        imputed = [Z for structure in self.structures for Z in structure.stored]
        self.counts = [Z for Z in filter(is_counts, variables) if Z not in imputed]
        self.stored = imputed + self.counts
        sources = random_inputs(model, [_parents_of(Z) for Z in self.stored])
        self.parents = [rv for rv in model.free_RVs if rv in sources and not is_weights(rv)]
        for Z in filter(is_counts, model.free_RVs):
            self._check_counts(Z)

    @property
    def is_one_step(self) -> bool:
        """Whether a single imputation step is all that the variables need."""
        if len(self.structures) != 1 or self.refused or self.counts:
            return False
        (structure,) = self.structures
        if structure.latent:
            return False
        return not (structure.is_collapsible and hyperparameters(self.model, [structure]))

    def steps_before(self) -> list[BlockedStep]:
        """Make PyMC's steps for parents that a stored Z would hold still. Z is drawn again after them."""
        if not self.parents:
            return []
        _, choices = assign_step_methods(self.model, methods=_PYMC_STEPS)
        steps = [SumOutCounts(self.stored, model=self.model)]
        for kind, values in choices.items():
            parents = [value for value in values if self.model.values_to_rvs[value] in self.parents]
            if parents:
                steps.append(kind(parents, model=self.model))
        return steps

    def steps_after(self, imputed: list[ImputedLaws]) -> list[BlockedStep]:
        """Make the steps that follow the imputation steps, in their order, given the state of each of those."""
        collapsible = [laws for laws in imputed if laws.structure.is_collapsible]
        step_of_base = self._franchise_steps(collapsible)
        steps: list[BlockedStep] = list(step_of_base.values())
        steps += self._hyperparameter_steps(collapsible, bases=list(step_of_base))
        steps += self._parents_steps(collapsible)
        for weights in self.refused:
            if weights not in step_of_base:
                steps.append(self._stock_step(weights))
        for Z in self.counts:
            steps.append(CountsStep([Z], model=self.model))
        return steps

    def _franchise_steps(self, collapsible: list[ImputedLaws]) -> dict[TensorVariable, FranchiseStep]:
        """Make the step of each of the refused weights that is the conjugate base of a hierarchical DP."""
        steps = {}
        for base in self.refused:
            laws = laws_on(self.model, base, collapsible)
            if laws:
                with suppress(NotConjugateError):
                    steps[base] = FranchiseStep([base], imputed=laws, model=self.model)
        return steps

    def _hyperparameter_steps(
        self, collapsible: list[ImputedLaws], bases: list[TensorVariable]
    ) -> list[HyperparameterStep]:
        """Make the step for the variables behind the priors, if there are any other than `bases`."""
        behind = hyperparameters(self.model, [laws.structure for laws in collapsible])
        variables = [rv for rv in behind if rv not in bases]
        if not variables:
            return []
        moving = [laws for laws in collapsible if hyperparameters(self.model, [laws.structure])]
        return [HyperparameterStep(variables, imputed=moving, model=self.model)]

    def _parents_steps(self, collapsible: list[ImputedLaws]) -> list[ParentsStep]:
        """Make the step for the variables behind latent parents, if there are any."""
        controlled = [laws for laws in collapsible if laws.structure.latent]
        behind = controls(self.model, [laws.structure for laws in controlled])
        variables = [rv for rv in behind if not is_weights(rv)]
        if not variables:
            return []
        return [ParentsStep(variables, imputed=controlled, model=self.model)]

    def _stock_step(self, weights: TensorVariable) -> BlockedStep:
        """Make PyMC's own sampler, for weights that we cannot take."""
        warn_if_refused(self.model, weights, self.refused[weights])
        if is_made_by(weights, DirichletWeightsRV):
            return MarginalSlice([weights], model=self.model)
        return pm.NUTS([weights], model=self.model)

    def _check_counts(self, Z: TensorVariable) -> None:
        """Refuse imputed counts that no step here could sample, or that would hold another variable still."""
        _law, parents, children = parameters_of(Z)
        held = random_inputs(self.model, [parents])
        if Z in self.stored:
            held -= set(self.parents)  # Those are sampled with Z summed out.
        held |= random_inputs(self.model, [children])
        stuck = [rv for rv in self.model.free_RVs if rv in held]
        if stuck:
            raise InputError(
                f"{Z.name} imputes the counts behind {stuck[0].name}, which is missing or not observed and "
                f"could then never move. Leave {Z.name} out; for gw.build_model, with store_counts=False."
            )
        terms = dependents(self.model, Z)
        if terms:
            raise InputError(
                f"{terms[0].name} depends on the imputed counts {Z.name}; only a Deterministic may."
            )


def _parents_of(Z: TensorVariable) -> TensorVariable:
    _law, parents, _children = parameters_of(Z)
    return parents
