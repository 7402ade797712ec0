"""Fits on disk: NetCDF that plain ArviZ opens, the same under PyMC 5 and 6, with no pickles."""

import json
import os
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

import numpy as np
import xarray as xr

from gwbayes import __version__
from gwbayes.atomic import FilePath, replacing
from gwbayes.data.errors import InputError
from gwbayes.inference.posterior import Posterior
from gwbayes.models.compat import Fit, for_arviz, from_groups
from gwbayes.models.record import FORMAT_VERSION

_ENGINE: Any = (
    "h5netcdf" if find_spec("h5netcdf") and find_spec("h5py") else "netcdf4"
)  # They write one format.
_VERSION = "gwbayes_format_version"


def save(fit: Fit, path: FilePath) -> None:
    """Write a fit as NetCDF, with its data, its prior, its seed and a format version.

    A write that fails or is interrupted leaves an earlier file of that name whole.

    Parameters
    ----------
    fit
        From `fit`, `load` or `pm.sample`. Variables that hold Python objects, such as PyMC's warnings, are
        left out, and attributes that NetCDF has no type for become JSON text.
    path
        The file, by convention ending in ``.nc``.

    Raises
    ------
    InputError
        If the file cannot be written.
    """
    posterior = Posterior.of(fit)
    groups = {name: _storable(group) for name, group in posterior.groups.items()}
    header = xr.Dataset(attrs=_storable_attrs(dict(getattr(fit, "attrs", {})) | _header(posterior)))
    with replacing(path) as draft:
        header.to_netcdf(draft, mode="w", engine=_ENGINE)
        for name, group in groups.items():
            packed = {
                key: {"zlib": True} for key, x in group.items() if x.dtype.kind in "biuf" and x.size > 1_000
            }
            group.to_netcdf(draft, mode="a", group=name, engine=_ENGINE, encoding=packed)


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
    name, file = os.fspath(path), os.path.abspath(os.path.expanduser(path))
    if not os.path.isfile(file):
        raise InputError(f"There is no file {name!r}. Give one that gw.save or --output wrote.")
    try:
        with xr.open_datatree(file, engine=_ENGINE) as tree:
            header = dict(tree.attrs)
            groups = {group: node.to_dataset().load() for group, node in tree.children.items()}
    except PermissionError as error:
        raise InputError(f"Cannot read {name!r}: permission denied.") from error
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{name!r} is not NetCDF, or is damaged. Give a file that gw.save or --output wrote."
        ) from error
    if header.get(_VERSION, 0) > FORMAT_VERSION:
        raise InputError(
            f"{name!r} has format version {header[_VERSION]}, and this gwbayes reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    if "posterior" not in groups:
        raise InputError(f"{name!r} has no posterior group, so it is no fit. Give a file that gw.save wrote.")
    if "method" in groups["posterior"].attrs and {"chain", "draw"} <= set(groups["posterior"].dims):
        # As `fit` does, but an earlier release's did not.
        groups["posterior"] = for_arviz(groups["posterior"])
    fit = from_groups(groups)
    fit.attrs = header
    try:
        Posterior.of(fit)
    except (json.JSONDecodeError, KeyError, TypeError) as error:
        raise InputError(
            f"The record of the data and the prior in {name!r} is damaged. Fit again."
        ) from error
    return fit


def _header(posterior: Posterior) -> dict[str, Any]:
    """What a person sees first in the file. `load` takes the data and the prior from `constant_data`."""
    header = {_VERSION: FORMAT_VERSION, "gwbayes_version": __version__}
    header |= {
        name: posterior.dataset.attrs[name]
        for name in ("random_seed", "command")
        if name in posterior.dataset.attrs
    }
    if (record := posterior.record) is not None:
        header |= {"data": record.data.to_dict(), "prior": record.prior.to_dict()}
        header["title"] = f"gwbayes fit of {record.title} to {record.data.describe()}"
        if record.varying.dimension:
            header["varying"] = record.varying.to_dict()
    return header


def _storable(group: xr.Dataset) -> xr.Dataset:
    objects = [
        name
        for name, x in group.items()
        if x.dtype == object and not all(isinstance(v, str) for v in x.values.flat)
    ]
    group = group.drop_vars(objects).drop_encoding()
    group.attrs = _storable_attrs(group.attrs)
    return group


def _storable_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    def storable(value: Any) -> Any:
        if isinstance(value, str):
            return value.encode(errors="backslashreplace").decode().replace("\0", r"\0")
        if isinstance(value, list | tuple) and value and all(isinstance(entry, str) for entry in value):
            return list(map(storable, value))
        if isinstance(value, int | float | np.number | np.ndarray) and np.asarray(value).dtype.kind in "iuf":
            return value
        return json.dumps(value, default=str)

    return {str(name): storable(value) for name, value in attrs.items()}
