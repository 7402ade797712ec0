"""The design matrix of a formula, centred and scaled as Bambi's default priors are (Capretto et al. 2022)."""

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self, cast

import numpy as np
import pandas as pd

from gwbayes.data.checks import LARGEST_COUNT, Floats, Ints, one_or_more
from gwbayes.data.covariates.expressions import functions
from gwbayes.data.covariates.formula import MOST_TERMS, SafeFormula, too_many_terms
from gwbayes.data.covariates.frame import as_number, is_categorical, whole_if_possible
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import choose_from, listed, option, rows_named

if TYPE_CHECKING:
    from formulaic import ModelMatrix, ModelSpec, SimpleFormula
    from formulaic.parser.types import Factor

_COLLINEAR = 1e-7  # The share of a column's length that the columns before it must leave.
_FARTHEST = (
    100  # Standard deviations from the data. Past so many, an ordinary effect makes m overflow or vanish.
)


@dataclass(frozen=True, eq=False)
class Design:
    """A formula on the covariates that were seen.

    Attributes
    ----------
    frame, spec
        The columns that the formula names, and Formulaic's record of how they are encoded.
    raw
        The matrix less its intercept, with a column for each of the `terms`.
    """

    formula: SafeFormula
    frame: pd.DataFrame
    spec: "ModelSpec"
    raw: Floats

    @classmethod
    def of(cls, formula: SafeFormula, covariates: pd.DataFrame) -> Self:
        """Return the design. Unknown columns, missing values and terms that the data cannot tell apart are refused."""
        frame = _named_columns(formula, covariates)
        _check_size(formula, frame)
        matrix = _evaluated(formula, formula.parsed, frame)
        design = cls(formula, frame, matrix.model_spec, _without_intercept(matrix))
        design._check_varies()
        design._check_independent()
        return design

    @cached_property
    def terms(self) -> list[str]:
        """The name of each column."""
        return list(map(self.formula.label, self.spec.column_names[1:]))

    @cached_property
    def binary(self) -> np.ndarray:
        """Whether each term is only 0 or 1. Those are neither centred nor scaled."""
        return ((self.raw == 0) | (self.raw == 1)).all(axis=0)

    @cached_property
    def centres(self) -> Floats:
        """The value of each term at which its shift is 0."""
        return np.where(self.binary, 0.0, self.raw.mean(axis=0))

    @cached_property
    def scales(self) -> Floats:
        """What the sd of each effect's prior is divided by."""
        return np.where(self.binary, 1.0, self.raw.std(axis=0))

    @cached_property
    def matrix(self) -> Floats:
        """The design matrix X, with each term less its centre."""
        return self.raw - self.centres

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The distinct rows of X, and which of them each row is."""
        rows, which = np.unique(self.matrix, axis=0, return_inverse=True)
        return rows, which.ravel()

    def rows_for(self, frame: pd.DataFrame) -> Floats:
        """Return the rows of X for other values of the covariates."""
        values = pd.DataFrame({name: self.checked(name, frame[name].tolist()) for name in self.frame})
        rows = _without_intercept(_evaluated(self.formula, self.spec, values)) - self.centres

        farthest = np.maximum(_FARTHEST * self.scales, np.abs(self.matrix).max(axis=0))
        unusable = ~(np.abs(rows) <= farthest)
        if unusable.any():
            row, term = np.argwhere(unusable)[0]
            stated = ", ".join(f"{name} = {as_text(column.iloc[row])}" for name, column in values.items())
            seen = self.raw[:, term]
            raise InputError(
                f"With {stated}, the term {self.terms[term]!r} is {rows[row, term] + self.centres[term]:.3g}, but in "
                f"the data it runs from {seen.min():.3g} to {seen.max():.3g}. Give values nearer to those."
            )
        return rows

    def checked(self, name: str, values: list) -> pd.Categorical | np.ndarray:
        """Return new values of one column, in its type."""
        if name not in self.frame:
            raise InputError(f"The formula has no column {name!r}. {choose_from(name, self.frame.columns)}")
        seen = self.frame[name]
        if is_categorical(seen):
            return _checked_levels(name, values, seen)
        return _checked_numbers(name, values, seen)

    def beyond(self, given: Mapping[str, object]) -> list[str]:
        """Return the columns for which `given` has a number outside those that were seen, each with its range."""
        found = []
        for name, values in given.items():
            seen = self.frame[name]
            if is_categorical(seen):
                continue
            numbers = _checked_numbers(name, one_or_more(values), seen)
            if numbers.min() < seen.min() or numbers.max() > seen.max():
                found.append(f"{name} ({seen.min():g} to {seen.max():g})")
        return found

    def _check_varies(self) -> None:
        for term, values in zip(self.terms, self.raw.T, strict=True):
            finite = (
                np.abs(values) < math.sqrt(np.finfo(float).max / len(values)) / 2
            )  # So that its variance is.
            if not finite.all():
                rows = rows_named(self.frame.index[~finite].tolist())
                raise InputError(f"The term {term!r} is not a finite number in {rows}. Change the formula.")
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise InputError(
                    f"The term {term!r} is constant, so its effect cannot be told from m. Leave it out."
                )

    def _check_independent(self) -> None:
        lengths = self.raw.std(axis=0) * np.sqrt(len(self.raw))
        standard = (self.raw - self.raw.mean(axis=0)) / lengths
        # The diagonal of R is what is left of each column beside those before it. Past the last row, nothing is.
        diagonal = np.abs(np.diagonal(np.linalg.qr(standard, "r")))
        left_over = np.pad(diagonal, (0, len(self.terms) - len(diagonal)))
        collinear = np.flatnonzero(left_over < _COLLINEAR)
        if not len(collinear):
            return

        i = collinear[0]
        weights = np.linalg.lstsq(standard[:, :i], standard[:, i])[0]
        others = [term for term, weight in zip(self.terms[:i], weights, strict=True) if abs(weight) > 1e-5]
        raise InputError(
            f"The term {self.terms[i]!r} is collinear with {listed(others)}, so their effects cannot be told "
            "apart. Leave one out."
        )


def _checked_levels(name: str, values: list, seen: pd.Series) -> pd.Categorical:
    levels = list(seen.cat.categories)
    texts = [as_text(value) for value in values]
    for text in texts:
        if text not in levels:
            raise InputError(f"{name!r} was never {text!r} in the data. {choose_from(text, levels)}")
    return pd.Categorical(texts, dtype=seen.dtype)


def _checked_numbers(name: str, values: list, seen: pd.Series) -> np.ndarray:
    largest = max(LARGEST_COUNT, seen.abs().max())
    numbers = np.zeros(len(values))
    for i, value in enumerate(values):
        number = as_number(value)
        if number is None or math.isnan(number):
            raise InputError(f"{name!r} is a number, but is given as {value!r:.40}.")
        if abs(number) > largest:
            raise InputError(
                f"{name!r} is given as {number:.3g}, which is past the largest value. Check its units."
            )
        numbers[i] = number

    outside = (numbers < 0) | (numbers > 1)
    if outside.any() and seen.isin([0, 1]).all():
        raise InputError(f"{name!r} was only 0 or 1 in the data, and never {numbers[outside][0]:g}.")
    return whole_if_possible(numbers) if seen.dtype.kind == "i" else numbers


def _named_columns(formula: SafeFormula, covariates: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that the formula names, each checked and without the levels that no row has."""
    columns = {}
    for name in formula.columns.values():
        if name not in covariates:
            raise InputError(
                f"The covariates have no column {name!r}. {choose_from(name, covariates.columns)}"
            )
        column = covariates[name]
        if is_categorical(column):
            column = column.cat.remove_unused_categories()
        _check_column(name, column)
        columns[name] = column.array
    return pd.DataFrame(columns, covariates.index)


