"""Which process each kind of data comes from."""

from functools import singledispatch

from gwbayes.data.base import Data
from gwbayes.data.daily.incidence import Incidence
from gwbayes.data.errors import InputError
from gwbayes.data.mixed import MixedData
from gwbayes.data.typed import Typed
from gwbayes.models.processes.branching import PLAIN
from gwbayes.models.processes.process import Process
from gwbayes.models.processes.renewal import Renewal
from gwbayes.models.processes.typed import TypedBranching


@singledispatch
def process_of(data: Data) -> Process:
    """Return the process behind `data`. A kind of data that has its own registers it."""
    return PLAIN


@process_of.register
def _by_day(data: Incidence) -> Process:
    return Renewal()


@process_of.register
def _with_types(data: Typed) -> Process:
    return TypedBranching(len(data.names))


@process_of.register
def _of_several(data: MixedData) -> Process:
    for part in data.parts:
        if not process_of(part).plain:
            raise InputError(f"The {part.describe()} have a process of their own. Fit them alone.")
    return PLAIN
