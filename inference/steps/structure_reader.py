"""Reading the `Structure` of some weights or sticks from a model's graph."""

import math

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.tensor import TensorVariable

from gwbayes.data.checks import Ints
from gwbayes.data.errors import InputError
from gwbayes.inference.steps.model_graph import (
    dependents,
    has_totals,
    is_counts,
    parameters_of,
    random_inputs,
)
from gwbayes.inference.steps.prior_reader import check_transform, law_shape
from gwbayes.inference.steps.structure import Latent, NotConjugateError, Pairs, Structure
from gwbayes.models.distributions.galton_watson import (
    GaltonWatsonRV,
)
from gwbayes.models.distributions.graphs import (
    evaluated,
    indexed_source,
    is_beta,
    is_broken,
    is_made_by,
    static_shape,
    weights_behind,
)
from gwbayes.models.distributions.operations import LogReach


def read_structure(model: pm.Model, pi: TensorVariable) -> Structure:
    """Read all that depends on the weights or sticks `pi`, and raise `NotConjugateError` unless it is conjugate."""
    check_transform(model, pi)
    if not pi.ndim:
        raise NotConjugateError("it is a single stick, and not a row of k")
    *batch, length = law_shape(pi)
    traced = np.zeros((math.prod(batch), length), dtype=np.int64)
    likelihoods = dependents(model, pi)
    structure = Structure(pi, terms=[pi, *likelihoods], traced=traced)

    places_of_totals: dict[TensorVariable, Ints] = {}
    for term in likelihoods:
        if is_made_by(term, GaltonWatsonRV):
            places_of_totals[term] = _add_totals(model, structure, term)
        elif is_counts(term):
            _add_stored_counts(model, structure, term, places_of_totals)
        elif is_made_by(term, pm.Multinomial.rv_type):
            _add_frequencies(model, structure, term)
        elif is_made_by(term, pm.Categorical.rv_type):
            _add_cases(model, structure, term)
        elif is_made_by(term, LogReach) and term.owner.inputs[0] is pi and not len(structure.reach):
            _, factors = term.owner.inputs
            structure.reach = evaluated(factors)
        elif term in model.potentials and has_totals(model, term):
            raise NotConjugateError(f"{term.name} holds the likelihood of the totals in a pm.Potential")
        else:
            raise NotConjugateError(
                f"{term.name} depends on it, and is no GaltonWatson, Multinomial or Categorical"
            )
    return structure


def _add_totals(model: pm.Model, structure: Structure, term: TensorVariable) -> Ints:
    """Add the generations of a `GaltonWatson` variable, and return their places among the pairs."""
    law, parents = parameters_of(term)
    if structure.pi in random_inputs(model, [parents]):
        raise NotConjugateError(f"the parents of {term.name} are computed from it")
    law_numbers, known_parents, known_children = np.broadcast_arrays(
        _law_numbers(model, term, law, structure.pi),
        _known_counts(model, term, parents),
        _known_counts(model, term, term),
    )
    added = Pairs(law_numbers.ravel(), known_parents.ravel(), known_children.ravel())
    places = len(structure.pairs) + np.arange(len(added)).reshape(law_numbers.shape)
    structure.pairs = structure.pairs.joined(added)

    if _is_latent(model, parents):
        structure.latent.append(Latent(parents, places, is_parents=True))
    if _is_latent(model, term):
        structure.latent.append(Latent(term, places, is_parents=False))
    return places


def _add_stored_counts(
    model: pm.Model, structure: Structure, term: TensorVariable, places_of_totals: dict[TensorVariable, Ints]
) -> None:
    """Add an `ImputedCounts` variable, which takes the places of its `GaltonWatson` variable."""
    law, _parents, children = parameters_of(term)
    places = places_of_totals.get(children)
    if places is None or (structure.pairs.law[places] != _law_numbers(model, term, law, structure.pi)).any():
        raise NotConjugateError(f"{term.name} is not behind a whole GaltonWatson variable of the same law")
    structure.stored[term] = places


