"""The expressions within a formula, such as ``log(dose)``: which are allowed, and what they mean.

Formulaic runs them as Python. So each is first held to a small grammar: columns, numbers, plain text, arithmetic,
comparisons and the listed functions. It is then rewritten so that its arithmetic is that of real numbers, since
NumPy's whole numbers wrap around and its sum of two comparisons is a logical or.
"""

import ast
import re
from collections.abc import Callable
from functools import cache, partial, reduce
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gwbayes.data.checks import Floats
from gwbayes.data.errors import InputError

_OF_ONE_NUMBER = "log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos"
_OF_SEVERAL_NUMBERS = "minimum", "maximum"
_CURVES = "bs", "cr", "cc", "poly"  # Their second argument is a number of columns.
_SCALINGS = "center", "scale", "standardize"
_CONTRASTS = "Treatment", "contr.treatment"
_NUMERIC = _OF_ONE_NUMBER + _OF_SEVERAL_NUMBERS + _CURVES + _SCALINGS

_MOST_COLUMNS = 30
_LONGEST_LIST = 101
_PLAIN_TEXT = re.compile(r"[^\"'\\{}]*")
_REAL_ARITHMETIC = ast.Add | ast.Sub | ast.Mult | ast.Div | ast.Pow
_OTHER_ARITHMETIC = ast.Mod | ast.FloorDiv | ast.BitAnd | ast.BitOr  # Whole numbers do not grow under these.
_AS_REAL = "_real_"


def columns_in(node: ast.expr) -> list[str]:
    """Return the columns that an expression uses. One that does not keep to the grammar is refused."""
    match node:
        case ast.Name(id=name) if not name.startswith("__") and name != _AS_REAL:
            return [name]
        case ast.Attribute(value=ast.Name(id="np"), attr="pi") | ast.Constant(value=int() | float()):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return columns_in(node.operand)
        case ast.Compare(comparators=[other]):
            return _columns_in_argument(node.left) + _columns_in_argument(other)
        case ast.BinOp(op=ast.BitXor()):
            raise InputError(f"Within a function, ^ is no power. Write ** in {ast.unparse(node)!r:.80}.")
        case ast.BinOp(op=operator) if isinstance(operator, _REAL_ARITHMETIC | _OTHER_ARITHMETIC):
            columns = columns_in(node.left) + columns_in(node.right)
            # A power of plain numbers could fill the memory.
            if columns or not isinstance(operator, ast.Pow):
                return columns
        case ast.Call() if _is_allowed(node) and _function_of(node) not in _CONTRASTS:
            return _columns_in_call(node)
    raise InputError(
        f"A formula may not hold {ast.unparse(node)!r:.80}. It takes columns, numbers, arithmetic, comparisons and the "
        f"functions {', '.join(['C', 'I', 'Treatment', *_NUMERIC])}, with at most {_MOST_COLUMNS} columns for a "
        "spline. Compute anything else as a column."
    )


def in_real_numbers(expression: str) -> str:
    """Return a checked expression with each column made real before arithmetic or a function takes it."""
    tree = ast.parse(expression, mode="eval")
    for node in list(ast.walk(tree)):
        match node:
            case ast.BinOp(op=operator) if isinstance(operator, _REAL_ARITHMETIC):
                node.left = _made_real(node.left)
                node.right = _made_real(node.right)
            case ast.UnaryOp():
                node.operand = _made_real(node.operand)
            case ast.Call() if _function_of(node) in _OF_SEVERAL_NUMBERS:
                node.args = [_made_real(argument) for argument in node.args]
            case ast.Call() if _function_of(node) in _NUMERIC:
                node.args[0] = _made_real(node.args[0])
    return ast.unparse(tree)


