"""The step that imputes Z and updates pi, in any model whose offspring laws are Dirichlet weights."""

import warnings
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
import pymc as pm
from pymc.blocking import PointType
from pymc.step_methods.compound import Competence, CompoundStep

from gwbayes.data.checks import Floats, Ints, whole
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.inference.imputation.sampler import (
    MAX_TRIES,
    AcceptRejectSampler,
    CountTable,
    ImputationSampler,
    workable_start,
)
from gwbayes.inference.imputation.weight_moves import draw_weights
from gwbayes.inference.mcmc.sampler import Sampler
from gwbayes.inference.steps.coordinates import SMALLEST_LOG_WEIGHT
from gwbayes.inference.steps.franchise_step import FranchiseStep, laws_on
from gwbayes.inference.steps.hyperparameter_step import HyperparameterStep, hyperparameters
from gwbayes.inference.steps.marginal_steps import CountsStep, MarginalSlice
from gwbayes.inference.steps.marks import ENGINE, STOCK, step_mark
from gwbayes.inference.steps.sampler_step import SamplerStep, as_random_variables
from gwbayes.inference.steps.structure import (
    NotConjugateError,
    Structure,
    check_counts,
    coordinates_of,
    dependents,
    log_alpha_of,
    point_function,
    random_inputs,
    read_structure,
)
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV
from gwbayes.models.distributions.graphs import claim_on, evaluated, is_stock_dirichlet, static_shape
from gwbayes.models.distributions.operations import Tensor
from gwbayes.models.distributions.weights import DirichletWeightsRV, HierarchicalDPWeightsRV

_LEAST_STOCK_ALPHA = (
    -12 / SMALLEST_LOG_WEIGHT
)  # Above this, under 1 weight in 100,000 is too small for the simplex.


