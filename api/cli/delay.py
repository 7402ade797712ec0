"""The `delay` command."""

import warnings
from typing import Any

import click

from gwbayes.cli.outputs import as_json
from gwbayes.cli.terminal import count_option, lasting_imports, warn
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
@click.option("--second", required=True, metavar="COLUMN", help="That of the second event.")
@click.option("--family", type=click.Choice(list(FAMILIES)), default="gamma", help="gamma by default.")
@click.option("--as-of", metavar="DATE", help="The last day on which a second event could be seen.")
@click.option("--count", metavar="COLUMN", help="How often each pair was seen.")
@click.option("--where", metavar="COLUMN=VALUE", multiple=True, help="The rows to keep.")
@click.option("--json", "in_json", is_flag=True, help="Print the result as JSON, and nothing else.")
@count_option("--seed", text="Makes the fit repeatable.", least=0)
def delay_command(source: str, first: str, second: str, as_of: str | None, **options: Any) -> None:
    """Estimate a delay or a serial interval from a table with a row for each pair of events.

    \b
    Examples:
      gwbayes delay pairs.csv --first infector_onset --second infectee_onset --family lognormal
      gwbayes delay cases.csv --first exposed_from,exposed_to --second onset --as-of 2020-02-12
    """
    with lasting_imports():
        from gwbayes.inference.delays import fit_delay
        from gwbayes.inference.summary.estimate import Estimate
    chosen = Options(where=options["where"])
    table = select(load_table(source, chosen, []), chosen.conditions, [])
    counts = options["count"] and Reading(table, chosen, []).counts(table.named(options["count"], "count"))
    events = _events(table, first, "first"), _events(table, second, "second")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        end = int(as_of) if as_of and as_of.isdecimal() else as_of
        posterior = fit_delay(
            *events, options["family"], end, counts=counts, random_seed=options["seed"]
        ).posterior
    found = {name: Estimate.of(posterior[name].values.ravel(), 0.9) for name in ("mean", "sd")}
    typed = ",".join([*(f"{x.lower:.3g}..{x.upper:.3g}" for x in found.values()), options["family"]])
    cautions = posterior.attrs["warnings"].splitlines()
    if options["in_json"]:
        click.echo(
            as_json(
                {
                    **posterior.attrs,
                    **{name: vars(x) for name, x in found.items()},
                    "warnings": cautions,
                    "option": typed,
                }
            )
        )
    else:
        click.echo(f"A {options['family']} law, from {posterior.attrs['pairs']:,} pairs:")
        for name, x in found.items():
            click.echo(f"  {name:4}  {x.median:.3g} days (90% interval: {x.lower:.3g} to {x.upper:.3g})")
        click.echo(f"To use it, give {typed} to --delay or --generation-interval.")
    for caution in cautions:
        warn(caution)


def _events(table: Table, names: str, option: str) -> Any:
    ends = [
        table.named(name, option).texts for name in ([names] if table.called(names) else names.split(","))
    ]
    if len(ends) > 2:
        raise InputError(f"--{option} takes one column, or two for a window, but got {len(ends)}.")
    return ends[0], ends[-1]
