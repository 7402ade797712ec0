"""The command, or the lines of Python, that repeat a fit."""

import inspect
from dataclasses import fields, is_dataclass
from functools import singledispatch

import numpy as np

import gwbayes
from gwbayes.data.base import Data
from gwbayes.data.mixed import GroupedData, MixedData
from gwbayes.data.offspring import OffspringCounts
from gwbayes.inference.checks.change import find_change, find_imports
from gwbayes.inference.fitting import fit
from gwbayes.inference.posterior import Posterior
from gwbayes.models.laws.families import Law
from gwbayes.models.priors import Prior
from gwbayes.models.record import Record
from gwbayes.models.varying.base import Varying
from gwbayes.models.varying.shared_path import SharedPath
from gwbayes.models.varying.sum import Sum

_LONGEST_DATA = 3_000  # Characters.


def recipe(posterior: Posterior) -> str | None:
    """Return the command that made the fit, or else Python for it; None for a model of the user's own."""
    if "command" in posterior.dataset.attrs:
        return str(posterior.dataset.attrs["command"])
    record = posterior.record
    if record is None:
        return None
    data = _data_code(record.data)
    if len(data) > _LONGEST_DATA:
        data = f"...  # Too long to print: {record.data.describe()}."
    arguments = ["data", "prior"]
    if _must_name_varying(record):
        arguments.append(f"varying={_varying_code(record.varying)}")
    arguments += _setting_keywords(posterior)
    lines = [
        "import gwbayes as gw",
        "",
        f"data = {data}",
        f"prior = {_value_code(record.prior)}",
        f"fit = gw.fit({', '.join(arguments)})",
    ]
    return "\n".join(lines)


def _must_name_varying(record: Record) -> bool:
    """Return whether `fit` might take another change of m or unknown imports, if it were given none."""
    if record.varying.axes or record.data.default_varying != record.varying.label:
        return True
    if record.data.source.census:
        return True
    return find_change(record.data) is not None or find_imports(record.data) is not None


def _setting_keywords(posterior: Posterior) -> list[str]:
    """Return the keywords for those settings of the run that are not the defaults of `fit`."""
    attrs = posterior.dataset.attrs
    chains, draws = posterior.shape
    settings = {"draws": draws, "chains": chains, "tune": attrs.get("tuning_steps")}
    for name in "method", "effort", "support_sample", "random_seed":
        settings[name] = attrs.get(name)
    defaults = {name: parameter.default for name, parameter in inspect.signature(fit).parameters.items()}
    keywords = []
    for name, value in settings.items():
        if value is not None and value != defaults.get(name):
            plain = np.asarray(value).item()  # A stored fit has NumPy's numbers.
            keywords.append(f"{name}={plain!r}")
    return keywords


def _varying_code(varying: Varying) -> str:
    if shared := varying.part(SharedPath):
        varying = shared.stated
    parts = varying.parts if isinstance(varying, Sum) else (varying,)
    return " + ".join(f"gw.varying.{part!r}" for part in parts)


@singledispatch
def _data_code(data: Data) -> str:
    """Return Python that makes these data; or ``...`` if their class is not public."""
    class_name = type(data).__name__
    if getattr(gwbayes, class_name, None) is not type(data):
        return f"...  # {data.describe()}"
    arguments = data.arguments()
    if data.source.census:
        arguments["population"] = True
    keywords = ", ".join(f"{name}={value!r}" for name, value in arguments.items())
    return f"gw.{class_name}({keywords})"


@_data_code.register
def _groups_code(data: GroupedData) -> str:
    entries = ", ".join(f"{name!r}: {_data_code(data[name])}" for name in data.names)
    return "{" + entries + "}"


@_data_code.register
def _parts_code(data: MixedData) -> str:
    return f"gw.MixedData({', '.join(map(_data_code, data.parts))})"


@_data_code.register
def _traced_code(data: OffspringCounts) -> str:
    arguments = data.arguments()
    detection = data.share.keyword
    if "Z" in arguments:
        return f"gw.OffspringCounts({arguments['Z']}{detection})"
    if "offspring" in arguments:
        return f"gw.OffspringCounts.from_individuals({arguments['offspring']}, covariates={arguments['covariates']})"
    return f"gw.OffspringCounts.from_frequencies({arguments['frequencies']}{detection})"


def _value_code(value: object) -> str:
    """Return Python for a prior, a law or a number. A PyMC distribution was not kept as code, and becomes ``...``."""
    if isinstance(value, int | float | str | tuple):
        return repr(value)
    if not (isinstance(value, Prior | Law) and is_dataclass(value)):
        return "..."
    given = {field.name: getattr(value, field.name) for field in fields(value)}
    keywords = ", ".join(f"{name}={_value_code(part)}" for name, part in given.items() if part is not None)
    module = "laws" if isinstance(value, Law) else "priors"
    return f"gw.{module}.{type(value).__name__}({keywords})"
