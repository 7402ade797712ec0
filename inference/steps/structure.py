"""Reading from a model's graph what some Dirichlet weights or Beta sticks are the law of."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.imputation.sampler import CountTable
from gwbayes.inference.steps.coordinates import COORDINATES
from gwbayes.models.distributions.galton_watson import GaltonWatsonRV, ImputedCountsRV, check_whole_parents
from gwbayes.models.distributions.graphs import (
    evaluated,
    indexed_source,
    is_beta,
    is_broken,
    is_stock_sticks,
    random_sources,
    static_shape,
    weights_behind,
)
from gwbayes.models.distributions.operations import LogReach, PairLogLikelihood, Tensor
from gwbayes.models.distributions.stick_coordinates import BetaSticks, WeightSticks
from gwbayes.models.sums.marginal import pair_log_likelihoods

LAW, PARENTS, CHILDREN = range(3)  # The columns of the pairs.


class NotConjugateError(Exception):
    """Imputing Z would not make the weights Dirichlet, or the sticks Beta, again. The message says why."""


class Latent(NamedTuple):
    """Numbers of parents or children that another step samples: their variable, and where they go among the pairs."""

    variable: Tensor
    places: Ints
    column: int


@dataclass(eq=False)
class Structure:
    """The conjugate likelihoods of the weights or sticks `pi`: one law, or a batch, whose rows are numbered flat.

    Attributes
    ----------
    terms
        `pi` and everything that depends on it.
    traced
        For each law, the number of traced cases with each number of offspring.
    pairs
        A row (law, parents, children) for each generation, with zeros in the places of `latent`.
    tables
        For each `ImputedCounts` variable, its places among the pairs, in its own shape less the last axis.
    """

    pi: Tensor
    terms: list[Tensor]
    traced: Ints
    pairs: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    reach: Ints = field(default_factory=lambda: np.zeros((0, 3), dtype=np.int64))
    tables: dict[Tensor, Ints] = field(default_factory=dict)
    latent: list[Latent] = field(default_factory=list)

    def pairs_given(self, values: list[Ints]) -> Ints:
        """The pairs, with a value for each of `latent`."""
        pairs = self.pairs.copy()
        for latent, value in zip(self.latent, values, strict=True):
            if value.dtype.kind == "f":
                check_whole_parents(value.ravel())
            pairs[latent.places, latent.column] = value
        return pairs

    def counts(self, Z: Ints) -> Ints:
        """For each law, the number of parents with each number of offspring, given a row of Z for each pair."""
        counts = self.traced.copy()
        np.add.at(counts, self.pairs[:, LAW], Z)
        return counts

    def table(self, pairs: Ints, law: int, log_alpha: Floats) -> CountTable:
        """The data of one law with this prior, for a chain."""
        _, parents, children = pairs[pairs[:, LAW] == law].T
        k = len(log_alpha) - 1
        impossible = (children < 0) | (parents < 0) | (children > k * parents)
        allowed = log_alpha > -np.inf
        if not (impossible.any() or allowed.all()):
            impossible = pair_log_likelihoods(allowed / allowed.sum(), parents, children) == -np.inf
        if impossible.any():
            i = int(impossible.argmax())
            raise InputError(
                f"Pair {i} has {parents[i]} parents and {children[i]} children, which {self.pi.name} cannot "
                f"produce with k={k}. {self._remedy()}"
            )
        return CountTable.of(parents, children, self.traced[law], self.reach, k)

    def _remedy(self) -> str:
        if not self.latent:
            return "Check the counts, or raise k."
        names = {source.name for latent in self.latent for source in random_sources(latent.variable)}
        return (
            f"The chain starts there. Give {' and '.join(sorted(names))} a start from which the children are "
            "possible, with initval= or the initvals of pm.sample; or raise k."
        )


def parameters_of(rv: Tensor) -> list[Tensor]:
    """The parameters of a random variable."""
    return list(rv.owner.op.dist_params(rv.owner))


def law_shape(weights: Tensor) -> tuple[int, ...]:
    """The shape of the offspring laws that some weights or sticks give."""
    *batch, length = static_shape(weights)
    return (*batch, length + 1 if is_beta(weights) else length)


def check_transform(model: pm.Model, weights: Tensor) -> None:
    """Raise `NotConjugateError` unless PyMC's point holds the weights or sticks in coordinates that we know."""
    if weights not in model.free_RVs:
        raise NotConjugateError("it is no free variable")
    transform = model.rvs_to_transforms[weights]
    if is_beta(weights) or is_stock_sticks(weights):
        known = isinstance(transform, BetaSticks | WeightSticks)
    else:
        known = getattr(transform, "name", None) in COORDINATES
    if not known:
        raise NotConjugateError("it does not have its default transform")


