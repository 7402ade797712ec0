"""The PyMC step that imputes Z_ij, the number of parents in generation i who have j offspring, and updates pi.

It is the paper's Algorithm 1, a Gibbs sampler, with one step added:

1. Z given pi. Row i is Multinomial(parents_i, pi) given that sum_j j Z_ij = children_i. The paper draws multinomials
   until one fits. `impute`, in `models/sums/given_total.py`, makes that constrained draw directly, at any size.
2. pi given Z. With n_j = sum_i Z_ij, Dirichlet weights are Dirichlet(alpha_j + n_j), and sticks are independent,
   v_j ~ Beta(a_j + n_j, b_j + n_(j+1) + ... + n_k). A DP cut at k is either.
3. Moves of pi with Z summed out, and of Z with pi integrated out. Under a DP, steps 1 and 2 alone stall: once no
   parent has j offspring, pi_j is drawn as nearly 0, and j does not return.

If another step moves the prior's parameters or the parents, each draw starts with `impute` at their present values, in
`ImputationStep.follow`. The compiled loop over all three steps is `sweep`, in `inference/imputation/sweep.py`. `gw.fit`
runs that same loop without PyMC.
"""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.inference.imputation.sampler import (
    MAX_TRIES,
    AcceptRejectSampler,
    CountTable,
    ImputationSampler,
    workable_start,
)
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.steps.assignment import Assignment, competence_for, is_weights, warn_of_tiny_alpha
from gwbayes.inference.steps.sampler_step import SamplerStep, as_random_variables
from gwbayes.inference.steps.structure import LAW, law_shape, point_function, read_structure
from gwbayes.inference.steps.weights_priors import PriorReader, WeightsPrior
from gwbayes.models.distributions.operations import Tensor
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

    def __new__(cls, vars: Any = None, **options: Any) -> Any:
        model = options["model"] = pm.modelcontext(options.get("model"))
        assignment = Assignment(model, as_random_variables(model, model.free_RVs if vars is None else vars))
        if assignment.is_one_step:
            return super().__new__(cls, [assignment.structures[0].pi], **options)
        steps = []
        for structure in assignment.structures:
            step = BlockedStep.__new__(cls, [structure.pi], **options)
            step.__init__([structure.pi], **options)
            steps.append(step)
        return CompoundStep(assignment.around(steps))

    def __init__(
        self,
        vars: Any = None,
        *,
        effort: float = 1.0,
        model: pm.Model | None = None,
        rng: Any = None,
        initial_point: PointType | None = None,
        **_: Any,
    ) -> None:
        model = pm.modelcontext(model)
        self.pi = next(filter(is_weights, as_random_variables(model, vars or model.free_RVs)))
        self.structure = read_structure(model, self.pi)
        super().__init__(model, [self.pi, *self.structure.tables], effort, rng)
        self.reader = PriorReader(model, self.pi)
        point = initial_point or {}
        if self.reader.is_random and not point:
            point = model.initial_point(0)
        self.priors = self.reader.at(point)
        warn_of_tiny_alpha(self.reader, self.priors)
        if self.structure.latent:
            self.latent_at = point_function(model, [latent.variable for latent in self.structure.latent])
        # A step that is made by hand does not know yet where latent parents will start.
        if initial_point or not self.structure.latent:
            self._read_tables(point)

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        return competence_for(var)

    def start(self, point: PointType) -> list[Sampler]:
        # `pm.set_data` may have changed the prior or the data since the step was made.
        self.structure = read_structure(self.model, self.pi)
        self.reader.shape = law_shape(self.pi)
        self.priors = self.reader.at(point)
        self._read_tables(point)
        samplers: list[Sampler] = []
        for table, prior, log_pi in zip(self.tables, self.priors, self._log_pi(point), strict=True):
            start = None
            if not np.allclose(np.exp(log_pi), prior.default):
                start = workable_start(np.exp(log_pi), prior.log_alpha)
            sampler = self._sampler(table, prior.log_alpha, start)
            sampler.sticks = prior.sticks
            samplers.append(sampler)
        return samplers

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> ImputationSampler:
        if not self.structure.latent:
            return ImputationSampler(self.rng, table, log_alpha, self.effort, start)
        sampler = ImputationSampler(self.rng, table, log_alpha, self.effort, start, tempered=False)
        sampler.aims = _AIMS_GIVEN_PARENTS
        return sampler

    def follow(self, point: PointType) -> None:
        """Draw Z given the weights and the parents that `point` holds, if another step may have moved them."""
        if not (self.reader.is_random or self.structure.latent):
            return
        if self.reader.is_random:
            self.priors = self.reader.at(point)
        if self.structure.latent and not np.array_equal(self._pairs(point), self.pairs):
            self._read_tables(point)
        each_law = zip(self.samplers, self.tables, self.priors, self._log_pi(point), strict=True)
        for sampler, table, prior, log_pi in each_law:
            parents = table.problem.parents
            rows = np.zeros((len(parents), len(log_pi)), dtype=np.int64)
            impute(self.rng, log_pi, parents, table.problem.children, rows)
            sampler.resume(table, prior.log_alpha, log_pi, rows)
            sampler.sticks = prior.sticks

    def write(self, point: PointType) -> None:
        each_law = zip(self.priors, self.samplers, strict=True)
        self._write_weights(point, [prior.value_of(sampler) for prior, sampler in each_law])
        if self.structure.tables:
            self.write_counts(point, self.Z)

    @property
    def counts(self) -> Ints:
        """For each law, the number of parents, known or imputed, with each number of offspring."""
        return np.array([sampler.counts for sampler in self.samplers])

    @property
    def Z(self) -> Ints:
        """The imputed counts, with a row for each of `pairs`."""
        Z = np.empty((len(self.pairs), self.reader.shape[-1]), dtype=np.int64)
        for law, sampler in enumerate(self.samplers):
            Z[self.pairs[:, LAW] == law] = sampler.Z
        return Z

    def redraw(self, point: PointType, priors: list[WeightsPrior], counts: Ints) -> None:
        """Put weights into `point` that are drawn afresh, after another step has moved their priors or counts."""
        self.priors = priors
        self._write_weights(
            point, [prior.draw(self.rng, row) for prior, row in zip(priors, counts, strict=True)]
        )

    def write_counts(self, point: PointType, Z: Ints) -> None:
        """Put the rows of Z into the `ImputedCounts` of `point`."""
        for counts, places in self.structure.tables.items():
            point[self.model.rvs_to_values[counts].name] = Z[places].astype(np.int32)

    def _write_weights(self, point: PointType, values: list[Floats]) -> None:
        point[self.var_names[0]] = np.reshape(values, (*self.reader.shape[:-1], -1))

    def _log_pi(self, point: PointType) -> list[Floats]:
        values = np.array(point[self.var_names[0]], dtype=float, order="C").reshape(len(self.priors), -1)
        return [prior.log_weights(value) for prior, value in zip(self.priors, values, strict=True)]

    def _pairs(self, point: PointType) -> Ints:
        return self.structure.pairs_given(self.latent_at(point) if self.structure.latent else [])

    def _read_tables(self, point: PointType) -> None:
        self.pairs = self._pairs(point)
        self.tables = [
            self.structure.table(self.pairs, law, prior.log_alpha) for law, prior in enumerate(self.priors)
        ]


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
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = ImputationStep.stats_dtypes_shapes | {
        "exhausted": (int, [])
    }

    def __init__(self, vars: Any = None, *, max_tries: int = MAX_TRIES, **options: Any) -> None:
        super().__init__(vars, **options)
        self.max_tries = whole("max_tries", max_tries, 1, 10**7)

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> ImputationSampler:
        return AcceptRejectSampler(self.rng, table, log_alpha, self.max_tries, start)
