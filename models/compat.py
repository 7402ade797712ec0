"""Every difference between PyMC 5 with ArviZ 0.23 and PyMC 6 with ArviZ 1, and the two private hooks of PyMC
that a distribution cannot do without.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pymc.distributions.transforms import _default_transform
from pymc.step_methods.compound import BlockedStep
from pytensor.graph.op import Op
from pytensor.tensor.random.op import RandomVariable

from gwbayes.data.checks import Floats

PYMC_6 = int(pm.__version__.split(".")[0]) >= 6

_HEADLINE = "m", "q", "support_size", "offspring_var", "dispersion", "n_distinct"

Fit = Any  # What pm.sample returns: an arviz.InferenceData under PyMC 5, an xarray.DataTree under PyMC 6.

# PyMC 6 compiles graphs with Numba. Our operations are compiled already, so calling them through Python
# costs little, and the notice about it would only alarm.
warnings.filterwarnings("ignore", message="(?s)Numba will use object mode to run .*gwbayes")


class DifferentiableOp(Op):
    """An operation that gives its gradient as `pullback`, which PyTensor 2 knows as `L_op`."""

    if not hasattr(Op, "pullback"):

        def L_op(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Sequence[Any]) -> Any:
            return self.pullback(inputs, outputs, cotangents)


class PrintedRV(RandomVariable):
    """A random variable that a model prints and draws by the name of its class, less the RV."""

    def __init_subclass__(cls) -> None:
        name = cls.__name__.removesuffix("RV")
        cls.name = name
        cls._print_name = name, rf"\operatorname{{{name}}}"

    def __str__(self) -> str:
        return f"gwbayes.{super().__str__()}"


def set_default_transform(kind: type[RandomVariable], transform: Any) -> None:
    """Have PyMC sample variables of this kind through `transform`, however they enter a model."""
    _default_transform.register(kind)(lambda op, rv: transform)


class RestartingStep(BlockedStep):
    """A step that hears, through `restart`, that a new chain begins and `rng` is its generator."""

    def restart(self) -> None:
        """Forget the previous chain."""
        raise NotImplementedError

    def set_rng(self, rng: Any) -> None:
        self.rng = np.random.default_rng(rng)
        self.restart()

    def reset_tuning(self) -> None:
        self.restart()

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        self.set_rng(rng)


def groups_of(fit: Fit) -> dict[str, xr.Dataset]:
    """The groups of a fit, as data sets."""
    if isinstance(fit, xr.DataTree):
        return {name: node.to_dataset() for name, node in fit.children.items()}
    return {name: fit[name] for name in fit.groups()}


def from_groups(groups: Mapping[str, xr.Dataset]) -> Fit:
    """The inverse of `groups_of`, in the type that this PyMC uses."""
    if PYMC_6:
        return xr.DataTree.from_dict(dict(groups))
    import arviz as az

    return az.InferenceData(**groups)


def for_arviz(posterior: xr.Dataset) -> xr.Dataset:
    """The draws with the headline quantities first, and their counts in the types that ArviZ can plot.

    Its rank plot fails on a signed integer that never changes, and its posterior plot on an unsigned one. So counts
    are signed unless an entry is constant. Then they are floats, or in a table unsigned, to stay whole numbers.
    """
    typed = {}
    for name, counts in posterior.items():
        if counts.dtype.kind in "iu" and counts.size and 0 <= counts.min() <= counts.max() < 2**32:
            constant = (counts.min(["chain", "draw"]) == counts.max(["chain", "draw"])).any()
            is_table = counts.ndim > 2 + ("group" in counts.dims)
            typed[name] = counts.astype(np.int64 if not constant else np.uint32 if is_table else float)
    first = [name for name in _HEADLINE if name in posterior]
    ordered = {name: typed.get(name, posterior[name]) for name in dict.fromkeys([*first, *posterior])}
    return xr.Dataset(ordered, posterior.coords, posterior.attrs)


def importance_loo(log_likelihood: Floats) -> tuple[Floats, Floats]:
    """ArviZ's PSIS leave-one-out log densities and Pareto k, from shape (chains, draws, observations)."""
    import arviz as az

    terms = xr.Dataset({"terms": (("chain", "draw", "observation"), log_likelihood)})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loo = az.loo(from_groups({"posterior": terms, "log_likelihood": terms}), pointwise=True)
    return np.asarray(loo.elpd_i if PYMC_6 else loo.loo_i), np.asarray(loo.pareto_k)
