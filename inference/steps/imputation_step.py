"""The PyMC step that imputes Z_ij, the number of parents in generation i who have j offspring, and updates pi.

It is the paper's Algorithm 1, a Gibbs sampler, with one step added:

1. Z given pi. Row i is Multinomial(parents_i, pi) given that sum_j j Z_ij = children_i. The paper draws multinomials
   until one fits. `impute`, in `models/sums/given_total.py`, makes that constrained draw directly, at any size.
2. pi given Z. With n_j = sum_i Z_ij, Dirichlet weights are Dirichlet(alpha_j + n_j), and sticks are independent,
   v_j ~ Beta(a_j + n_j, b_j + n_(j+1) + ... + n_k). A DP cut at k is either.
3. Moves of pi with Z summed out, and of Z with pi integrated out. Under a DP, steps 1 and 2 alone stall: once no
   parent has j offspring, pi_j is drawn as nearly 0, and j does not return.

If another step moves the prior's parameters or the parents, each draw starts with `impute` at their present values, in
`ImputationStep._follow`. The compiled loop over all three steps is `sweep`, in `inference/imputation/sweep.py`.
`gw.fit` runs that same loop without PyMC.
"""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Floats, whole
from gwbayes.inference.imputation.count_table import CountTable
from gwbayes.inference.imputation.sampler import (
    MAX_TRIES,
    AcceptRejectSampler,
    ImputationSampler,
)
from gwbayes.inference.imputation.starting import workable_start
from gwbayes.inference.steps.assignment import Assignment
from gwbayes.inference.steps.imputed_laws import ImputedLaws
from gwbayes.inference.steps.model_graph import as_random_variables, is_counts, is_weights
from gwbayes.inference.steps.sampler_step import SamplerStep, Seed, Variables
from gwbayes.inference.steps.step_warnings import warn_if_unclaimed, warn_of_tiny_alpha
from gwbayes.models.distributions.claims import is_behind_counts
from gwbayes.models.sums.given_total import impute

# With latent parents, draws are correlated mostly through those, which more sweeps would not mend.
_AIMS_GIVEN_PARENTS = ((2.6, 0.2),)


class ImputationStep(SamplerStep):
    """Impute the complete counts Z under both constraints, and update pi.

    `pm.sample` picks it by itself: for `DirichletWeights`, `DPWeights` and the `pm.Beta` sticks of `stick_breaking`,
    and for a `pm.Dirichlet` or `pm.StickBreakingWeights` under `GaltonWatson`. Each row of a batch is a law of its own,
    and the base of a hierarchical DP gets its own Gibbs step. Latent parents are taken at their present values.
    Weights that also feed a likelihood which is not conjugate go to PyMC's samplers instead, with a warning.

    Parameters
    ----------
    vars
        The weights or sticks to sample; by default all. Their `ImputedCounts` come with them, and so do any latent
        parents of those.
    effort
        Multiplies the work in each draw. From `pm.sample`, pass ``imputation={"effort": 4}``.
    model, rng
        As for any PyMC step.
    """

    name = "imputation"

    def __new__(cls, vars: Variables = None, **options: object) -> "ImputationStep | CompoundStep":
        model = pm.modelcontext(options.get("model"))
        options["model"] = model
        assignment = Assignment(model, as_random_variables(model, vars))
        if assignment.is_one_step:
            return super().__new__(cls, [assignment.structures[0].pi], **options)

        steps = []
        for structure in assignment.structures:
            step = BlockedStep.__new__(cls, [structure.pi], **options)
            step.__init__([structure.pi], **options)
            steps.append(step)
        before = assignment.steps_before()
        after = assignment.steps_after([step._laws for step in steps])
        return CompoundStep([*before, *steps, *after])

    def __init__(
        self,
        vars: Variables = None,
        *,
        effort: float = 1.0,
        model: pm.Model | None = None,
        rng: Seed = None,
        initial_point: PointType | None = None,
        **_: object,
    ) -> None:
        model = pm.modelcontext(model)
        pi = next(filter(is_weights, as_random_variables(model, vars)))
        laws = ImputedLaws(model, pi)
        self._laws = laws
        super().__init__(model, [pi, *laws.structure.stored], effort, rng)

        # Reading the model now refuses a bad prior or impossible data before any chain starts.
        point = initial_point or {}
        if laws.reader.is_random and not point:
            point = model.initial_point(0)
        laws.read_priors(point)
        warn_of_tiny_alpha(laws.reader, laws.priors)
        # A step that is made by hand does not know yet where latent parents will start.
        if initial_point or not laws.structure.latent:
            laws.read_data(point)

    @staticmethod
    def competence(var: TensorVariable, has_grad: bool) -> Competence:
        if is_weights(var) or is_counts(var) or is_behind_counts(var):
            return Competence.IDEAL
        warn_if_unclaimed(var)  # This is the last that we hear of the variable.
        return Competence.INCOMPATIBLE

    def _start(self, point: PointType) -> list[ImputationSampler]:
        laws = self._laws
        laws.read_afresh(point)
        laws.rng = self.rng
        laws.samplers = []
        for table, prior, log_pi in zip(laws.tables, laws.priors, laws.log_pi_at(point), strict=True):
            pi = np.exp(log_pi)
            start = None
            if not np.allclose(pi, prior.default):  # The user gave an initial value.
                start = workable_start(pi, prior.log_alpha)
            sampler = self._sampler(table, prior.log_alpha, start)
            sampler.sticks = prior.sticks
            laws.samplers.append(sampler)
        return laws.samplers

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> ImputationSampler:
        """Make the chain of one law."""
        if not self._laws.structure.latent:
            return ImputationSampler(self.rng, table, log_alpha, self.effort, start)
        sampler = ImputationSampler(self.rng, table, log_alpha, self.effort, start, tempered=False)
        sampler.aims = _AIMS_GIVEN_PARENTS
        return sampler

    def _follow(self, point: PointType) -> None:
        """Draw Z given the weights and the parents that `point` holds, if another step may have moved them."""
        laws = self._laws
        if not (laws.reader.is_random or laws.structure.latent):
            return
        if laws.reader.is_random:
            laws.read_priors(point)
        if laws.data_have_moved(point):
            laws.read_data(point)

        each_law = zip(laws.samplers, laws.tables, laws.priors, laws.log_pi_at(point), strict=True)
        for sampler, table, prior, log_pi in each_law:
            parents = table.problem.parents
            children = table.problem.children
            Z = np.zeros((len(parents), len(log_pi)), dtype=np.int64)
            impute(self.rng, log_pi, parents, children, Z)
            sampler.resume(table, prior.log_alpha, log_pi, Z)
            sampler.sticks = prior.sticks

    def _write(self, point: PointType) -> None:
        self._laws.write(point)


class AcceptRejectStep(ImputationStep):
    """The paper's Gibbs sampler (its Algorithm 1). It is valid, but may take very long to converge.

    Parameters
    ----------
    max_tries
        The most multinomial draws for one generation in one step. A generation that runs out keeps its
        counts; the statistic ``exhausted`` counts those.
    vars, model, rng
        As for `ImputationStep`.
    """

    name = "accept_reject"
    stats_dtypes_shapes: ClassVar = ImputationStep.stats_dtypes_shapes | {"exhausted": (int, [])}

    def __init__(self, vars: Variables = None, *, max_tries: int = MAX_TRIES, **options: Any) -> None:
        super().__init__(vars, **options)
        self.max_tries = whole("max_tries", max_tries, 1, 10**7)

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> ImputationSampler:
        return AcceptRejectSampler(self.rng, table, log_alpha, self.max_tries, start)
