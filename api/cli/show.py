"""The `show` command."""

from typing import Any

import click

from gwbayes.cli.outputs import Outputs, output_options
from gwbayes.cli.questions import question_options
from gwbayes.data.errors import InputError


@click.command("show")
@click.argument("file")
@output_options
@question_options
@click.option("--group", metavar="NAME", help="Show one group of a fit of several.")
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
    outputs.check([file], together=True)

    from gwbayes.cli.delivery import deliver
    from gwbayes.inference.narrowing import of_group
    from gwbayes.inference.posterior import Posterior
    from gwbayes.storage import load

    posterior = of_group(Posterior.of(load(file), var_name), group)
    if posterior.group_names and posterior.varying.over_time and posterior.record:
        outputs.questions.check_groups(posterior.record.data.groups)
    elif posterior.group_names and outputs.questions.asked:
        raise InputError(
            f"A forecast or a measure is of one group. Choose one, as with --group {posterior.group_names[0]}."
        )
    elif posterior.record:
        outputs.questions.check(grouped=False, together=False)
        outputs.questions.check_data(posterior.record.data)
    deliver(posterior, outputs)
