"""What a model knows of itself: its data, its prior with the cut that was used, and how its law changes.

The record has one home: a JSON coordinate of the model, which `pm.sample` carries into its result and a file.
A model can be changed after it is built, so `Record.of` checks the record against the graph at every reading.
"""

import json
import zlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from numpy.typing import NDArray
from pymc.backends.arviz import find_constants, find_observations

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import MixedData, data_from_dict
from gwbayes.data.offspring import OffspringCounts
from gwbayes.data.pairs import Pairs
from gwbayes.data.totals import GenerationTotals
from gwbayes.models.priors.prior import Prior, prior_from_dict
from gwbayes.models.varying.binding import bound
from gwbayes.models.varying.change import Varying, varying_from_dict
from gwbayes.models.varying.constant import Constant

FORMAT_VERSION = 1

# constant_data holds the format version under the first name, and the JSON is its one coordinate.
VERSION_NAME, RECORD_NAME = "gwbayes_format", "gwbayes_record"
ADDED = "gwbayes_added"  # An attribute of observed data that were no variable of the model.

Arrays = Mapping[str, NDArray[Any]]
_CHANGING = "changing"
_REREAD = "The model's data were changed after it was built. These are the new ones, under the old cut at k."


@dataclass(frozen=True)
class Choice:
    """A part of the model that the user left open, and that the data settled.

    Attributes
    ----------
    part
        The argument of `fit` that was not given: "prior" or "varying".
    chosen, why, overrule
        What was taken, on what evidence, and what to give in order to get something else.
    """

    part: str
    chosen: str
    why: str
    overrule: str

    def __str__(self) -> str:
        return f"{self.chosen}, as {self.why}. To overrule that, give {self.overrule}."