def _check_column(name: str, column: pd.Series) -> None:
    missing = column.isna()
    if missing.any():
        raise InputError(
            f"The covariate {name!r} is missing in {rows_named(column.index[missing].tolist())}. Fill it in or drop "
            f"those cases, or read the table with gw.read and {option('missing_values', 'skip')} or 'fill'."
        )
    distinct = column.nunique()
    if distinct < 2:
        raise InputError(
            f"The covariate {name!r} is constant, so its effect cannot be told from m. Leave it out."
        )
    if is_categorical(column) and distinct > MOST_TERMS:
        raise InputError(
            f"The covariate {name!r} is text with {distinct:,} levels, past the limit of {MOST_TERMS}. Merge "
            "rare levels, or make it a number."
        )


class _Width(NamedTuple):
    """The columns of one factor of a formula. A category has one for each level but the first."""

    columns: int
    is_category: bool


def _check_size(formula: SafeFormula, frame: pd.DataFrame) -> None:
    """Refuse a formula whose matrix would have too many columns, before any is made.

    A term spans the products of its numbers with each subset of its categories, and the matrix has each product once.
    """
    table = _under_aliases(formula, frame)
    widths: dict[str, _Width] = {}
    products: dict[frozenset[str], int] = {}
    for term in formula.parsed:
        factors = [factor for factor in term.factors if factor.eval_method.value != "literal"]
        for factor in factors:
            if factor.expr not in widths:
                widths[factor.expr] = _width_of(formula, factor, table)
        categories = [factor.expr for factor in factors if widths[factor.expr].is_category]
        numbers = [factor.expr for factor in factors if not widths[factor.expr].is_category]

        for size in range(len(categories) + 1):
            for subset in itertools.combinations(categories, size):
                product = frozenset([*numbers, *subset])
                products[product] = math.prod(widths[name].columns for name in product)
                terms = sum(products.values()) - 1
                if terms > MOST_TERMS:
                    raise too_many_terms(f"at least {terms:,}")


