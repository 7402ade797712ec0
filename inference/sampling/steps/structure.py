"""Reading from a model's graph what a vector of Dirichlet weights is the law of."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
from pytensor.compile import SharedVariable, ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors
from pytensor.tensor.elemwise import DimShuffle

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.sampling.samplers.imputation_sampler import Table
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV
from gwbayes.models.distributions.operations import LogReach, Tensor
from gwbayes.models.distributions.weights import DirichletWeightsRV


@dataclass(eq=False)
class Structure:
    """The conjugate likelihoods of the weights `pi`.

    Attributes
    ----------
    terms
        `pi` and everything that depends on it.
    tables
        For each `ImputedCounts` variable, its rows among all pairs, and its shape less the last axis.
    """

    pi: Tensor
    terms: list[Tensor]
    parents: list[Ints] = field(default_factory=list)
    children: list[Ints] = field(default_factory=list)
    traced: list[Ints] = field(default_factory=list)
    reach: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    tables: dict[Tensor, tuple[slice, tuple[int, ...]]] = field(default_factory=dict)

    @property
    def log_alpha(self) -> Tensor:
        """The weights' parameters."""
        return parameters_of(self.pi)[0]

    def table(self, k: int) -> Table:
        """The data, for a chain."""
        parents, children = (
            np.concatenate([np.zeros(0, np.int64), *parts]) for parts in (self.parents, self.children)
        )
        if (impossible := (children < 0) | (parents < 0) | (children > k * parents)).any():
            i = int(impossible.argmax())
            raise InputError(
                f"Pair {i} has {parents[i]} parents and {children[i]} children, which {self.pi.name} cannot "
                f"produce with k={k}. Check the counts, or raise k."
            )
        return Table.of(parents, children, sum(self.traced, np.zeros(k + 1, np.int64)), self.reach, k)


def unwrapped(variable: Tensor) -> Tensor:
    """`variable` without the axes that broadcasting added to it."""
    while variable.owner and isinstance(variable.owner.op, DimShuffle | ViewOp):
        variable = variable.owner.inputs[0]
    return variable


def parameters_of(rv: Tensor) -> list[Tensor]:
    """The parameters of a random variable."""
    return [unwrapped(parameter) for parameter in rv.owner.op.dist_params(rv.owner)]


def random_inputs(model: pm.Model, variables: list[Tensor]) -> set[Tensor]:
    """The random variables of `model` from which `variables` are computed directly."""
    return set(ancestors(variables, blockers=model.basic_RVs)) & set(model.basic_RVs)


def evaluated(variable: Tensor) -> Any:
    """The value of a variable that depends on nothing random."""
    if isinstance(variable, Constant):
        return variable.data
    return (
        variable.get_value() if isinstance(variable, SharedVariable) else variable.eval(mode="FAST_COMPILE")
    )


def read_structure(model: pm.Model, pi: Tensor) -> Structure | None:
    """None unless `pi` is one vector of Dirichlet weights, and everything that depends on it is conjugate."""
    if not (pi in model.free_RVs and isinstance(pi.owner.op, DirichletWeightsRV) and pi.ndim == 1):
        return None
    if getattr(model.rvs_to_transforms[pi], "name", None) != "stretch":
        return None
    structure, rows = Structure(pi, terms=[pi]), {}
    for term in model.observed_RVs + model.free_RVs + model.potentials:
        inputs = term.owner.inputs if term.owner else []
        if pi not in random_inputs(model, inputs):
            continue
        structure.terms.append(term)
        op, observed = term.owner.op, term in model.observed_RVs
        if observed and isinstance(op, GaltonWatsonRV | pm.Multinomial.rv_type):
            law, cases = parameters_of(term)[:: 1 if isinstance(op, GaltonWatsonRV) else -1]
            if law is not pi or random_inputs(model, [cases]):
                return None
            counts = evaluated(model.rvs_to_values[term]).astype(np.int64)
            if isinstance(op, GaltonWatsonRV):
                start, parents = sum(map(len, structure.parents)), evaluated(op.dist_params(term.owner)[1])
                rows[term] = slice(start, start + counts.size), counts.shape
                structure.parents.append(np.broadcast_to(parents, counts.shape).astype(np.int64).ravel())
                structure.children.append(counts.ravel())
            else:
                structure.traced.append(counts.reshape(-1, counts.shape[-1]).sum(axis=0))
        elif (
            isinstance(op, ImputedCountsRV)
            and parameters_of(term)[0] is pi
            and parameters_of(term)[2] in rows
        ):
            structure.tables[term] = rows[parameters_of(term)[2]]
        elif isinstance(op, LogReach) and unwrapped(inputs[0]) is pi and not len(structure.reach):
            structure.reach = evaluated(inputs[1])
        else:
            return None
    return structure


def check_counts(model: pm.Model) -> None:
    """Refuse imputed counts that no step here could sample, or that would hold another variable still."""
    for Z in model.free_RVs:
        if isinstance(Z.owner.op, ImputedCountsRV):
            for source in random_inputs(model, parameters_of(Z)[1:]) & set(model.free_RVs):
                raise InputError(
                    f"{Z.name} imputes the counts behind {source.name}, which is missing or not observed and "
                    f"could then never move. Leave {Z.name} out; for gw.build_model, with store_counts=False."
                )
    for term in model.basic_RVs + model.potentials:
        for source in random_inputs(model, term.owner.inputs if term.owner else []):
            if isinstance(source.owner.op, ImputedCountsRV):
                raise InputError(
                    f"{term.name} depends on the imputed counts {source.name}; only a Deterministic may."
                )


def point_function(model: pm.Model, outputs: Any, **options: Any) -> Any:
    """Compile a variable, or a list of them, as a function of PyMC's point."""
    many = isinstance(outputs, list | tuple)
    values = model.replace_rvs_by_values(list(outputs) if many else [outputs])
    return model.compile_fn(
        values if many else values[0], inputs=model.value_vars, on_unused_input="ignore", **options
    )