@cache
def functions() -> dict[str, object]:
    """Return the functions that a formula may call, where they are not Formulaic's own as they stand."""
    from formulaic.transforms import TRANSFORMS, stateful_transform

    def with_defaults(name: str, **defaults: str) -> object:
        return stateful_transform(partial(_called, TRANSFORMS[name], defaults))

    numpy = {name: getattr(np, name) for name in _OF_ONE_NUMBER}
    numpy["minimum"] = lambda *numbers: reduce(np.minimum, numbers)
    numpy["maximum"] = lambda *numbers: reduce(np.maximum, numbers)
    return {
        **numpy,
        "np": SimpleNamespace(**numpy, pi=np.pi),
        _AS_REAL: _as_real,
        # As in R, the end pieces go on past the data.
        "bs": with_defaults("bs", extrapolation="extend"),
        # The whole basis adds up to 1, which the intercept is already. As in mgcv, it is centred.
        "cr": with_defaults("cr", constraints="center"),
        "cc": with_defaults("cc", constraints="center"),
    }


def _called(
    transform: Callable[..., object],
    defaults: dict[str, str],
    *arguments: object,
    _state: dict | None = None,
    **keywords: object,
) -> object:
    """Call one of Formulaic's transforms with other defaults. It keeps what it learns of the data in `_state`."""
    return transform(*arguments, _state=_state, **{**defaults, **keywords})


def _as_real(values: ArrayLike) -> Floats:
    array = np.asarray(values)
    if array.dtype.kind not in "biuf" or array.ndim > 1:
        what = repr(values.name) if isinstance(values, pd.Series) else "A category or a curve"
        raise TypeError(f"{what} is no column of numbers, so it takes no arithmetic")
    return array.astype(float)


def _made_real(node: ast.expr) -> ast.expr:
    if isinstance(node, ast.Constant):
        return node
    return ast.Call(ast.Name(_AS_REAL), [node], [])


def _function_of(call: ast.Call) -> str:
    name = ast.unparse(call.func)
    plain = name.removeprefix("np.")
    return plain if plain in _OF_ONE_NUMBER + _OF_SEVERAL_NUMBERS else name


def _is_allowed(call: ast.Call) -> bool:
    """Return whether a call is of a listed function, with no private keyword and no curve of many columns."""
    function = _function_of(call)
    if function not in ("C", "I", *_NUMERIC, *_CONTRASTS):
        return False
    if not call.args and function not in _CONTRASTS:
        return False

    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    if any(name is None or name.startswith("_") for name in keywords):
        return False
    sizes = [keywords[name] for name in ("df", "degree") if name in keywords]
    if function in _CURVES:
        sizes += call.args[1:]
    return all(isinstance(size, ast.Constant) and size.value in range(_MOST_COLUMNS + 1) for size in sizes)


def _columns_in_call(call: ast.Call) -> list[str]:
    function = _function_of(call)
    # NumPy would take a further argument for the place to write its result to.
    if function in _OF_ONE_NUMBER and (len(call.args) > 1 or call.keywords):
        raise InputError(f"{function} takes one argument, but the formula has {ast.unparse(call)!r:.80}.")
    if function in _OF_SEVERAL_NUMBERS and (len(call.args) < 2 or call.keywords):
        raise InputError(
            f"{function} takes two numbers or more, but the formula has {ast.unparse(call)!r:.80}."
        )

    if function in _OF_SEVERAL_NUMBERS:
        values = len(call.args)
    elif function in _CONTRASTS:
        values = 0
    else:
        values = 1

    columns = []
    for value in call.args[:values]:
        columns += columns_in(value)
    for setting in [*call.args[values:], *(keyword.value for keyword in call.keywords)]:
        columns += _columns_in_argument(setting)
    return columns


def _columns_in_argument(node: ast.expr) -> list[str]:
    """Return the columns in a setting or a side of a comparison.

    Only those may be a text or a list. Anywhere else one could be multiplied, and so fill the memory.
    """
    match node:
        case ast.Constant(value=None):
            return []
        case ast.Constant(value=str(text)) if text.isprintable() and _PLAIN_TEXT.fullmatch(text):
            return []
        case ast.List(elts=entries) | ast.Tuple(elts=entries) if len(entries) <= _LONGEST_LIST:
            if not any(_columns_in_argument(entry) for entry in entries):
                return []
        case ast.Call() if _is_allowed(node):
            return _columns_in_call(node)
    return columns_in(node)
