"""Finding the offspring law among the variables of a user's own model."""

from collections.abc import Hashable
from difflib import get_close_matches

import numpy as np
import xarray as xr

from gwbayes.data.errors import InputError

_SAMPLE_DIMS = "chain", "draw"


def as_pi(posterior: xr.Dataset, var_name: object) -> xr.Dataset:
    """Return the law of that name as `pi`, and its imputed counts as `Z` if there can be no doubt which they are.

    Every other variable is left out, since it may describe another law.
    """
    if not isinstance(var_name, str) or var_name not in posterior.data_vars:
        close = get_close_matches(str(var_name), [str(name) for name in posterior], n=1)
        guess = f" Is it {close[0]!r}?" if close else ""
        raise InputError(
            f"The posterior has no variable {var_name!r:.60}.{guess} {choice_of_laws(posterior)}"
        )
    law = posterior[var_name]
    if not _is_law(law):
        raise InputError(
            f"{var_name!r} is no offspring law, as its draws are not probabilities that add up to 1. "
            f"{choice_of_laws(posterior)}"
        )

    variables = {"pi": law}
    tables = [draws for draws in posterior.values() if _may_be_counts_of(law, draws)]
    if len(tables) == 1 and len(_own_dims(law)) == 1 and _law_names(posterior) == [var_name]:
        variables["Z"] = tables[0]
    return xr.Dataset(variables, attrs=posterior.attrs)


def choice_of_laws(posterior: xr.Dataset) -> str:
    """Return a sentence that offers the variables which could be offspring laws."""
    choices = [f"var_name={name!r}" for name in _law_names(posterior)]
    if not choices:
        return "No variable holds the probabilities of 0, ..., k offspring. For draws of parameters, use gw.laws."
    return f"Choose the offspring law with {' or '.join(choices)}."


def batch_labels(posterior: xr.Dataset) -> dict[str, dict[Hashable, int]]:
    """Return the label of each law and how to select it, if `pi` is a batch of laws along one dimension."""
    if "pi" not in posterior:
        return {}
    dims = _own_dims(posterior["pi"])
    if len(dims) != 2:
        return {}
    batch, _offspring = dims
    return {str(label): {batch: position} for position, label in enumerate(posterior[batch].values)}


def _law_names(posterior: xr.Dataset) -> list[str]:
    return [str(name) for name, draws in posterior.items() if _is_law(draws)]


def _is_law(draws: xr.DataArray) -> bool:
    """Return whether each draw holds probabilities that add up to 1 along its last dimension."""
    if draws.dtype.kind != "f" or not _own_dims(draws):
        return False
    values = draws.transpose(*_SAMPLE_DIMS, ...).values
    if values.shape[-1] < 2 or not (values >= 0).all():
        return False
    return bool(np.allclose(values.sum(axis=-1), 1, rtol=0, atol=1e-6))


def _may_be_counts_of(law: xr.DataArray, draws: xr.DataArray) -> bool:
    """Return whether each draw is a table of whole numbers, with a column for each probability of `law`."""
    is_table = len(_own_dims(draws)) == 2
    return is_table and draws.dtype.kind in "iu" and draws.shape[-1] == law.shape[-1]


def _own_dims(draws: xr.DataArray) -> list[Hashable]:
    return [dim for dim in draws.dims if dim not in _SAMPLE_DIMS]
