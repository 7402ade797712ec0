"""Each type of case has its own m."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from gwbayes.data.base import Data
from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import choose_from
from gwbayes.data.typed import Typed
from gwbayes.models.axes import TYPE, Axes
from gwbayes.models.split import Split
from gwbayes.models.varying.groups import Groups
from gwbayes.models.varying.predictor import Term


@dataclass(frozen=True, repr=False, kw_only=True)
class Types(Groups):
    """What `Groups` becomes on typed data.

    Attributes
    ----------
    given
        The type of the case that questions are about. By default it is picked at random from the parents that were
        seen.
    """

    label: ClassVar[str] = "types"
    data: Typed = field(compare=False)
    given: str | None = field(default=None, compare=False)

    @property
    def axes(self) -> Axes:
        return (TYPE,)

    def at(self, name: object) -> Self:
        """Return this predictor, with questions about a case of the type `name`."""
        text = as_text(name)
        if text not in self.data.names:
            raise InputError(f"No case was of the type {text!r}. {choose_from(text, self.data.names)}")
        return replace(self, given=text)

    @property
    def first(self) -> Floats:
        """The chance that the case that questions are about is of each type."""
        if self.given is None:
            return self.data.type_shares
        return (np.array(self.data.names) == self.given).astype(float)

    def terms(self, periods: int) -> list[Term]:
        return super().terms(periods) if periods > 1 else []

    def resolve(self, data: Data) -> Self:
        return self

    def split(self, data: Data) -> Split:
        return Split.of_parts(self.data.by_type)

    def to_dict(self) -> dict[str, object]:
        return {"varying": self.label, "pooled": self.pooled}

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> Groups:
        """Return the `Groups` that is to be bound to the data again."""
        return Groups(**arguments)

    def __repr__(self) -> str:
        return f"Groups(pooled={self.pooled})"
