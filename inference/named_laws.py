"""Finding the offspring law among the variables of a user's own model."""

from difflib import get_close_matches
from typing import Any

import numpy as np
import xarray as xr

from gwbayes.data.errors import InputError


def is_law(draws: xr.DataArray) -> bool:
    """Whether each draw holds probabilities that add up to 1 along its last dimension."""
    if draws.dtype.kind != "f" or len(set(draws.dims) - {"chain", "draw"}) < 1:
        return False
    values = draws.transpose("chain", "draw", ...).values
    return bool(
        values.shape[-1] > 1
        and (values >= 0).all()
        and np.allclose(values.sum(axis=-1), 1, rtol=0, atol=1e-6)
    )


def law_names(posterior: xr.Dataset) -> list[str]:
    """The variables that could be offspring laws."""
    return [str(name) for name, draws in posterior.items() if is_law(draws)]


def choice_of_laws(posterior: xr.Dataset) -> str:
    """A sentence that offers them."""
    if not (names := law_names(posterior)):
        return "No variable holds the probabilities of 0, ..., k offspring. For draws of parameters, use gw.laws."
    return f"Choose the offspring law with {' or '.join(f'var_name={name!r}' for name in names)}."


def as_pi(posterior: xr.Dataset, var_name: Any) -> xr.Dataset:
    """The law of that name as `pi`, and its imputed counts as `Z` if there can be no doubt which they are.

    Every other variable is left out, since it may describe another law.
    """
    if not isinstance(var_name, str) or var_name not in posterior.data_vars:
        near = "".join(
            f" Is it {name!r}?" for name in get_close_matches(str(var_name), list(map(str, posterior)), 1)
        )
        raise InputError(f"The posterior has no variable {var_name!r:.60}.{near} {choice_of_laws(posterior)}")
    if not is_law(law := posterior[var_name]):
        raise InputError(
            f"{var_name!r} is no offspring law, as its draws are not probabilities that add up to 1. "
            f"{choice_of_laws(posterior)}"
        )
    tables = [
        x for x in posterior.values() if x.dtype.kind in "iu" and x.ndim == 4 and x.shape[-1] == law.shape[-1]
    ]
    alone = len(tables) == 1 and law.ndim == 3 and law_names(posterior) == [var_name]
    return xr.Dataset({"pi": law} | ({"Z": tables[0]} if alone else {}), attrs=posterior.attrs)


def batch_labels(posterior: xr.Dataset) -> dict[str, dict[Any, int]]:
    """If `pi` is a batch of laws along one dimension, the label of each and how to select it."""
    if (
        "pi" not in posterior
        or len(own := [x for x in posterior["pi"].dims if x not in ("chain", "draw")]) != 2
    ):
        return {}
    return {str(label): {own[0]: i} for i, label in enumerate(posterior[own[0]].values)}
