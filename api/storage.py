"""Fits on disk: NetCDF that plain ArviZ opens, the same under PyMC 5 and 6, with no pickles."""

import json
import os
from collections.abc import Hashable, Mapping
from importlib.util import find_spec
from typing import Literal

import numpy as np
import xarray as xr

from gwbayes import __version__
from gwbayes.atomic import FilePath, replacing
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit, for_arviz, from_groups
from gwbayes.models.record import FORMAT_VERSION
from gwbayes.stored_labels import has_netcdf_type, with_own_labels, with_text_labels

_VERSION = "gwbayes_format_version"
_COMPRESSED_ABOVE = 1_000  # Numbers in a variable.


def save(fit: Fit, path: FilePath) -> None:
    """Write a fit as NetCDF, with its data, its prior, its seed and a format version.

    A write that fails or is interrupted leaves an earlier file of that name whole, and the fit can be saved elsewhere.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`. Its coordinates may be dates, times with a zone, periods, intervals or
        categories. Variables that hold Python objects, such as PyMC's warnings, are left out, and attributes that
        NetCDF has no type for become JSON text.
    path
        The file, by convention ending in ``.nc``.

    Raises
    ------
    InputError
        If the file cannot be written, as on a full disk.
    """
    posterior = Posterior.of(fit)
    header = {**getattr(fit, "attrs", {}), **_header(posterior)}
    with replacing(path) as draft:
        draft.write_bytes(_file_content(header, posterior.groups))


def load(path: FilePath) -> Fit:
    """Read a fit that `save` or ArviZ wrote, under either PyMC. The file is closed afterwards.

    Parameters
    ----------
    path
        The NetCDF file.

    Returns
    -------
    InferenceData or DataTree
        The type that `fit` returns here. It can be summarised, plotted and questioned like a new fit.

    Raises
    ------
    InputError
        If the file is missing, damaged, no fit, or from a later version of the format.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the name of a saved fit, but got {path!r:.60}.")
    name = os.fspath(path)
    tree = _read_tree(name)
    version = tree.attrs.get(_VERSION, 0)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name!r} has format version {version}, and this gwbayes reads up to {FORMAT_VERSION}. Upgrade it."
        )
    if "posterior" not in tree.children:
        raise InputError(f"{name!r} has no posterior group, so it is no fit. Give a file that gw.save wrote.")
    try:
        return _as_fit(tree)
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(
            f"The record of the data and the prior in {name!r} is damaged. Fit again."
        ) from error


def _engine() -> Literal["h5netcdf", "netcdf4"]:
    """Return the NetCDF library that is installed. Both write the same format."""
    if find_spec("h5netcdf") and find_spec("h5py"):
        return "h5netcdf"
    return "netcdf4"


def _file_content(header: Mapping[Hashable, object], groups: Mapping[str, xr.Dataset]) -> memoryview:
    """Make the whole file in memory.

    HDF5 must never write to the disk itself. After a write that fails it cannot close the file, and it crashes the
    process when it tries again later.
    """
    stored = {f"/{name}": _storable_group(group) for name, group in groups.items()}
    encoding = {name: _compression(group) for name, group in stored.items()}
    root = xr.Dataset(attrs=_storable_attrs(header))
    try:
        tree = xr.DataTree.from_dict({"/": root, **stored})
        return tree.to_netcdf(engine=_engine(), encoding=encoding)
    except (ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"NetCDF cannot hold a part of this fit. Rename it or leave it out, and save again. The cause: {error}"
        ) from error


def _compression(group: xr.Dataset) -> dict[Hashable, dict[str, bool]]:
    numeric = {name: x for name, x in group.items() if x.dtype.kind in "biuf"}
    return {name: {"zlib": True} for name, x in numeric.items() if x.size > _COMPRESSED_ABOVE}


def _header(posterior: Posterior) -> dict[str, object]:
    """Return what a person sees first in the file. `load` takes the data and the prior from `constant_data`."""
    header: dict[str, object] = {_VERSION: FORMAT_VERSION, "gwbayes_version": __version__}
    for name in "random_seed", "command":
        if name in posterior.dataset.attrs:
            header[name] = posterior.dataset.attrs[name]
    record = posterior.record
    if record is None:
        return header
    header["data"] = record.data.to_dict()
    header["prior"] = record.prior.to_dict()
    header["title"] = f"gwbayes fit of {record.title} to {record.data.describe()}"
    if record.varying.axes:
        header["varying"] = record.varying.to_dict()
    return header


def _storable_group(group: xr.Dataset) -> xr.Dataset:
    """Return a copy of the group in the types that NetCDF has."""
    objects = [name for name, x in group.items() if x.dtype == object and not has_netcdf_type(x.variable)]
    stored = with_text_labels(group.drop_vars(objects)).drop_encoding().copy()
    stored.attrs = _storable_attrs(stored.attrs)
    for variable in stored.variables.values():
        variable.attrs = _storable_attrs(variable.attrs)
    return stored


def _storable_attrs(attrs: Mapping[Hashable, object]) -> dict[str, object]:
    return {str(name): _storable_value(value) for name, value in attrs.items()}


def _storable_value(value: object) -> object:
    """Keep text, lists of text and numbers, and turn anything else into JSON."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode().replace("\0", r"\0")
    if isinstance(value, list | tuple) and value and all(isinstance(entry, str) for entry in value):
        return [_storable_value(entry) for entry in value]
    if isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "iuf":
        return value
    return json.dumps(value, default=str)


def _read_tree(name: str) -> xr.DataTree:
    """Read the whole file into memory, and close it."""
    file = os.path.abspath(os.path.expanduser(name))
    if not os.path.isfile(file):
        raise InputError(f"There is no file {name!r}. Give one that gw.save or --output wrote.")
    try:
        with xr.open_datatree(file, engine=_engine()) as tree:
            return tree.load()
    except PermissionError as error:
        raise InputError(f"Cannot read {name!r}: permission denied.") from error
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{name!r} is not NetCDF, or is damaged. Give a file that gw.save or --output wrote."
        ) from error


def _as_fit(tree: xr.DataTree) -> Fit:
    """Return the groups as the type that this PyMC uses, once their record has been read without fault."""
    groups = {name: with_own_labels(node.to_dataset()) for name, node in tree.children.items()}
    draws = groups["posterior"]
    is_from_fit = "method" in draws.attrs
    if is_from_fit and {"chain", "draw"} <= set(draws.dims):
        groups["posterior"] = for_arviz(draws)  # Not every stored fit has ArviZ's order and types yet.
    fit = from_groups(groups)
    fit.attrs = dict(tree.attrs)
    Posterior.of(fit)
    return fit