def _width_of(formula: SafeFormula, factor: "Factor", table: pd.DataFrame) -> _Width:
    from formulaic.transforms import TRANSFORMS
    from formulaic.utils.stateful_transforms import stateful_eval

    if factor.eval_method.value == "lookup":
        values = table[factor.expr]
    else:
        names = {**TRANSFORMS, **functions(), **dict(table.items())}
        with _plain_errors(formula, factor.expr):
            values = stateful_eval(factor.expr, names, None, None, None)

    metadata = getattr(values, "__formulaic_metadata__", None)
    values = getattr(values, "__wrapped__", values)
    if isinstance(values, dict):
        return _Width(len(values), is_category=False)
    if np.ndim(values) == 2:
        return _Width(np.shape(values)[1], is_category=False)
    column = pd.Series(values)
    if is_categorical(column) or (metadata is not None and metadata.kind.value == "categorical"):
        return _Width(max(column.nunique() - 1, 1), is_category=True)
    return _Width(1, is_category=False)


def _under_aliases(formula: SafeFormula, frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame({alias: frame[name].array for alias, name in formula.columns.items()})


def _evaluated(formula: SafeFormula, spec: "SimpleFormula | ModelSpec", frame: pd.DataFrame) -> "ModelMatrix":
    """Return Formulaic's matrix for a parsed formula, or for its record of an earlier one."""
    table = _under_aliases(formula, frame)
    with _plain_errors(formula, "The formula"):
        matrix = spec.get_model_matrix(table, context=functions(), na_action="ignore", output="numpy")
    return cast("ModelMatrix", matrix)


def _without_intercept(matrix: "ModelMatrix") -> Floats:
    return np.asarray(matrix, dtype=float)[:, 1:]


@contextmanager
def _plain_errors(formula: SafeFormula, subject: str) -> Iterator[None]:
    """Turn what goes wrong while `subject` is evaluated into a refusal, in the user's own spelling."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            yield
        except DataMismatchWarning as warning:
            reason = str(warning).partition(". ")[0]
            raise InputError(f"A level was never seen in the data. {reason}.") from None
        except (FormulaicError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                formula.as_written(f"{subject} cannot be evaluated on these values: {error}")
            ) from None
