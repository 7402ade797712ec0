"""m follows an expression of the user's own."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from gwbayes.data.errors import InputError
from gwbayes.models.distributions.model_laws import ModelLaw
from gwbayes.models.priors.prior import Prior
from gwbayes.models.varying.base import Varying

# What a fit adds after the user's expression. PyMC itself refuses a name that was taken before it.
_OURS = frozenset(
    "m q pi offspring_var support_size n_distinct n_groups rate_density Z m_t shift true_cases".split()  # noqa: SIM905
)


class _Renaming(pm.Model):
    """A view of the current model, in which a variable cannot take one of our names."""

    def name_for(self, name: str) -> str:
        if name not in _OURS:
            return super().name_for(name)
        message = f"{name!r} is a variable of every such fit, so the one in Custom is named 'custom_{name}'."
        warnings.warn(message, stacklevel=2)
        return super().name_for(f"custom_{name}")


@dataclass(frozen=True)
class Custom(Varying):
    """Any PyMC expression in place of the walk. PyMC samples it, and a forecast keeps the last m.

    Parameters
    ----------
    shift
        A function of no arguments, which is called inside the model. It adds its own variables, and returns one
        number for each parent generation or day: what is added to log m, or for a Dirichlet or DP law the log tilt. The
        prior is that of the law at a shift of 0. A stored fit keeps the draws, and not the function. A
        variable that has one of the fit's own names, such as `q`, is kept as `custom_q`.

    Examples
    --------
    >>> lockdown = np.arange(11) >= 3
    >>> varying = gw.varying.Custom(lambda: pm.Normal("effect", 0, 1) * lockdown)
    """

    label: ClassVar[str] = "custom"
    shift: Callable[[], TensorVariable] | None

    def __post_init__(self) -> None:
        is_function = callable(self.shift) and not isinstance(self.shift, TensorVariable)
        if self.shift is not None and not is_function:
            raise InputError(
                "Custom takes a function that builds the expression, such as lambda: pm.Normal('b') * x."
            )

    def shifts(self, prior: Prior, reference: ModelLaw, periods: int) -> TensorVariable:
        if self.shift is None:
            raise InputError("A stored fit does not keep the function of Custom. Make it again to refit.")
        with _Renaming():
            shift = pt.as_tensor(self.shift())
        if shift.ndim != 1 or _length(shift) != periods:
            found = f"has {_length(shift)}" if shift.ndim == 1 else f"has {shift.ndim} dimensions"
            raise InputError(
                f"The expression must have one number for each of the {periods} parent generations or days, but "
                f"{found}. A last generation has not reproduced, so leave it out."
            )
        return shift.astype("float64")

    def to_dict(self) -> dict[str, object]:
        return {"varying": self.label, "shift": None}

    def __repr__(self) -> str:
        return "Custom(...)"


def _length(vector: TensorVariable) -> int:
    return vector.type.shape[0] or int(vector.shape[0].eval(mode="FAST_COMPILE"))
