"""A formula that is safe to evaluate, and that means what it says.

Names in backticks are replaced beforehand, so that the text which is checked is the text which is run. Formulaic takes
a while to import, so it is imported only once there is a formula.
"""

import ast
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from gwbayes.data.covariates.expressions import columns_in, in_real_numbers
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from formulaic import SimpleFormula
    from formulaic.parser.types import ASTNode, Token

MOST_TERMS = 100

_LONGEST = 2_000  # Characters.
_MOST_PRODUCTS = (
    5_000  # That Formulaic may form while it expands a formula, before it drops those that repeat.
)
_QUOTED = re.compile(r"`([^`]+)`")
_ALIAS = re.compile(r"_column_\d+_")
_CATEGORY = re.compile(r"\bC\(([^,()]+)(,[^\[]*)?\)\[")  # As in C(ward, Treatment(2))[


@dataclass(frozen=True)
class SafeFormula:
    """A formula that has been checked.

    Attributes
    ----------
    parsed
        Formulaic's terms, with the intercept.
    columns
        From each name that it looks up to the column that is meant.
    spellings
        From each expression as it is run to the same as it was written.
    """

    parsed: "SimpleFormula"
    columns: dict[str, str]
    spellings: dict[str, str]

    @classmethod
    def of(cls, text: object) -> Self:
        """Parse and check the right side of a formula. Nothing of it is run."""
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        if not isinstance(text, str) or len(text) > _LONGEST:
            raise InputError(
                f"A formula is a short text, such as 'vaccinated + age', but this is {text!r:.60}."
            )
        quoted_names = dict.fromkeys(_QUOTED.findall(text))
        aliases = {name: f"_column_{i}_" for i, name in enumerate(quoted_names)}
        meant = {alias: name for name, alias in aliases.items()}
        plain = _QUOTED.sub(lambda match: aliases[match[1]], text)
        plain = plain.strip().removeprefix("~").strip() or "1"

        names: list[str] = []
        spellings = {}
        terms = []
        try:
            for term in _parsed(text, plain):
                factors = []
                for factor in term.factors:
                    if factor.eval_method is Factor.EvalMethod.LOOKUP:
                        names.append(factor.expr)
                    elif factor.eval_method is Factor.EvalMethod.PYTHON:
                        names += columns_in(ast.parse(factor.expr, mode="eval").body)
                        rewritten = in_real_numbers(factor.expr)
                        spellings[rewritten] = factor.expr
                        factor = Factor(rewritten, eval_method="python")
                    factors.append(factor)
                terms.append(Term(factors))
        except InputError as error:
            raise InputError(_with_own_names(str(error), meant)) from None
        except RecursionError:
            raise InputError(f"The formula {text!r:.80} is too deeply nested. Simplify it.") from None
        return cls(SimpleFormula(terms), {name: meant.get(name, name) for name in names}, spellings)

    def as_written(self, text: str) -> str:
        """Return a text of Formulaic's with the expressions and the names in it as the user wrote them."""
        for rewritten in sorted(self.spellings, key=len, reverse=True):
            text = text.replace(rewritten, self.spellings[rewritten])
        return _with_own_names(text, self.columns)

    def label(self, column: str) -> str:
        """Return the name of a column of the design matrix: ``setting[work]`` for the level work against the first."""
        return _CATEGORY.sub(r"\1[", self.as_written(column).replace("[T.", "["))


def too_many_terms(number: str) -> InputError:
    """Return the refusal of a formula that has this `number` of terms."""
    return InputError(
        f"The formula has {number} terms, past the limit of {MOST_TERMS}. Use fewer interactions, merge rare levels, "
        "and check that a column of numbers or dates was not read as text."
    )


def _with_own_names(text: str, meant: dict[str, str]) -> str:
    return _ALIAS.sub(lambda match: meant.get(match[0], match[0]), text)


def _parsed(text: str, plain: str) -> "SimpleFormula":
    """Return Formulaic's terms of `plain`, which is the user's `text` without backticks."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    if "~" in plain:
        raise InputError(
            f"The left side of a formula is always the offspring. Give only the right side of {text!r}."
        )
    if "`" in plain:
        raise InputError(f"The formula {text!r} has a stray backtick.")
    try:
        _count_products(DefaultFormulaParser().get_ast(plain))
        parsed = formulaic.Formula(plain)
    except InputError:
        raise
    except (formulaic.errors.FormulaicError, SyntaxError, ValueError, TypeError, StopIteration) as error:
        reason = str(error).partition("\n")[0]
        raise InputError(f"The formula {text!r} cannot be read: {reason}") from None

    if not isinstance(parsed, formulaic.SimpleFormula):
        raise InputError(
            f"The formula {text!r} must be one sum of terms. For an m in each group that is partly pooled, use "
            "gw.varying.Groups(pooled=True)."
        )
    if "1" not in map(str, parsed):
        raise InputError(f"The formula {text!r} leaves the intercept out, but that is m. Remove the 0 or -1.")
    if len(parsed) - 1 > MOST_TERMS:
        raise too_many_terms(f"{len(parsed) - 1:,}")
    return parsed


def _count_products(node: "ASTNode | Token | None") -> int:
    """Return the most terms that a part of a formula can expand to. Too many are refused before any is formed."""
    operands = getattr(node, "args", None)
    if node is None or not operands:
        return 1
    counts = [_count_products(operand) for operand in operands]
    if len(operands) == 1:
        return counts[0]

    symbol = _symbol_of(node)
    _check_not_arithmetic(symbol, *operands)
    left, right = counts
    if symbol in ("**", "^"):
        products = left ** _order_of(operands[1])
    elif symbol == "*":
        products = left + right + left * right
    elif symbol == ":":
        products = left * right
    else:
        products = left + right
    if products > _MOST_PRODUCTS:
        raise too_many_terms("too many")
    return products


def _symbol_of(node: "ASTNode | Token") -> str:
    operator = getattr(node, "operator", None)
    return "" if operator is None else operator.symbol


def _order_of(exponent: "ASTNode | Token") -> int:
    """Return the order of the interactions in ``(a + b + c)**order``."""
    order = str(exponent)
    if order not in ("1", "2", "3", "4"):
        raise InputError("A sum of terms may be raised to 2, 3 or 4, for its interactions up to that order.")
    return int(order)


def _variables_in(node: "ASTNode | Token") -> set[str]:
    if not _symbol_of(node):
        return {str(node)}
    return {variable for operand in getattr(node, "args", ()) for variable in _variables_in(operand)}


def _check_not_arithmetic(symbol: str, left: "ASTNode | Token", right: "ASTNode | Token") -> None:
    """Refuse an operator that does nothing between these terms, since it was surely meant as arithmetic."""
    on_the_left = _variables_in(left)
    on_the_right = _variables_in(right)
    first = min(on_the_left)
    second = min(on_the_right)

    if symbol in ("**", "^") and len(on_the_left) == 1:
        raise InputError(
            f"Between terms, {symbol} crosses them, so {first}{symbol}{second} is only {first}. For a power, write "
            f"I({first}**{second})."
        )
    if symbol in ("*", ":") and len(on_the_left | on_the_right) == 1:
        raise InputError(
            f"Between terms, {symbol} crosses them, so {first}{symbol}{first} is only {first}. For its square, write "
            f"I({first}**2)."
        )
    if symbol == "-" and not on_the_right <= on_the_left | {"0", "1"}:
        absent = min(on_the_right - on_the_left)
        raise InputError(
            f"Between terms, - removes one, but {absent} is not among those before it. For a difference, write it "
            "within I(...)."
        )
