"""Reading from a model's graph what some Dirichlet weights are the law of."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.imputation.sampler import CountTable
from gwbayes.inference.steps.coordinates import COORDINATES, Coordinates
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV
from gwbayes.models.distributions.graphs import evaluated, indexed_source, is_stock_dirichlet, static_shape
from gwbayes.models.distributions.operations import LogReach, Tensor


class NotConjugateError(Exception):
    """Imputing Z would not make the weights Dirichlet again. The message says why."""


@dataclass(eq=False)
class Structure:
    """The conjugate likelihoods of the weights `pi`: one law, or a batch of them, whose rows are numbered flat.

    Attributes
    ----------
    terms
        `pi` and everything that depends on it.
    traced
        For each law, the number of traced cases with each number of offspring.
    pairs
        A row (law, parents, children) for each generation.
    tables
        For each `ImputedCounts` variable, its places among the pairs, in its own shape less the last axis.
    """

    pi: Tensor
    terms: list[Tensor]
    traced: Ints
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    reach: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    tables: dict[Tensor, Ints] = field(default_factory=dict)

    def table(self, law: int) -> CountTable:
        """The data of one law, for a chain."""
        (_, parents, children), k = self.pairs[self.pairs[:, 0] == law].T, self.traced.shape[1] - 1
        if (impossible := (children < 0) | (parents < 0) | (children > k * parents)).any():
            i = int(impossible.argmax())
            raise InputError(
                f"Pair {i} has {parents[i]} parents and {children[i]} children, which {self.pi.name} cannot "
                f"produce with k={k}. Check the counts, or raise k."
            )
        return CountTable.of(parents, children, self.traced[law], self.reach, k)


def parameters_of(rv: Tensor) -> list[Tensor]:
    """The parameters of a random variable."""
    return list(rv.owner.op.dist_params(rv.owner))


def log_alpha_of(weights: Tensor) -> Tensor:
    """The logs of the Dirichlet parameters of some weights. They broadcast against the weights."""
    parameters = parameters_of(weights)
    return (
        pt.log(parameters[0]) if is_stock_dirichlet(weights) else weights.owner.op.log_alpha(pt, *parameters)
    )


def coordinates_of(model: pm.Model, weights: Tensor) -> Coordinates:
    """How PyMC's point holds the weights."""
    if weights not in model.free_RVs:
        raise NotConjugateError("it is no free variable")
    if (transform := getattr(model.rvs_to_transforms[weights], "name", None)) not in COORDINATES:
        raise NotConjugateError("it does not have its default transform")
    return COORDINATES[transform]


def random_inputs(model: pm.Model, variables: list[Tensor]) -> set[Tensor]:
    """The random variables of `model` from which `variables` are computed directly."""
    return set(ancestors(variables, blockers=model.basic_RVs)) & set(model.basic_RVs)


def dependents(model: pm.Model, variable: Tensor) -> list[Tensor]:
    """The terms of the model's density that are computed directly from `variable`, the observed ones first."""
    terms = model.observed_RVs + model.free_RVs + model.potentials
    return [term for term in terms if term.owner and variable in random_inputs(model, term.owner.inputs)]


