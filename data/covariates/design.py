"""The design matrix of a formula, centred and scaled as Bambi's default priors are (Capretto et al. 2022)."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from gwbayes.data.checks import Floats, Ints, is_sequence
from gwbayes.data.covariates.formula import NUMPY_NAMES, SafeFormula
from gwbayes.data.covariates.frame import is_categorical
from gwbayes.data.errors import InputError
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import choose_from, listed, option, rows_named

MOST_TERMS = 100
_COLLINEAR = 1e-7  # The share of a column's length that the columns before it must leave.


@dataclass(frozen=True, eq=False)
class Design:
    """A formula on the covariates that were seen.

    Attributes
    ----------
    frame, spec
        The columns that it names, and Formulaic's record of how they are encoded.
    raw
        The matrix less its intercept, with a column for each of the `terms`.
    """

    formula: SafeFormula
    frame: pd.DataFrame
    spec: Any
    raw: Floats

    @classmethod
    def of(cls, formula: SafeFormula, covariates: pd.DataFrame) -> Self:
        """Refuses unknown columns, missing values, and terms that the data cannot tell apart."""
        for name in formula.columns.values():
            if name not in covariates:
                raise InputError(
                    f"The covariates have no column {name!r}. {choose_from(name, covariates.columns)}"
                )
        frame = covariates[list(dict.fromkeys(formula.columns.values()))]
        frame = frame.assign(
            **{k: x.cat.remove_unused_categories() for k, x in frame.items() if is_categorical(x)}
        )
        for name, column in frame.items():
            _check_column(str(name), column)
        matrix = _evaluated(formula, formula.parsed, frame)
        design = cls(formula, frame, matrix.model_spec, np.asarray(matrix, dtype=float)[:, 1:])
        design._check_terms()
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
        """X."""
        return self.raw - self.centres

    @cached_property
    def distinct(self) -> tuple[Floats, Ints]:
        """The distinct rows of X, and which of them each row is."""
        rows, which = np.unique(self.matrix, axis=0, return_inverse=True)
        return rows, which.ravel()

    def rows_for(self, frame: pd.DataFrame) -> Floats:
        """X for other values of the covariates."""
        values = {name: self.checked(str(name), frame[name].tolist()) for name in self.frame}
        return (
            np.asarray(_evaluated(self.formula, self.spec, pd.DataFrame(values)), float)[:, 1:] - self.centres
        )

    def checked(self, name: str, values: list[Any]) -> Any:
        """New values of one column, in its type."""
        if name not in self.frame:
            raise InputError(f"The formula has no column {name!r}. {choose_from(name, self.frame.columns)}")
        column = self.frame[name]
        if is_categorical(column):
            levels, texts = list(column.cat.categories), list(map(as_text, values))
            for text in (text for text in texts if text not in levels):
                raise InputError(f"{name!r} was never {text!r} in the data. {choose_from(text, levels)}")
            return pd.Categorical(texts, levels)
        for value in (x for x in values if not (isinstance(x, Real | np.bool_) and math.isfinite(x))):
            raise InputError(f"{name!r} is a number, but is given as {value!r}.")
        numbers = np.array(values, dtype=float)
        if column.isin([0, 1]).all() and (odd := (numbers < 0) | (numbers > 1)).any():
            raise InputError(f"{name!r} was only 0 or 1 in the data, and never {numbers[odd][0]:g}.")
        return numbers.astype(column.dtype if not (numbers % 1).any() else float)

    def beyond(self, given: Mapping[str, Any]) -> list[str]:
        """The columns for which `given` has a number outside those that were seen, each with its range."""
        found = []
        for name, values in given.items():
            if not is_categorical(seen := self.frame[name]):
                numbers = self.checked(name, list(values) if is_sequence(values) else [values])
                if numbers.min() < seen.min() or numbers.max() > seen.max():
                    found.append(f"{name} ({seen.min():g} to {seen.max():g})")
        return found

    def _check_terms(self) -> None:
        if len(self.terms) > MOST_TERMS:
            raise InputError(
                f"The formula has {len(self.terms):,} terms, past the limit of {MOST_TERMS}. Merge rare levels, and "
                "check that a column of numbers or dates was not read as text."
            )
        for term, values in zip(self.terms, self.raw.T, strict=True):
            if not (finite := np.isfinite(values)).all():
                rows = rows_named(self.frame.index[~finite].tolist())
                raise InputError(f"The term {term!r} is not a finite number in {rows}. Change the formula.")
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise InputError(
                    f"The term {term!r} is constant, so its effect cannot be told from m. Leave it out."
                )
        standard = (self.raw - self.raw.mean(axis=0)) / (self.raw.std(axis=0) * np.sqrt(len(self.raw)))
        left = np.pad(np.abs(np.diagonal(np.linalg.qr(standard, "r"))), (0, len(self.terms)))
        for i in np.flatnonzero(left[: len(self.terms)] < _COLLINEAR):
            weights = np.linalg.lstsq(standard[:, :i], standard[:, i])[0]
            others = [term for term, weight in zip(self.terms, weights, strict=False) if abs(weight) > 1e-5]
            raise InputError(
                f"The term {self.terms[i]!r} is collinear with {listed(others)}, so their effects cannot be told "
                "apart. Leave one out."
            )


def _check_column(name: str, column: pd.Series) -> None:
    if (missing := column.isna()).any():
        raise InputError(
            f"The covariate {name!r} is missing in {rows_named(column.index[missing].tolist())}. Fill it in or drop "
            f"those cases, or read the table with gw.read and {option('missing_values', 'skip')} or 'fill'."
        )
    if column.nunique() < 2:
        raise InputError(
            f"The covariate {name!r} is constant, so its effect cannot be told from m. Leave it out."
        )
    if is_categorical(column) and column.nunique() > MOST_TERMS:
        raise InputError(
            f"The covariate {name!r} is text with {column.nunique():,} levels, past the limit of {MOST_TERMS}. Merge "
            "rare levels, or make it a number."
        )


def _evaluated(formula: SafeFormula, spec: Any, frame: pd.DataFrame) -> Any:
    """Formulaic's matrix for a parsed formula, or for its record of an earlier one."""
    from formulaic.errors import DataMismatchWarning, FormulaicError

    table = pd.DataFrame({alias: frame[name].array for alias, name in formula.columns.items()})
    context = {name: getattr(np, name) for name in NUMPY_NAMES}
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("error", DataMismatchWarning)
        try:
            return spec.get_model_matrix(table, context=context, na_action="ignore", output="numpy")
        except DataMismatchWarning as warning:
            raise InputError(
                f"A level was never seen in the data. {str(warning).partition('. ')[0]}."
            ) from None
        except (FormulaicError, ValueError, TypeError) as error:
            raise InputError(f"The formula cannot be evaluated on these values: {error}") from None
