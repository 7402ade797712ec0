"""The data and the prior behind a model, kept as JSON where `pm.sample` carries them into its result."""

import json
from dataclasses import dataclass

import pymc as pm
import xarray as xr

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import data_from_dict
from gwbayes.models.estimators.prior import Prior, prior_from_dict

FORMAT_VERSION = 1

# constant_data holds the format version under the first name, and the JSON is its one coordinate.
VERSION_NAME, RECORD_NAME = "gwbayes_format", "gwbayes_record"


@dataclass(frozen=True)
class Record:
    """What was fitted. The prior is resolved: its k is the one that was used."""

    data: Data
    prior: Prior

    def attach(self, model: pm.Model) -> None:
        """Add this record to `model`."""
        text = json.dumps({"data": self.data.to_dict(), "prior": self.prior.to_dict()})
        model.add_coord(RECORD_NAME, [text])
        with model:
            pm.Data(VERSION_NAME, [FORMAT_VERSION], dims=RECORD_NAME)

    @classmethod
    def find(cls, constant_data: xr.Dataset | None) -> "Record | None":
        """The record in a fit's `constant_data`; None for a model that `build_model` did not make."""
        if constant_data is None or VERSION_NAME not in constant_data:
            return None
        if (version := int(constant_data[VERSION_NAME].item())) > FORMAT_VERSION:
            raise InputError(
                f"This fit has format version {version}, and this gwbayes reads up to {FORMAT_VERSION}. Upgrade it."
            )
        record = json.loads(constant_data[RECORD_NAME].item())
        return cls(data_from_dict(record["data"]), prior_from_dict(record["prior"]))
