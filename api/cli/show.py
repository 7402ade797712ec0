"""The `show` command."""

from typing import Any

import click

from gwbayes.cli.outputs import Outputs, deliver, output_options
from gwbayes.cli.questions import question_options
from gwbayes.cli.terminal import lasting_imports


@click.command("show")
@click.argument("file")
@output_options
@question_options
@click.option("--group", metavar="NAME", help="Show one group of a fit with --varying groups or pooled.")
@click.option("--var-name", metavar="NAME", help="The offspring law of a model of your own, if it is not pi.")
def show_command(file: str, group: str | None, var_name: str | None, **options: Any) -> None:
    """Summarise, plot or report a fit that --output or gw.save wrote, without sampling again.

    \b
    Examples:
      gwbayes show fit.nc
      gwbayes show fit.nc --interval 0.95 --report report.html
      gwbayes show fit.nc --weeks 4 --reduce 0.3 --csv answers.csv
    """
    outputs = Outputs.of(options)
    outputs.check([file])
    with lasting_imports():
        from gwbayes.inference.posterior import Posterior
        from gwbayes.storage import load
    deliver(Posterior.of(load(file), var_name).of_group(group), outputs)
