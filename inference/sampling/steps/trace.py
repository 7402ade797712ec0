"""A trace for the Dirichlet and DP estimators that needs no compiled graph."""

from typing import Any

import numpy as np
import pymc as pm
from pymc.backends.ndarray import NDArray

from gwbayes.data.checks import Floats
from gwbayes.inference.sampling.steps.imputation_step import ImputationStep
from gwbayes.models.compiled import compiled
from gwbayes.models.distributions.stretch import from_free
from gwbayes.models.laws.extinction import finite_extinction


class _Trace(NDArray):
    def __copy__(self) -> "_Trace":
        """PyMC copies the trace for each chain, and a plain copy would share its storage."""
        return _Trace(
            model=self.model,
            vars=self.vars,
            fn=self.fn,
            var_shapes=self.var_shapes,
            var_dtypes=self.var_dtypes,
        )


def weights_trace(model: pm.Model, step: ImputationStep) -> NDArray:
    """Record what the model's own graph would. Compiling that graph takes longer than sampling a small series."""
    names = ["pi", "m", "offspring_var", "q", *step.rows]
    atoms = len(step.log_alpha)

    def record(free: Floats, *tables: Any) -> tuple[Any, ...]:
        return *_describe(free, step.log_alpha), *tables

    shapes = [(atoms,), (), (), (), *((*shape, atoms) for _, shape in step.rows.values())]
    return _Trace(
        model=model,
        vars=[model[name] for name in names],
        fn=record,
        var_shapes=dict(zip(names, shapes, strict=True)),
        var_dtypes={name: model[name].dtype for name in names},
    )


@compiled
def _describe(free: Floats, log_alpha: Floats) -> tuple[Floats, float, float, float]:
    pi = from_free(free, log_alpha)
    m = variance = 0.0
    for j in range(len(pi)):
        pi[j] = np.exp(pi[j])
        m += j * pi[j]
    for j in range(len(pi)):
        variance += (j - m) ** 2 * pi[j]
    return pi, m, variance, finite_extinction(pi)
