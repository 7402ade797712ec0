"""What a model knows of itself: its data, its prior with the cut that was used, and how its law changes.

The record has one home: a JSON coordinate of the model, which `pm.sample` carries into its result and a file.
A model can be changed after it is built, so `Record.of` checks the record against the graph at every reading.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from gwbayes.data.base import Data, Source
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import data_from_dict
from gwbayes.models.axes import TIME
from gwbayes.models.graph_record import GraphData, GraphRecord, reread_data
from gwbayes.models.layouts.layout import Layout
from gwbayes.models.layouts.of_predictor import layout_of
from gwbayes.models.priors.prior import Prior, prior_from_dict
from gwbayes.models.processes.of_data import process_of
from gwbayes.models.processes.process import Process
from gwbayes.models.varying.base import Varying, varying_from_dict
from gwbayes.models.varying.binding import bound
from gwbayes.models.varying.constant import Constant
from gwbayes.models.varying.crowding import Crowding

FORMAT_VERSION = 1

# constant_data holds the format version under the first name, and the JSON is its one coordinate.
VERSION_NAME = "gwbayes_format"
RECORD_NAME = "gwbayes_record"

_CHANGING = "changing"
_REREAD = "The model's data were changed after it was built. These are the new ones, under the old cut at k."


@dataclass(frozen=True)
class Choice:
    """A part of the model that the user left open, and that the data settled.

    Attributes
    ----------
    part
        The argument that was not given: "prior", "varying" or "imports".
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
        The prior on the law, with the k that was used.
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
        return f"{self.prior!r}, {self.varying!r}" if self.varying.axes else repr(self.prior)

    @cached_property
    def layout(self) -> Layout:
        """How the laws lie along the predictor's axes."""
        return layout_of(self.varying, self.data)

    @property
    def process(self) -> Process:
        """How one generation or day of the data leads to the next."""
        return process_of(self.data)

    def attach(self, model: pm.Model) -> None:
        """Add this record to `model`, which must be finished."""
        prior = self.prior.to_dict()
        if self.varying.axes:  # Inside the prior, so that a release that knows no change refuses the fit.
            prior = {"prior": _CHANGING, "law": prior, "change": self.varying.to_dict()}
        stored = {
            "data": self.data.to_dict(),
            "prior": prior,
            "choices": [asdict(choice) for choice in self.choices],
            "graph": GraphRecord.of(model)._asdict(),
        }
        model.add_coord(RECORD_NAME, [json.dumps(stored)])
        with model:
            pm.Data(VERSION_NAME, [FORMAT_VERSION], dims=RECORD_NAME)

    @classmethod
    def of(cls, holder: pm.Model | Mapping[str, xr.Dataset]) -> "Record | None":
        """Return the record of a model, or of the groups of a fit; None if `build_model` did not make the model."""
        is_model = isinstance(holder, pm.Model)
        now = GraphData.of_model(holder) if is_model else GraphData.of_groups(holder)
        text = _text_in(holder) if VERSION_NAME in now.constants else None
        if text is None:
            return None
        version = int(now.constants[VERSION_NAME].item())
        if version > FORMAT_VERSION:
            raise InputError(
                f"This fit has format version {version}, and this gwbayes reads up to {FORMAT_VERSION}. Upgrade it."
            )
        stored = json.loads(text)
        record = cls._from_dict(stored)
        is_sealed = (
            not is_model and "method" in holder["posterior"].attrs
        )  # `fit` lets nobody near its model.
        if is_sealed or "graph" not in stored:
            return record
        return record._checked(GraphRecord(**stored["graph"]), now)

    @classmethod
    def _from_dict(cls, stored: Mapping[str, Any]) -> "Record":
        data = data_from_dict(stored["data"])
        prior = stored["prior"]
        varying: Varying = Constant()
        if prior["prior"] == _CHANGING:
            varying = varying_from_dict(prior["change"])
            prior = prior["law"]
        choices = tuple(Choice(**choice) for choice in stored.get("choices", []))
        return cls(data, prior_from_dict(prior), bound(varying, data), choices=choices)

    def _checked(self, built: GraphRecord, now: GraphData) -> "Record":
        """Return this record with the data that the graph holds now, or marked as altered if none describe it."""
        if alteration := built.alteration(now):
            return replace(self, altered=alteration)
        changed = built.changed_data(now)
        if not changed:
            return self
        try:
            data = self._reread(now)
        except InputError:
            data = None
        if data is None:
            return replace(self, altered=f"{changed[0]!r} was given other values")
        return replace(self, data=data.with_source(Source(notes=(_REREAD,))), choices=())

    def _reread(self, now: GraphData) -> Data | None:
        """Return the data that the graph holds now, if their pairs fall into the same periods as before."""
        data = reread_data(self.data.sufficient, now.counts, getattr(self.prior, "k", None))
        if data is None or not self.varying.axes:
            return data
        if self.varying.part(Crowding):  # Its shifts still hold the old sizes.
            return None
        if TIME in self.varying.axes:
            data = data.with_covariates(self.data.covariates)
        if np.array_equal(self.layout.split.of_pair, self.varying.split(data).of_pair):
            return data
        return None


def _text_in(holder: pm.Model | Mapping[str, xr.Dataset]) -> str | None:
    if not isinstance(holder, pm.Model):
        return holder["constant_data"][RECORD_NAME].values.ravel()[0]
    texts = holder.coords.get(RECORD_NAME)
    return None if texts is None else texts[0]
