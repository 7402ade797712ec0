"""What a generation interval and a delay share: a law on whole days, which may be uncertain."""

import math
from collections.abc import Mapping
from typing import ClassVar, Self, TypeAlias

import numpy as np

from gwbayes.data.checks import Floats, frozen
from gwbayes.data.daily.lag_inputs import USUAL, Moments, by_lag, checked_probabilities, keywords_in
from gwbayes.data.daily.lag_table import LONGEST_LAG, LagTable, lag_table
from gwbayes.data.daily.waiting_times import Backend, Numbers
from gwbayes.data.errors import InputError
from gwbayes.data.inputs import Arguments, Values, from_polars
from gwbayes.data.notes import caution

Variables: TypeAlias = Mapping[str, Numbers]  # Those of a model, or their draws.

_BLUR = 0.18  # The step of the table's grid, as a share of a 90% range.
_FROM_LAG_0 = caution(
    "The generation interval begins with 0, which was taken as the chance of a lag of 1 day. If it is "
    "that of lag 0, as in EpiEstim, the interval is a day too long: leave the 0 out. If it is right, name the lags, as "
    "in {2: 0.4, 3: 0.6} (--generation-interval 2:0.4,3:0.6)."
)


class Lags:
    """A law on whole days from `first_lag` on: a frozen value.

    Attributes
    ----------
    noun, prefix
        Its name in a sentence, and in front of its variables in a model.
    table
        Its chances from lag 0, for every mean and sd that it may have.
    uncertain
        Which of "mean" and "sd" were given as ranges.
    """

    first_lag: ClassVar[int]
    noun: ClassVar[str]
    prefix: ClassVar[str]
    probabilities: Floats
    cautions: tuple[str, ...]
    table: LagTable
    uncertain: tuple[str, ...]
    _stated: Arguments

    def __init__(
        self,
        probabilities: Values | None = None,
        *,
        mean: float | Values | None = None,
        sd: float | Values | None = None,
        family: str = "gamma",
        correlation: float = 0.0,
    ) -> None:
        by_moments = probabilities is None and mean is not None and sd is not None
        by_probabilities = probabilities is not None and mean is None and sd is None
        if not (by_moments or by_probabilities):
            raise InputError(
                f"Give a {self.noun} both its mean and sd in days, as in {type(self).__name__}(mean=4.7, "
                f"sd=2.9), or else its probabilities from lag {self.first_lag}."
            )
        if probabilities is None:
            self._set_moments(Moments.of(mean, sd, family, correlation, self.noun))
        elif hasattr(probabilities, "posterior"):
            self._set_moments(Moments.fitted(probabilities.posterior, self.noun))
        else:
            self._set_probabilities(from_polars(probabilities))
        if len(self.probabilities) > LONGEST_LAG:
            raise InputError(f"The {self.noun} reaches past {LONGEST_LAG:,} days. Check that it is in days.")

    @classmethod
    def of(cls, value: "LagsLike") -> Self:
        """Return a law as it is, or the one that `value` stands for. A text is like '4.7,2.9' or '4..5,3,weibull'."""
        if isinstance(value, cls):
            return value
        if isinstance(value, Lags):
            raise InputError(f"A {cls.noun} is needed here, but got {value!r}. Use gw.{cls.__name__}.")
        if isinstance(value, str):
            return cls(**keywords_in(value, cls.noun))
        if isinstance(value, dict) and set(value) - set(USUAL) == {"mean", "sd"}:
            return cls(**value)
        return cls(value)

    @property
    def lags(self) -> Floats:
        """The lag in days of each of `probabilities`."""
        return np.arange(float(len(self.probabilities))) + self.first_lag

    @property
    def mean(self) -> float:
        """The mean lag in days."""
        return float(self.lags @ self.probabilities)

    @property
    def sd(self) -> float:
        """The standard deviation of the lag, in days."""
        return math.sqrt((self.lags - self.mean) ** 2 @ self.probabilities)

    @property
    def whitened(self) -> str:
        """The name of the free variable of an uncertain law in a model."""
        return f"{self.prefix}_whitened"

    def chances(self, variables: Variables, xp: Backend = np) -> Numbers:
        """Return the chances from lag 0, on the last axis, given a model's variables or their draws."""
        if not self.uncertain:
            return self.table.chances[0]
        return self.table.weights(variables[self.whitened], xp) @ self.table.chances

    def implied(self, variables: Variables, xp: Backend = np) -> dict[str, Numbers]:
        """Return the moments of this law that are uncertain, by the names that they have in a model."""
        moments = self.table.mean_and_sd(variables[self.whitened], xp)
        return {f"{self.prefix}_{name}": moments[name] for name in self.uncertain}

    def arguments(self) -> Arguments | list[float]:
        """Return this law in plain JSON types, which `of` takes: its stated moments, or else its probabilities."""
        if not self._stated:
            return self.probabilities.tolist()
        return {
            name: list(value) if isinstance(value, tuple) else value for name, value in self._stated.items()
        }

    def describe(self) -> str:
        """Return the mean and the sd in words."""
        mean = _in_words(self._stated.get("mean", self.mean))
        sd = _in_words(self._stated.get("sd", self.sd))
        return f"a {self.noun} of {mean} days (sd {sd})"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self.arguments() == other.arguments()

    def __hash__(self) -> int:
        return hash(self.probabilities.tobytes())

    def __repr__(self) -> str:
        if self._stated:
            code = ", ".join(f"{name}={_as_code(value)}" for name, value in self._stated.items())
        else:
            code = f"[{', '.join(map(_as_code, self.probabilities))}]"
        return f"{type(self).__name__}({code})"

    def _set_moments(self, moments: Moments) -> None:
        mean = moments.mean
        if mean.low < self.first_lag:
            raise InputError(f"The {self.noun}'s mean is {mean.low:g} days, but daily counts need 1 or more.")
        table = lag_table(moments.family, mean, moments.sd, moments.correlation, self.first_lag)
        centre = np.zeros(table.slopes.shape[1])
        chances = table.weights(centre) @ table.chances

        cautions = []
        # Mixing the laws of nearby means leaves a least sd, which is largest at the top of the range.
        least_sd = _BLUR * mean.high * math.log(mean.high / mean.low)
        if least_sd > moments.sd.low:
            cautions.append(
                caution(
                    f"The range of the {self.noun}'s mean is wide beside its sd, so toward the longer "
                    f"means the sd is taken to be about {least_sd:.2g} days. Narrow that range, or compare fits at its "
                    "ends."
                )
            )
        self.__dict__.update(
            table=table,
            probabilities=frozen(chances[self.first_lag :]),
            uncertain=moments.uncertain,
            cautions=tuple(cautions),
            _stated=moments.keywords(),
        )

    def _set_probabilities(self, given: Values) -> None:
        keyed = by_lag(given, self.noun, self.first_lag)
        chances = checked_probabilities(
            given if keyed is None else keyed, self.noun, self.first_lag, type(self).__name__
        )
        may_start_at_lag_0 = (
            self.first_lag > 0 and keyed is None and chances[0] == 0 and np.count_nonzero(chances) > 1
        )
        self.__dict__.update(
            table=LagTable.known(np.pad(chances, (self.first_lag, 0))),
            probabilities=frozen(chances),
            uncertain=(),
            cautions=(_FROM_LAG_0,) if may_start_at_lag_0 else (),
            _stated={},
        )


# A law itself, or its probabilities, its `arguments`, its text on the command line, or a result of `fit_delay`.
LagsLike: TypeAlias = Lags | Values


def lag_within(law: Lags, share: float) -> int:
    """Return the shortest lag, in days, within which this share of the cases come."""
    return int(np.searchsorted(law.probabilities.cumsum(), share)) + law.first_lag


def _in_words(moment: float | tuple[float, float]) -> str:
    return " to ".join(f"{end:.3g}" for end in np.atleast_1d(moment))


def _as_code(value: float | str | tuple[float, float]) -> str:
    if isinstance(value, tuple):
        return f"({value[0]:g}, {value[1]:g})"
    if isinstance(value, str):
        return repr(value)
    return f"{value:g}"
