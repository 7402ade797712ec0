"""The `fit` command."""

import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from gwbayes.cli.formats import suffix_of
from gwbayes.cli.groups import fit_groups
from gwbayes.cli.options import gathered, quiet_option
from gwbayes.cli.outputs import Outputs, output_options
from gwbayes.cli.priors import prior_from_options, prior_options
from gwbayes.cli.questions import question_options
from gwbayes.cli.reading import reading_options
from gwbayes.cli.sampling import RepeatableCommand, Sampling, sampling_options, typed_command
from gwbayes.cli.sources import Request, load_all, load_groups, requests
from gwbayes.cli.streams import StreamRequest, names_of, with_streams
from gwbayes.cli.varying import Change, varying_options
from gwbayes.data.base import Data, counted
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data

if TYPE_CHECKING:
    from gwbayes.models.compat import Fit

# The first option under each heading of --help.
_HEADINGS = {
    "as_json": "Results",
    "days": "Looking ahead",
    "prior": "Prior",
    "varying": "A changing m",
    "seed": "Sampling",
    "by": "Several series",
    "shape": "Reading",
}


class _FitCommand(RepeatableCommand):
    """A command whose --help lists the options under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        rows: list[tuple[str, str]] = []
        for parameter in self.params:
            if parameter.name in _HEADINGS:
                rows = sections.setdefault(_HEADINGS[parameter.name], [])
            if record := parameter.get_help_record(ctx):
                rows.append(record)
        for heading, rows in sections.items():
            with formatter.section(heading):
                formatter.write_dl(rows)


@click.command("fit", cls=_FitCommand)
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@output_options
@click.option("--output", metavar="FILE.nc", help="Save the fit as NetCDF; with --by, the table as CSV.")
@quiet_option
@question_options
@prior_options
@varying_options
@sampling_options
@click.option(
    "--by",
    metavar="COLUMN",
    help="Fit each value of this column on its own, and print one table; or together, with a --varying for groups. "
    "Several columns, as wild,alpha, each count one group.",
)
@click.option(
    "--with",
    "extras",
    metavar="'SOURCE OPTIONS'",
    multiple=True,
    help="More evidence on the same offspring law, with its own options for reading. May be repeated.",
)
@click.option(
    "--with-stream",
    "stream_sources",
    metavar="'NAME=SOURCE OPTIONS'",
    multiple=True,
    help="Another count of the same infections from a file of its own, as 'deaths=deaths.csv --delay 21,9'. It ends "
    "with --end or --as-of, unless it has its own. May be repeated. For a column of SOURCE, use --streams.",
)
@reading_options
def fit_command(sources: tuple[str, ...], extras: tuple[str, ...], by: str | None, **options: Any) -> None:
    """Estimate the mean number of offspring m, the extinction probability q and the offspring law.

    SOURCE is a CSV, TSV, text or Excel file, - for standard input, a list of generation totals, or an example:
    sardinia-wave-1, sardinia-wave-2 or ebola. Check a file with 'gwbayes read' first. Several sources are
    independent evidence on one offspring law, so no case may be in two of them.

    \b
    Examples:
      gwbayes fit sardinia-wave-2 --plot posterior.png
      gwbayes fit 1,2,2,3,2,4,13 --a 10 --base poisson:1 --seed 1 --json
      gwbayes fit ebola --prior negative-binomial --output fit.nc
      gwbayes fit daily.csv --where region=Sardegna --generation-interval 4.7,2.9 --report report.html
      gwbayes fit daily.csv --by region --generation-interval 4.7,2.9 --weeks 4 --csv forecasts.csv
      gwbayes fit daily.csv --where region=Sardegna --generation-interval 4.7,2.9 --reduce 0.3 --isolate 0.6,3
      gwbayes fit cases.csv --reported report_date --as-of 2014-09-21 --generation-interval 15.3,9.3
      gwbayes fit daily.csv --generation-interval 4.7,2.9 --delay 7,3 --streams deaths=21,9 --weeks 4 --stream deaths
      gwbayes fit onsets.csv --generation-interval 15.3,9.3 --exact --varying constant
      gwbayes fit daily.csv --by region --generation-time 5 --output table.csv --plot forest.png
      gwbayes fit daily.csv --where region=Sardegna --generation-time 5 --varying walk
      gwbayes fit daily.csv --by region --generation-time 5 --prior negative-binomial --varying pooled
      gwbayes fit daily.csv --by region --generation-interval 4.7,2.9 --varying pooled-waves --weeks 4
      gwbayes fit cases.csv --prior negative-binomial --formula 'vaccinated + age' --given vaccinated=1
      gwbayes fit cases.csv --prior negative-binomial --types setting --plot matrix.png
      gwbayes fit traced.csv --with 'clusters.csv --size cases --min-size 2'

    Exit codes: 0 for success, 2 for bad input, 3 if the fit did not converge; its results are still given.
    """
    change = gathered(Change, options)
    change.check()
    if not options["covariates"]:
        options["covariates"] = change.columns
    wanted = requests(sources, extras, options)
    streams = [StreamRequest.of(text).ending_with(wanted[0]) for text in options["stream_sources"]]
    if streams and by is not None:
        raise InputError(
            "--with-stream is for one series. With --by, make the stream a column, and use --streams."
        )
    inputs = [name for request in (*wanted, *(one.request for one in streams)) for name in request.files]
    outputs = Outputs.of(options)

    if by is not None and not change.between_groups:
        outputs.check(inputs, grouped=True)
        fit_groups(wanted, by, options, outputs)
        return

    outputs.check(inputs, together=change.shares_path)
    if suffix_of(outputs.output) in (".csv", ".json", ".html", ".png"):
        raise InputError(
            f"--output writes NetCDF, which {outputs.output!r} does not name. End it in .nc, or use --json, "
            "--report or --plot."
        )
    groups_are_types = by is None and options["types"]
    if change.shares_path:
        data = as_data(load_groups(wanted, by, aligned=True))
    elif change.between_groups and not groups_are_types:
        data = _groups_of_one_fit(wanted, by, outputs)
    else:
        data = load_all(wanted, names_of(streams))
    data = with_streams(data, streams)
    if change.shares_path:
        outputs.questions.check_groups(data.groups)
    else:
        outputs.questions.check_data(data)

    from gwbayes.cli.delivery import deliver

    deliver(_fitted(data, options, outputs), outputs)


def _groups_of_one_fit(wanted: Sequence[Request], by: str | None, outputs: Outputs) -> Data:
    if outputs.questions.asked:
        raise InputError(
            "A forecast or a measure is of one group. Save this fit with --output, and ask with "
            "'gwbayes show FILE.nc --group NAME'."
        )
    return as_data(load_groups(wanted, by))


def _fitted(data: Data, options: Mapping[str, Any], outputs: Outputs) -> "Fit":
    """Check the model and what is asked of it, and only then sample."""
    from gwbayes.inference.choosing import chosen_record
    from gwbayes.inference.fitting import fit
    from gwbayes.inference.seeds import as_seed

    prior = prior_from_options(options, by_day=bool(data.sufficient.other))
    varying = gathered(Change, options).make()
    seed = as_seed(options["seed"])
    sampling = gathered(Sampling, options)
    sampling.check()
    outputs.check_model(chosen_record(data, prior, varying, sampling.method or "auto"))

    # PyMC 6 draws its bar on standard output, so a bar needs a terminal on both streams.
    on_terminal = sys.stdout.isatty() and sys.stderr.isatty()
    progressbar: bool | str = False
    if on_terminal and not options["quiet"]:
        progressbar = "combined"
    elif not options["quiet"]:
        click.echo(f"Sampling {counted(sampling.chains or 4, 'chain')} with seed {seed} ...", err=True)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)  # The summary repeats them.
        result = fit(
            data, prior, varying=varying, random_seed=seed, progressbar=progressbar, **sampling.keywords
        )
    result.posterior.attrs["command"] = typed_command(seed)
    return result
