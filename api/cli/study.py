"""The `study` command."""

import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click
import pandas as pd
from click.core import ParameterSource

from gwbayes.cli.formats import as_json, write_csv
from gwbayes.cli.laws import parse_law
from gwbayes.cli.options import count_option, gathered, quiet_option
from gwbayes.cli.outputs import check_output_file
from gwbayes.cli.priors import PAPERS_PRIOR, make_prior
from gwbayes.cli.terminal import one_line, say
from gwbayes.cli.varying import Change, varying_options
from gwbayes.data.errors import InputError

if TYPE_CHECKING:
    from gwbayes.models.priors import Prior

# The options that --paper leaves open.
_PAPER_OPTIONS = {"paper", "repetitions", "random_seed", "n_jobs", "output", "json_only", "quiet"}
_PAPER_METRICS = ["correct", "m_sd", "support_size_correct"]
_PAPER_TITLES = {
    2: "complete data, finite laws, k known",
    3: "complete data, finite laws, k unknown",
    4: "complete data, Poisson laws",
    5: "incomplete data, finite laws, k known",
    6: "incomplete data, finite laws, k set to 10",
    7: "incomplete data, Poisson laws, k set to 10",
}


@click.command("study")
@click.option(
    "--law",
    "laws",
    metavar="LAW",
    multiple=True,
    help="A true law: poisson:1.2, geometric:0.4, negative-binomial:1.2,0.5 or finite:.4,.3,.2,.1. "
    "May be repeated.",
)
@click.option(
    "--estimator",
    "estimators",
    metavar="NAME",
    multiple=True,
    help="mle, or a prior that 'gwbayes priors' lists, with any settings: 'dp a=10 base=poisson:1'. "
    f"May be repeated. By default mle and {PAPERS_PRIOR}.",
)
@varying_options
@click.option("--paper", is_flag=True, help="Run the six simulation tables of Cannas, Guindani and Piras.")
@count_option("--repetitions", text="The outbreaks for each law; 500 by default.")
@count_option("--generations", text="The generations that reproduce; 10 by default.")
@count_option("--ancestors", text="The size of the first generation; 1 by default.")
@click.option("--incomplete", is_flag=True, help="Show the estimators only the generation totals.")
@click.option("--detection", type=float, metavar="P", help="The chance that each case is seen; 1 by default.")
@click.option(
    "--assumed-detection", metavar="P|LOW,HIGH", help="What the estimators are told of that; 1 to ignore it."
)
@click.option("--known-k", is_flag=True, help="Tell the priors a finite law's largest number of offspring.")
@click.option("--posterior", is_flag=True, help="Also judge intervals, P(m > 1), pi and the support size.")
@click.option("--by-survival", is_flag=True, help="Also report extinct and lasting outbreaks apart.")
@click.option("--interval", type=float, metavar="LEVEL", help="The intervals' probability; 0.9 by default.")
@count_option("--draws", text="The posterior draws for each data set; 500 by default.", least=100)
@count_option("--support-sample", text="The new individuals behind the support size; 100 by default.")
@count_option("--seed", "random_seed", text="Makes the study repeatable. By default one is chosen.", least=0)
@click.option("--jobs", "n_jobs", type=int, metavar="N", help="Processes; -1 is all. The result is the same.")
@click.option("--output", metavar="FILE.csv", help="Write the tidy table.")
@click.option("--json", "json_only", is_flag=True, help="Print the tidy table as JSON, and nothing else.")
@quiet_option
def study_command(
    laws: tuple[str, ...],
    estimators: tuple[str, ...],
    paper: bool,
    incomplete: bool,
    output: str | None,
    json_only: bool,
    quiet: bool,
    **options: Any,
) -> None:
    """Simulate outbreaks from known laws, and measure how well each estimator recovers them.

    \b
    Examples:
      gwbayes study --paper --seed 1
      gwbayes study --law poisson:0.9 --law poisson:1.2 --estimator mle --estimator 'dp a=10'
      gwbayes study --law negative-binomial:1.2,0.5 --incomplete --posterior --jobs 4 --output study.csv
    """
    if paper:
        _refuse_design(click.get_current_context())
    elif not laws:
        raise InputError("Give a law to simulate from, such as --law poisson:1.2, or use --paper.")
    if output is not None:
        check_output_file("--output", output)

    from gwbayes.inference.studies.paper import paper_tables
    from gwbayes.inference.studies.simulation_study import study

    keywords = _keywords(options)
    keywords["progressbar"] = not quiet and sys.stderr.isatty()
    if paper:
        table = paper_tables(**keywords)
    else:
        true_laws = [parse_law(text) for text in laws]
        named = {" ".join(text.split()): _estimator(text) for text in estimators or ("mle", PAPERS_PRIOR)}
        table = study(true_laws, named, complete=not incomplete, **keywords)

    seed = table.attrs["random_seed"]
    try:
        if output is not None:
            write_csv(table, output)
    finally:
        if json_only:
            say(as_json({"random_seed": seed, "rows": table.to_dict("records")}))
        else:
            blocks = _paper_blocks(table) if paper else _law_blocks(table)
            footer = f"Monte Carlo standard errors are in parentheses. Seed: {seed}."
            say("\n\n".join([*blocks, footer]))


