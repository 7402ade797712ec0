"""What a model's graph held when it was built, and what a user has since done to it with `pm.do` or `pm.set_data`."""

import zlib
from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import NDArray
from pymc.backends.arviz import find_constants, find_observations

from gwbayes.data.base import Data
from gwbayes.data.mixed import MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.pairs import Pairs
from gwbayes.data.sufficient import SufficientStatistics
from gwbayes.data.totals import GenerationTotals

ADDED = "gwbayes_added"  # An attribute of observed data that were no variable of the model.

Arrays = Mapping[str, NDArray]


class GraphData(NamedTuple):
    """The arrays that a model, or a fit of it, holds now."""

    observed: Arrays
    constants: Arrays

    @classmethod
    def of_model(cls, model: pm.Model) -> Self:
        """Read them from a model."""
        return cls(find_observations(model), find_constants(model))

    @classmethod
    def of_groups(cls, groups: Mapping[str, xr.Dataset]) -> Self:
        """Read them from the groups of a fit."""
        return cls(_arrays(groups.get("observed_data")), _arrays(groups.get("constant_data")))

    @property
    def counts(self) -> Arrays:
        """All the arrays."""
        return {**self.constants, **self.observed}


class GraphRecord(NamedTuple):
    """The names of a model's observed and other variables, and a checksum of each of its arrays."""

    observed: list[str]
    counts: dict[str, int]
    variables: list[str]

    @classmethod
    def of(cls, model: pm.Model) -> Self:
        """Read a model that has just been built."""
        return cls(
            observed=[variable.name for variable in model.observed_RVs],
            counts={name: _checksum(values) for name, values in GraphData.of_model(model).counts.items()},
            variables=[variable.name for variable in model.free_RVs + model.deterministics],
        )

    def alteration(self, now: GraphData) -> str | None:
        """Say what was done to the model's structure, or return None if nothing was."""
        for names, what in (
            ([name for name in now.counts if name in self.variables], "was fixed"),
            ([name for name in self.observed if name not in now.observed], "is no longer observed"),
            ([name for name in self.counts if name not in now.counts], "is no longer data"),
            ([name for name in now.observed if name not in self.counts], "was added as a likelihood"),
        ):
            if names:
                return f"{names[0]!r} {what}"
        return None

    def changed_data(self, now: GraphData) -> list[str]:
        """Return the names of the data that have other values now."""
        changed = [name for name, checksum in self.counts.items() if _checksum(now.counts[name]) != checksum]
        return [name for name in changed if name == "parents" or name in self.observed]


def reread_data(built: SufficientStatistics, counts: Arrays, k: int | None) -> Data | None:
    """Return the data that a graph holds now, or None if a part of the likelihood stands in no observed variable."""
    if not built.plain:
        return None
    parts: list[Data] = []
    if len(built.traced):
        if "traced" not in counts:
            return None
        parts.append(_traced(counts["traced"], k))
    if len(built.parents):
        parents = counts["parents"]
        children = counts["children"]
        if parents.shape != children.shape:
            return None
        follow_on = np.array_equal(parents[1:], children[:-1]) and not built.index_cases.any()
        parts.append(GenerationTotals([parents[0], *children]) if follow_on else Pairs(parents, children))
    return parts[0] if len(parts) == 1 else MixedData(*parts)


def _traced(counts: NDArray, k: int | None) -> OffspringCounts:
    """A table of weights observes frequencies, and a parametric law each case."""
    if k is not None and len(counts) == k + 1:
        return OffspringCounts.from_frequencies(counts)
    return OffspringCounts.from_individuals(counts)


def data_groups(model: pm.Model) -> dict[str, xr.Dataset]:
    """Return `observed_data` and `constant_data`, as `pm.sample` would make them."""
    observed, constants = GraphData.of_model(model)
    found = {"observed_data": observed, "constant_data": constants}
    return {name: _group(model, arrays) for name, arrays in found.items() if arrays}


def _group(model: pm.Model, arrays: Arrays) -> xr.Dataset:
    variables = {}
    for name, values in arrays.items():
        unnamed = [f"{name}_dim_{i}" for i in range(values.ndim)]
        variables[name] = model.named_vars_to_dims.get(name, unnamed), values
    used = {dim for dims, _ in variables.values() for dim in dims}
    return xr.Dataset(variables, {dim: list(labels) for dim, labels in model.coords.items() if dim in used})


def _arrays(group: xr.Dataset | None) -> Arrays:
    if group is None:
        return {}
    return {str(name): array.values for name, array in group.items() if ADDED not in array.attrs}


def _checksum(values: NDArray) -> int:
    return zlib.crc32(np.ascontiguousarray(values, dtype=float).tobytes())
