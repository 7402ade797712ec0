"""Labels that NetCDF has no type for, such as dates, time zones, periods and the bins of `pd.cut`.

They are stored as text, which any program can read. An attribute in JSON says what each text stands for.
"""

import datetime
import json
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

_LABELS = "gwbayes_labels"
_CATEGORIES = "gwbayes_categories"
_LEVELS = "gwbayes_levels"


def has_netcdf_type(variable: xr.Variable) -> bool:
    """Return whether NetCDF can hold the values as they are: numbers, text, or times without a zone."""
    if isinstance(variable.dtype, np.dtype) and variable.dtype != object:
        return True
    return variable.dtype == object and all(isinstance(value, str) for value in variable.values.flat)


def with_text_labels(group: xr.Dataset) -> xr.Dataset:
    """Return the group with text in place of such labels, and with the levels of a MultiIndex as plain coordinates."""
    levels = {}
    for dim in group.dims:
        index = group.indexes.get(dim)
        if isinstance(index, pd.MultiIndex):
            levels[str(dim)] = list(index.names)
    if levels:
        group = group.reset_index(list(levels)).assign_attrs({_LEVELS: json.dumps(levels)})
    texts = {name: _as_text(x) for name, x in group.variables.items() if not has_netcdf_type(x)}
    return _replaced(group, texts)


def with_own_labels(group: xr.Dataset) -> xr.Dataset:
    """Undo `with_text_labels`."""
    labels = {name: _from_text(x) for name, x in group.variables.items() if _LABELS in x.attrs}
    group = _replaced(group, labels)
    if _LEVELS in group.attrs:
        group = group.set_index(json.loads(group.attrs[_LEVELS]))
        del group.attrs[_LEVELS]
    return group


def _replaced(group: xr.Dataset, variables: dict[Hashable, xr.Variable]) -> xr.Dataset:
    coords = {name: x for name, x in variables.items() if name in group.coords}
    others = {name: x for name, x in variables.items() if name not in group.coords}
    return group.assign_coords(coords).assign(others)


def _as_text(variable: xr.Variable) -> xr.Variable:
    if variable.ndim == 1:
        labels = list(variable.to_index())  # Unlike `values`, this keeps a time zone.
    else:
        labels = list(variable.values.flat)
    attrs = dict(variable.attrs)
    attrs[_LABELS] = json.dumps({str(label): _to_json(label) for label in labels})
    if isinstance(variable.dtype, pd.CategoricalDtype):
        categories = [_to_json(category) for category in variable.dtype.categories]
        attrs[_CATEGORIES] = json.dumps({"categories": categories, "ordered": variable.dtype.ordered})
    texts = np.array([str(label) for label in labels], dtype=object)
    return xr.Variable(variable.dims, texts.reshape(variable.shape), attrs)


def _from_text(variable: xr.Variable) -> xr.Variable:
    attrs = dict(variable.attrs)
    meanings = json.loads(attrs.pop(_LABELS))
    labels = _index([meanings[text] for text in variable.values.flat])
    if _CATEGORIES in attrs:
        kind = json.loads(attrs.pop(_CATEGORIES))
        labels = pd.CategoricalIndex(labels, _index(kind["categories"]), kind["ordered"])
    if variable.ndim == 1:
        return xr.Variable(variable.dims, labels, attrs)
    return xr.Variable(variable.dims, labels.to_numpy(dtype=object).reshape(variable.shape), attrs)


def _index(stored: list[object]) -> pd.Index:
    labels = [_from_json(label) for label in stored]
    if None in labels and any(isinstance(label, str) for label in labels):
        return pd.Index(labels, dtype=object)  # In pandas' own type for text, None would become NaN.
    return pd.Index(labels, tupleize_cols=False)


def _to_json(label: object) -> object:
    """Describe a label in JSON's types. One of a kind that is not known here becomes its text."""
    if isinstance(label, np.number | np.bool_):
        label = label.item()
    if label is None or label is pd.NaT or label is pd.NA:
        return None
    match label:
        case str() | int() | float():
            return label
        case tuple():
            return {"tuple": [_to_json(part) for part in label]}
        case pd.Interval():
            return {"left": _to_json(label.left), "right": _to_json(label.right), "closed": label.closed}
        case pd.Period():
            return {"period": label.ordinal, "freq": label.freqstr}
        case datetime.datetime():
            return {"moment": label.isoformat(), "zone": _zone_name(label)}
        case datetime.date():
            return {"date": label.isoformat()}
        case datetime.time():
            return {"time": label.isoformat()}
        case datetime.timedelta():
            return {"nanoseconds": pd.Timedelta(label).value}
    return str(label)


def _zone_name(moment: datetime.datetime) -> str | None:
    """Return a name such as "Europe/Rome". Without one, the moment keeps its offset from UTC."""
    return getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)


def _from_json(stored: Any) -> object:
    """Undo `_to_json`."""
    match stored:
        case {"tuple": parts}:
            return tuple(_from_json(part) for part in parts)
        case {"left": left, "right": right, "closed": closed}:
            return pd.Interval(_from_json(left), _from_json(right), closed)
        case {"period": ordinal, "freq": freq}:
            return pd.Period(ordinal=ordinal, freq=freq)
        case {"moment": text, "zone": None}:
            return pd.Timestamp(text)
        case {"moment": text, "zone": zone}:
            return pd.Timestamp(text).tz_convert(zone)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"time": text}:
            return datetime.time.fromisoformat(text)
        case {"nanoseconds": nanoseconds}:
            return pd.Timedelta(nanoseconds)
    return stored
