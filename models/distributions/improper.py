"""Flat priors whose models can have their graph drawn.

`pm.model_to_graphviz` evaluates every variable at a forward draw to learn its shape. `pm.Flat` refuses such a draw, and
a count near 10^15 makes a likelihood take for ever. These give small values there. PyMC's forward samplers, which
update their generator in place, are treated as by its own distributions.
"""

from typing import Any

import numpy as np
import pymc as pm

from gwbayes.data.errors import InputError


def _placeholder(op: Any, size: Any) -> Any:
    if op.inplace:
        raise InputError(
            "This model has an improper prior, so PyMC cannot draw from it. Use gw.with_predictive(fit), and "
            "Poisson() in the place of Heyde()."
        )
    return np.ones(() if size is None else size)


class _FlatRV(type(pm.Flat.rv_op)):  # type: ignore[misc]
    def rng_fn(self, rng: np.random.Generator, size: Any) -> Any:
        return _placeholder(self, size)


class _HalfFlatRV(type(pm.HalfFlat.rv_op)):  # type: ignore[misc]
    def rng_fn(self, rng: np.random.Generator, size: Any) -> Any:
        return _placeholder(self, size)


class _FlatCountRV(type(pm.DiscreteUniform.rv_op)):  # type: ignore[misc]
    def rng_fn(self, rng: np.random.Generator, lower: Any, upper: Any, size: Any) -> Any:
        if self.inplace:
            return super().rng_fn(rng, lower, upper, size)
        return np.ones(np.shape(upper) if size is None else size, np.int64)


class FlatCount(pm.DiscreteUniform):
    """As `pm.DiscreteUniform`, for a hidden count whose upper limit stands for none."""

    rv_op = _FlatCountRV()


class Flat(pm.Flat):
    """As `pm.Flat`."""

    rv_op = _FlatRV()


class HalfFlat(pm.HalfFlat):
    """As `pm.HalfFlat`."""

    rv_op = _HalfFlatRV()
