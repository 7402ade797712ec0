"""The `gwbayes` command.

Its modules import whatever needs PyMC inside their functions, so that help, reading and refusals do not wait for it.
"""

import click

from gwbayes import __version__
from gwbayes.cli.delay import delay_command
from gwbayes.cli.fit import fit_command
from gwbayes.cli.priors import priors_command
from gwbayes.cli.reading import read_command
from gwbayes.cli.show import show_command
from gwbayes.cli.study import study_command
from gwbayes.cli.terminal import INTERRUPTED, BadInput, plain_warnings
from gwbayes.data.errors import InputError


class _Program(click.Group):
    """The subcommands, whose errors become one line and an exit code."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in self.commands:
            ctx.fail(f"There is no command {cmd_name!r}. Choose from {', '.join(self.commands)}.")
        return self.commands[cmd_name]

    def invoke(self, ctx: click.Context) -> object:
        try:
            with plain_warnings():
                return super().invoke(ctx)
        except click.UsageError as error:
            command = (error.ctx or ctx).command_path
            raise BadInput(f"{error.format_message()} See '{command} --help'.") from error
        except InputError as error:
            raise BadInput(str(error)) from error
        except MemoryError as error:
            raise click.ClickException("Out of memory. Use fewer draws, or a smaller k.") from error
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    "gwbayes",
    cls=_Program,
    commands=[read_command, fit_command, show_command, delay_command, priors_command, study_command],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message="gwbayes %(version)s")
def main() -> None:
    """Bayesian inference for Galton-Watson branching processes: will this outbreak grow, or die out?

    \b
    Examples:
      gwbayes fit sardinia-wave-2
      gwbayes fit 1,2,2,3,2,4,13 --json
      gwbayes read cases.csv --generation-time 5
      gwbayes fit cases.csv --generation-time 5 --report report.html

    Exit codes: 0 for success, 2 for bad input, 3 for a fit that did not converge, 130 after Ctrl-C.
    """
