"""The draws and the data of the groups that a selection, such as ``fit.sel(group="north")``, has left in a fit."""

from dataclasses import replace
from typing import cast

import numpy as np
import xarray as xr

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.importation import IMPORT_RATE, IMPORTED_SHARE
from gwbayes.data.mixed import GroupedData
from gwbayes.models.axes import GROUP, TIME
from gwbayes.models.observation.daily.daily_model import DAY, SERIES, daily_model
from gwbayes.models.observation.daily.linked import DATED_CASE
from gwbayes.models.observation.daily.reported import NOISE_FACTOR
from gwbayes.models.observation.missed.hidden_totals import SEEN_GENERATION
from gwbayes.models.record import Record
from gwbayes.models.varying.shared_path import LATER_SHIFT, GroupPath, SharedPath


def as_selected(dataset: xr.Dataset, record: Record) -> tuple[xr.Dataset, Record]:
    """Return a posterior group and its record, without what belongs to the groups that `dataset` no longer has."""
    if GROUP not in record.varying.axes or GROUP not in dataset.coords:
        return dataset, record
    data = cast(GroupedData, record.data)
    names = dataset[GROUP].values
    if names.ndim == 0:
        kept = data[names.item()]
    elif tuple(names) != data.names:
        kept = GroupedData({name: data[name] for name in names})
    else:
        return dataset, record
    dataset = dataset.drop_vars(["Z", "n_distinct"], errors="ignore")
    dataset = _with_own_days(dataset, data, kept)
    dataset = _with_own_generations(dataset, data, np.atleast_1d(names).tolist())
    varying = record.varying
    if isinstance(varying, SharedPath) and names.ndim == 0:
        varying = varying.of_group(names.item())
        dataset = _with_own_times(dataset, varying)
    elif isinstance(varying, SharedPath):
        varying = varying.selected(names.tolist())
    return _with_own_shares(dataset, data, kept), replace(record, data=kept, varying=varying)


def _with_own_times(dataset: xr.Dataset, varying: GroupPath) -> xr.Dataset:
    """Cut a path to the times of its group, which are then counted from 0 as those of one series are."""
    if TIME not in dataset.dims:
        return dataset
    if dataset.sizes[TIME] != varying.panel.times:
        raise InputError("A part of the path was selected. Select chains, draws or groups only.")
    span = varying.panel.span(varying.group)
    if span.stop < varying.panel.times and "shift" in dataset:
        shift = dataset["shift"].drop_vars(TIME, errors="ignore")
        moved = shift.isel({TIME: slice(span.stop, None)}) - shift.isel({TIME: span.stop - 1})
        dataset = dataset.assign({LATER_SHIFT: moved.rename({TIME: "later_time"})})
    dataset = dataset.isel({TIME: span})
    counted = [dim for dim in (TIME, DAY, SEEN_GENERATION) if dim in dataset.dims]
    return dataset.assign_coords({dim: np.arange(dataset.sizes[dim]) for dim in counted})


def _with_own_days(dataset: xr.Dataset, data: GroupedData, kept: Data) -> xr.Dataset:
    observation = daily_model(data.sufficient)
    if observation is None or not {DAY, DATED_CASE} & set(dataset.dims):
        return dataset
    places = {id(part): i for i, part in enumerate(observation.parts)}  # Two groups may have equal counts.
    series = [places[id(part)] for part in kept.sufficient.other]
    days = [day for i in series for day in np.flatnonzero(observation.series_of_day == i)]
    own = {DAY: days, SERIES: series}
    if DATED_CASE in dataset.dims:
        owners = np.repeat(np.arange(len(places)), [part.parents for part in observation.parts])
        own[DATED_CASE] = [case for i in series for case in np.flatnonzero(owners == i)]
    dataset = dataset.isel(own, missing_dims="ignore")
    return _of_one_series(dataset) if len(series) == 1 else dataset


def _of_one_series(dataset: xr.Dataset) -> xr.Dataset:
    """Give the variables of the one series that is left the form that they have in a fit of that alone."""
    for name in IMPORT_RATE, IMPORTED_SHARE, NOISE_FACTOR:
        if name in dataset and SERIES in dataset[name].dims:
            dataset[name] = dataset[name].isel({SERIES: 0}, drop=True)
    if NOISE_FACTOR in dataset and "report_noise" in dataset:
        dataset["report_noise"] = dataset["report_noise"] * dataset[NOISE_FACTOR]
    return dataset.drop_vars(NOISE_FACTOR, errors="ignore")


def _with_own_generations(dataset: xr.Dataset, data: GroupedData, names: list[str]) -> xr.Dataset:
    if SEEN_GENERATION not in dataset.dims:
        return dataset
    sizes = [sum(len(totals) for _, totals, _ in part.sufficient.series) for part in data.parts]
    owners = np.repeat(data.names, sizes)
    return dataset.isel({SEEN_GENERATION: np.concatenate([np.flatnonzero(owners == name) for name in names])})


def _with_own_shares(dataset: xr.Dataset, data: GroupedData, kept: Data) -> xr.Dataset:
    """The name of an uncertain share depends on how many there are."""
    old_names = data.sufficient.shares
    renamed = {}
    for share, name in kept.sufficient.shares.items():
        if old_names[share] in dataset:
            renamed[name] = dataset[old_names[share]]
    return dataset.drop_vars(old_names.values(), errors="ignore").assign(renamed)
