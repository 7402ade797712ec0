"""The step that imputes Z and updates pi, in any model that holds `DirichletWeights`."""

from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType, StatsType
from pymc.step_methods.compound import BlockedStep, Competence, CompoundStep, StepMethodState

from gwbayes.data.checks import Floats, whole
from gwbayes.data.errors import InputError
from gwbayes.inference.sampling.kernels.weight_moves import draw_weights
from gwbayes.inference.sampling.samplers.imputation_sampler import AcceptRejectSampler, ImputationSampler
from gwbayes.inference.sampling.samplers.sampler import Sampler
from gwbayes.inference.sampling.steps.hyperparameter_step import HyperparameterStep, hyperparameters
from gwbayes.inference.sampling.steps.sampler_step import SamplerStep, as_random_variables
from gwbayes.inference.sampling.steps.structure import (
    check_counts_are_leaves,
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
        check_counts_are_leaves(model)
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
            steps.append(pm.Slice(weights, model=model))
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
        self.rows = {model.rvs_to_values[Z].name: rows for Z, rows in structure.tables.items()}

        log_alpha, self.log_alpha_at = structure.log_alpha, None
        if random_inputs(model, [log_alpha]):
            self.log_alpha_at = point_function(model, log_alpha)
            self.log_alpha = np.array(self.log_alpha_at(model.initial_point(0)), dtype=float)
        else:
            self.log_alpha = np.array(evaluated(log_alpha), dtype=float)
        self.table = structure.table(len(self.log_alpha) - 1)

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        return Competence.IDEAL if _is_ours(var) else Competence.INCOMPATIBLE

    def _log_pi(self, point: PointType) -> Floats:
        if self.log_alpha_at is not None:
            self.log_alpha = np.array(self.log_alpha_at(point), dtype=float)
        return from_free(np.array(point[self.var_names[0]], dtype=float), self.log_alpha)

    def _given_start(self, point: PointType) -> Floats | None:
        """The user's initial weights, if there are any; with a trace of every atom, so that they fit the data."""
        pi, default = np.exp(self._log_pi(point)), default_weights(self.log_alpha)
        if self.log_alpha_at is not None or np.allclose(pi, default):
            return None
        with np.errstate(divide="ignore"):
            return np.log(pi + 1e-12 * default)

    def start(self, point: PointType) -> Sampler:
        start = self._given_start(point)
        return ImputationSampler(self.rng, self.table, self.log_alpha, self.effort, start)

    def follow(self, point: PointType) -> None:
        if self.log_alpha_at is not None:
            log_pi = self._log_pi(point)
            self.sampler.move_prior(self.log_alpha, log_pi)

    def redraw(self, log_alpha: Floats, point: PointType) -> None:
        """Draw pi afresh, given the counts and new parameters, and put it into `point`."""
        self.log_alpha = log_alpha
        draw_weights(self.rng, log_alpha, self.sampler.counts, self.sampler.log_pi)
        self.write(point)

    def write(self, point: PointType) -> None:
        point[self.var_names[0]] = to_free(self.sampler.log_pi, self.log_alpha, self.rng.standard_normal())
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

    def __init__(self, vars: Any = None, *, max_tries: int = 10_000, **options: Any) -> None:
        super().__init__(vars, **options)
        self.max_tries = whole("max_tries", max_tries, 1, 10**7)

    def start(self, point: PointType) -> Sampler:
        start = self._given_start(point)
        return AcceptRejectSampler(self.rng, self.table, self.log_alpha, self.max_tries, start)

    def statistics(self) -> dict[str, Any]:
        return super().statistics() | {"exhausted": self.sampler.exhausted}


class CountsStep(BlockedStep):
    """Draw `ImputedCounts` exactly, given weights that another step samples."""

    name = "counts"
    _state_class = StepMethodState

    def __init__(self, vars: list[Tensor], *, model: pm.Model, **_: Any) -> None:
        (self.rv,) = vars
        self.vars = [model.rvs_to_values[self.rv]]
        self.var_names, self.rng = [self.vars[0].name], np.random.default_rng()
        self.parameters_at = point_function(model, self.rv.owner.op.dist_params(self.rv.owner))

    def step(self, point: PointType) -> tuple[PointType, StatsType]:
        name = self.var_names[0]
        Z = ImputedCountsRV.rng_fn(self.rng, *self.parameters_at(point), size=None)  # type: ignore[misc]
        return point | {name: Z.reshape(point[name].shape)}, [{}]


def _is_ours(rv: Tensor) -> bool:
    return isinstance(rv.owner.op, DirichletWeightsRV | ImputedCountsRV)


def _law_of(rv: Tensor) -> Tensor:
    return parameters_of(rv)[0] if isinstance(rv.owner.op, ImputedCountsRV) else rv
