"""`read`, the door for one data set."""

from collections.abc import Mapping

from gwbayes.data.base import Data
from gwbayes.data.errors import InputError
from gwbayes.data.reading.files.encoding import with_guess
from gwbayes.data.reading.hints import MOST_ROWS, tried
from gwbayes.data.reading.signatures import reads
from gwbayes.data.reading.stages import Loaded, begin, finish, load
from gwbayes.data.tables.numbers import is_number
from gwbayes.data.tables.options import Options, Readable
from gwbayes.data.tables.phrases import Doubt


@reads(Options)
def read(source: Readable, *, options: Options) -> Data:
    """Read outbreak data from a CSV, TSV, plain text or Excel file, or from a DataFrame.

    The shape of the table and the meaning of its columns are inferred where they are plain. Where they are
    not, or where the data have a fault, the error gives the row and the option that settles it. Columns are
    named by their headers in any letter case, or as "1", "2", ... in a file that has no header.

    Parameters
    ----------
    source
        A path, "-" for standard input, an open file, or a DataFrame. A file may be compressed, and may hold
        up to 200 MB.
    {options}

    Returns
    -------
    GenerationTotals, OffspringCounts, ChainSizes or Incidence
        With a generation interval it is an `Incidence`, or for who infected whom `DatedCases`. With `types` it is
        `TypedCases` or `TypedTotals`.
        Its ``source.notes`` say what was left out, assumed or repaired, and its ``cautions`` are those of
        them that may make the answer wrong.

    Raises
    ------
    InputError
        If the table is faulty or ambiguous, or an option does not apply to it.

    See Also
    --------
    read_groups : One data set for each value of a column.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("generation,cases\\n0,1\\n1,2\\n2,5"))
    GenerationTotals([1, 2, 5])
    """
    return read_among_streams(source, options)


def read_among_streams(
    source: Readable, options: Options, streams: tuple[str, ...] = (), own: str | None = None
) -> Data:
    """Read one source of a fit whose `streams` have sources of their own.

    If it is that of the stream called `own`, a column of numbers under that name is its counts by default.
    """
    loaded = load(source, options)._replace(streams=streams)
    if own is not None and options.count is None and options.shape in (None, "counts"):
        namesakes = [column.name for column in loaded.table.called(own) if column.mostly(is_number)]
        options = options.changed(count=namesakes)
    try:
        return _read_or_advise(loaded, options)
    except InputError as error:
        raise with_guess(error, loaded.table.guessed_encoding) from None


def _read_or_advise(loaded: Loaded, options: Options) -> Data:
    """Read the table. If it is in doubt and not too long, offer only the options that were tried and work."""

    def attempt(further: Mapping[str, object]) -> Data:
        return finish(begin(loaded, options.changed(**further)), loaded.name)

    reading = begin(loaded, options)
    rows = len(reading.table)
    try:
        return finish(reading, loaded.name)
    except Doubt as doubt:
        if max(rows, doubt.periods) > MOST_ROWS:
            raise InputError(str(doubt)) from None
        raise tried(doubt, attempt) from None
