"""The step that imputes Z and updates pi, in any model that holds `DirichletWeights`."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.step_methods.compound import Competence, CompoundStep

from gwbayes.data.checks import Floats, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.sampling.kernels.weight_moves import draw_weights
from gwbayes.inference.sampling.samplers.imputation_sampler import (
    MAX_TRIES,
    AcceptRejectSampler,
    ImputationSampler,
    workable_start,
)
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.inference.sampling.steps.hyperparameter_step import HyperparameterStep, hyperparameters
from gwbayes.inference.sampling.steps.marginal_steps import CountsStep, MarginalSlice
from gwbayes.inference.sampling.steps.sampler_step import SamplerStep, as_random_variables
from gwbayes.inference.sampling.steps.structure import (
    Structure,
    check_counts,
    evaluated,
    parameters_of,
    point_function,
    random_inputs,
    read_structure,
)
from gwbayes.models.distributions.galton_watson import ImputedCountsRV
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.stretch import from_free, to_free
from gwbayes.models.distributions.weights import DirichletWeightsRV, default_weights


class ImputationStep(SamplerStep):
    """Impute the complete counts Z under both constraints, and update pi.

    `pm.sample` picks it by itself. Weights that also feed a likelihood which is not conjugate go to PyMC's
    own samplers instead.

    Parameters
    ----------
    vars
        The `DirichletWeights` or `DPWeights` to sample; by default all. Their `ImputedCounts` come with them.
    effort
        Multiplies the work in each draw. From `pm.sample`, pass ``imputation={"effort": 4}``.
    model, rng
        As for any PyMC step.
    """

    name = "imputation"

    def __new__(cls, vars: Any = None, **options: Any) -> Any:
        model = options["model"] = pm.modelcontext(options.get("model"))
        variables = [
            rv for rv in as_random_variables(model, model.free_RVs if vars is None else vars) if _is_ours(rv)
        ]
        if not variables:
            raise InputError(f"{cls.__name__} samples DirichletWeights and DPWeights, and was given none.")
        check_counts(model)
        laws = dict.fromkeys(_law_of(rv) for rv in variables)
        structures = [
            structure for law in laws if (structure := read_structure(model, law)) and law in variables
        ]
        covered = [rv for structure in structures for rv in (structure.pi, *structure.tables)]
        others = [rv for rv in variables if rv not in covered]
        moving = [s for s in structures if hyperparameters(model, [s]) and not len(s.reach)]
        if len(structures) == 1 and not (others or moving):
            return super().__new__(cls, [structures[0].pi], **options)

        steps: list[Any] = []
        for structure in structures:
            steps.append(super().__new__(cls, [structure.pi], **options))
            steps[-1].__init__([structure.pi], **options)
        if moving:
            readers = [step for step, s in zip(steps, structures, strict=True) if s in moving]
            steps.append(
                HyperparameterStep(
                    hyperparameters(model, moving), steps=readers, structures=moving, model=model
                )
            )
        if weights := [rv for rv in others if isinstance(rv.owner.op, DirichletWeightsRV)]:
            steps.append(MarginalSlice(weights, model=model))
        steps += [CountsStep([rv], model=model) for rv in others if rv not in weights]
        return CompoundStep(steps)

    def __init__(
        self,
        vars: Any = None,
        *,
        effort: float = 1.0,
        model: pm.Model | None = None,
        rng: Any = None,
        **_: Any,
    ) -> None:
        model = pm.modelcontext(model)
        pi = next(_law_of(rv) for rv in as_random_variables(model, vars or model.free_RVs) if _is_ours(rv))
        structure = read_structure(model, pi)
        assert structure is not None
        super().__init__(model, [pi, *structure.tables], effort, rng)
        self.pi, self.log_alpha_at = pi, None
        if random_inputs(model, [structure.log_alpha]):
            self.log_alpha_at = point_function(model, structure.log_alpha)
        self._read(structure, model.initial_point(0) if self.log_alpha_at else {})

    def _read(self, structure: Structure | None, point: PointType) -> None:
        """Take the prior and the data from the graph. `pm.set_data` may change both at any time."""
        assert structure is not None
        self.rows = {self.model.rvs_to_values[Z].name: rows for Z, rows in structure.tables.items()}
        log_alpha = self.log_alpha_at(point) if self.log_alpha_at else evaluated(structure.log_alpha)
        self.log_alpha = np.array(log_alpha, dtype=float)
        self.table = structure.table(len(self.log_alpha) - 1)

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        return Competence.IDEAL if _is_ours(var) else Competence.INCOMPATIBLE

    def _log_pi(self, point: PointType) -> Floats:
        if self.log_alpha_at is not None:
            self.log_alpha = np.array(self.log_alpha_at(point), dtype=float)
        return from_free(np.array(point[self.var_names[0]], dtype=float), self.log_alpha)

    def start(self, point: PointType) -> Sampler:
        self._read(read_structure(self.model, self.pi), point)
        pi = np.exp(self._log_pi(point))
        given = not np.allclose(pi, default_weights(self.log_alpha))
        return self._sampler(workable_start(pi, self.log_alpha) if given else None)

    def _sampler(self, start: Floats | None) -> Sampler:
        return ImputationSampler(self.rng, self.table, self.log_alpha, self.effort, start)

    def follow(self, point: PointType) -> None:
        if self.log_alpha_at is not None:
            log_pi = self._log_pi(point)
            self.sampler.move_prior(self.log_alpha, log_pi)

    def redraw(self, log_alpha: Floats, point: PointType) -> None:
        """Draw pi afresh, given the counts and new parameters, and put it into `point`."""
        self.log_alpha = log_alpha
        draw_weights(self.rng, log_alpha, self.sampler.counts, self.sampler.log_pi)
        self.sampler.log_total = self.rng.standard_normal()
        self.write(point)

    def write(self, point: PointType) -> None:
        point[self.var_names[0]] = to_free(self.sampler.log_pi, self.log_alpha, self.sampler.log_total)
        if self.rows:
            Z = self.sampler.Z
            for name, (rows, shape) in self.rows.items():
                point[name] = Z[rows].reshape(*shape, -1)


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

    def _sampler(self, start: Floats | None) -> Sampler:
        return AcceptRejectSampler(self.rng, self.table, self.log_alpha, self.max_tries, start)


def _is_ours(rv: Tensor) -> bool:
    return isinstance(rv.owner.op, DirichletWeightsRV | ImputedCountsRV)


def _law_of(rv: Tensor) -> Tensor:
    return parameters_of(rv)[0] if isinstance(rv.owner.op, ImputedCountsRV) else rv
