"""A formula that is safe to evaluate.

Formulaic runs the factors of a formula as Python. So each is first held to a small grammar: columns, numbers, plain
text, arithmetic, comparisons and the listed functions. Names in backticks are replaced beforehand, so that the text
which is checked is the text which is run.
"""

import ast
import re
from dataclasses import dataclass
from typing import Any, Self

from gwbayes.data.errors import InputError

NUMPY_NAMES = "log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos", "minimum", "maximum"
_TRANSFORMS = (
    "C",
    "I",
    "bs",
    "cr",
    "cc",
    "poly",
    "center",
    "scale",
    "standardize",
    "Treatment",
    "contr.treatment",
)
FUNCTIONS = frozenset([*NUMPY_NAMES, *(f"np.{name}" for name in NUMPY_NAMES), *_TRANSFORMS])

_SIZES = "bs", "cr", "cc", "poly"  # Their second argument is a number of columns.
_LONGEST, _MOST_COLUMNS = 2_000, 30
_QUOTED = re.compile(r"`([^`]+)`")
_PLAIN_TEXT = re.compile(r"[^\"'\\{}]*")
_ARITHMETIC = (
    ast.Add | ast.Sub | ast.Mult | ast.Div | ast.Pow | ast.Mod | ast.FloorDiv | ast.BitAnd | ast.BitOr
)


@dataclass(frozen=True)
class SafeFormula:
    """A formula that has been checked.

    Attributes
    ----------
    parsed
        Formulaic's, with its intercept.
    columns
        From each name that it looks up to the column that is meant.
    """

    parsed: Any
    columns: dict[str, str]

    @classmethod
    def of(cls, text: Any) -> Self:
        """Parse and check the right side of a formula. Nothing of it is run."""
        import formulaic  # Only now, as it takes a while.

        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError(
                f"A formula is a short text, such as 'vaccinated + age', but this is {text!r:.60}."
            )
        aliases = {name: f"_column_{i}_" for i, name in enumerate(dict.fromkeys(_QUOTED.findall(text)))}
        plain = _QUOTED.sub(lambda match: aliases[match[1]], text).strip().removeprefix("~").strip() or "1"
        _check_form(text, plain)
        try:
            parsed = formulaic.Formula(plain)
        except (formulaic.errors.FormulaicError, SyntaxError, RecursionError, ValueError) as error:
            reason = str(error).partition("\n")[0]
            raise InputError(f"The formula {text!r} cannot be read: {reason}") from None
        if not isinstance(parsed, formulaic.SimpleFormula):
            raise InputError(
                f"The formula {text!r} must be one sum of terms. For an m in each group that is partly pooled, use "
                "gw.varying.Groups(pooled=True)."
            )
        if "1" not in map(str, parsed):
            raise InputError(
                f"The formula {text!r} leaves the intercept out, but that is m. Remove the 0 or -1."
            )
        names: list[str] = []
        for factor in (factor for term in parsed for factor in term.factors):
            if factor.eval_method.value == "lookup":
                names.append(factor.expr)
            elif factor.eval_method.value == "python":
                names += _names(ast.parse(factor.expr, mode="eval").body)
        meant = {alias: name for name, alias in aliases.items()}
        return cls(parsed, {name: meant.get(name, name) for name in names})

    def label(self, column: str) -> str:
        """The name of a column of the design matrix: ``setting[work]`` for the level work against the first."""
        named = re.sub(r"_column_\d+_", lambda match: self.columns.get(match[0], match[0]), column)
        return re.sub(r"\bC\(([^,()]+)(,[^\[]*)?\)\[", r"\1[", named.replace("[T.", "["))


def _check_form(text: str, plain: str) -> None:
    if "~" in plain:
        raise InputError(
            f"The left side of a formula is always the offspring. Give only the right side of {text!r}."
        )
    if "`" in plain or re.search(r"\)\s*(\*\*|\^)\s*([5-9]|\d\d)", plain):
        raise InputError(f"The formula {text!r} has a stray backtick, or interactions past the fourth order.")


def _names(node: ast.expr) -> list[str]:
    """The columns that an expression uses, if it keeps to the grammar."""
    match node:
        case ast.Name(id=name) if not name.startswith("__"):
            return [name]
        case ast.Attribute(value=ast.Name(id="np"), attr="pi"):
            return []
        case ast.Constant(value=int() | float() | None):
            return []
        case ast.Constant(value=str(text)) if text.isprintable() and _PLAIN_TEXT.fullmatch(text):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _names(node.operand)
        case ast.List(elts=entries) | ast.Tuple(elts=entries) if not any(map(_names, entries)):
            return []
        case ast.Compare(comparators=[other]):
            return _names(node.left) + _names(other)
        case ast.BinOp(left=left, op=op, right=right) if isinstance(op, _ARITHMETIC) and _is_bounded(node):
            return _names(left) + _names(right)
        case ast.Call() if ast.unparse(node.func) in FUNCTIONS and _has_plain_arguments(node):
            return [name for x in [*node.args, *(one.value for one in node.keywords)] for name in _names(x)]
    raise InputError(
        f"A formula may not hold {ast.unparse(node)!r:.80}. It takes columns, numbers, arithmetic, comparisons and the "
        f"functions {', '.join([*_TRANSFORMS[:-1], *NUMPY_NAMES])}, with at most {_MOST_COLUMNS} columns for a spline. "
        "Compute anything else as a column."
    )


def _is_bounded(node: ast.BinOp) -> bool:
    """Powers of plain numbers, and multiples of texts and lists, could fill the memory."""
    repeated = any(
        isinstance(side, ast.List | ast.Tuple) or isinstance(getattr(side, "value", None), str)
        for side in (node.left, node.right)
    )
    return not repeated and (not isinstance(node.op, ast.Pow) or bool(_names(node.left) + _names(node.right)))


def _has_plain_arguments(call: ast.Call) -> bool:
    keywords = {str(one.arg): one.value for one in call.keywords}
    sizes = [keywords[name] for name in ("df", "degree") if name in keywords]
    sizes += call.args[1:] if ast.unparse(call.func) in _SIZES else []
    small = all(isinstance(x, ast.Constant) and x.value in range(_MOST_COLUMNS + 1) for x in sizes)
    return small and not any(name.startswith("_") or name in ("None", "out") for name in keywords)
