"""The `delay` command."""

import warnings

import click
import pandas as pd
import xarray as xr

from gwbayes.cli.formats import as_json
from gwbayes.cli.options import count_option
from gwbayes.cli.terminal import say, warn
from gwbayes.data.daily.waiting_times import FAMILIES
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.reading.files.sources import load_table
from gwbayes.data.tables.options import Options
from gwbayes.data.tables.reading_state import Reading
from gwbayes.data.tables.selection import select
from gwbayes.data.tables.table import Table


@click.command("delay")
@click.argument("source")
@click.option(
    "--first",
    required=True,
    metavar="COLUMN",
    help="The date of the first event; or a window, as EARLIEST,LATEST.",
)
@click.option("--second", required=True, metavar="COLUMN", help="The same for the second event.")
@click.option("--family", type=click.Choice(list(FAMILIES)), default="gamma", help="gamma by default.")
@click.option("--as-of", metavar="DATE", help="The last day on which a second event could be seen.")
@click.option("--count", metavar="COLUMN", help="How often each pair was seen.")
@click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="The rows to keep.")
@click.option("--json", "in_json", is_flag=True, help="Print the result as JSON, and nothing else.")
@count_option("--seed", text="Makes the fit repeatable.", least=0)
def delay_command(
    source: str,
    first: str,
    second: str,
    family: str,
    as_of: str | None,
    count: str | None,
    where: tuple[str, ...],
    in_json: bool,
    seed: int | None,
) -> None:
    """Estimate a delay or a serial interval from a table with a row for each pair of events.

    \b
    Examples:
      gwbayes delay pairs.csv --first infector_onset --second infectee_onset --family lognormal
      gwbayes delay cases.csv --first exposed_from,exposed_to --second onset --as-of 2020-02-12
    """
    options = Options(where=where)
    table = select(load_table(source, options, []), options.conditions, [])
    counts = None
    if count:
        counts = Reading(table, options, []).counts(table.named(count, "count"))
    first_events = _window(table, first, "first")
    second_events = _window(table, second, "second")
    last_day = int(as_of) if as_of and as_of.isdecimal() else as_of

    from gwbayes.inference.delays import fit_delay

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)  # They are printed after the result.
        fit = fit_delay(first_events, second_events, family, last_day, counts=counts, random_seed=seed)
    _print_delay(fit.posterior, family, in_json)


def _window(table: Table, names: str, option: str) -> pd.Series | tuple[pd.Series, ...]:
    """Return the date of each event, or its earliest and its latest, from the columns that an option names."""
    columns = [names] if table.called(names) else names.split(",")
    if len(columns) > 2:
        raise InputError(f"--{option} takes one column, or two for a window, but got {len(columns)}.")
    found = [table.named(name, option) for name in columns]
    ends = tuple(pd.Series(column.texts, column.rows, name=column.name) for column in found)
    return ends if len(ends) == 2 else ends[0]


def _print_delay(posterior: xr.Dataset, family: str, in_json: bool) -> None:
    from gwbayes.inference.summary.estimate import Estimate

    estimates = {name: Estimate.of(posterior[name].values.ravel(), 0.9) for name in ("mean", "sd")}
    ranges = [f"{estimate.lower:.3g}..{estimate.upper:.3g}" for estimate in estimates.values()]
    option = ",".join([*ranges, family])
    cautions = posterior.attrs["warnings"].splitlines()
    if in_json:
        numbers = {name: vars(estimate) for name, estimate in estimates.items()}
        say(as_json({**posterior.attrs, **numbers, "warnings": cautions, "option": option}))
    else:
        say(f"A {family} law, from {posterior.attrs['pairs']:,} pairs:")
        for name, estimate in estimates.items():
            ends = f"{estimate.lower:.3g} to {estimate.upper:.3g}"
            say(f"  {name:4}  {estimate.median:.3g} days (90% interval: {ends})")
        say(f"To use it, give {option} to --delay or --generation-interval.")
    for caution in cautions:
        warn(caution)
