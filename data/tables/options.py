"""The options of `read`. Each is declared here once, and the functions and the command line follow."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from os import PathLike
from typing import IO, Any, NamedTuple, TypeAlias

import pandas as pd

from gwbayes.data.checks import is_sequence, positive, whole
from gwbayes.data.completeness import Completeness, listed_shares
from gwbayes.data.daily.interval import Delay, GenerationInterval
from gwbayes.data.detection import Share
from gwbayes.data.errors import InputError
from gwbayes.data.importation import UNKNOWN, both_marked_and_unknown
from gwbayes.data.inputs import Values
from gwbayes.data.tables.cells import as_text
from gwbayes.data.tables.phrases import listed, option
from gwbayes.data.tables.selection import Condition

Readable: TypeAlias = str | PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | pd.Series
Where: TypeAlias = Mapping[str, object] | Sequence[str] | str
Moment: TypeAlias = str | int | datetime.date
Probabilities: TypeAlias = Values  # By lag, as numbers or as their text.

_BY_DAY = "exact", "delay", "streams", "reported", "as_of"
_BY_GENERATION = "generation_time", "generation", "keep_partial", "after_empty", "infectious", "population"
_BY_REPORT = "longest", "early_reports", "reporting_changed", "holidays"
_NOT_BY_REPORT = "streams", "completeness", "exact", "negative"
_NOT_WITH_TYPES = "covariates", "generation_interval", "detection", "imports", "completeness"


class Option(NamedTuple):
    """What is known of an option beside its name.

    Attributes
    ----------
    typed_as
        What the command line makes of its text.
    check
        Takes the name and a value, and returns the value in its one form.
    repeats
        Whether the command line takes it several times.
    """

    help: str
    metavar: str | None = None
    typed_as: type = str
    check: Callable[..., object] = lambda name, value: str(value)
    choices: tuple[str, ...] = ()
    repeats: bool = False
    default: bool | None = None


def _option(text: str, metavar: str | None = None, **settings: Any) -> Any:
    """Declare a field of `Options`. As for `dataclasses.field`, the result stands for a value of any type."""
    declared = Option(text, metavar, **settings)
    return field(default=declared.default, metadata={"option": declared})


def _choice(choices: str, text: str) -> Any:
    return _option(text, choices=tuple(choices.split()))


def _whole(text: str, metavar: str | None, least: int, **limits: int) -> Any:
    return _option(text, metavar, typed_as=int, check=lambda name, n: whole(option(name), n, least, **limits))


def _as_given(name: str, value: object) -> object:
    return value


def _yes_or_no(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, but is {value!r}.")
    return bool(value)


def _days(name: str, value: float | datetime.timedelta) -> float:
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(days=1)
    return positive(f"{option(name)}, in days,", value)


def _as_list(value: object) -> list[object]:
    if isinstance(value, Iterable) and is_sequence(value):
        return list(value)
    return [value]


def _texts(name: str, value: object) -> tuple[str, ...] | None:
    return tuple(map(str, _as_list(value))) or None


def _moments(name: str, value: object) -> tuple[str, ...] | None:
    texts = [as_text(one) for one in _as_list(value)]
    return tuple(part.strip() for text in texts for part in text.split(",")) or None


def _conditions(name: str, where: Where) -> tuple[Condition, ...] | None:
    """Return what `where` asks of the rows, or None if it asks nothing."""
    if not isinstance(where, Mapping):
        given = _as_list(where)
        return tuple(one if isinstance(one, Condition) else Condition.of(str(one)) for one in given) or None
    conditions: list[Condition] = []
    for column, wanted in where.items():
        values = _as_list(wanted)
        if not values:
            raise InputError("where has a column with no values, which would keep no rows. Give a value.")
        conditions += [Condition(str(column), as_text(value)) for value in values]
    return tuple(conditions) or None


def _delays_by_column(name: str, streams: object) -> dict[str, Delay] | None:
    """Return the delay of each column that `streams` names, or None if it names none."""
    if isinstance(streams, Mapping):
        pairs = list(streams.items())
    else:
        pairs = [str(text).partition("=")[::2] for text in _as_list(streams)]
    delays = {}
    for column, delay in pairs:
        if delay is None or (isinstance(delay, str) and not delay):
            raise InputError(
                f"The stream {column!r} has no delay from infection. {option(name)} takes COLUMN=MEAN,SD, as in "
                "deaths=21,9."
            )
        if str(column) in delays:
            raise InputError(f"{option(name)} names {column!r} twice. Give it once.")
        delays[str(column)] = Delay.of(delay)
    return delays or None


_column = partial(_option, metavar="COLUMN")
_switch = partial(_option, typed_as=bool, check=_yes_or_no)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read`, which check themselves. None stands for an option that was not given."""

    shape: str | None = _choice(
        "counts line-list infections offspring chains z-table outbreak-rows outbreak-columns",
        "What the table holds, if that is not plain.",
    )
    date: str | None = _column("The column of dates, or of numbered days or weeks.")
    reported: str | None = _column(
        "With a generation interval: the column with the date of each row's report. How complete the latest days are "
        "is then learned from the earlier ones."
    )
    count: str | Sequence[str] | None = _column(
        "The column of counts. To add columns up: a,b or 'cases_*'. Beside offspring or sizes, how often each "
        "value was seen.",
        check=_texts,
        repeats=True,
    )
    imports: str | None = _column(
        "The column that counts or marks imported cases: parents, but no children. Or the word unknown, to learn how "
        "many came from outside."
    )
    outbreak: str | None = _column("The column that tells independent outbreaks apart.")
    generation: str | None = _column("The column of generation numbers.")
    case: str | None = _column("The column that names each case.")
    infector: str | None = _column("The column that names who infected each case.")
    infectious: str | None = _column(
        "The column that marks who may still infect others, and so is no parent."
    )
    line_list: Readable | None = _option(
        "A second table with all cases, so that those in no pair count as having infected nobody.",
        "FILE",
        check=_as_given,
    )
    offspring: str | None = _column("The column with the number of offspring of each case.")
    covariates: str | Sequence[str] | None = _column(
        "The columns that describe each traced case, generation or day, for a formula: a,b or 'age_*'.",
        check=_texts,
        repeats=True,
    )
    types: str | Sequence[str] | None = _column(
        "The column with the type of each case or count; or the columns that each count one type, as a,b.",
        check=_texts,
        repeats=True,
    )
    size: str | None = _column("The column with the size of each chain.")
    index_cases: str | None = _column("The column with the number of cases that started each chain.")
    finished: str | None = _column("The column that marks the chains that have ended.")
    min_size: int | None = _whole("The smallest chain that would have been recorded.", None, 1)
    where: Where | None = _option(
        "The rows to keep, as 'region=Sardegna'; in Python also a dict. Several values for one column are "
        "alternatives. 'region!=Sardegna' leaves rows out.",
        "COLUMN=VALUE",
        check=_conditions,
        repeats=True,
    )
    start: Moment | None = _option(
        "The first date to read, as 2020-03-31; a number if the rows are numbered. Generations are counted from "
        "it, or else from the first case.",
        "DATE",
        check=_as_given,
    )
    end: Moment | None = _option("The last date to read.", "DATE", check=_as_given)
    as_of: Moment | None = _option(
        "Read only what had been reported by this date. By default that of the last report.",
        "DATE",
        check=_as_given,
    )
    longest: int | None = _whole(
        "The longest delay of a report that is waited for, in days; later ones are left out. By default all count, and "
        "the nowcast goes back as far as 99.5% of them take.",
        "DAYS",
        1,
        most=366,
    )
    reporting_changed: Moment | Sequence[Moment] | None = _option(
        "A date from which reporting was faster or slower, or several. A change is found without this too, but later.",
        "DATE",
        check=_moments,
        repeats=True,
    )
    holidays: Moment | Sequence[Moment] | None = _option(
        "The dates on which reporting paused, as 2021-12-25,2021-12-26.",
        "DATES",
        check=_moments,
        repeats=True,
    )
    generation_time: float | None = _option(
        "The days in a generation; for weekly counts, whole weeks. Without it each row of counts is a "
        "generation, and m is growth per row.",
        "DAYS",
        typed_as=float,
        check=_days,
    )
    generation_interval: GenerationInterval | Probabilities | None = _option(
        "Keep the days, and link them by a gamma interval with this mean and sd in days, as 4.7,2.9 or with 90% "
        "ranges as 4..5.5,2..3.5; or by three or "
        "more probabilities from lag 1; or by lags with their probabilities, as 2:0.4,3:0.6. In Python, a "
        "GenerationInterval or its probabilities.",
        "MEAN,SD",
        check=lambda name, value: GenerationInterval.of(value),
    )
    delay: Delay | Probabilities | None = _option(
        "With a generation interval: the delay from infection to the date in the data, given like that but from lag 0.",
        "MEAN,SD",
        check=lambda name, value: Delay.of(value),
    )
    streams: Mapping[str, Delay | Probabilities] | Sequence[str] | str | None = _option(
        "With a generation interval: a further column that counts the same infections, with its own delay from "
        "infection, as deaths=21,9. In Python also a dict, such as {'deaths': gw.Delay(mean=21, sd=9)}.",
        "COLUMN=MEAN,SD",
        check=_delays_by_column,
        repeats=True,
    )
    completeness: Completeness | Values | None = _option(
        "The share of each day, week or generation that has been reported so far: a column; or a list such as "
        "1,1,0.9,0.4; or only the last, as ...,0.9,0.4.",
        "SHARES",
        check=lambda name, value: listed_shares(value) if isinstance(value, str) else value,
    )
    exact: bool = _switch(
        "With a generation interval: the counts are all the cases of an outbreak, and not surveillance reports.",
        default=False,
    )
    detection: Share | float | Sequence[float] | str | None = _option(
        "The share of cases that were seen, as 0.6; or a 90% range for it, as 0.4,0.8.",
        "P|LOW,HIGH",
        check=lambda name, value: Share.of(value),
    )
    found: str | None = _choice(
        "independent sentinel",
        "With a detection, for chains: a size counts the seen cases, or one seen case revealed its whole chain.",
    )
    population: bool | None = _switch(
        "Whether the counts are a population's sizes, and not cases. Yearly ones are, unless their header says cases."
    )
    keep_partial: bool = _switch("Keep a last generation that the data cover only in part.", default=False)
    cumulative: bool | None = _switch(
        "Whether the counts are running totals; with report dates, whether each restates the count of its date."
    )
    imports_included: bool | None = _switch("Whether the counts already include the imported cases.")
    ids_restart: bool | None = _switch("Whether one id in two outbreaks stands for two cases.")
    week_ending: bool | None = _switch(
        "Whether a date is the last day of its week, and not the first. By default its header, or a week number or "
        "first day beside it, decides; else only Saturdays are."
    )
    season_start: int | None = _whole(
        "The week with which a season such as 2018/19 starts.", "WEEK", 1, most=53
    )
    empty: str | None = _choice(
        "zero skip unknown",
        "Take an empty count as zero and an empty mark of imports as local; or skip the row of an empty "
        "offspring number or chain size; or take a generation as not counted, as is done for a population.",
    )
    missing_values: str | None = _choice(
        "skip fill",
        "Where a covariate or type is missing: do not count that traced case as a parent; or fill in the level "
        "'unknown', a number's median, or in a series the value before.",
    )
    undated: str | None = _choice(
        "skip",
        "Leave out the rows that have no date, or none that can be read. By default a case that has only the date of "
        "its report is placed by that.",
    )
    missing_dates: str | None = _choice(
        "zero unknown", "Take a date or generation without a row as having no cases, or as not counted."
    )
    early_reports: str | None = _choice("skip", "Leave out the rows whose report is dated before their case.")
    repeated: str | None = _choice(
        "sum first last",
        "What to keep of rows for the same date, or for the same case of a line list. Counts with a second "
        "date, that of their report, are put in its order.",
    )
    negative: str | None = _choice(
        "zero subtract", "Set a negative correction to zero, or subtract it from the latest counts before it."
    )
    after_empty: str | None = _choice(
        "split stop import",
        "Where cases follow an empty generation: split the series into outbreaks, stop it, or import them.",
    )
    several_infectors: str | None = _choice(
        "first last unknown", "Which infector to keep for a case that has several."
    )
    unlisted: str | None = _choice(
        "add unknown skip",
        "For someone who is not listed as a case: add them; or take such an infector as unknown; or skip them all, "
        "as contacts who stayed well.",
    )
    unlinked: str | None = _choice(
        "unknown imported",
        "For a traced case with no known infector: it may be any earlier case, which is the default; or the case came "
        "from outside.",
    )
    cycles: str | None = _choice("break", "Make the first case listed in a cycle of infection an index case.")
    date_order: str | None = _choice("dmy mdy ymd", "How to read dates such as 01/02/2020.")
    decimal: str | None = _choice(". ,", "The decimal mark, for numbers such as 1.234.")
    encoding: str | None = _option("The encoding of a text file, such as cp1250.", "NAME")
    separator: str | None = _option("What divides the cells; also 'tab' or 'space'.", "CHARACTER")
    sheet: str | None = _option("The sheet of a workbook.", "NAME")
    header_row: int | None = _whole("The row of the headers; 0 if there is none.", "ROW", 0)
    skip_footer: int | None = _whole(
        "How many rows at the end are not data; 0 keeps a last row that looks like a total.", "ROWS", 0
    )

    def __post_init__(self) -> None:
        self._check_each()
        if self.generation_interval is None:
            self.refuse(_BY_DAY, f"is for counts by day. Give {option('generation_interval')} too.")
        if self.by_report:
            reason = (
                f"is for rows without the date of their report. Leave it out, or else {option('reported')}."
            )
            self.refuse(_NOT_BY_REPORT, reason)
        else:
            reason = f"is for rows with the date of their report. Leave it out, or give {option('reported')}."
            self.refuse(_BY_REPORT, reason)
        if self.imports_unknown:
            self.refuse(
                ["imports_included"], "is for imports that are marked, and these are unknown. Leave it out."
            )
            if self.after_empty == "import":
                raise both_marked_and_unknown(f"{option('after_empty', 'import')} marks some")
        if self.types:
            self._check_beside_types()
        if self.missing_values and not (self.covariates or self.types):
            self.refuse(["missing_values"], f"is for {option('covariates')} or {option('types')}.")
        if self.generation_interval is not None:
            self._check_beside_interval()

    def _check_each(self) -> None:
        """Check each value by itself, and put it in its one form."""
        for name, declared in OPTIONS.items():
            value = getattr(self, name)
            if value is None:
                continue
            if declared.choices and value not in declared.choices:
                choices = listed(declared.choices)
                raise InputError(f"{option(name)} cannot be {value!r}. Its choices are {choices}.")
            object.__setattr__(self, name, declared.check(name, value))

    def _check_beside_types(self) -> None:
        excluded = list(_NOT_WITH_TYPES)
        if self.generation_time:
            excluded.append("outbreak")
        for name in excluded:
            if name in self.given:
                raise InputError(f"{option('types')} does not go with {option(name)}. Leave one out.")

    def _check_beside_interval(self) -> None:
        for name in _BY_GENERATION:
            if getattr(self, name):
                raise InputError(
                    f"{option('generation_interval')} keeps the days, and {option(name)} is for generations. "
                    "Leave one out."
                )

    def refuse(self, names: Iterable[str], reason: str) -> None:
        """Stop if one of these options was given. `reason` follows its name in the error."""
        for name in names:
            if name in self.given:
                raise InputError(f"{option(name)} {reason}")

    def changed(self, **options: Any) -> "Options":
        """Return these options with some set anew."""
        return replace(self, **options)

    @property
    def by_report(self) -> bool:
        """Whether the rows are to be read with the dates of their reports."""
        return self.reported is not None or self.as_of is not None

    @property
    def imports_unknown(self) -> bool:
        """Whether `imports` asks for their rate to be learned, and names no column."""
        return self.imports == UNKNOWN

    @property
    def share(self) -> Share:
        """The share of the cases that were seen."""
        return self.detection if isinstance(self.detection, Share) else Share()

    @property
    def interval(self) -> GenerationInterval:
        """The generation interval, which must have been given."""
        assert isinstance(self.generation_interval, GenerationInterval)
        return self.generation_interval

    @property
    def stream_delays(self) -> dict[str, Delay]:
        """The delay of each column that is a stream."""
        return _delays_by_column("streams", self.streams or {}) or {}

    @cached_property
    def given(self) -> list[str]:
        """The names of the options that were set."""
        names = []
        for name, declared in OPTIONS.items():
            value = getattr(self, name)
            if value is not None and value is not declared.default:
                names.append(name)
        return names

    @cached_property
    def conditions(self) -> tuple[Condition, ...]:
        """What `where` asks of the rows."""
        return _conditions("where", self.where or ()) or ()


OPTIONS: dict[str, Option] = {one.name: one.metadata["option"] for one in fields(Options)}
OPTION_NAMES = tuple(OPTIONS)