def _add_frequencies(model: pm.Model, structure: Structure, term: TensorVariable) -> None:
    """Add the traced cases that a `pm.Multinomial` counts."""
    cases, law = parameters_of(term)
    frequencies = _observed_value(model, term)
    _check_fixed(model, term, cases)
    law_numbers = _law_numbers(model, term, law, structure.pi)
    np.add.at(structure.traced, np.broadcast_to(law_numbers, frequencies.shape[:-1]), frequencies)


def _add_cases(model: pm.Model, structure: Structure, term: TensorVariable) -> None:
    """Add the traced cases that a `pm.Categorical` lists."""
    law = parameters_of(term)[0]
    law_numbers = _law_numbers(model, term, law, structure.pi)
    offspring = _observed_value(model, term)
    k = structure.traced.shape[1] - 1
    if ((offspring < 0) | (offspring > k)).any():
        raise InputError(f"{term.name} holds a number outside 0 to k={k}. Check it, or raise k.")
    np.add.at(structure.traced, (law_numbers, offspring), 1)


def _law_numbers(model: pm.Model, term: TensorVariable, law: TensorVariable, pi: TensorVariable) -> Ints:
    """Return the number of the row of `pi` that each law in `law` is."""
    source = indexed_source(law)
    if weights_behind(law) is not pi or is_broken(source) != is_beta(pi):
        raise _not_a_row(term)
    *batch, length = static_shape(pi)
    numbers = np.arange(math.prod(batch)).reshape(batch)
    if not is_beta(pi):
        return _rows_taken(model, term, law, numbers, length)
    sticks = source.owner.inputs[0]
    numbers_of_broken = _rows_taken(model, term, sticks, numbers, length)
    return _rows_taken(model, term, law, numbers_of_broken, length + 1)


def _rows_taken(
    model: pm.Model, term: TensorVariable, variable: TensorVariable, numbers: Ints, length: int
) -> Ints:
    """Return which rows `variable` takes from its indexed source, whose rows have these numbers and this length.

    They are found by putting the entries' own numbers through the graph.
    """
    source = indexed_source(variable)
    entries = pt.as_tensor(numbers[..., None] * length + np.arange(length), dtype=source.dtype)
    if variable is not source:
        entries = graph_replace(variable, {source: entries})
    taken = _fixed_value(model, term, entries)
    if not taken.ndim:
        raise _not_a_row(term)
    rows = taken[..., :1] // length
    whole_rows = rows * length + np.arange(length)
    if not np.array_equal(taken, whole_rows):
        raise _not_a_row(term)
    return rows[..., 0]


def _not_a_row(term: TensorVariable) -> NotConjugateError:
    return NotConjugateError(f"the law of {term.name} is computed from it, and is not one of its rows")


def _is_latent(model: pm.Model, variable: TensorVariable) -> bool:
    return not random_inputs(model, [variable]).isdisjoint(model.free_RVs)


def _known_counts(model: pm.Model, term: TensorVariable, counts: TensorVariable) -> Ints:
    """Return the value of some parents or children, or zeros in its place if they are latent."""
    if _is_latent(model, counts):
        return np.zeros(static_shape(counts), dtype=np.int64)
    return _fixed_value(model, term, counts)


def _observed_value(model: pm.Model, term: TensorVariable) -> Ints:
    if term not in model.observed_RVs:
        raise NotConjugateError(f"{term.name} depends on it, and is not observed")
    return _fixed_value(model, term, term)


def _check_fixed(model: pm.Model, term: TensorVariable, variable: TensorVariable) -> None:
    """Raise `NotConjugateError` if `variable`, which is a part of `term`, depends on more than data."""
    free = random_inputs(model, [variable]).intersection(model.free_RVs)
    if free:
        name = min(rv.name for rv in free)
        raise NotConjugateError(f"{term.name} also depends on the random variable {name}")


def _fixed_value(model: pm.Model, term: TensorVariable, variable: TensorVariable) -> Ints:
    """Return the value of a part of `term` that depends only on data."""
    _check_fixed(model, term, variable)
    observed = random_inputs(model, [variable])
    if variable in observed:
        variable = model.rvs_to_values[variable]
    elif observed:
        (variable,) = model.replace_rvs_by_values([variable])
    return np.asarray(evaluated(variable)).astype(np.int64)
