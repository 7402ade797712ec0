"""Flat priors whose models can have their graph drawn.

`pm.model_to_graphviz` evaluates every variable at a forward draw to learn its shape. `pm.Flat` refuses such a draw, and
a count near 10^15 makes a likelihood take for ever. These give small values there. PyMC's forward samplers, which
update their generator in place, are treated as by its own distributions.
"""

import numpy as np
import pymc as pm
from pytensor.tensor.random.op import RandomVariable

from gwbayes.data.checks import Floats, Ints
from gwbayes.data.errors import InputError


def _placeholder(op: RandomVariable, size: tuple[int, ...] | None) -> Floats:
    """Return ones in the place of a draw, unless one of PyMC's forward samplers is asking."""
    if op.inplace:
        raise InputError(
            "This model has an improper prior, so PyMC cannot draw from it. Use gw.with_predictive(fit), and "
            "Poisson() in the place of Heyde()."
        )
    return np.ones(() if size is None else size)


class _FlatRV(type(pm.Flat.rv_op)):  # type: ignore[misc]
    def rng_fn(self, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
        return _placeholder(self, size)


class _HalfFlatRV(type(pm.HalfFlat.rv_op)):  # type: ignore[misc]
    def rng_fn(self, rng: np.random.Generator, size: tuple[int, ...] | None) -> Floats:
        return _placeholder(self, size)


class _FlatCountRV(type(pm.DiscreteUniform.rv_op)):  # type: ignore[misc]
    def rng_fn(
        self, rng: np.random.Generator, lower: Ints, upper: Ints, size: tuple[int, ...] | None
    ) -> Ints:
        if self.inplace:
            return super().rng_fn(rng, lower, upper, size)
        shape = np.shape(upper) if size is None else size
        return np.ones(shape, np.int64)


class FlatCount(pm.DiscreteUniform):
    """A `pm.DiscreteUniform` whose graph can be drawn, for a hidden count whose upper limit stands for none."""

    rv_op = _FlatCountRV()


class Flat(pm.Flat):
    """A `pm.Flat` whose graph can be drawn."""

    rv_op = _FlatRV()


class HalfFlat(pm.HalfFlat):
    """A `pm.HalfFlat` whose graph can be drawn."""

    rv_op = _HalfFlatRV()