class ImputationStep(SamplerStep):
    """Impute the complete counts Z under both constraints, and update pi.

    `pm.sample` picks it by itself: for `DirichletWeights` and `DPWeights`, and for a `pm.Dirichlet` under
    `GaltonWatson`. Each row of a batch is a law of its own, and the base of a hierarchical DP gets its own Gibbs step.
    Weights that also feed a likelihood which is not conjugate go to PyMC's samplers instead, with a warning.

    Parameters
    ----------
    vars
        The weights to sample; by default all. Their `ImputedCounts` come with them.
    effort
        Multiplies the work in each draw. From `pm.sample`, pass ``imputation={"effort": 4}``.
    model, rng
        As for any PyMC step.
    """

    name = "imputation"

    def __new__(cls, vars: Any = None, **options: Any) -> Any:
        model = options["model"] = pm.modelcontext(options.get("model"))
        given = as_random_variables(model, model.free_RVs if vars is None else vars)
        if not (variables := list(filter(_is_ours, given))):
            raise InputError(
                f"{cls.__name__} samples DirichletWeights, DPWeights and a pm.Dirichlet under GaltonWatson, and was "
                "given none."
            )
        check_counts(model)
        structures, refused = [], {}
        for weights in filter(_is_weights, variables):
            try:
                structures.append(read_structure(model, weights))
            except NotConjugateError as error:
                refused[weights] = str(error)
        imputed = [Z for structure in structures for Z in structure.tables]
        counts = [CountsStep([rv], model=model) for rv in variables if not (_is_weights(rv) or rv in imputed)]
        moving = [one for one in structures if hyperparameters(model, [one]) and not len(one.reach)]
        if len(structures) == 1 and not (refused or counts or moving):
            return super().__new__(cls, [structures[0].pi], **options)

        own: dict[Structure, Any] = {}
        for structure in structures:
            own[structure] = super().__new__(cls, [structure.pi], **options)
            own[structure].__init__([structure.pi], **options)
        steps, bases = list(own.values()), []
        for base in refused:
            if laws := laws_on(model, base, structures):
                with suppress(NotConjugateError):
                    steps.append(FranchiseStep([base], steps=[own[law] for law in laws], model=model))
                    bases.append(base)
        if others := [rv for rv in hyperparameters(model, moving) if rv not in bases]:
            steps.append(
                HyperparameterStep(others, steps=[own[one] for one in moving], structures=moving, model=model)
            )
        steps += [
            _stock_step(model, weights, reason) for weights, reason in refused.items() if weights not in bases
        ]
        return CompoundStep(steps + counts)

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
        self.pi = next(filter(_is_weights, as_random_variables(model, vars or model.free_RVs)))
        super().__init__(model, [self.pi, *read_structure(model, self.pi).tables], effort, rng)
        self.coordinates, self.log_alpha_at = coordinates_of(model, self.pi), None
        if random_inputs(model, [log_alpha_of(self.pi)]):
            self.log_alpha_at = point_function(model, log_alpha_of(self.pi))
        self._read(model.initial_point(0) if self.log_alpha_at else {})
        if (
            self.log_alpha_at
            and is_stock_dirichlet(self.pi)
            and np.exp(self.log_alpha.min()) < _LEAST_STOCK_ALPHA
        ):
            warnings.warn(
                f"{self.pi.name} has parameters so small that pm.Dirichlet cannot hold its weights, which biases the "
                "variables behind those parameters. Use gw.DirichletWeights or gw.DPWeights.",
                ReliabilityWarning,
                stacklevel=2,
            )

    @staticmethod
    def competence(var: Tensor, has_grad: bool) -> Competence:
        if claim_on(var) is False:
            _warn_of_stock_step(var, "an offspring law is computed from it, and is not one of its rows")
        return Competence.IDEAL if _is_ours(var) else Competence.INCOMPATIBLE

    def _read(self, point: PointType) -> None:
        """Take the prior and the data from the graph. `pm.set_data` may change both at any time."""
        self.structure, self.shape = read_structure(self.model, self.pi), static_shape(self.pi)
        log_alpha = self.log_alpha_at(point) if self.log_alpha_at else evaluated(log_alpha_of(self.pi))
        self.log_alpha = self.by_law(log_alpha)
        self.tables = list(map(self.structure.table, range(len(self.log_alpha))))

    def by_law(self, log_alpha: Floats) -> Floats:
        """The parameters with a row for each law."""
        return np.array(np.broadcast_to(log_alpha, self.shape), dtype=float, order="C").reshape(
            -1, self.shape[-1]
        )

    @property
    def counts(self) -> Ints:
        """For each law, the number of parents, known or imputed, with each number of offspring."""
        return np.array([sampler.counts for sampler in self.samplers])

    def _log_pi(self, point: PointType) -> list[Floats]:
        values = np.array(point[self.var_names[0]], dtype=float, order="C").reshape(len(self.log_alpha), -1)
        return list(map(self.coordinates.log_weights, values, self.log_alpha))

    def start(self, point: PointType) -> list[Sampler]:
        self._read(point)
        samplers = []
        for table, log_alpha, pi in zip(
            self.tables, self.log_alpha, np.exp(self._log_pi(point)), strict=True
        ):
            given = not np.allclose(pi, self.coordinates.default(log_alpha))
            samplers.append(self._sampler(table, log_alpha, workable_start(pi, log_alpha) if given else None))
        return samplers

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> Sampler:
        return ImputationSampler(self.rng, table, log_alpha, self.effort, start)

    def follow(self, point: PointType) -> None:
        if self.log_alpha_at is not None:
            self.log_alpha = self.by_law(self.log_alpha_at(point))
            for sampler, log_alpha, log_pi in zip(
                self.samplers, self.log_alpha, self._log_pi(point), strict=True
            ):
                sampler.move_prior(log_alpha, log_pi)

    def redraw(self, log_alpha: Floats, point: PointType) -> None:
        """Draw the weights afresh, given the counts and new parameters, and put them into `point`."""
        self.log_alpha = log_alpha
        for sampler, row in zip(self.samplers, log_alpha, strict=True):
            draw_weights(self.rng, row, sampler.counts, sampler.log_pi)
            sampler.log_total = self.rng.standard_normal()
        self.write(point)

    def write(self, point: PointType) -> None:
        each = zip(self.samplers, self.log_alpha, strict=True)
        values = [self.coordinates.value(one.log_pi, log_alpha, one.log_total) for one, log_alpha in each]
        point[self.var_names[0]] = np.reshape(values, (*self.shape[:-1], -1))
        if self.structure.tables:
            law_of_pair = self.structure.pairs[:, 0]
            Z = np.empty((len(law_of_pair), self.shape[-1]), dtype=np.int32)
            for law, sampler in enumerate(self.samplers):
                Z[law_of_pair == law] = sampler.Z
            for counts, places in self.structure.tables.items():
                point[self.model.rvs_to_values[counts].name] = Z[places]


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

    def _sampler(self, table: CountTable, log_alpha: Floats, start: Floats | None) -> Sampler:
        return AcceptRejectSampler(self.rng, table, log_alpha, self.max_tries, start)


def _is_weights(rv: Tensor) -> bool:
    return isinstance(rv.owner.op, DirichletWeightsRV) or claim_on(rv) is True


def _is_ours(rv: Tensor) -> bool:
    return _is_weights(rv) or isinstance(rv.owner.op, ImputedCountsRV)


def _stock_step(model: pm.Model, weights: Tensor, reason: str) -> Any:
    """PyMC's own sampler, for weights that we cannot take. It warns if they are the law of totals, or its base."""
    by_design = step_mark(weights) in (ENGINE, STOCK)  # Then `fit` judges the draws.
    needs_ours = GaltonWatsonRV, HierarchicalDPWeightsRV
    if not by_design and any(isinstance(x.owner.op, needs_ours) for x in dependents(model, weights)):
        _warn_of_stock_step(weights, reason)
    return (
        pm.NUTS([weights], model=model)
        if is_stock_dirichlet(weights)
        else MarginalSlice([weights], model=model)
    )


def _warn_of_stock_step(weights: Tensor, reason: str) -> None:
    warnings.warn(
        f"{weights.name} cannot get gwbayes's ImputationStep, because {reason}. PyMC's own samplers often do not "
        "converge on generation totals, even where m looks right. Check the draws with gw.summarize.",
        ReliabilityWarning,
        stacklevel=3,
    )
