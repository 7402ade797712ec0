"""A fit as gwbayes reads it: its draws, with the data and the prior behind them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import xarray as xr

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError
from gwbayes.models.compat import Fit, groups_of
from gwbayes.models.laws.ensembles import Ensemble, Tabulated
from gwbayes.models.record import Record


@dataclass(frozen=True, eq=False)
class Posterior:
    """The result of `fit`, of `pm.sample` on `build_model`, or of a user's own model with a variable `pi`."""

    groups: dict[str, xr.Dataset]
    record: Record | None  # The data and the prior; None for a user's own model.

    @classmethod
    def of(cls, fit: Fit) -> "Posterior":
        """Read what `fit`, `load` or `pm.sample` returned."""
        if isinstance(fit, cls):
            return fit
        if not hasattr(fit, "posterior"):
            raise InputError(f"Expected the result of gw.fit or pm.sample, but got a {type(fit).__name__}.")
        groups = groups_of(fit)
        return cls(groups, Record.find(groups.get("constant_data")))

    @property
    def dataset(self) -> xr.Dataset:
        """The posterior group."""
        return self.groups["posterior"]

    @property
    def shape(self) -> tuple[int, int]:
        """(chains, draws)."""
        return self.dataset.sizes["chain"], self.dataset.sizes["draw"]

    def required_record(self, purpose: str) -> Record:
        """The data and the prior, without which `purpose` cannot be served."""
        if self.record is None:
            raise InputError(
                f"{purpose} needs the data and the prior, so a fit from gw.fit or gw.build_model."
            )
        return self.record

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each variable, with the draws of all chains on its first axis."""
        arrays = {
            str(name): array.transpose("chain", "draw", ...).values for name, array in self.dataset.items()
        }
        return {name: array.reshape(-1, *array.shape[2:]) for name, array in arrays.items()}

    @cached_property
    def laws(self) -> Ensemble:
        """The offspring law of each draw."""
        try:
            if self.record is not None:
                return self.record.prior.laws(self.draws)
            if self.draws["pi"].ndim == 2:
                return Tabulated(self.draws["pi"])
        except KeyError as error:
            raise InputError(
                f"The posterior has no variable {error}. Keep it, or rename yours to that."
            ) from None
        raise InputError("The posterior's pi holds several laws. Select one with .sel(...).")

    @cached_property
    def q(self) -> Floats:
        """The extinction probability of each draw."""
        return self.draws["q"] if "q" in self.draws else self.laws.extinction()

    def by_chain(self, values: Any) -> Any:
        """Split the first axis of `values` into (chains, draws)."""
        return values.reshape(*self.shape, *values.shape[1:])
