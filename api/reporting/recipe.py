"""The command, or the lines of Python, that repeat a fit."""

import inspect
from dataclasses import fields, is_dataclass, replace
from typing import Any

import gwbayes
from gwbayes.data.base import Data
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.inference.checks.change import find_change
from gwbayes.inference.fitting import fit
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.families import Law
from gwbayes.models.priors import Prior
from gwbayes.models.varying import Regression
from gwbayes.models.varying.change import Varying

_LONGEST_DATA = 3_000  # Characters.


def recipe(posterior: Posterior) -> str | None:
    """The command that made the fit, or else Python for it; None for a model of the user's own."""
    attrs, record = posterior.dataset.attrs, posterior.record
    if "command" in attrs:
        return str(attrs["command"])
    if record is None:
        return None
    data = _data(record.data)
    if len(data) > _LONGEST_DATA:
        data = f"...  # Too long to print: {record.data.describe()}."
    (chains, draws), defaults = posterior.shape, inspect.signature(fit).parameters
    settings = {"draws": draws, "chains": chains, "tune": attrs.get("tuning_steps")}
    settings |= {name: attrs.get(name) for name in ("method", "effort", "support_sample", "random_seed")}
    keywords = "".join(
        f", {name}={value.item() if hasattr(value, 'item') else value!r}"
        for name, value in settings.items()
        if value is not None and (name not in defaults or value != defaults[name].default)
    )
    if (
        record.varying.dimension
        or record.data.default_varying != record.varying.label
        or find_change(record.data)
    ):
        keywords = f", varying={_varying(record.varying)}{keywords}"
    lines = f"data = {data}", f"prior = {_value(record.prior)}", f"fit = gw.fit(data, prior{keywords})"
    return "\n".join(["import gwbayes as gw", "", *lines])


def _varying(varying: Varying) -> str:
    if isinstance(varying, Regression) and varying.walk:
        return f"gw.varying.{replace(varying, walk=None)!r} + gw.varying.{varying.walk!r}"
    return f"gw.varying.{varying!r}"


def _data(data: Data) -> str:
    cls, arguments = type(data), data.arguments()
    if isinstance(data, GroupedData):
        return f"{{{', '.join(f'{name!r}: {_data(data[name])}' for name in data.names)}}}"
    if isinstance(data, MixedData):
        return f"gw.MixedData({', '.join(map(_data, data.parts))})"
    detection = data.share.keyword
    if "Z" in arguments:
        return f"gw.OffspringCounts({arguments['Z']}{detection})"
    if "offspring" in arguments:
        return f"gw.OffspringCounts.from_individuals({arguments['offspring']}, covariates={arguments['covariates']})"
    if "frequencies" in arguments:
        return f"gw.OffspringCounts.from_frequencies({arguments['frequencies']}{detection})"
    if data.source.census:
        arguments["population"] = True
    if getattr(gwbayes, cls.__name__, None) is not cls:
        return f"...  # {data.describe()}"
    return f"gw.{cls.__name__}({', '.join(f'{name}={value!r}' for name, value in arguments.items())})"


def _value(value: Any) -> str:
    """A prior, a law or a number in full. A PyMC distribution was not kept as code, and becomes ``...``."""
    if isinstance(value, Prior | Law) and is_dataclass(value):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        arguments = ", ".join(f"{name}={_value(one)}" for name, one in given.items() if one is not None)
        return f"gw.{'laws' if isinstance(value, Law) else 'priors'}.{type(value).__name__}({arguments})"
    return repr(value) if isinstance(value, int | float | str | tuple) else "..."