def random_inputs(model: pm.Model, variables: list[Tensor]) -> set[Tensor]:
    """The random variables of `model` from which `variables` are computed directly."""
    return set(ancestors(variables, blockers=model.basic_RVs)) & set(model.basic_RVs)


def dependents(model: pm.Model, variable: Tensor) -> list[Tensor]:
    """The terms of the model's density that are computed directly from `variable`, the observed ones first."""
    terms = model.observed_RVs + model.free_RVs + model.potentials
    return [term for term in terms if term.owner and variable in random_inputs(model, term.owner.inputs)]


def has_totals(model: pm.Model, term: Tensor) -> bool:
    """Whether the density of a term holds that of `GaltonWatson`, as a `pm.Potential` or a `pm.CustomDist` may."""
    if isinstance(term.owner.op, GaltonWatsonRV):
        return True
    operations = [variable.owner.op for variable in ancestors([model.logp([term])]) if variable.owner]
    return any(isinstance(getattr(op, "core_op", op), PairLogLikelihood) for op in operations)


def log_rest(model: pm.Model, structures: list[Structure]) -> Tensor:
    """The model's log density, less the terms of these structures."""
    collapsed = [term for structure in structures for term in structure.terms]
    return model.logp([term for term in model.basic_RVs + model.potentials if term not in collapsed])


def read_structure(model: pm.Model, pi: Tensor) -> Structure:
    """Raises `NotConjugateError` unless everything that depends on the weights or sticks `pi` is conjugate."""
    check_transform(model, pi)
    if not pi.ndim:
        raise NotConjugateError("it is a single stick, and not a row of k")
    shape = law_shape(pi)
    traced = np.zeros((int(np.prod(shape[:-1])), shape[-1]), dtype=np.int64)
    structure = Structure(pi, [pi, *dependents(model, pi)], traced)
    places = {}
    for term in structure.terms[1:]:
        op = term.owner.op
        if isinstance(op, GaltonWatsonRV):
            places[term] = _add_pairs(model, structure, term)
        elif isinstance(op, ImputedCountsRV):
            law, _, children = parameters_of(term)
            own = places.get(children)
            if own is None or (structure.pairs[own, LAW] != _laws(model, term, law, pi)).any():
                raise NotConjugateError(
                    f"{term.name} is not behind a whole GaltonWatson variable of the same law"
                )
            structure.tables[term] = own
        elif isinstance(op, pm.Multinomial.rv_type):
            (cases, law), counts = parameters_of(term), _observed(model, term)
            _fixed(model, term, cases)
            np.add.at(traced, np.broadcast_to(_laws(model, term, law, pi), counts.shape[:-1]), counts)
        elif isinstance(op, pm.Categorical.rv_type):
            np.add.at(
                traced,
                (_laws(model, term, parameters_of(term)[0], pi), _offspring(model, term, shape)),
                1,
            )
        elif isinstance(op, LogReach) and term.owner.inputs[0] is pi and not len(structure.reach):
            structure.reach = evaluated(term.owner.inputs[1])
        elif term in model.potentials and has_totals(model, term):
            raise NotConjugateError(f"{term.name} holds the likelihood of the totals in a pm.Potential")
        else:
            raise NotConjugateError(
                f"{term.name} depends on it, and is no GaltonWatson, Multinomial or Categorical"
            )
    return structure