@dataclass(frozen=True)
class Record:
    """What was fitted.

    Attributes
    ----------
    prior
        It is resolved: its k is the one that was used.
    altered
        What was done to the model that `data` and `prior` do not describe; empty if nothing was.
    choices
        The parts that the data settled.
    """

    data: Data
    prior: Prior
    varying: Varying = field(default_factory=Constant)
    altered: str = ""
    choices: tuple[Choice, ...] = field(default=(), compare=False)

    @property
    def title(self) -> str:
        """The prior, and its change if it has one."""
        return f"{self.prior!r}, {self.varying!r}" if self.varying.dimension else repr(self.prior)

    def attach(self, model: pm.Model) -> None:
        """Add this record to `model`, which must be finished."""
        counts = find_observations(model) | find_constants(model)
        graph = {
            "observed": [variable.name for variable in model.observed_RVs],
            "counts": {name: _digest(values) for name, values in counts.items()},
            "variables": [variable.name for variable in model.free_RVs + model.deterministics],
        }
        prior = self.prior.to_dict()
        # Inside the prior, so that a release that knows no change refuses the fit.
        if self.varying.dimension:
            prior = {"prior": _CHANGING, "law": prior, "change": self.varying.to_dict()}
        choices = [asdict(choice) for choice in self.choices]
        text = json.dumps({"data": self.data.to_dict(), "prior": prior, "choices": choices, "graph": graph})
        model.add_coord(RECORD_NAME, [text])
        with model:
            pm.Data(VERSION_NAME, [FORMAT_VERSION], dims=RECORD_NAME)

    @classmethod
    def of(cls, holder: pm.Model | Mapping[str, xr.Dataset]) -> "Record | None":
        """The record of a model, or of the groups of a fit; None if `build_model` did not make the model."""
        if isinstance(holder, pm.Model):
            observed, constants = find_observations(holder), find_constants(holder)
            texts, sealed = holder.coords.get(RECORD_NAME), False
        else:
            observed, constants = (_arrays(holder.get(name)) for name in ("observed_data", "constant_data"))
            texts = holder["constant_data"][RECORD_NAME].values.ravel() if VERSION_NAME in constants else None
            sealed = "method" in holder["posterior"].attrs  # `fit` lets nobody near its model.
        if texts is None or VERSION_NAME not in constants:
            return None
        if (version := int(constants[VERSION_NAME].item())) > FORMAT_VERSION:
            raise InputError(
                f"This fit has format version {version}, and this gwbayes reads up to {FORMAT_VERSION}. Upgrade it."
            )
        stored = json.loads(texts[0])
        prior, change = stored["prior"], Constant().to_dict()
        if prior["prior"] == _CHANGING:
            prior, change = prior["law"], prior["change"]
        data = data_from_dict(stored["data"])
        choices = tuple(Choice(**choice) for choice in stored.get("choices", []))
        record = cls(data, prior_from_dict(prior), bound(varying_from_dict(change), data), choices=choices)
        return (
            record
            if sealed or "graph" not in stored
            else record._checked(stored["graph"], observed, constants)
        )

    def _checked(self, graph: dict[str, Any], observed: Arrays, constants: Arrays) -> "Record":
        built, counts = graph["counts"], {**constants, **observed}
        for names, what in (
            ([name for name in counts if name in graph["variables"]], "was fixed"),
            ([name for name in graph["observed"] if name not in observed], "is no longer observed"),
            ([name for name in built if name not in counts], "is no longer data"),
            ([name for name in observed if name not in built], "was added as a likelihood"),
        ):
            if names:
                return replace(self, altered=f"{names[0]!r} {what}")
        changed = [name for name, digest in built.items() if _digest(counts[name]) != digest]
        if not {"parents", "children"} & set(changed) and not any(
            name in graph["observed"] for name in changed
        ):
            return self  # A covariate of the user's is no part of the record.
        try:
            data = self._reread(counts)
        except InputError:
            data = None
        if data is None:
            return replace(self, altered=f"{changed[0]!r} was given other values")
        return replace(self, data=data.with_source(Source(notes=(_REREAD,))), choices=())

    def _reread(self, counts: Arrays) -> Data | None:
        """The data that the graph holds now; None if a part of the likelihood stands in no observed variable."""
        sufficient, parts = self.data.sufficient, list[Data]()
        if not sufficient.plain or (len(sufficient.traced) and "traced" not in counts):
            return None
        if len(sufficient.traced):
            tabulated = len(counts["traced"]) == getattr(self.prior, "k", -2) + 1
            make = OffspringCounts.from_frequencies if tabulated else OffspringCounts.from_individuals
            parts.append(make(counts["traced"]))
        if len(sufficient.parents):
            parents, children = counts["parents"], counts["children"]
            if parents.shape != children.shape:
                return None
            follow = np.array_equal(parents[1:], children[:-1]) and not sufficient.index_cases.any()
            parts.append(GenerationTotals([parents[0], *children]) if follow else Pairs(parents, children))
        data = parts[0] if len(parts) == 1 else MixedData(*parts)
        if self.varying.dimension == "time":
            data = data.with_covariates(self.data.covariates)
        before, after = (self.varying.split(one).of_pair for one in (self.data, data))
        return data if not self.varying.dimension or np.array_equal(before, after) else None


def data_groups(model: pm.Model) -> dict[str, xr.Dataset]:
    """`observed_data` and `constant_data`, as `pm.sample` would make them."""

    def group(arrays: Arrays) -> xr.Dataset:
        variables = {
            name: (
                model.named_vars_to_dims.get(name, [f"{name}_dim_{i}" for i in range(values.ndim)]),
                values,
            )
            for name, values in arrays.items()
        }
        used = {dim for dims, _ in variables.values() for dim in dims}
        return xr.Dataset(
            variables, {dim: list(labels) for dim, labels in model.coords.items() if dim in used}
        )

    found = {"observed_data": find_observations(model), "constant_data": find_constants(model)}
    return {name: group(arrays) for name, arrays in found.items() if arrays}


def _arrays(group: xr.Dataset | None) -> dict[str, NDArray[Any]]:
    return (
        {}
        if group is None
        else {str(name): array.values for name, array in group.items() if ADDED not in array.attrs}
    )


def _digest(values: Any) -> int:
    return zlib.crc32(np.ascontiguousarray(values, dtype=float).tobytes())
