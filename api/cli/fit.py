"""The `fit` command."""

import sys
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import click

from gwbayes.cli.groups import fit_groups, load_groups
from gwbayes.cli.outputs import Outputs, deliver, output_options
from gwbayes.cli.priors import prior_from_options, prior_options
from gwbayes.cli.questions import question_options
from gwbayes.cli.reading import reading_options
from gwbayes.cli.sources import load_all, requests
from gwbayes.cli.terminal import count_option, lasting_imports, quiet_option, typed_command
from gwbayes.cli.varying import BETWEEN_GROUPS, varying_from_options, varying_options, with_formula_columns
from gwbayes.data.base import counted
from gwbayes.data.errors import InputError, ReliabilityWarning
from gwbayes.data.intake import as_data

_SAMPLING = "draws", "tune", "chains", "cores", "effort", "method", "max_tries", "target_accept"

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


class _FitCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["typed"] = list(args)
        return super().parse_args(ctx, args)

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
@count_option(
    "--seed", text="Makes the fit repeatable. By default one is chosen, and kept with the results.", least=0
)
@count_option("--draws", text="Draws in each chain; 1000 by default.")
@count_option("--tune", text="Steps of each chain that are thrown away first.", least=0)
@count_option("--chains", text="The number of chains; 4 by default.")
@count_option("--cores", text="Processes for the chains, or with --by for the groups.")
@click.option(
    "--effort", type=float, metavar="NUMBER", help="Multiplies the work in a draw. Raise it to converge."
)
@click.option(
    "--method", type=click.Choice(["auto", "accept-reject"]), help="accept-reject is the paper's sampler."
)
@count_option("--max-tries", text="For accept-reject: the most tries for one generation in one step.")
@click.option(
    "--target-accept",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    metavar="LEVEL",
    help="For NUTS: raise it after divergences.",
)
@click.option(
    "--by",
    metavar="COLUMN",
    help="Fit each value of this column on its own, and print one table; or with --varying groups or pooled, together.",
)
@click.option(
    "--with",
    "extras",
    metavar="'SOURCE OPTIONS'",
    multiple=True,
    help="More evidence on the same offspring law, with its own options for reading. May be repeated.",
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
      gwbayes fit onsets.csv --generation-interval 15.3,9.3 --exact --varying constant
      gwbayes fit daily.csv --by region --generation-time 5 --output table.csv --plot forest.png
      gwbayes fit daily.csv --where region=Sardegna --generation-time 5 --varying walk
      gwbayes fit daily.csv --by region --generation-time 5 --prior negative-binomial --varying pooled
      gwbayes fit cases.csv --prior negative-binomial --formula 'vaccinated + age' --given vaccinated=1
      gwbayes fit cases.csv --prior negative-binomial --types setting --plot matrix.png
      gwbayes fit traced.csv --with 'clusters.csv --size cases --min-size 2'

    Exit codes: 0 for success, 2 for bad input, 3 if the fit did not converge; its results are still given.
    """
    wanted = requests(sources, extras, with_formula_columns(options))
    outputs = Outputs.of(options)
    sampling = {name: options[name] for name in _SAMPLING if options[name] is not None}
    jointly = options["varying"] in BETWEEN_GROUPS
    outputs.check((name for request in wanted for name in request.files), by is not None and not jointly)
    if by is not None and not jointly:
        fit_groups(wanted, by, options, sampling, outputs)
        return
    if Path(outputs.output or "").suffix.lower() in (".csv", ".json", ".html", ".png"):
        raise InputError(
            f"--output writes NetCDF, which {outputs.output!r} does not name. End it in .nc, or use --json, "
            "--report or --plot."
        )
    pools_types = by is None and options["types"]
    data = load_groups(wanted, by) if jointly and not pools_types else load_all(wanted)
    deliver(_fitted(data, options, sampling, outputs), outputs)


def _fitted(data: Any, options: dict[str, Any], sampling: dict[str, Any], outputs: Outputs) -> Any:
    with lasting_imports():
        from gwbayes.inference.choosing import chosen_record
        from gwbayes.inference.fitting import fit
        from gwbayes.inference.sampling import Settings
        from gwbayes.inference.seeds import as_seed
    prior = prior_from_options(options, by_day=bool(as_data(data).sufficient.other))
    seed, shown = as_seed(options["seed"]), not options["quiet"]
    varying = varying_from_options(options)
    outputs.questions.check_data(data)
    checks = {name: sampling[name] for name in ("effort", "method", "max_tries") if name in sampling}
    outputs.stated(chosen_record(data, prior, varying, Settings(seed, 1, 1, **checks).method))
    if shown and not sys.stderr.isatty():  # Progress for a log file, once a refusal can no longer follow it.
        click.echo(f"Sampling {counted(sampling.get('chains', 4), 'chain')} with seed {seed} ...", err=True)

    # PyMC 6 draws its bar on standard output. The summary repeats every ReliabilityWarning.
    with redirect_stdout(sys.stderr), warnings.catch_warnings():
        warnings.simplefilter("ignore", ReliabilityWarning)
        bar = shown and sys.stderr.isatty() and "combined"
        result = fit(data, prior, varying=varying, random_seed=seed, progressbar=bar, **sampling)
    result.posterior.attrs["command"] = typed_command(seed)
    return result
