"""A generator's own draws, for the kernels that a first fit waits for.

In a kernel each is a call of NumPy's C function, as in NumPy's example for CFFI. Numba has copies of those that give
the same draws, but it compiles them anew for each kind of caller, which was a seventh of that wait.
"""

import ctypes
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, register_jitable, type_callable

F = TypeVar("F", bound=Callable[..., Any])

# The fields of NumPy's bitgen_t, as Numba names them. The last, next_raw, is not used.
_BITGEN = "state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double", "fnptr_next_uint64"


def _address(name: str) -> int | None:
    try:
        library = ctypes.CDLL(np.random._generator.__file__)
        return ctypes.cast(library[name], ctypes.c_void_p).value
    except (AttributeError, OSError):
        return None


def _from_numpy(name: str, result: Any = types.float64) -> Callable[[F], F]:
    """Teach Numba that a function of a generator and floats is the C function `name`, if this NumPy exports it."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        generator = cgutils.create_struct_proxy(signature.args[0])(context, builder, values[0])
        kind = context.data_model_manager[signature.args[0]].get_member_fe_type("bit_generator")
        bits = cgutils.create_struct_proxy(kind)(context, builder, generator.bit_generator)
        fields = cgutils.pack_array(builder, [getattr(bits, field) for field in _BITGEN])
        arguments = [cgutils.alloca_once_value(builder, fields), *values[1:]]
        callee = ir.FunctionType(context.get_value_type(result), [one.type for one in arguments])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, callee, f"gwbayes_{name}"), arguments
        )

    def teach(function: F) -> F:
        if (address := _address(name)) is None:
            return register_jitable(function)

        @wraps(function)
        def typer(rng: Any, *parameters: Any) -> Any:
            return result(rng, *[types.float64] * len(parameters))

        llvmlite.binding.add_symbol(f"gwbayes_{name}", address)
        type_callable(function)(lambda context: typer)
        lower_builtin(function, types.VarArg(types.Any))(lower)
        return function

    return teach


@_from_numpy("random_standard_uniform")
def uniform(rng: np.random.Generator) -> float:
    """Between 0 and 1."""
    return rng.random()


@_from_numpy("random_standard_exponential")
def exponential(rng: np.random.Generator) -> float:
    """With mean 1."""
    return rng.standard_exponential()


@_from_numpy("random_standard_normal")
def gaussian(rng: np.random.Generator) -> float:
    """With mean 0 and sd 1."""
    return rng.standard_normal()


@_from_numpy("random_standard_gamma")
def gamma(rng: np.random.Generator, shape: float) -> float:
    """With scale 1."""
    return rng.standard_gamma(shape)


@_from_numpy("random_poisson", types.int64)
def poisson(rng: np.random.Generator, mean: float) -> int:
    """With this mean."""
    return int(rng.poisson(mean))