def _refuse_design(context: click.Context) -> None:
    """Refuse the options that would change the paper's design."""
    flags = []
    for option in context.command.params:
        was_typed = context.get_parameter_source(str(option.name)) is ParameterSource.COMMANDLINE
        if was_typed and option.name not in _PAPER_OPTIONS:
            flags.append(option.opts[0])
    if flags:
        raise InputError(f"--paper fixes the design of the study. Leave out {', '.join(flags)}, or --paper.")


def _keywords(options: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `gw.study` that the options give."""
    change = gathered(Change, options)
    change.check()
    keywords = {name: value for name, value in options.items() if name not in vars(change)}
    keywords["varying"] = change.make()
    return {name: value for name, value in keywords.items() if value is not None and value is not False}


def _estimator(text: str) -> "Prior | str":
    """Return 'mle', or the prior that text such as 'dp a=10' names."""
    name, *words = text.split() or [""]
    if name.lower() == "mle":
        if words:
            raise InputError(f"mle has no settings. Leave out {' '.join(words)}.")
        return name
    settings = {}
    for word in words:
        setting, _, value = word.partition("=")
        setting = setting.replace("-", "_")
        if not value or setting in settings:
            raise InputError(
                f"Cannot read --estimator {text!r}. Give each setting once, as in 'dp a=10 k=20'."
            )
        settings[setting] = value
    return make_prior(name, settings)


def _law_blocks(table: pd.DataFrame) -> Iterator[str]:
    """Yield a table of metrics by estimator for each true law."""
    keys = [name for name in ("law", "m", "outbreaks") if name in table]
    for (law, m, *outbreaks), rows in table.groupby(keys, sort=False):
        grid = _grid(rows, ["metric"], "estimator")
        by_estimator = rows.groupby("estimator", sort=False)
        grid.loc["data sets"] = by_estimator["n"].max().astype(str)
        for count in "refused", "doubtful":
            if rows[count].any():
                grid.loc[count] = by_estimator[count].max().astype(str)
        title = ", ".join([law, f"m = {m:g}", *outbreaks])
        yield title + "\n" + grid.rename(columns=one_line).to_string()


def _paper_blocks(table: pd.DataFrame) -> Iterator[str]:
    """Yield each of the paper's tables."""
    for number, title in _PAPER_TITLES.items():
        rows = table[(table["table"] == number) & table["metric"].isin(_PAPER_METRICS)]
        grid = _grid(rows, ["metric", "estimator"], "m").sort_index(level=0, sort_remaining=False)
        yield f"Table {number}: {title}\n" + grid.rename(columns="m = {:g}".format).to_string()


def _grid(rows: pd.DataFrame, index: list[str], column: str) -> pd.DataFrame:
    """Lay out each value with its standard error, in the order of `rows`."""
    cells = [_cell(value, error) for value, error in zip(rows["value"], rows["se"], strict=True)]
    grid = rows.assign(cell=cells).pivot_table("cell", index, column, aggfunc="first", sort=False)
    return grid.fillna("-").rename_axis(index=[None] * len(index), columns=None)


def _cell(value: float, error: float) -> str:
    if math.isnan(value):
        return "-"
    if math.isnan(error):
        return f"{value:.3f}"
    return f"{value:.3f} ({error:.3f})"