def read_structure(model: pm.Model, pi: Tensor) -> Structure:
    """Raises `NotConjugateError` unless everything that depends on the weights `pi` is conjugate."""
    coordinates_of(model, pi)
    shape = static_shape(pi)
    traced = np.zeros((int(np.prod(shape[:-1])), shape[-1]), dtype=np.int64)
    structure, places = Structure(pi, [pi, *dependents(model, pi)], traced), {}
    for term in structure.terms[1:]:
        op = term.owner.op
        if isinstance(op, GaltonWatsonRV | ImputedCountsRV):
            law, parents, *children = parameters_of(term)
            laws, parents = _laws(model, term, law, pi, shape), _fixed(model, term, parents)
            if isinstance(op, GaltonWatsonRV):
                pairs = np.stack(np.broadcast_arrays(laws, parents, _observed(model, term)), axis=-1)
                places[term] = len(structure.pairs) + np.arange(pairs[..., 0].size).reshape(pairs.shape[:-1])
                structure.pairs = np.vstack([structure.pairs, pairs.reshape(-1, 3)])
            elif (own := places.get(children[0])) is not None and (structure.pairs[own, 0] == laws).all():
                structure.tables[term] = own
            else:
                raise NotConjugateError(
                    f"{term.name} is not behind a whole GaltonWatson variable of the same law"
                )
        elif isinstance(op, pm.Multinomial.rv_type):
            (cases, law), counts = parameters_of(term), _observed(model, term)
            _fixed(model, term, cases)
            np.add.at(traced, np.broadcast_to(_laws(model, term, law, pi, shape), counts.shape[:-1]), counts)
        elif isinstance(op, pm.Categorical.rv_type):
            np.add.at(
                traced,
                (_laws(model, term, parameters_of(term)[0], pi, shape), _offspring(model, term, shape)),
                1,
            )
        elif isinstance(op, LogReach) and term.owner.inputs[0] is pi and not len(structure.reach):
            structure.reach = evaluated(term.owner.inputs[1])
        else:
            raise NotConjugateError(
                f"{term.name} depends on it, and is no GaltonWatson, Multinomial or Categorical"
            )
    return structure


def _laws(model: pm.Model, term: Tensor, law: Tensor, pi: Tensor, shape: tuple[int, ...]) -> Ints:
    """The row of `pi` that each law in `law` is, found by putting the entries' own numbers through the graph."""
    entries = np.arange(np.prod(shape), dtype=float).reshape(shape)
    if indexed_source(law) is pi:
        numbered = pt.as_tensor(entries, dtype=pi.dtype)
        taken = _fixed(model, term, numbered if law is pi else graph_replace(law, {pi: numbered}))
        rows = taken[..., :1] // shape[-1]
        if np.array_equal(taken, rows * shape[-1] + np.arange(shape[-1])):
            return rows[..., 0]
    raise NotConjugateError(f"the law of {term.name} is computed from it, and is not one of its rows")


def _fixed(model: pm.Model, term: Tensor, variable: Tensor) -> Ints:
    if sources := random_inputs(model, [variable]):
        raise NotConjugateError(
            f"{term.name} also depends on the random variable {min(x.name for x in sources)}"
        )
    return np.asarray(evaluated(variable)).astype(np.int64)


def _observed(model: pm.Model, term: Tensor) -> Ints:
    if term not in model.observed_RVs:
        raise NotConjugateError(f"{term.name} depends on it, and is not observed")
    return _fixed(model, term, model.rvs_to_values[term])


def _offspring(model: pm.Model, term: Tensor, shape: tuple[int, ...]) -> Ints:
    counts = _observed(model, term)
    if ((counts < 0) | (counts >= shape[-1])).any():
        raise InputError(f"{term.name} holds a number outside 0 to k={shape[-1] - 1}. Check it, or raise k.")
    return counts


def check_counts(model: pm.Model) -> None:
    """Refuse imputed counts that no step here could sample, or that would hold another variable still."""
    for Z in model.free_RVs:
        if isinstance(Z.owner.op, ImputedCountsRV):
            for source in random_inputs(model, parameters_of(Z)[1:]) & set(model.free_RVs):
                raise InputError(
                    f"{Z.name} imputes the counts behind {source.name}, which is missing or not observed and "
                    f"could then never move. Leave {Z.name} out; for gw.build_model, with store_counts=False."
                )
            for term in dependents(model, Z):
                raise InputError(
                    f"{term.name} depends on the imputed counts {Z.name}; only a Deterministic may."
                )


def point_function(model: pm.Model, outputs: Any, **options: Any) -> Any:
    """Compile a variable, or a list of them, as a function of PyMC's point."""
    many = isinstance(outputs, list | tuple)
    values = model.replace_rvs_by_values(list(outputs) if many else [outputs])
    return model.compile_fn(
        values if many else values[0], inputs=model.value_vars, on_unused_input="ignore", **options
    )