def _add_pairs(model: pm.Model, structure: Structure, term: Tensor) -> Ints:
    """Add the generations of a `GaltonWatson` variable, and return their places among the pairs."""
    law, parents = parameters_of(term)
    if structure.pi in random_inputs(model, [parents]):
        raise NotConjugateError(f"the parents of {term.name} are computed from it")
    columns = [_laws(model, term, law, structure.pi)]
    latent = {}
    for column, variable in (PARENTS, parents), (CHILDREN, term):
        if random_inputs(model, [variable]).isdisjoint(model.free_RVs):
            columns.append(_fixed(model, term, variable))
        else:
            columns.append(np.zeros(static_shape(variable), dtype=np.int64))
            latent[column] = variable
    pairs = np.stack(np.broadcast_arrays(*columns), axis=-1)
    places = len(structure.pairs) + np.arange(pairs[..., 0].size).reshape(pairs.shape[:-1])
    structure.pairs = np.vstack([structure.pairs, pairs.reshape(-1, 3)])
    structure.latent += [Latent(variable, places, column) for column, variable in latent.items()]
    return places


def _laws(model: pm.Model, term: Tensor, law: Tensor, pi: Tensor) -> Ints:
    """The number of the row of `pi` that each law in `law` is."""
    source = indexed_source(law)
    if weights_behind(law) is not pi or is_broken(source) != is_beta(pi):
        raise NotConjugateError(f"the law of {term.name} is computed from it, and is not one of its rows")
    *batch, length = static_shape(pi)
    numbers = np.arange(np.prod(batch, dtype=int)).reshape(batch)
    if is_beta(pi):
        numbers = _rows(model, term, source.owner.inputs[0], numbers, length)
        length += 1
    return _rows(model, term, law, numbers, length)


def _rows(model: pm.Model, term: Tensor, variable: Tensor, numbers: Ints, length: int) -> Ints:
    """Which rows `variable` takes from its indexed source, whose rows have these numbers and this length.

    They are found by putting the entries' own numbers through the graph.
    """
    source = indexed_source(variable)
    entries = pt.as_tensor(numbers[..., None] * length + np.arange(length), dtype=source.dtype)
    taken = _fixed(model, term, entries if variable is source else graph_replace(variable, {source: entries}))
    if taken.ndim:
        rows = taken[..., :1] // length
        if np.array_equal(taken, rows * length + np.arange(length)):
            return rows[..., 0]
    raise NotConjugateError(f"the law of {term.name} is computed from it, and is not one of its rows")


def _fixed(model: pm.Model, term: Tensor, variable: Tensor) -> Ints:
    """The value of a variable that depends only on data."""
    sources = random_inputs(model, [variable])
    if free := sources.intersection(model.free_RVs):
        raise NotConjugateError(
            f"{term.name} also depends on the random variable {min(x.name for x in free)}"
        )
    if variable in sources:
        variable = model.rvs_to_values[variable]
    elif sources:
        (variable,) = model.replace_rvs_by_values([variable])
    return np.asarray(evaluated(variable)).astype(np.int64)


def _observed(model: pm.Model, term: Tensor) -> Ints:
    if term not in model.observed_RVs:
        raise NotConjugateError(f"{term.name} depends on it, and is not observed")
    return _fixed(model, term, term)


def _offspring(model: pm.Model, term: Tensor, shape: tuple[int, ...]) -> Ints:
    counts = _observed(model, term)
    if ((counts < 0) | (counts >= shape[-1])).any():
        raise InputError(f"{term.name} holds a number outside 0 to k={shape[-1] - 1}. Check it, or raise k.")
    return counts


def check_counts(model: pm.Model, stored: list[Tensor], parents: list[Tensor]) -> None:
    """Refuse imputed counts that no step here could sample, or that would hold another variable still.

    `parents` are the latent variables that are sampled with the counts `stored` summed out.
    """
    for Z in model.free_RVs:
        if isinstance(Z.owner.op, ImputedCountsRV):
            _, own_parents, children = parameters_of(Z)
            held = random_inputs(model, [own_parents])
            if Z in stored:
                held -= set(parents)
            held |= random_inputs(model, [children])
            for source in held.intersection(model.free_RVs):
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
