"""How a way to draw is found for an estimator."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

from gwbayes.models.estimators.prior import Prior

Entry = TypeVar("Entry")
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Registry(Generic[Entry]):
    """Entries by the class of a prior. Each registers itself, in the file that defines it."""

    def __init__(self) -> None:
        self._entries: dict[type, Entry] = {}

    def register(self, cls: type) -> Callable[[_Function], _Function]:
        """A decorator that makes its function the entry of `cls` and its subclasses."""

        def add(entry: _Function) -> _Function:
            self._entries[cls] = cast("Entry", entry)
            return entry

        return add

    def find(self, cls: type[Prior]) -> Entry | None:
        """The entry of `cls`. A subclass that writes its own model inherits none, as that would ignore it."""
        for base in cls.__mro__:
            if base in self._entries or not {"law", "build"}.isdisjoint(vars(base)):
                return self._entries.get(base)
        return None
